"""An exact change of variables under which the posterior is close to a standard normal.

The sampler's point holds the globals (the order and the rates), the scales (noises and drifts) and
then the latents (the knots and whatever else the counts pin down). The latents are measured from
their mode given the globals, which straightens the ridge between R, the order and the rates. They
are scaled by their curvature given the scales and the order, which opens the funnels.
"""

import math
from pathlib import Path
from typing import NamedTuple

import numpy as np

from fracepi.inference.wall import Wall, height, place
from fracepi.solver.memory import Array
from fracepi.solver.native import compiler, source_digest
from fracepi.solver.stepping import Integers

compiled = compiler(
    source_digest(Path(__file__), Path(__file__).with_name("wall.py")), allocates=True
)

_MEAN_ROOT = 1.35  # Of x^2 + 1, for a standard normal x.
_STEPS_AT, _STEP_HEIGHT = (1.0, -1.0, -3.0), 5.0


class Whitening(NamedTuple):
    slots: Integers  # The position's slot for each entry of the point.
    centre: Array  # In the point's order, as is all below.
    skews: Array  # By global and scale, within (-1, 1): steps shorten towards a steep side.
    spread: Array  # Lower triangular, from the point to the globals and the scales.
    order: Array  # The mean and spread of the order's quantile, or nothing if it is fixed.
    wall: Wall  # `centre` and `spread` give its entry as a distance.
    powers: Array  # By scale.
    shares: Array  # By latent and scale: the scale's share of the curvature at the centre...
    pulls: Array  # ...and its part of the gradient there.
    # Two triangles, for the order and its square: how much each latent follows earlier ones and,
    # on the diagonal, the log of its own stretch.
    tilts: Array
    basis: Array  # From the standardised latents, then the globals' features, to the latents.


@compiled
def feature_count(globals_: int, has_order: bool) -> int:
    size = globals_ + has_order
    return 1 + size + size * (size + 1) // 2 + has_order + 2 * len(_STEPS_AT)


@compiled
def order_feature(whitening: Whitening, point: Array) -> tuple[float, float]:
    """The standardised order, and its derivative in the first global, which is its probit."""
    if not whitening.order.size:
        return 0.0, 0.0
    standard = whitening.centre[0] + whitening.spread[0, 0] * point[0]
    mean, spread = whitening.order[0], whitening.order[1]
    slope = math.exp(-standard * standard / 2) / math.sqrt(2 * math.pi) * whitening.spread[0, 0]
    return (math.erfc(-standard / math.sqrt(2)) / 2 - mean) / spread, slope / spread


@compiled
def _linear_features(whitening: Whitening, point: Array, order: float) -> Array:
    globals_ = len(whitening.spread) - whitening.powers.size
    linear = np.full(globals_ + (whitening.order.size > 0), order)
    for i in range(globals_):
        linear[i] = point[i]
    return linear


@compiled
def outer_values(whitening: Whitening, point: Array) -> tuple[Array, float]:
    """The globals and the scales, and the distance from the wall."""
    spread, wall = whitening.spread, whitening.wall
    values, distance = whitening.centre[: len(spread)].copy(), 0.0
    for i in range(len(spread)):
        for j in range(i + 1):
            values[i] += spread[i, j] * point[j]
    if wall.entry >= 0:
        distance = values[wall.entry]
        values[wall.entry] = place(wall.slopes, values) + height(distance)[0]
    return values, distance


@compiled
def _depletion_features(whitening: Whitening, distance: float) -> Array:
    """Steps in the distance from the wall, each 0 at the centre, above a row of their slopes."""
    steps = np.zeros((2, len(_STEPS_AT)))
    if whitening.wall.entry >= 0:
        for i, middle in enumerate(_STEPS_AT):
            step = 1 / (1 + math.exp(distance - middle))
            steps[0, i] = step - 1 / (1 + math.exp(whitening.centre[whitening.wall.entry] - middle))
            steps[1, i] = step * (step - 1)
    return _STEP_HEIGHT * steps


@compiled
def fill_features(whitening: Whitening, point: Array, distance: float, features: Array) -> None:
    """A constant, the globals and the order, their products, and a few higher terms."""
    order, _ = order_feature(whitening, point)
    linear = _linear_features(whitening, point, order)
    features[0], index = 1.0, 1
    for i in range(linear.size):
        features[index] = linear[i]
        for j in range(i + 1):
            features[index + 1 + j] = linear[i] * linear[j]
        index += i + 2
    if whitening.order.size:
        features[index] = order**3
    for i, step in enumerate(_depletion_features(whitening, distance)[0]):
        features[-1 - 2 * i], features[-2 - 2 * i] = step, step * order


@compiled
def _given_scales(whitening: Whitening, point: Array) -> tuple[Array, Array]:
    """Each scale's gain in curvature; and each latent's precision, mean and value."""
    spread, powers = whitening.spread, whitening.powers
    shares, pulls = whitening.shares, whitening.pulls
    first, gains = len(spread) - powers.size, np.empty(powers.size)
    for c in range(powers.size):
        shift = 0.0
        for j in range(first + c + 1):
            shift += spread[first + c, j] * point[j]
        gains[c] = math.expm1(-2 * powers[c] * shift)
    latents = np.empty((3, len(shares)))
    for i in range(len(shares)):
        precision, pull = 1.0, 0.0
        for c in range(powers.size):
            precision += shares[i, c] * gains[c]
            pull += pulls[i, c] * gains[c]
        latents[0, i], latents[1, i] = precision, pull / precision
        latents[2, i] = pull / precision + point[len(spread) + i] / math.sqrt(precision)
    return gains, latents


@compiled
def _bounded(order: float) -> tuple[float, float]:
    """The tilts are known only so far out. Also returns the derivative."""
    return 3 * math.tanh(order / 3), 1 - math.tanh(order / 3) ** 2


@compiled
def tilt_feature(whitening: Whitening, point: Array) -> float:
    return float(_bounded(order_feature(whitening, point)[0])[0])


@compiled
def _skewed(whitening: Whitening, point: Array) -> tuple[Array, Array]:
    """The point with its first entries bent, at about the same mean, and their slopes."""
    bent, slopes = point.copy(), np.empty(whitening.skews.size)
    for i in range(slopes.size):
        root = math.sqrt(point[i] ** 2 + 1)
        bent[i] += whitening.skews[i] * (root - _MEAN_ROOT)
        slopes[i] = 1 + whitening.skews[i] * point[i] / root
    return bent, slopes


@compiled
def to_position(whitening: Whitening, point: Array) -> tuple[Array, float]:
    """The position, and the log Jacobian up to `log_volume`."""
    slots, centre, tilts = whitening.slots, whitening.centre, whitening.tilts
    outer, position = len(whitening.spread), np.empty(point.size)
    point, slopes = _skewed(whitening, point)
    values, distance = outer_values(whitening, point)
    log_jacobian = math.log(height(distance)[1]) if whitening.wall.entry >= 0 else 0.0
    for i in range(outer):
        log_jacobian += math.log(slopes[i])
        position[slots[i]] = values[i]
    _, latents = _given_scales(whitening, point)
    size, tilt = latents.shape[1], tilt_feature(whitening, point)
    inputs = np.zeros(whitening.basis.shape[1])
    for i in range(size):
        log_stretch, value = 0.0, latents[2, i]
        if tilts.size:
            log_stretch = tilt * (tilts[0, i, i] + tilt * tilts[1, i, i])
            linear, square, later = tilts[0, i, i + 1 :], tilts[1, i, i + 1 :], inputs[i + 1 :]
            for j in range(linear.size):
                later[j] += tilt * value * (linear[j] + tilt * square[j])
            value *= math.exp(log_stretch)
        inputs[i] += value
        log_jacobian += log_stretch - math.log(latents[0, i]) / 2
    fill_features(whitening, point, distance, inputs[size:])
    moves = whitening.basis @ inputs
    for i in range(size):
        position[slots[outer + i]] = centre[outer + i] + moves[i]
    return position, log_jacobian


@compiled
def _pull_back_tilts(tilts: Array, tilt: float, values: Array, bar: Array) -> float:
    """Turn the tilted latents' cotangents into the untilted ones'. Returns the tilt's."""
    for_linear, for_square = tilts[0] @ bar, tilts[1] @ bar
    tilt_bar = 0.0
    for i in range(values.size):
        linear, square = tilts[0, i, i], tilts[1, i, i]
        later_linear, later_square = (
            for_linear[i] - linear * bar[i],
            for_square[i] - square * bar[i],
        )
        own = bar[i] * math.exp(tilt * (linear + tilt * square))
        tilt_bar += (own * values[i] + 1) * (linear + 2 * tilt * square)
        tilt_bar += values[i] * (later_linear + 2 * tilt * later_square)
        bar[i] = own + tilt * (later_linear + tilt * later_square)
    return tilt_bar


@compiled
def _pull_back_features(
    whitening: Whitening, point: Array, distance: float, bar: Array, gradient: Array
) -> float:
    """Add to the point's gradient. Returns the cotangent of the distance from the wall."""
    order, slope = order_feature(whitening, point)
    linear = _linear_features(whitening, point, order)
    linear_bar, index = np.zeros(linear.size), 1
    for i in range(linear.size):
        linear_bar[i] += bar[index]
        for j in range(i + 1):
            linear_bar[i] += bar[index + 1 + j] * linear[j]
            linear_bar[j] += bar[index + 1 + j] * linear[i]
        index += i + 2
    for i in range(len(whitening.spread) - whitening.powers.size):
        gradient[i] += linear_bar[i]
    steps, order_bar, distance_bar = _depletion_features(whitening, distance), 0.0, 0.0
    for i in range(len(_STEPS_AT)):
        order_bar += bar[-2 - 2 * i] * steps[0, i]
        distance_bar += (bar[-1 - 2 * i] + bar[-2 - 2 * i] * order) * steps[1, i]
    if whitening.order.size:
        gradient[0] += (linear_bar[-1] + 3 * bar[index] * order**2 + order_bar) * slope
    return distance_bar


@compiled
def _pull_back_wall(wall: Wall, values: Array, distance: float, bar: Array) -> None:
    """Turn the share's cotangent into its distance's, the log Jacobian's slope included."""
    share_bar, (_, slope, bend) = bar[wall.entry], height(distance)
    bar[0] += share_bar * wall.slopes[1] * math.exp(-(values[0] ** 2) / 2) / math.sqrt(2 * math.pi)
    for i in range(wall.slopes.size - 2):
        bar[i] += share_bar * wall.slopes[2 + i]
    bar[wall.entry] = share_bar * slope + bend / slope


@compiled
def to_point_gradient(whitening: Whitening, straight: Array, position_bar: Array) -> Array:
    """The gradient of the log density, its Jacobian included."""
    slots, spread, powers = whitening.slots, whitening.spread, whitening.powers
    shares, pulls = whitening.shares, whitening.pulls
    point, slopes = _skewed(whitening, straight)
    outer, size, gradient = len(spread), len(shares), np.zeros(point.size)
    ordered_bar = np.empty(point.size)
    for i in range(point.size):
        ordered_bar[i] = position_bar[slots[i]]
    bar = ordered_bar[outer:] @ whitening.basis
    values, distance = outer_values(whitening, point)
    distance_bar = _pull_back_features(whitening, point, distance, bar[size:], gradient)
    if whitening.wall.entry >= 0:
        _pull_back_wall(whitening.wall, values, distance, ordered_bar)
        ordered_bar[whitening.wall.entry] += distance_bar
    gains, latents = _given_scales(whitening, point)
    if whitening.tilts.size:
        order, order_slope = order_feature(whitening, point)
        tilt, slope = _bounded(order)
        tilt_bar = _pull_back_tilts(whitening.tilts, tilt, latents[2], bar[:size])
        gradient[0] += tilt_bar * slope * order_slope
    for i in range(size):
        precision = latents[0, i]
        gradient[outer + i] = bar[i] / math.sqrt(precision)
        narrowing = bar[i] * latents[1, i] + (gradient[outer + i] * point[outer + i] + 1) / 2
        for c in range(powers.size):
            gain_bar = (bar[i] * pulls[i, c] - narrowing * shares[i, c]) / precision
            ordered_bar[outer - powers.size + c] -= 2 * powers[c] * gain_bar * (gains[c] + 1)
    for i in range(outer):
        for j in range(i + 1):
            gradient[j] += spread[i, j] * ordered_bar[i]
    for i in range(outer):
        bend = whitening.skews[i] / (straight[i] ** 2 + 1) ** 1.5
        gradient[i] = gradient[i] * slopes[i] + bend / slopes[i]
    return gradient


def to_positions(whitening: Whitening, points: Array) -> Array:
    return np.array([to_position(whitening, point)[0] for point in points])


def log_volume(whitening: Whitening) -> float:
    """The constant part of the log Jacobian."""
    square = whitening.basis[:, : len(whitening.basis)]
    return float(np.log(np.diag(whitening.spread)).sum() + np.linalg.slogdet(square)[1])
