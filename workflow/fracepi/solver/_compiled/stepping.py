"""The time loop and its discrete adjoint, compiled once for all models.

Node `n` solves `y_n = known_n + c f(y_n)`, where `known_n` is the initial state plus the weighted
history of `f`. Each compartment has its own weights, so it may have its own order. A model
enters only as the addresses of its two kernels (see `codegen`). Both loops take a range of nodes,
so that a caller can set the transmission factor as it goes. A node that fails is NaN, and so are
all after it.

The numbers may be `lanes`, for several solves at once. A lone solve puts compartments in lanes.

`initial` is a row of the starting state, which the operator takes to have held for ever. If it has
not, a second row holds the part that arrived only lately. Memory lets that part fade.
"""

import math
from typing import NamedTuple

import numpy as np

from fracepi.arrays import Array, Integers
from fracepi.solver._compiled.elementary import exp
from fracepi.solver._compiled.kernels import ADJOINT, FORWARD, OUTPUTS, kernel_for
from fracepi.solver._compiled.lanes import anywhere, in_lanes, numbers_a_lane, where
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
_WORKING_VECTORS = 6


class Run(NamedTuple):
    """One pass's inputs and results. Vectors over compartments are padded to whole lanes."""

    coefficients: Array  # The operator's a, b and k: one row for all, or one for each compartment.
    pace: Array  # A factor on all of `f` by node, or else empty.
    step: float
    table: Array
    instant: Array  # `a`, by compartment.
    near: Array  # By derivative in `k`, kind and compartment.
    far: Array  # In lanes, by compartment, mode and that derivative.
    faded: Array  # The share that has, by derivative in `k`, node and compartment.
    initial: Array
    rows: Array  # Values of the model's columns.
    row_of_node: Integers
    factor: Array  # On the flows of new infections, by node.
    states: Array
    outputs: Array
    history: Array  # In lanes, by compartment and mode.
    scratch: Array


class Cotangents(NamedTuple):
    """The derivatives of a scalar. `states` and `outputs` are given; the rest are summed up."""

    states: Array
    outputs: Array
    coefficients: Array  # For `a`, the log of `b` and `k`, by compartment.
    pace: Array
    initial: Array
    rows: Array
    factor: Array


@inner_in_place
def advance(kernels: Integers, run: Run, first: int, stop: int) -> None:
    """Solve nodes `first` to `stop - 1`, following on from the earlier ones."""
    paces, table, rows, outputs = run.pace, run.table, run.rows, run.outputs
    instant, near = in_lanes(run.instant), in_lanes(run.near)
    far, history, room = run.far, run.history, run.scratch
    faded, initial, states = in_lanes(run.faded), in_lanes(run.initial), in_lanes(run.states)
    scratch, width, kernel = in_lanes(room), instant.size, kernel_for(room, kernels, FORWARD)
    known, slope, older, oldest, implicit = range(5)
    for node in range(first, stop):
        own, previous = OWN if node else JUMP, PREVIOUS if node > 1 else PREVIOUS_FIRST
        pace = paces[node] if paces.size else 1.0
        for i in range(width):
            latest, before = scratch[slope, i], scratch[older, i]
            # Modes go to two sums in turn, so that each need not wait for the addition before it.
            summed = other = 0.0
            for mode in range(table.shape[1] if node else 0):
                held = history[i, mode]
                summed, other = other + far[i, mode, 0] * held, summed
                # The first node has only half a hat function, so it enters each mode with a share.
                entering = table[FIRST_SHARE, mode] * latest if node == 1 else latest
                history[i, mode] = table[DECAY, mode] * held + entering
            summed += other
            if faded.size:
                summed -= initial[1, i] * faded[0, node, i]
            so_far = initial[0, i] + near[0, previous, i] * latest + summed
            weight = instant[i] + near[0, own, i]
            guess = 3.0 * (latest - before) + scratch[oldest, i] if node > 2 else latest
            guess = so_far + weight * guess
            states[node, i] = where(guess < 0, 0.0, guess)
            scratch[known, i], scratch[implicit, i] = so_far, pace * weight
            scratch[oldest, i], scratch[older, i] = before, latest
        arguments = (
            at(scratch, known * width),
            at(states, node * width),
            at(scratch, slope * width),
            at(outputs, node * outputs.shape[1]),
            at(rows, run.row_of_node[node] * rows.shape[1]),
            at(scratch, implicit * width),
            at(run.factor, node),
            node * run.step,
        )
        call(kernel, arguments)
        for i in range(width if paces.size else 0):
            scratch[slope, i] *= pace


@inner_in_place
def fail_with_last_node(run: Run, results: Array) -> None:
    """Make results NaN if the solve has failed."""
    has_failed = run.states[-1, 0] != run.states[-1, 0]
    for i in range(results.size if anywhere(has_failed) else 0):
        results.flat[i] = where(has_failed, math.nan, results.flat[i])


@inner_in_place
def sweep_back(kernels: Integers, run: Run, bar: Cotangents, first: int, stop: int) -> None:
    """Carry cotangents from node `stop - 1` back to `first`."""
    paces, table, rows, outputs_bar = run.pace, run.table, run.rows, bar.outputs
    instant, near = in_lanes(run.instant), in_lanes(run.near)
    far, history, room = run.far, run.history, run.scratch
    faded, initial = in_lanes(run.faded), in_lanes(run.initial)
    initial_bar, coefficients_bar = in_lanes(bar.initial), in_lanes(bar.coefficients)
    scratch, width, kernel = in_lanes(room), instant.size, kernel_for(room, kernels, ADJOINT)
    summed, d_summed, costate, slope, later, implicit = range(_WORKING_VECTORS)
    for node in range(stop - 1, first - 1, -1):
        own, following = (OWN, PREVIOUS) if node else (JUMP, PREVIOUS_FIRST)
        pace = paces[node] if paces.size else 1.0
        for i in range(width):
            latest = scratch[costate, i]
            total = other = d_total = d_other = 0.0
            for mode in range(table.shape[1]):
                held = history[i, mode]
                history[i, mode] = table[DECAY, mode] * held + latest
                if node == 0:
                    held *= table[FIRST_SHARE, mode]
                total, other = other + far[i, mode, 0] * held, total
                d_total, d_other = d_other + far[i, mode, 1] * held, d_total
            scratch[summed, i] = total = total + other + near[0, following, i] * latest
            scratch[d_summed, i] = d_total + d_other + near[1, following, i] * latest
            scratch[later, i] = pace * total
            scratch[implicit, i] = pace * (instant[i] + near[0, own, i])
        row = run.row_of_node[node] * rows.shape[1]
        arguments = (
            at(run.states, node * run.instant.size),
            at(bar.states, node * run.instant.size),
            at(outputs_bar, node * outputs_bar.shape[1]),
            at(scratch, later * width),
            at(scratch, costate * width),
            at(scratch, slope * width),
            at(bar.rows, row),
            at(bar.factor, node),
            at(rows, row),
            at(scratch, implicit * width),
            at(run.factor, node),
            node * run.step,
        )
        call(kernel, arguments)
        for i in range(width):
            here, rate = scratch[costate, i], pace * scratch[slope, i]
            initial_bar[0, i] += here
            coefficients_bar[0, i] += here * rate
            coefficients_bar[1, i] += (scratch[summed, i] + near[0, own, i] * here) * rate
            coefficients_bar[2, i] += (scratch[d_summed, i] + near[1, own, i] * here) * rate
            if faded.size:
                initial_bar[1, i] -= here * faded[0, node, i]
                coefficients_bar[2, i] -= here * initial[1, i] * faded[1, node, i]
        for i in range(run.instant.size if paces.size else 0):
            weighted = room[summed, i] + (run.instant[i] + run.near[0, own, i]) * room[costate, i]
            bar.pace[node] += weighted * room[slope, i]


@inner
def _faded(coefficients: Array, step: float, nodes: int, width: int) -> Array:
    """What arrives at once is remembered as the kernel is: by its age to the power `k - 1`."""
    faded, left = np.empty((2, nodes, width), coefficients.dtype), 1.0
    for node in range(nodes):
        log_age = math.log(1 + node * step / ARRIVED_DAYS_AGO)
        for i in range(width):
            if i < len(coefficients):
                left = exp((coefficients[i, 2] - 1) * log_age)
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
    width, modes, kind = states.shape[1], table.shape[1], states.dtype
    start, instant = np.zeros((len(initial), width), kind), np.empty(width, kind)
    near, far = np.empty((2, 4, width), kind), np.empty((2, modes, width), kind)
    for row in range(len(initial)):
        for i in range(initial.shape[1]):
            start[row, i] = initial[row, i]
    for row in range(len(coefficients)):
        a, b, k = coefficients[row, 0], coefficients[row, 1], coefficients[row, 2]
        start[0, 0] = where((a >= 0) & (b > 0) & (k > 0) & (k <= 1), start[0, 0], math.nan)
    own_near, own_far = step_weights(coefficients[0], step, factor.size - 1, table)
    for i in range(width):
        if 0 < i < len(coefficients):
            own_near, own_far = step_weights(coefficients[i], step, factor.size - 1, table)
        instant[i] = coefficients[min(i, len(coefficients) - 1), 0]
        for derivative in range(2):
            for entry in range(4):
                near[derivative, entry, i] = own_near[derivative, entry]
            for mode in range(modes):
                far[derivative, mode, i] = own_far[derivative, mode]
    faded = _faded(coefficients, step, factor.size if len(initial) > 1 else 0, width)
    by_mode = in_lanes(far)
    by_compartment = np.empty((by_mode.shape[2], modes, 2), by_mode.dtype)
    for i in range(len(by_compartment)):
        for mode in range(modes):
            for derivative in range(2):
                by_compartment[i, mode, derivative] = by_mode[derivative, mode, i]
    weights = coefficients, pace, step, table, instant, near, by_compartment, faded
    history = np.zeros((len(by_compartment), modes), by_mode.dtype)
    room = history, np.zeros((_WORKING_VECTORS, width), kind)
    return Run(*weights, start, rows, row_of_node, factor, states, outputs, *room)


@inner
def new_results(nodes: int, initial: Array, outputs: int) -> tuple[Array, Array]:
    """Room for the padded states and the outputs."""
    width = -(-initial.shape[1] // numbers_a_lane(initial)) * numbers_a_lane(initial)
    return np.empty((nodes, width), initial.dtype), np.empty((nodes, outputs), initial.dtype)


@inner
def new_cotangents(
    run: Run, states_bar: Array, outputs_bar: Array, factor_bar: Array
) -> Cotangents:
    kind = states_bar.dtype
    operator = np.zeros((3, run.instant.size), kind), np.zeros(run.pace.size, kind)
    given = np.zeros(run.initial.shape, kind), np.zeros(run.rows.shape, kind)
    return Cotangents(states_bar, outputs_bar, *operator, *given, factor_bar)


@inner
def initial_gradient(initial: Array, bar: Cotangents) -> Array:
    """Without the padding."""
    gradient = np.empty(initial.shape, initial.dtype)
    for row in range(len(initial)):
        for i in range(initial.shape[1]):
            gradient[row, i] = bar.initial[row, i]
    return gradient


@inner
def coefficients_gradient(run: Run, bar: Cotangents) -> Array:
    """In the shape of the run's coefficients."""
    gradient = np.zeros(run.coefficients.shape, run.coefficients.dtype)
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
    states, outputs = new_results(factor.size, initial, kernels[OUTPUTS])
    run = new_run(
        coefficients, pace, initial, rows, factor, step, table, row_of_node, states, outputs
    )
    advance(kernels, run, 0, factor.size)
    fail_with_last_node(run, states)
    fail_with_last_node(run, outputs)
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
    bar = new_cotangents(run, states_bar, outputs_bar, np.zeros(factor.size, factor.dtype))
    sweep_back(kernels, run, bar, 0, factor.size)
    initial_bar = initial_gradient(initial, bar)
    return coefficients_gradient(run, bar), bar.pace, initial_bar, bar.rows, bar.factor
