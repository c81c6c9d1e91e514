"""Log R from a growth rate, roughly, so that the sampler can move in growth rates.

Counts fix the growth rate, while R lies on a curved ridge with the order. The map follows the
eigenvalue `z = u / (b + a u)` of growth `u = r^k`, for a gamma-distributed generation. It is
smooth, rising and onto, and its Jacobian is counted, so its roughness costs only speed.
"""

import math

from fracepi.inference.layout import GENERATION, STAGES, lean
from fracepi.solver.memory import Array, coefficients_with_slopes

Shape = tuple[float, float, float, float, float, float]

_SLOW = 0.5  # Growth in a generation below which a week is too short for memory to tell.
_LINEAR = 0.05
_NUDGE = 1e-7


@lean
def shape_of(code: int, order: float, constants: Array, interval: float) -> Shape:
    """Growth is measured in a fixed generation, and R follows the draw's own `interval`."""
    a, _, b, _, k, _ = coefficients_with_slopes(code, order)
    return a, b, k, constants[GENERATION], constants[STAGES], interval


@lean
def log_r_of(growth: float, shape: Shape) -> tuple[float, float]:
    """Log R and the log of its slope, from the growth in a generation.

    With a generation of 0, the first argument is log R already.
    """
    a, b, k, generation, stages, interval = shape
    if generation == 0:
        return growth, 0.0
    square = growth * growth + _SLOW**2
    power = (square / generation**2) ** ((k - 1) / 2) if k != 1 else 1.0
    u, slope = growth * power, power * (1 + (k - 1) * growth * growth / square)
    rising, rising_slope = _positive_part(u)
    below = b + a * rising / generation
    z = u / below * interval / generation
    slope *= (below - u * a * rising_slope / generation) / below**2 * interval / generation
    rising, rising_slope = _positive_part(z)
    log_r = z - rising + stages * math.log1p(rising / stages)
    slope *= 1 - rising_slope * rising / (stages + rising)
    return log_r + _LINEAR * growth, math.log(slope + _LINEAR)


@lean
def _positive_part(x: float) -> tuple[float, float]:
    root = math.sqrt(x * x + 0.5)
    return (x + root) / 2, (1 + x / root) / 2


@lean
def nudged_shapes(
    code: int, order: float, constants: Array, interval: float
) -> tuple[Shape, Shape, Shape]:
    """The shape, then those at a slightly lower order and at a slightly shorter interval."""
    return (
        shape_of(code, order, constants, interval),
        shape_of(code, order - _NUDGE, constants, interval),
        shape_of(code, order, constants, interval - _NUDGE),
    )


@lean
def pull_back_log_r(
    growth: float, shapes: tuple[Shape, Shape, Shape], log_r_bar: float, log_slope_bar: float
) -> tuple[float, float, float]:
    """The cotangents of the growth, the order and the interval."""
    shape, at_lower_order, at_shorter_interval = shapes
    log_r, log_slope = log_r_of(growth, shape)
    bend = (log_r_of(growth + _NUDGE, shape)[1] - log_slope) / _NUDGE

    def through(nudged: Shape) -> float:
        if nudged == shape:
            return 0.0
        other_log_r, other_slope = log_r_of(growth, nudged)
        change = log_r_bar * (log_r - other_log_r) + log_slope_bar * (log_slope - other_slope)
        return float(change / _NUDGE)

    growth_bar = log_r_bar * math.exp(log_slope) + log_slope_bar * bend
    return growth_bar, through(at_lower_order), through(at_shorter_interval)
