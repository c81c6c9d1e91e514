"""Reproduction numbers along a solved epidemic."""

import math
from pathlib import Path

import numpy as np

from fracepi.inference import layout as k
from fracepi.inference import start as s
from fracepi.inference.expectation import solve_position
from fracepi.inference.layout import Layout, inference_digest
from fracepi.solver.memory import Array
from fracepi.solver.native import compiler, source_digest
from fracepi.solver.stepping import Integers

compiled = compiler(inference_digest() + source_digest(Path(__file__)), allocates=True)


@compiled
def radius_along(layout: Layout, states: Array, rows: Array, times: Array) -> Array:
    """R at a transmission factor of 1, for each state with its row of values and its time."""
    work, radii = s.new_work(layout), np.empty(times.size)
    for index in range(times.size):
        for i in range(layout.reference.size):
            work[s.STATE, i] = states[index, i]
        for i in range(layout.rows.shape[1]):
            work[s.ROW, i] = rows[index, i]
        s.linearise(layout.sizes[k.LINEAR_KERNEL], work, 1.0, times[index])
        radii[index] = s.spectral_radius(work, layout.carriers.size)
    return radii


@compiled
def reproduction_numbers(
    layout: Layout, positions: Array, nodes: Integers
) -> tuple[Array, Array, Array, Array, Array]:
    """By draw: each segment's factor and its R at full susceptibility, the effective R at `nodes`,
    the leading series' growth rate over the last week, and the mean generation interval."""
    count, segments, step = len(positions), layout.segments, layout.constants[k.STEP]
    factors, full = np.empty((count, len(segments))), np.empty((count, len(segments)))
    effective, growth, interval = np.empty((count, nodes.size)), np.empty(count), np.empty(count)
    states = np.empty((nodes.size, layout.reference.size))
    rows, work = np.empty((nodes.size, layout.rows.shape[1])), s.new_work(layout)
    week = min(round(7 / step), segments[-1, 0])
    for draw in range(count):
        values, run, start, _, _ = solve_position(layout, positions[draw])
        for segment in range(len(segments)):
            last, phase = segments[segment, 0], segments[segment, 1]
            middle = (last + (segments[segment - 1, 0] if segment else 0) + 1) // 2
            own = s.own_r0(layout, values, layout.row_of_node[middle], phase, middle * step, work)
            factors[draw, segment], full[draw, segment] = run.factor[last], run.factor[last] * own
        for index in range(nodes.size):
            for i in range(states.shape[1]):
                states[index, i] = run.states[nodes[index], i]
            for i in range(rows.shape[1]):
                rows[index, i] = run.rows[layout.row_of_node[nodes[index]], i]
        radii = radius_along(layout, states, rows, nodes * step)
        for index in range(nodes.size):
            effective[draw, index] = radii[index] * run.factor[nodes[index]]
        ratio = (run.outputs[-1, 0] + 1e-9) / (run.outputs[-1 - week, 0] + 1e-9)
        growth[draw], interval[draw] = math.log(ratio) / (week * step), start[s.INTERVAL]
    return factors, full, effective, growth, interval
