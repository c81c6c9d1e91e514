"""Log R from a growth rate, roughly, so that the sampler can move in growth rates.

Counts fix the growth rate, while R lies on a curved ridge with the order. The map follows the
eigenvalue `z = u / (b + a u)` of growth `u = r^k`, for a gamma-distributed generation. It is
smooth, rising and onto, and its Jacobian is counted, so its roughness costs only speed.
"""

import math

from fracepi.inference.layout import GENERATION, STAGES, lean
from fracepi.solver.memory import Array, coefficients_with_slopes

Shape = tuple[float, float, float, float, float]

_SLOW = 0.5  # Growth in a generation below which a week is too short for memory to tell.
_LINEAR = 0.05
_NUDGE = 1e-7


@lean
def shape_of(code: int, order: float, constants: Array) -> Shape:
    a, _, b, _, k, _ = coefficients_with_slopes(code, order)
    return a, b, k, constants[GENERATION], constants[STAGES]


@lean
def log_r_of(growth: float, shape: Shape) -> tuple[float, float]:
    """Log R and the log of its slope, from the growth in a generation.

    With a generation of 0, the first argument is log R already.
    """
    a, b, k, generation, stages = shape
    if generation == 0:
        return growth, 0.0
    square = growth * growth + _SLOW**2
    power = (square / generation**2) ** ((k - 1) / 2) if k != 1 else 1.0
    u, slope = growth * power, power * (1 + (k - 1) * growth * growth / square)
    rising, rising_slope = _positive_part(u)
    below = b + a * rising / generation
    z = u / below
    slope *= (below - u * a * rising_slope / generation) / below**2
    rising, rising_slope = _positive_part(z)
    log_r = z - rising + stages * math.log1p(rising / stages)
    slope *= 1 - rising_slope * rising / (stages + rising)
    return log_r + _LINEAR * growth, math.log(slope + _LINEAR)


@lean
def _positive_part(x: float) -> tuple[float, float]:
    root = math.sqrt(x * x + 0.5)
    return (x + root) / 2, (1 + x / root) / 2


@lean
def shape_at_lower_order(code: int, order: float, constants: Array) -> Shape:
    return shape_of(code, order - _NUDGE, constants)


@lean
def pull_back_log_r(
    growth: float, shape: Shape, lower: Shape, log_r_bar: float, log_slope_bar: float
) -> tuple[float, float]:
    """The cotangents of the growth and the order."""
    log_r, log_slope = log_r_of(growth, shape)
    bend = (log_r_of(growth + _NUDGE, shape)[1] - log_slope) / _NUDGE
    growth_bar = log_r_bar * math.exp(log_slope) + log_slope_bar * bend
    if lower == shape:
        return growth_bar, 0.0
    lower_log_r, lower_slope = log_r_of(growth, lower)
    change = log_r_bar * (log_r - lower_log_r) + log_slope_bar * (log_slope - lower_slope)
    return growth_bar, change / _NUDGE
