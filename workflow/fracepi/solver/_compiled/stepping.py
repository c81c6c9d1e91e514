"""The time loop and its discrete adjoint, compiled once for all models.

Node `n` solves `y_n = known_n + c f(y_n)`, where `known_n` is the initial state plus the weighted
history of `f`. Each compartment has its own weights, so it may have its own order. A model
enters only as the addresses of its two kernels (see `codegen`). Both loops take a range of nodes,
so that a caller can set the transmission factor as it goes.

`initial` is a row of the starting state, which the operator takes to have held for ever. If it has
not, a second row holds the part that arrived only lately. Memory lets that part fade.
"""

import math
from typing import NamedTuple

import numpy as np

from fracepi.arrays import Array, Integers
from fracepi.solver._compiled.kernels import ADJOINT, FORWARD, OUTPUTS
from fracepi.solver._compiled.lanes import LANES, add_to, at_least_zero, load, store, zeros
from fracepi.solver._compiled.memory import (
    DECAY,
    FIRST_SHARE,
    JUMP,
    OWN,
    PREVIOUS,
    PREVIOUS_FIRST,
    step_weights,
)
from fracepi.solver._compiled.native import at, call, compiled, inner, inner_in_place

ARRIVED_DAYS_AGO = 14.0
_HISTORY = 6  # The first row of the scratch that is not a working vector.


class Run(NamedTuple):
    """One solve's inputs and results. Vectors over compartments are padded to whole lanes."""

    coefficients: Array  # The operator's a, b and k: one row for all, or one for each compartment.
    pace: Array  # A factor on all of `f` by node, or else empty.
    step: float
    table: Array
    instant: Array  # `a`, by compartment.
    near: Array  # By derivative in `k`, kind and compartment.
    far: Array  # By that derivative, mode and compartment.
    faded: Array  # The share that has, by derivative in `k`, node and compartment.
    initial: Array
    rows: Array  # Values of the model's columns.
    row_of_node: Integers
    factor: Array  # On the flows of new infections, by node.
    states: Array
    outputs: Array


class Cotangents(NamedTuple):
    """The derivatives of a scalar. `states` and `outputs` are given; the rest are summed up."""

    states: Array
    outputs: Array
    coefficients: Array  # For `a`, the log of `b` and `k`, by compartment.
    pace: Array
    initial: Array
    rows: Array
    factor: Array


@inner
def new_scratch(run: Run) -> Array:
    """Zeroed room for one pass: working vectors, then the history of each mode."""
    return np.zeros((_HISTORY + run.table.shape[1], run.instant.size))


@inner_in_place
def advance(kernel: int, run: Run, scratch: Array, first: int, stop: int) -> bool:
    """Solve nodes `first` to `stop - 1`, following on from the earlier ones. False on failure."""
    coefficients, paces, step, table, instant, near, far, faded = run[:8]
    initial, rows, row_of_node, factor, states, outputs = run[8:]
    for i in range(len(coefficients)):
        if not (coefficients[i, 0] >= 0 and coefficients[i, 1] > 0 and 0 < coefficients[i, 2] <= 1):
            return False
    width, modes = instant.size, table.shape[1]
    known, slope, older, oldest, implicit = range(5)
    for node in range(first, stop):
        own, previous = OWN if node else JUMP, PREVIOUS if node > 1 else PREVIOUS_FIRST
        pace = paces[node] if paces.size else 1.0
        for i in range(0, width, LANES):
            latest, before = load(scratch, (slope, i)), load(scratch, (older, i))
            summed = zeros()
            for mode in range(modes if node else 0):
                held = load(scratch, (_HISTORY + mode, i))
                summed += load(far, (0, mode, i)) * held
                # The first node has only half a hat function, so it enters each mode with a share.
                share = table[FIRST_SHARE, mode] if node == 1 else 1.0
                store(scratch, (_HISTORY + mode, i), table[DECAY, mode] * held + share * latest)
            if faded.size:
                summed -= load(initial, (1, i)) * load(faded, (0, node, i))
            so_far = load(initial, (0, i)) + load(near, (0, previous, i)) * latest + summed
            weight = load(instant, (i,)) + load(near, (0, own, i))
            guess = 3.0 * (latest - before) + load(scratch, (oldest, i)) if node > 2 else latest
            store(states, (node, i), at_least_zero(so_far + weight * guess))
            store(scratch, (known, i), so_far)
            store(scratch, (implicit, i), pace * weight)
            store(scratch, (oldest, i), before)
            store(scratch, (older, i), latest)
        arguments = (
            at(scratch, known * width),
            at(states, node * width),
            at(scratch, slope * width),
            at(outputs, node * outputs.shape[1]),
            at(rows, row_of_node[node] * rows.shape[1]),
            at(scratch, implicit * width),
            factor[node],
            node * step,
        )
        if call(kernel, arguments) == 0:
            return False
        for i in range(width if paces.size else 0):
            scratch[slope, i] *= pace
    return True


@inner_in_place
def sweep_back(
    kernel: int, run: Run, bar: Cotangents, scratch: Array, first: int, stop: int
) -> None:
    """Carry cotangents from node `stop - 1` back to `first`."""
    _, paces, step, table, instant, near, far, faded = run[:8]
    initial, rows, row_of_node, factor, states, _ = run[8:]
    states_bar, outputs_bar, coefficients_bar, paces_bar, initial_bar, rows_bar, factor_bar = bar
    width, modes = instant.size, table.shape[1]
    summed, d_summed, costate, slope, later, implicit = range(_HISTORY)
    for node in range(stop - 1, first - 1, -1):
        own, following = (OWN, PREVIOUS) if node else (JUMP, PREVIOUS_FIRST)
        pace = paces[node] if paces.size else 1.0
        for i in range(0, width, LANES):
            latest, total, d_total = load(scratch, (costate, i)), zeros(), zeros()
            for mode in range(modes):
                held = load(scratch, (_HISTORY + mode, i))
                store(scratch, (_HISTORY + mode, i), table[DECAY, mode] * held + latest)
                if node == 0:
                    held *= table[FIRST_SHARE, mode]
                total += load(far, (0, mode, i)) * held
                d_total += load(far, (1, mode, i)) * held
            total += load(near, (0, following, i)) * latest
            store(scratch, (summed, i), total)
            store(scratch, (d_summed, i), d_total + load(near, (1, following, i)) * latest)
            store(scratch, (later, i), pace * total)
            store(scratch, (implicit, i), pace * (load(instant, (i,)) + load(near, (0, own, i))))
        row = row_of_node[node] * rows.shape[1]
        arguments = (
            at(states, node * width),
            at(states_bar, node * width),
            at(outputs_bar, node * outputs_bar.shape[1]),
            at(scratch, later * width),
            at(scratch, costate * width),
            at(scratch, slope * width),
            at(rows, row),
            at(rows_bar, row),
            at(scratch, implicit * width),
            factor[node],
            node * step,
        )
        factor_bar[node] += call(kernel, arguments)
        for i in range(0, width, LANES):
            here, rate = load(scratch, (costate, i)), pace * load(scratch, (slope, i))
            integral = load(scratch, (summed, i)) + load(near, (0, own, i)) * here
            d_integral = load(scratch, (d_summed, i)) + load(near, (1, own, i)) * here
            add_to(initial_bar, (0, i), here)
            add_to(coefficients_bar, (0, i), here * rate)
            add_to(coefficients_bar, (1, i), integral * rate)
            add_to(coefficients_bar, (2, i), d_integral * rate)
            if faded.size:
                lost = -1.0 * here
                add_to(initial_bar, (1, i), lost * load(faded, (0, node, i)))
                lost *= load(initial, (1, i))
                add_to(coefficients_bar, (2, i), lost * load(faded, (1, node, i)))
        for i in range(width if paces.size else 0):
            weighted = scratch[summed, i] + (instant[i] + near[0, own, i]) * scratch[costate, i]
            paces_bar[node] += weighted * scratch[slope, i]


@inner
def _faded(coefficients: Array, step: float, nodes: int, width: int) -> Array:
    """What arrives at once is remembered as the kernel is: by its age to the power `k - 1`."""
    faded, left = np.empty((2, nodes, width)), 1.0
    for node in range(nodes):
        log_age = math.log(1 + node * step / ARRIVED_DAYS_AGO)
        for i in range(width):
            if i < len(coefficients):
                left = math.exp((coefficients[i, 2] - 1) * log_age)
            faded[0, node, i], faded[1, node, i] = 1 - left, -left * log_age
    return faded


@inner
def new_run(
    coefficients: Array,
    pace: Array,
    initial: Array,
    rows: Array,
    factor: Array,
    step: float,
    table: Array,
    row_of_node: Integers,
    states: Array,
    outputs: Array,
) -> Run:
    width, modes = states.shape[1], table.shape[1]
    start, instant = np.zeros((len(initial), width)), np.empty(width)
    near, far = np.empty((2, 4, width)), np.empty((2, modes, width))
    for row in range(len(initial)):
        for i in range(initial.shape[1]):
            start[row, i] = initial[row, i]
    own_near, own_far = step_weights(coefficients[0], step, factor.size - 1, table)
    for i in range(width):
        if 0 < i < len(coefficients):
            own_near, own_far = step_weights(coefficients[i], step, factor.size - 1, table)
        instant[i] = coefficients[min(i, len(coefficients) - 1), 0]
        for derivative in range(2):
            for kind in range(4):
                near[derivative, kind, i] = own_near[derivative, kind]
            for mode in range(modes):
                far[derivative, mode, i] = own_far[derivative, mode]
    faded = _faded(coefficients, step, factor.size if len(initial) > 1 else 0, width)
    weights = coefficients, pace, step, table, instant, near, far, faded
    return Run(*weights, start, rows, row_of_node, factor, states, outputs)


@inner
def new_results(nodes: int, compartments: int, outputs: int) -> tuple[Array, Array]:
    """Room for the padded states and the outputs."""
    width = (compartments + LANES - 1) // LANES * LANES
    return np.empty((nodes, width)), np.empty((nodes, outputs))


@inner
def new_cotangents(
    run: Run, states_bar: Array, outputs_bar: Array, factor_bar: Array
) -> Cotangents:
    operator = np.zeros((3, run.instant.size)), np.zeros(run.pace.size)
    given = np.zeros(run.initial.shape), np.zeros(run.rows.shape)
    return Cotangents(states_bar, outputs_bar, *operator, *given, factor_bar)


@inner
def coefficients_gradient(run: Run, bar: Cotangents) -> Array:
    """In the shape of the run's coefficients."""
    gradient = np.zeros(run.coefficients.shape)
    for i in range(run.instant.size):
        row = min(i, len(gradient) - 1)
        gradient[row, 0] += bar.coefficients[0, i]
        gradient[row, 1] += bar.coefficients[1, i] / run.coefficients[row, 1]
        gradient[row, 2] += bar.coefficients[2, i]
    return gradient


@compiled
def solve(
    coefficients: Array,
    pace: Array,
    initial: Array,
    rows: Array,
    factor: Array,
    kernels: Integers,
    step: float,
    table: Array,
    row_of_node: Integers,
) -> tuple[Array, Array]:
    """Padded states and outputs by node; all NaN on failure."""
    states, outputs = new_results(factor.size, initial.shape[1], kernels[OUTPUTS])
    run = new_run(
        coefficients, pace, initial, rows, factor, step, table, row_of_node, states, outputs
    )
    if not advance(kernels[FORWARD], run, new_scratch(run), 0, factor.size):
        states.fill(np.nan)
        outputs.fill(np.nan)
    return states, outputs


@compiled
def solve_adjoint(
    coefficients: Array,
    pace: Array,
    initial: Array,
    rows: Array,
    factor: Array,
    kernels: Integers,
    step: float,
    table: Array,
    row_of_node: Integers,
    states: Array,
    outputs: Array,
    states_bar: Array,
    outputs_bar: Array,
) -> tuple[Array, Array, Array, Array, Array]:
    """The gradients of `solve`'s first five arguments."""
    run = new_run(
        coefficients, pace, initial, rows, factor, step, table, row_of_node, states, outputs
    )
    bar = new_cotangents(run, states_bar, outputs_bar, np.zeros(factor.size))
    sweep_back(kernels[ADJOINT], run, bar, new_scratch(run), 0, factor.size)
    initial_bar = bar.initial[:, : initial.shape[1]].copy()
    return coefficients_gradient(run, bar), bar.pace, initial_bar, bar.rows, bar.factor
