"""The time loop with a level of R for each segment, and its adjoint.

A segment moves from the level before to its own: `earlier` is the former's share at each node, and
must be 0 at the segment's last.

Without gains, a knot is the step in log R from the segment before. But errors in R compound, so a
late count pins the sum of all earlier steps, and a sampler crawls. With gains, a knot is instead
its segment's growth plus a gain times the log incidence that the segment starts from. It then sets
the incidence at its segment's end and little else. The map to log R is triangular, so its Jacobian
is the product of the slopes of log R in the growth.

The model's last two outputs must be the number susceptible and the new infections, and its last
column the population.
"""

import math

import numpy as np

from fracepi.arrays import Array, Integers
from fracepi.solver._compiled import stepping
from fracepi.solver._compiled.elementary import exp, log
from fracepi.solver._compiled.kernels import ADJOINT, FORWARD, OUTPUTS, kernel_for
from fracepi.solver._compiled.native import at, call, compiled, inner_in_place
from fracepi.solver._compiled.stepping import Cotangents, Run

_LEAST_SIGNAL = 1e-3
_LEAST_SUSCEPTIBILITY = 0.02
_MOST_DEPLETION_AHEAD = 0.4


@inner_in_place
def _susceptibility(run: Run, node: int) -> float:
    """The susceptible share, roughly. Knots follow the effective R, as the counts do."""
    return math.sqrt((run.outputs[node, -2] / run.rows[0, -1]) ** 2 + _LEAST_SUSCEPTIBILITY**2)


@inner_in_place
def _susceptibility_adjoint(run: Run, bar: Cotangents, node: int, log_bar: float) -> None:
    susceptible, people = run.outputs[node, -2], run.rows[0, -1]
    susceptible_bar = log_bar * susceptible / (_susceptibility(run, node) * people) ** 2
    bar.outputs[node, -2] += susceptible_bar
    bar.rows[0, -1] -= susceptible_bar * susceptible / people


@inner_in_place
def _depletion_ahead(run: Run, first: int, stop: int) -> tuple[float, float]:
    """How far the log share will fall by a segment's middle, and its slope in the last fall."""
    half = (stop - first) / 2
    fall = log(_susceptibility(run, first - 2) / _susceptibility(run, first - 1))
    damping = 1 / math.sqrt(1 + (half * fall / _MOST_DEPLETION_AHEAD) ** 2)
    return half * fall * damping, half * damping**3


@compiled
def solve(
    coefficients: Array,
    pace: Array,
    initial: Array,
    rows: Array,
    log_own_r: Array,
    log_first_r: Array,
    knots: Array,
    feedback: Array,
    earlier: Array,
    kernels: Integers,
    step: float,
    table: Array,
    row_of_node: Integers,
    ends: Integers,
    gains: Array,
    growth_kernels: Integers,
) -> tuple[Array, Array, Array, Array, Array]:
    """States, outputs and the factor by node; log R and the log Jacobian by segment.

    `feedback` holds the log of reports per infection, then the other arguments of the growth
    kernels, which give log R and its log slope from a growth. All is NaN on failure.
    """
    states, outputs = stepping.new_results(row_of_node.size, initial, kernels[OUTPUTS])
    kind = states.dtype
    factor, log_r = np.empty(len(states), kind), np.empty(ends.size, kind)
    log_slopes = np.zeros(ends.size, kind)
    run = stepping.new_run(
        coefficients, pace, initial, rows, factor, step, table, row_of_node, states, outputs
    )
    point, found, first = feedback.copy(), np.empty(2, kind), 0
    for segment in range(ends.size):
        stop = ends[segment] + 1
        if segment == 0:
            log_r[0] = log_first_r[0]
        elif gains.size == 0:
            log_r[segment] = log_r[segment - 1] + knots[segment - 1]
        else:
            share = _susceptibility(run, first - 1)
            # The reports that would follow from these infections if the effective R were 1.
            signal = outputs[first - 1, -1] * exp(feedback[0] - log_r[segment - 1]) / share
            point[0] = knots[segment - 1] - gains[segment - 1] * log(signal + _LEAST_SIGNAL)
            call(kernel_for(point, growth_kernels, FORWARD), (at(point, 0), at(found, 0)))
            log_r[segment] = found[0] - log(share) + _depletion_ahead(run, first, stop)[0]
            log_slopes[segment] = found[1]
        level = exp(log_r[segment] - log_own_r[segment])
        change = factor[first - 1] - level if segment else 0.0
        for node in range(first, stop):
            factor[node] = level + earlier[node] * change
        stepping.advance(kernels, run, first, stop)
        first = stop
    stepping.fail_with_last_node(run, states)
    stepping.fail_with_last_node(run, outputs)
    stepping.fail_with_last_node(run, factor)
    stepping.fail_with_last_node(run, log_r)
    return states, outputs, factor, log_r, log_slopes


@compiled
def solve_adjoint(
    coefficients: Array,
    pace: Array,
    initial: Array,
    rows: Array,
    log_own_r: Array,
    log_first_r: Array,
    knots: Array,
    feedback: Array,
    earlier: Array,
    kernels: Integers,
    step: float,
    table: Array,
    row_of_node: Integers,
    ends: Integers,
    gains: Array,
    growth_kernels: Integers,
    states: Array,
    outputs: Array,
    factor: Array,
    log_r: Array,
    log_slopes: Array,
    states_bar: Array,
    outputs_bar: Array,
    factor_bar: Array,
    log_r_bar: Array,
    log_slopes_bar: Array,
) -> tuple[Array, ...]:
    """The gradients of `solve`'s first nine arguments. The cotangents are overwritten."""
    run = stepping.new_run(
        coefficients, pace, initial, rows, factor, step, table, row_of_node, states, outputs
    )
    bar = stepping.new_cotangents(run, states_bar, outputs_bar, factor_bar)
    kind = states.dtype
    own_bar, knots_bar = np.empty(ends.size, kind), np.empty(knots.size, kind)
    earlier_bar, found_bar = np.empty(earlier.size, kind), np.empty(2, kind)
    point, point_bar = feedback.copy(), np.zeros(feedback.size, kind)
    carried, reported_bar = 0.0, 0.0
    for segment in range(ends.size - 1, -1, -1):
        first, stop = ends[segment - 1] + 1 if segment else 0, ends[segment] + 1
        stepping.sweep_back(kernels, run, bar, first, stop)
        level_bar, carried = carried, 0.0
        change = factor[first - 1] - factor[stop - 1] if segment else 0.0
        for node in range(first, stop):
            share = earlier[node] if segment else 0.0
            level_bar += factor_bar[node] * (1 - share)
            carried += factor_bar[node] * share
            earlier_bar[node] = factor_bar[node] * change
        own_bar[segment] = -level_bar * factor[stop - 1]
        log_r_bar[segment] -= own_bar[segment]
        if segment and gains.size == 0:
            knots_bar[segment - 1] = log_r_bar[segment]
            log_r_bar[segment - 1] += log_r_bar[segment]
        elif segment:
            per_infection = exp(feedback[0] - log_r[segment - 1])
            per_infection /= _susceptibility(run, first - 1)
            signal, gain = outputs[first - 1, -1] * per_infection, gains[segment - 1]
            point[0], point_bar[0] = knots[segment - 1] - gain * log(signal + _LEAST_SIGNAL), 0
            found_bar[0], found_bar[1] = log_r_bar[segment], log_slopes_bar[segment]
            kernel = kernel_for(point, growth_kernels, ADJOINT)
            call(kernel, (at(point, 0), at(found_bar, 0), at(point_bar, 0)))
            knots_bar[segment - 1] = point_bar[0]
            signal_bar = -gain * point_bar[0] / (signal + _LEAST_SIGNAL)
            outputs_bar[first - 1, -1] += signal_bar * per_infection
            reported_bar += signal_bar * signal
            log_r_bar[segment - 1] -= signal_bar * signal
            fall_bar = found_bar[0] * _depletion_ahead(run, first, stop)[1]
            share_bar = -found_bar[0] - fall_bar - signal_bar * signal
            _susceptibility_adjoint(run, bar, first - 1, share_bar)
            _susceptibility_adjoint(run, bar, first - 2, fall_bar)
    if gains.size:
        point_bar[0] = reported_bar
    operator_bar = stepping.coefficients_gradient(run, bar), bar.pace
    of_the_run = *operator_bar, stepping.initial_gradient(initial, bar), bar.rows
    return *of_the_run, own_bar, log_r_bar[:1], knots_bar, point_bar, earlier_bar
