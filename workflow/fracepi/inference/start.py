"""From a position to the values, the model's own R0 and the initial state."""

import math

import numpy as np

from fracepi.inference import layout as k
from fracepi.inference.growth import Shape, log_r_of, nudged_shapes
from fracepi.inference.layout import Layout, compiled, lean
from fracepi.solver.memory import Array, coefficients_with_slopes
from fracepi.solver.native import at, call

# Entries of a start: log R0 at a factor of 1, log R in the first segment, the log of leading
# reports per infection, how full the delay's stages are, and the mean generation interval. Each
# series' reported share follows, and then the initial state.
LOG_BASE, LOG_FIRST, LOG_REPORTED, PRIMED, INTERVAL, SCALES = range(6)
# Rows of the work array.
ROW, STATE, LINEAR, FACTORED, ENTRY, TIME_IN, _NEXT = range(7)


@lean
def first_shapes(layout: Layout, values: Array) -> tuple[Shape, Shape, Shape]:
    """The first R comes before the draw's own generation interval is known."""
    constants = layout.constants
    return nudged_shapes(layout.sizes[k.CODE], values[k.ORDER], constants, constants[k.GENERATION])  # type: ignore[no-any-return]


@compiled
def natural_values(layout: Layout, position: Array) -> tuple[Array, Array]:
    """Each value, and its derivative in its standard normal."""
    slots, links = layout.slots, layout.links
    values, slopes = np.empty(len(slots)), np.zeros(len(slots))
    for i in range(len(slots)):
        location, scale, kind = links[i, 0], links[i, 1], slots[i, k.KIND]
        if kind == k.FIXED:
            values[i] = location
            continue
        standard = position[slots[i, k.SLOT]]
        if slots[i, k.DEVIATION] >= 0:
            standard += values[k.SPREAD] * position[slots[i, k.DEVIATION]]
        if kind == k.LOG_NORMAL:
            values[i] = math.exp(location + scale * standard)
            slopes[i] = scale * values[i]
        elif kind == k.FROM_GROWTH:
            values[i] = math.exp(log_r_of(standard, first_shapes(layout, values)[0])[0])
        elif kind == k.LOGIT_NORMAL:
            values[i] = 1 / (1 + math.exp(-location - scale * standard))
            slopes[i] = scale * values[i] * (1 - values[i])
        else:
            values[i] = min(location + scale * math.erfc(-standard / math.sqrt(2)) / 2, 1.0)
            slopes[i] = scale * math.exp(-standard * standard / 2) / math.sqrt(2 * math.pi)
    return values, slopes


@compiled
def new_work(layout: Layout) -> Array:
    size = layout.carriers.size
    linear = (2 * size + layout.sizes[k.SERIES_COUNT]) * size
    return np.empty((7, max(linear, layout.rows.shape[1], layout.reference.size)))


@lean
def start_size(layout: Layout) -> int:
    return int(SCALES + layout.sizes[k.SERIES_COUNT] + layout.reference.size)


@lean
def fill_row(layout: Layout, values: Array, row: int, phase: int, target: Array) -> None:
    rows, fitted = layout.rows, layout.fitted
    columns = rows.shape[1]
    for column in range(columns):
        index = fitted[phase, column]
        target[column] = values[index] if index >= 0 else rows[row, column]
    for column in range(layout.sizes[k.RAISED]):
        target[column] **= values[k.ORDER]
    target[columns - 1] *= values[k.SHARE]


@lean
def linearise(kernel: int, work: Array, factor: float, time: float) -> None:
    """F, V and the series' slopes at the work array's state and row."""
    width = work.shape[1]
    pointers = (at(work, STATE * width), at(work, ROW * width), at(work, LINEAR * width))
    call(kernel, (*pointers, factor, time))


@lean
def _factorise(work: Array, size: int, growth: float) -> None:
    """LU of `V + growth I`, which needs no pivots. A slow stage keeps part of its own rate."""
    for i in range(size * size):
        work[FACTORED, i] = work[LINEAR, size * size + i]
    for i in range(0, size * size, size + 1):
        work[FACTORED, i] = max(work[FACTORED, i] + growth, 0.3 * work[FACTORED, i])
    for pivot in range(size):
        inverse = work[FACTORED, pivot * (size + 1)] = 1 / work[FACTORED, pivot * (size + 1)]
        for i in range(pivot + 1, size):
            ratio = work[FACTORED, i * size + pivot] = work[FACTORED, i * size + pivot] * inverse
            if ratio != 0:
                for j in range(pivot + 1, size):
                    work[FACTORED, i * size + j] -= ratio * work[FACTORED, pivot * size + j]


@lean
def _solve(work: Array, size: int, source: int, target: int) -> None:
    for i in range(size):
        total = work[source, i]
        for j in range(i):
            total -= work[FACTORED, i * size + j] * work[target, j]
        work[target, i] = total
    for i in range(size - 1, -1, -1):
        total = work[target, i]
        for j in range(i + 1, size):
            total -= work[FACTORED, i * size + j] * work[target, j]
        work[target, i] = total * work[FACTORED, i * (size + 1)]


@lean
def _times(work: Array, size: int, line: int, vector: int) -> float:
    """A line of the linearisation times a vector."""
    total = 0.0
    for j in range(size):
        total += work[LINEAR, line * size + j] * work[vector, j]
    return total


@lean
def spectral_radius(work: Array, size: int) -> float:
    """Of `F V^-1`. Leaves where infections enter, and the days each then spends in each stage."""
    _factorise(work, size, 0.0)
    for i in range(size):
        work[TIME_IN, i] = 1.0
        work[ENTRY, i] = 0.0
    radius = 0.0
    for iteration in range(2000):
        radius = change = 0.0
        for i in range(size):
            work[_NEXT, i] = _times(work, size, i, TIME_IN)
            radius += work[_NEXT, i]
        if not radius > 0:
            break
        for i in range(size):
            move = work[_NEXT, i] / radius - work[ENTRY, i]
            change += abs(move)
            # Half steps, or a cycle between hosts and vectors would never settle.
            work[ENTRY, i] += move / 2 if iteration else move
        if not change > 1e-13:
            break
        _solve(work, size, ENTRY, TIME_IN)
    return radius


@lean
def own_r0(layout: Layout, values: Array, row: int, phase: int, time: float, work: Array) -> float:
    """R at full susceptibility and a factor of 1."""
    fill_row(layout, values, row, phase, work[ROW])
    reference = layout.reference
    people = layout.constants[k.POPULATION] * values[k.SHARE]
    for i in range(reference.size):
        work[STATE, i] = reference[i] * people
    linearise(layout.sizes[k.LINEAR_KERNEL], work, 1.0, time)
    return float(spectral_radius(work, layout.carriers.size))


@lean
def begin(layout: Layout, values: Array, work: Array, start: Array) -> None:
    """Fill `start`. The infected begin as if they had long been growing at the first R."""
    sizes, size = layout.sizes, layout.carriers.size
    base = own_r0(layout, values, 0, 0, 0.0, work)
    first = values[k.FIRST] * (base if sizes[k.FIRST_IS_FACTOR] else 1.0)
    _solve(work, size, TIME_IN, _NEXT)
    interval = 0.0
    for i in range(size):
        interval += _times(work, size, i, _NEXT) / base
    linearise(sizes[k.LINEAR_KERNEL], work, 1 / base, 0.0)
    reported = values[k.SERIES] * _or_one(_times(work, size, 2 * size, TIME_IN))
    for series in range(sizes[k.SERIES_COUNT]):
        start[SCALES + series] = values[k.SERIES + series]
        if series == sizes[k.DELAYED]:
            per_infection = _or_one(_times(work, size, 2 * size + series, TIME_IN))
            start[SCALES + series] = reported / per_infection
    growth = 2 * (math.sqrt(first) - 1) / interval  # Exact for two equal stages.
    start[LOG_BASE], start[LOG_FIRST] = math.log(base), math.log(first)
    start[LOG_REPORTED], start[INTERVAL] = math.log(reported), interval
    lag = growth * values[k.DELAY] / 2
    start[PRIMED] = 1 / (1 + lag) if lag > 0 else 1 - lag / (1 - lag)

    linearise(sizes[k.LINEAR_KERNEL], work, first / base, 0.0)
    _factorise(work, size, growth)
    _solve(work, size, ENTRY, TIME_IN)
    before_jump = max(1 - coefficients_with_slopes(sizes[k.CODE], values[k.ORDER])[0] * growth, 0.1)
    per_report = before_jump / (values[k.SERIES] * _or_one(_times(work, size, 2 * size, TIME_IN)))
    _fill_initial(layout, values, work, values[k.SEED] * per_report, start)


@lean
def _or_one(per_infection: float) -> float:
    """A series that infections do not drive directly gives no scale."""
    return per_infection if per_infection > 0 else 1.0


@lean
def _fill_initial(layout: Layout, values: Array, work: Array, seed: float, start: Array) -> None:
    starts, carriers = layout.starts, layout.carriers
    offset, susceptible = SCALES + layout.sizes[k.SERIES_COUNT], layout.sizes[k.SUSCEPTIBLE]
    people = layout.constants[k.POPULATION] * values[k.SHARE]
    for i in range(len(starts)):
        start[offset + i] = work[STATE, i]
    for i in range(carriers.size):
        start[offset + carriers[i]] = seed * work[TIME_IN, i]
    others = 0.0
    for i in range(len(starts)):
        if starts[i, 0] >= 0:
            start[offset + i] = values[starts[i, 0]] * (people if starts[i, 1] else 1.0)
        if i != susceptible:
            others += start[offset + i]
    if starts[susceptible, 0] < 0:
        start[offset + susceptible] = people - others


@compiled
def pull_back_start(
    layout: Layout, values: Array, start_bar: Array, bases_bar: Array, values_bar: Array
) -> None:
    """Add the gradient through `begin` and each later phase's log R0.

    These few small functions are differenced, to about 1e-7. That can lower the sampler's
    acceptance rate a little, but cannot change the distribution that it draws from.
    """
    work = new_work(layout)
    start, moved = np.empty(start_bar.size), np.empty(start_bar.size)
    begin(layout, values, work, start)
    noise = k.SERIES + layout.sizes[k.SERIES_COUNT]
    for phase in range(bases_bar.size):
        base = own_r0(layout, values, 0, phase, 0.0, work) if phase else 1.0
        for i in range(values.size):
            in_noise = noise <= i < noise + layout.sizes[k.SERIES_COUNT]
            if layout.slots[i, k.KIND] == k.FIXED or k.DRIFT <= i < k.SERIES or in_noise:
                continue
            if i == k.RATIO or not _belongs(layout, i, phase):
                continue
            held = values[i]
            values[i] = held * (1 - 1e-7)
            nudge = values[i] - held
            if phase:
                ratio = own_r0(layout, values, 0, phase, 0.0, work) / base
                values_bar[i] += bases_bar[phase] * math.log(ratio) / nudge
            else:
                begin(layout, values, work, moved)
                for j in range(start.size):
                    values_bar[i] += start_bar[j] * (moved[j] - start[j]) / nudge
            values[i] = held


@lean
def _belongs(layout: Layout, value: int, phase: int) -> bool:
    """Whether a value holds in this phase."""
    if layout.slots[value, k.DEVIATION] < 0:
        return True
    for column in range(layout.fitted.shape[1]):  # noqa: SIM110 (numba has no generators)
        if layout.fitted[phase, column] == value:
            return True
    return False
