"""From a position to the expected counts, and the gradient of that.

Errors in R compound, so a late count would pin the sum of all earlier log R. Instead each knot is
its segment's growth plus a gain times the log incidence that the segment starts from. A knot then
sets the incidence at its segment's end and little else. The map to log R is triangular, so its
Jacobian is the product of the slopes of log R in the growth.
"""

import math

import numpy as np

from fracepi.inference import growth as g
from fracepi.inference import layout as k
from fracepi.inference import start as s
from fracepi.inference.layout import Layout, compiled, lean
from fracepi.solver import stepping
from fracepi.solver.memory import Array

_LEAST_EXPECTED = 1e-6
_LEAST_SIGNAL = 1e-3
_LEAST_SUSCEPTIBILITY = 0.02
_MOST_DEPLETION_AHEAD = 0.4


@compiled
def prepare_run(layout: Layout, values: Array) -> tuple[stepping.Run, Array, Array]:
    """The solver's inputs but for the factor, the start, and each phase's own log R0."""
    sizes, work = layout.sizes, s.new_work(layout)
    start = np.empty(s.start_size(layout))
    s.begin(layout, values, work, start)
    bases = np.full(len(layout.fitted), start[s.LOG_BASE])
    for phase in range(1, bases.size):
        bases[phase] = math.log(s.own_r0(layout, values, 0, phase, 0.0, work))
    rows = np.empty(layout.rows.shape)
    for row in range(len(rows)):
        s.fill_row(layout, values, row, layout.phase_of_row[row], rows[row])
    run = stepping.new_run(
        sizes[k.CODE],
        values[k.ORDER],
        layout.constants[k.STEP],
        layout.table,
        start[s.SCALES + sizes[k.SERIES_COUNT] :],
        rows,
        layout.row_of_node,
        np.empty(layout.row_of_node.size),
        sizes[k.SERIES_COUNT] + 2,
    )
    return run, start, bases


@lean
def _susceptibility(run: stepping.Run, node: int) -> float:
    """The susceptible share, roughly. Knots follow the effective R, as the counts do."""
    return math.sqrt((run.outputs[node, -2] / run.rows[0, -1]) ** 2 + _LEAST_SUSCEPTIBILITY**2)


@lean
def _depletion_ahead(run: stepping.Run, first: int, stop: int) -> tuple[float, float]:
    """How far the log share will fall by a segment's middle, and its slope in the last fall."""
    half = (stop - first) / 2
    fall = math.log(_susceptibility(run, first - 2) / _susceptibility(run, first - 1))
    damping = 1 / math.sqrt(1 + (half * fall / _MOST_DEPLETION_AHEAD) ** 2)
    return half * fall * damping, half * damping**3


@lean
def _pull_back_share(
    run: stepping.Run, bar: stepping.Cotangents, node: int, log_bar: float
) -> None:
    susceptible, people = run.outputs[node, -2], run.rows[0, -1]
    susceptible_bar = log_bar * susceptible / (_susceptibility(run, node) * people) ** 2
    bar.outputs[node, -2] += susceptible_bar
    bar.rows[0, -1] -= susceptible_bar * susceptible / people


@lean
def _signal(run: stepping.Run, start: Array, node: int, log_r: float) -> float:
    """The reports that would follow from this node's infections if the effective R were 1."""
    infections = run.outputs[node, -1] / _susceptibility(run, node)
    return infections * math.exp(start[s.LOG_REPORTED] - log_r)


@lean
def _growth(layout: Layout, position: Array, segment: int, signal: float) -> float:
    knot = position[layout.sizes[k.STANDARDS] - 1 + segment]
    return knot - layout.gains[segment] * math.log(signal + _LEAST_SIGNAL)


@lean
def _earlier_share(node: int, first: int, step: float) -> float:
    """The factor takes a day to change, whatever the step."""
    return max(1 - (node + 1 - first) * step, 0.0) if first else 0.0


@compiled
def solve_position(
    layout: Layout, position: Array
) -> tuple[Array, stepping.Run, Array, Array, float]:
    """The values, the run, the start, the walk and the log Jacobian of the knots.

    The walk is log R by segment, then the log ratio by knot. The outputs are NaN on failure.
    """
    values, _ = s.natural_values(layout, position)
    run, start, bases = prepare_run(layout, values)
    segments, knots = layout.segments, layout.sizes[k.STANDARDS] - 1
    walk = np.zeros(len(segments) + layout.sizes[k.RATIO_KNOTS])
    for knot in range(layout.sizes[k.RATIO_KNOTS]):
        later = position[knots + len(segments) + knot - 1]
        walk[len(segments) + knot] = later if knot else math.log(values[k.RATIO])
    scratch, first, log_jacobian = stepping.new_scratch(run), 0, 0.0
    shape = g.shape_of(layout.sizes[k.CODE], values[k.ORDER], layout.constants, start[s.INTERVAL])
    if layout.slots[k.FIRST, k.KIND] == k.FROM_GROWTH:
        log_jacobian = g.log_r_of(position[knots], s.first_shapes(layout, values)[0])[1]
    for segment in range(len(segments)):
        walk[segment], stop = start[s.LOG_FIRST], segments[segment, 0] + 1
        if segment:
            growth = _growth(
                layout, position, segment, _signal(run, start, first - 1, walk[segment - 1])
            )
            walk[segment], log_slope = g.log_r_of(growth, shape)
            log_jacobian += log_slope
            if layout.constants[k.GENERATION]:
                walk[segment] -= math.log(_susceptibility(run, first - 1))
                walk[segment] += _depletion_ahead(run, first, stop)[0]
        factor = math.exp(walk[segment] - bases[segments[segment, 1]])
        for node in range(first, stop):
            earlier = _earlier_share(node, first, run.step)
            run.factor[node] = (
                factor + earlier * (run.factor[first - 1] - factor) if earlier else factor
            )
        if not stepping.advance(layout.sizes[k.STEP_KERNEL], run, scratch, first, stop):
            run.outputs.fill(np.nan)
            break
        first = stop
    return values, run, start, walk, log_jacobian


@compiled
def delayed(flow: Array, step: float, delay: float, primed: float) -> Array:
    """A flow after none, one and both of two stages that together take `delay` days on average."""
    stages, share = np.empty((3, flow.size)), step / (step + delay / 2)
    first, second = flow[0] * primed, flow[0] * primed * primed
    for node in range(flow.size):
        if node:
            first += share * (flow[node] - first)
            second += share * (first - second)
        stages[0, node], stages[1, node], stages[2, node] = flow[node], first, second
    return stages


@lean
def _ratio_knot(layout: Layout, block: int) -> tuple[int, float, int]:
    """The walk's entries on either side of a block's middle, with the later one's weight."""
    last = layout.sizes[k.RATIO_KNOTS] - 1
    middle = (layout.blocks[block, 1] + layout.blocks[block, 2]) / 2 * layout.constants[k.STEP]
    place = min(middle / layout.constants[k.RATIO_SPACING], last)
    offset = len(layout.segments)
    return offset + int(place), place - int(place), offset + min(int(place) + 1, last)


@lean
def _multiplier(layout: Layout, start: Array, walk: Array, block: int) -> float:
    series = layout.blocks[block, 0]
    scale = start[s.SCALES + series]
    if series == layout.sizes[k.DELAYED]:
        left, weight, right = _ratio_knot(layout, block)
        scale *= math.exp((1 - weight) * walk[left] + weight * walk[right])
    return scale * (layout.constants[k.STEP] if layout.blocks[block, 1] >= 0 else 1.0)


@compiled
def _stages(layout: Layout, values: Array, outputs: Array, start: Array) -> Array:
    if layout.sizes[k.DELAYED] < 0:
        return np.empty((3, 0))
    flow = outputs[:, layout.sizes[k.DELAYED]].copy()
    return delayed(flow, layout.constants[k.STEP], values[k.DELAY], start[s.PRIMED])


@compiled
def expect(layout: Layout, position: Array) -> tuple[Array, ...]:
    """The values, the walk, the expected counts and the log Jacobian; then the run's results."""
    values, run, start, walk, log_jacobian = solve_position(layout, position)
    blocks, outputs = layout.blocks, run.outputs
    stages = _stages(layout, values, outputs, start)
    expected = np.empty(len(blocks))
    for block in range(len(blocks)):
        series, first, last = blocks[block, 0], blocks[block, 1], blocks[block, 2]
        flow = stages[2, :] if series == layout.sizes[k.DELAYED] else outputs[:, series]
        total = flow[last]
        if first >= 0:
            total = (flow[first] + flow[last]) / 2
            for node in range(first + 1, last):
                total += flow[node]
        expected[block] = total * _multiplier(layout, start, walk, block) + _LEAST_EXPECTED
    return values, walk, expected, np.full(1, log_jacobian), run.states, outputs, run.factor


@compiled
def _pull_back_blocks(
    layout: Layout,
    start: Array,
    walk: Array,
    expected: Array,
    expected_bar: Array,
    start_bar: Array,
    walk_bar: Array,
) -> Array:
    """The outputs' cotangents, with the delayed series' still at its last stage."""
    blocks = layout.blocks
    outputs_bar = np.zeros((layout.row_of_node.size, layout.sizes[k.SERIES_COUNT] + 2))
    for block in range(len(blocks)):
        series, first, last = blocks[block, 0], blocks[block, 1], blocks[block, 2]
        log_bar = expected_bar[block] * (expected[block] - _LEAST_EXPECTED)
        start_bar[s.SCALES + series] += log_bar / start[s.SCALES + series]
        if series == layout.sizes[k.DELAYED]:
            left, weight, right = _ratio_knot(layout, block)
            walk_bar[left] += (1 - weight) * log_bar
            walk_bar[right] += weight * log_bar
        total_bar = expected_bar[block] * _multiplier(layout, start, walk, block)
        if first < 0:
            outputs_bar[last, series] += total_bar
            continue
        for node in range(first, last):
            outputs_bar[node, series] += total_bar / 2
            outputs_bar[node + 1, series] += total_bar / 2
    return outputs_bar


@lean
def _pull_back_delay(
    stages: Array, step: float, delay: float, primed: float, flow_bar: Array
) -> tuple[float, float]:
    """Turn the last stage's cotangents into the flow's. Returns those of `delay` and `primed`."""
    share = step / (step + delay / 2)
    first_bar = second_bar = share_bar = 0.0
    for node in range(flow_bar.size - 1, 0, -1):
        second_bar += flow_bar[node]
        first_bar += share * second_bar
        share_bar += second_bar * (stages[1, node] - stages[2, node - 1])
        share_bar += first_bar * (stages[0, node] - stages[1, node - 1])
        flow_bar[node] = share * first_bar
        first_bar *= 1 - share
        second_bar *= 1 - share
    second_bar += flow_bar[0]
    flow_bar[0] = primed * (first_bar + primed * second_bar)
    return -share_bar * share**2 / (2 * step), stages[0, 0] * (first_bar + 2 * primed * second_bar)


@compiled
def _pull_back_run(
    layout: Layout,
    position: Array,
    shapes: tuple[g.Shape, g.Shape, g.Shape],
    jacobian_bar: float,
    run: stepping.Run,
    bar: stepping.Cotangents,
    start: Array,
    walk: Array,
    start_bar: Array,
    walk_bar: Array,
) -> tuple[float, Array]:
    """Turn the cotangents of log R into the knots'. Returns the order's and each log R0's."""
    segments, scratch = layout.segments, stepping.new_scratch(run)
    order_bar, carried, bases_bar = 0.0, 0.0, np.zeros(len(layout.fitted))
    for segment in range(len(segments) - 1, -1, -1):
        first, stop = segments[segment - 1, 0] + 1 if segment else 0, segments[segment, 0] + 1
        order_bar += stepping.retreat(
            layout.sizes[k.ADJOINT_KERNEL], run, bar, scratch, first, stop
        )
        log_factor_bar, carried = carried * run.factor[stop - 1], 0.0
        for node in range(first, stop):
            earlier = _earlier_share(node, first, run.step)
            log_factor_bar += bar.factor[node] * (1 - earlier) * run.factor[stop - 1]
            carried += bar.factor[node] * earlier
        walk_bar[segment] += log_factor_bar
        bases_bar[segments[segment, 1]] -= log_factor_bar
        if segment:
            signal = _signal(run, start, first - 1, walk[segment - 1])
            growth = _growth(layout, position, segment, signal)
            log_share_bar = -walk_bar[segment] if layout.constants[k.GENERATION] else 0.0
            walk_bar[segment], through_growth, interval_bar = g.pull_back_log_r(
                growth, shapes, walk_bar[segment], jacobian_bar
            )
            start_bar[s.INTERVAL] += interval_bar
            order_bar += through_growth
            signal_bar = -layout.gains[segment] * walk_bar[segment] / (signal + _LEAST_SIGNAL)
            per_infection = math.exp(start[s.LOG_REPORTED] - walk[segment - 1])
            bar.outputs[first - 1, -1] += (
                signal_bar * per_infection / _susceptibility(run, first - 1)
            )
            fall_bar = -log_share_bar * _depletion_ahead(run, first, stop)[1]
            _pull_back_share(run, bar, first - 1, log_share_bar - fall_bar - signal_bar * signal)
            _pull_back_share(run, bar, first - 2, fall_bar)
            start_bar[s.LOG_REPORTED] += signal_bar * signal
            walk_bar[segment - 1] -= signal_bar * signal
    start_bar[s.LOG_FIRST], start_bar[s.LOG_BASE] = walk_bar[0], bases_bar[0]
    return order_bar, bases_bar


@lean
def _pull_back_rows(
    layout: Layout, values: Array, rows: Array, rows_bar: Array, values_bar: Array
) -> None:
    fitted, order = layout.fitted, values[k.ORDER]
    for row in range(len(rows)):
        values_bar[k.SHARE] += rows_bar[row, -1] * layout.rows[row, -1]
        for column in range(rows.shape[1] - 1):
            index, slope = fitted[layout.phase_of_row[row], column], 1.0
            if column < layout.sizes[k.RAISED] and rows[row, column] > 0:
                raised = rows[row, column]
                values_bar[k.ORDER] += rows_bar[row, column] * raised * math.log(raised) / order
                slope = order * raised ** (1 - 1 / order)
            if index >= 0:
                values_bar[index] += rows_bar[row, column] * slope


@compiled
def pull_back(
    layout: Layout,
    position: Array,
    results: tuple[Array, ...],
    cotangents: tuple[Array, ...],
) -> Array:
    """The position's gradient, from those of `expect`'s first four results."""
    _, walk, expected, _, states, outputs, factor = results
    values, slopes = s.natural_values(layout, position)
    values_bar, walk_bar = cotangents[0].copy(), cotangents[1].copy()
    blank, start, _ = prepare_run(layout, values)
    run = stepping.Run(*blank[:7], factor, states, outputs)  # type: ignore[call-arg]
    start_bar = np.zeros(start.size)
    outputs_bar = _pull_back_blocks(
        layout, start, walk, expected, cotangents[2], start_bar, walk_bar
    )
    if layout.sizes[k.DELAYED] >= 0:
        settings = (run.step, values[k.DELAY], start[s.PRIMED])
        flow_bar = outputs_bar[:, layout.sizes[k.DELAYED]]
        stages = _stages(layout, values, outputs, start)
        delay_bar, start_bar[s.PRIMED] = _pull_back_delay(stages, *settings, flow_bar)
        values_bar[k.DELAY] += delay_bar
        values_bar[k.RATIO] += walk_bar[len(layout.segments)] / values[k.RATIO]
    sums = (np.zeros(run.initial.size), np.zeros(run.rows.shape), np.empty(factor.size))
    bar = stepping.Cotangents(np.empty((0, 0)), outputs_bar, *sums)
    basis = (layout.sizes[k.CODE], values[k.ORDER], layout.constants, start[s.INTERVAL])
    shapes, jacobian_bar = g.nudged_shapes(*basis), cotangents[3][0]
    order_bar, bases_bar = _pull_back_run(
        layout, position, shapes, jacobian_bar, run, bar, start, walk, start_bar, walk_bar
    )
    values_bar[k.ORDER] += order_bar
    _pull_back_rows(layout, values, run.rows, bar.rows, values_bar)
    for i in range(layout.reference.size):
        start_bar[start.size - layout.reference.size + i] = bar.initial[i]
    s.pull_back_start(layout, values, start_bar, bases_bar, values_bar)

    gradient, index = np.zeros(position.size), layout.sizes[k.STANDARDS]
    if layout.slots[k.FIRST, k.KIND] == k.FROM_GROWTH:
        log_r_bar = values_bar[k.FIRST] * values[k.FIRST]
        gradient[index - 1], order_bar, _ = g.pull_back_log_r(
            position[index - 1], s.first_shapes(layout, values), log_r_bar, jacobian_bar
        )
        values_bar[k.ORDER] += order_bar
    for entry in range(1, walk.size):
        if entry != len(layout.segments):
            gradient[index] = walk_bar[entry]
            index += 1
    for i in range(values.size - 1, -1, -1):
        kind, slot, deviation = layout.slots[i, 0], layout.slots[i, 1], layout.slots[i, 2]
        if kind != k.FIXED:
            gradient[slot] += values_bar[i] * slopes[i]
        if deviation >= 0:
            gradient[deviation] += values_bar[i] * slopes[i] * values[k.SPREAD]
            values_bar[k.SPREAD] += values_bar[i] * slopes[i] * position[deviation]
    return gradient


@compiled
def expect_each(layout: Layout, positions: Array) -> tuple[Array, Array, Array]:
    """The values, walks and expected counts of many positions."""
    values = np.empty((len(positions), len(layout.slots)))
    walks = np.empty((len(positions), len(layout.segments) + layout.sizes[k.RATIO_KNOTS]))
    expected = np.empty((len(positions), len(layout.blocks)))
    for draw in range(len(positions)):
        results = expect(layout, positions[draw])
        for target, result in zip((values, walks, expected), results[:3]):  # noqa: B905 (numba)
            for i in range(result.size):
                target[draw, i] = result[i]
    return values, walks, expected
