"""The time loop and its discrete adjoint, compiled once for all models.

Node `n` solves `y_n = known_n + c f(y_n)`, where `known_n` is the initial state plus the weighted
history of `f`. A model enters only as the addresses of its two kernels (see `codegen`). Both loops
take a range of nodes, so that a caller can set the transmission factor as it goes.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fracepi.solver.memory import (
    DECAY,
    FIRST_SHARE,
    JUMP,
    OWN,
    PREVIOUS,
    PREVIOUS_FIRST,
    Array,
    mode_table,
    step_weights,
)
from fracepi.solver.native import LANES, at, call, compiled, fade, lean

Integers = NDArray[np.int64]


class Run(NamedTuple):
    """One solve's inputs and results. Vectors over compartments are padded to whole lanes."""

    step: float
    table: Array
    near: Array
    far: Array
    initial: Array
    rows: Array  # Values of the model's columns.
    row_of_node: Integers
    factor: Array  # On the flows of new infections, by node.
    states: Array
    outputs: Array


class Cotangents(NamedTuple):
    """The derivatives of a scalar. `states` and `outputs` are given; the rest are summed up."""

    states: Array  # May have no rows.
    outputs: Array
    initial: Array
    rows: Array
    factor: Array


@compiled
def padded(compartments: int) -> int:
    return (compartments + LANES - 1) // LANES * LANES


@compiled
def new_scratch(run: Run) -> Array:
    """Zeroed room for one pass: six working vectors, then the history of each mode."""
    return np.zeros((6 + run.table.shape[1], run.initial.size))


@lean
def advance(kernel: int, run: Run, scratch: Array, first: int, stop: int) -> bool:
    """Solve nodes `first` to `stop - 1`, following on from the earlier ones. False on failure."""
    step, table, near, far, initial, rows, row_of_node, factor, states, outputs = run
    width, modes = initial.size, table.shape[1]
    known, summed, slope, older, oldest = range(5)
    history = 6 * width
    for node in range(first, stop):
        if node > 1:
            for lane in range(0, width, LANES):
                addresses = (
                    at(scratch, history + lane * modes),
                    at(table, DECAY * modes),
                    at(scratch, slope * width + lane),
                    at(far, 0),
                    at(scratch, summed * width + lane),
                )
                fade(modes, addresses)
        elif node == 1:
            _start_history(scratch[6:], table, scratch[slope])
        own = near[0, OWN if node else JUMP]
        previous = near[0, PREVIOUS if node > 1 else PREVIOUS_FIRST]
        for i in range(width):
            latest = scratch[slope, i]
            scratch[known, i] = initial[i] + previous * latest + scratch[summed, i]
            guess = 3 * (latest - scratch[older, i]) + scratch[oldest, i] if node > 2 else latest
            states[node, i] = max(scratch[known, i] + own * guess, 0.0)
            scratch[oldest, i] = scratch[older, i]
            scratch[older, i] = latest
        arguments = (
            at(scratch, known * width),
            at(states, node * width),
            at(scratch, slope * width),
            at(outputs, node * outputs.shape[1]),
            at(rows, row_of_node[node] * rows.shape[1]),
            own,
            factor[node],
            node * step,
        )
        if call(kernel, arguments) == 0:
            return False
    return True


@lean
def _start_history(history: Array, table: Array, slope: Array) -> None:
    """The first node has only half a hat function, so it enters each mode with a share."""
    modes = table.shape[1]
    for i in range(slope.size):
        for mode in range(modes):
            slot = (i // LANES * modes + mode) * LANES + i % LANES
            history.flat[slot] = table[FIRST_SHARE, mode] * slope[i]


@lean
def retreat(kernel: int, run: Run, bar: Cotangents, scratch: Array, first: int, stop: int) -> float:
    """Carry cotangents from node `stop - 1` back to `first`. Returns their part of the order's."""
    step, table, near, far, initial, rows, row_of_node, factor, states, _ = run
    states_bar, outputs_bar, initial_bar, rows_bar, factor_bar = bar
    width, modes = initial.size, table.shape[1]
    summed, d_summed, costate, slope, nothing = range(5)
    history = 6 * width
    order_bar = 0.0
    for node in range(stop - 1, first - 1, -1):
        if node == 0:
            _sum_for_first_node(scratch, table, far)
        else:
            for lane in range(0, width, LANES):
                addresses = (
                    at(scratch, history + lane * modes),
                    at(table, DECAY * modes),
                    at(scratch, costate * width + lane),
                    at(far, 0),
                    at(scratch, summed * width + lane),
                    at(far, modes),
                    at(scratch, d_summed * width + lane),
                )
                fade(modes, addresses)
        own, following = (OWN, PREVIOUS) if node else (JUMP, PREVIOUS_FIRST)
        for i in range(width):
            scratch[summed, i] += near[0, following] * scratch[costate, i]
            scratch[d_summed, i] += near[1, following] * scratch[costate, i]
        row = row_of_node[node] * rows.shape[1]
        arguments = (
            at(states, node * width),
            at(states_bar, node * width) if states_bar.shape[0] else at(scratch, nothing * width),
            at(outputs_bar, node * outputs_bar.shape[1]),
            at(scratch, summed * width),
            at(scratch, costate * width),
            at(scratch, slope * width),
            at(rows, row),
            at(rows_bar, row),
            near[0, own],
            factor[node],
            node * step,
        )
        factor_bar[node] = call(kernel, arguments)
        through_weights = 0.0
        for i in range(width):
            initial_bar[i] += scratch[costate, i]
            d_weighted = scratch[d_summed, i] + near[1, own] * scratch[costate, i]
            through_weights += d_weighted * scratch[slope, i]
        order_bar += through_weights
    return order_bar


@lean
def _sum_for_first_node(scratch: Array, table: Array, far: Array) -> None:
    history, modes = scratch[6:], table.shape[1]
    for derivative in range(2):
        for i in range(scratch.shape[1]):
            total = 0.0
            for mode in range(modes):
                held = history.flat[(i // LANES * modes + mode) * LANES + i % LANES]
                total += far[derivative, mode] * table[FIRST_SHARE, mode] * held
            scratch[derivative, i] = total


@compiled
def new_run(
    code: int,
    order: float,
    step: float,
    table: Array,
    initial: Array,
    rows: Array,
    row_of_node: Integers,
    factor: Array,
    outputs: int,
) -> Run:
    nodes = factor.size
    near, far = step_weights(code, order, step, nodes - 1, table)
    start = np.zeros(padded(initial.size))
    for i in range(initial.size):
        start[i] = initial[i]
    states, observed = np.empty((nodes, start.size)), np.empty((nodes, outputs))
    return Run(step, table, near, far, start, rows, row_of_node, factor, states, observed)


@compiled
def solve(
    kernel: int,
    code: int,
    order: float,
    step: float,
    initial: Array,
    rows: Array,
    factor: Array,
    outputs: int,
) -> tuple[Array, Array]:
    """Padded states and outputs by node; all NaN on failure. `rows` has one row, or one a node."""
    run = _plain_run(code, order, step, initial, rows, factor, outputs)
    if not (0 < order <= 1 and advance(kernel, run, new_scratch(run), 0, factor.size)):
        run.states.fill(np.nan)
        run.outputs.fill(np.nan)
    return run.states, run.outputs


@compiled
def pull_back(
    kernel: int,
    code: int,
    order: float,
    step: float,
    initial: Array,
    rows: Array,
    factor: Array,
    states: Array,
    states_bar: Array,
    outputs_bar: Array,
) -> tuple[float, Array, Array, Array]:
    """The gradients of `solve`'s order, initial state, rows and factor."""
    blank = _plain_run(code, order, step, initial, rows, factor, 0)
    run = Run(*blank[:8], states, blank.outputs)  # type: ignore[call-arg]
    initial_bar, rows_bar = np.zeros(run.initial.size), np.zeros(rows.shape)
    bar = Cotangents(states_bar, outputs_bar, initial_bar, rows_bar, np.empty(factor.size))
    order_bar = retreat(kernel, run, bar, new_scratch(run), 0, factor.size)
    return order_bar, initial_bar[: initial.size], rows_bar, bar.factor


@compiled
def _plain_run(
    code: int, order: float, step: float, initial: Array, rows: Array, factor: Array, outputs: int
) -> Run:
    nodes = factor.size
    row_of_node = np.arange(nodes) if rows.shape[0] > 1 else np.zeros(nodes, np.int64)
    table = mode_table(code, nodes - 1)
    return new_run(code, order, step, table, initial, rows, row_of_node, factor, outputs)
