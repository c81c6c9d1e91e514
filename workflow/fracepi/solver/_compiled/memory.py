"""The product trapezoid's weights as a sum of exponentials, so that cost is linear in time.

The kernel is `t^(k-1) / Gamma(k) = sin(pi k) / pi * integral of x^-k exp(-x t) dx`. A trapezoid
rule in `u`, with `x = exp(u - exp(-u)) / steps`, gives decay rates that do not depend on the
order and weights that are smooth in it, to a relative error of 2e-8 (McLean 2018, "Exponential
sum approximations for t^-beta"). One more mode, which never decays, takes the remainder.
"""

import math

import numpy as np

from fracepi.arrays import Array
from fracepi.solver._compiled.elementary import exp, log
from fracepi.solver._compiled.lanes import where
from fracepi.solver._compiled.native import compiled, inner, inner_in_place

_SPACING = 0.45
_FIRST_NODE = -2.4
_FASTEST_DECAY = 20.0

# Rows of the table of modes. A step's hat function has a part on either side of its node.
DECAY, _LOG_RATE, _QUADRATURE, _OLDER_HALF, _NEWER_HALF, _AT_HORIZON, FIRST_SHARE = range(7)
# Entries of the near weights: the first node's own, any later node's own, the previous node's,
# and the first node's at the second.
JUMP, OWN, PREVIOUS, PREVIOUS_FIRST = range(4)


@compiled
def mode_table(has_memory: bool, steps: int) -> Array:
    """What is known of each mode before the order is. The last mode never decays."""
    horizon = max(steps, 2)
    count = 0
    if has_memory:
        count = int((math.log(_FASTEST_DECAY * horizon) - _FIRST_NODE) / _SPACING + 1.5)
    table = np.zeros((7, count + 1))
    for mode in range(count + 1):
        rate = 0.0
        if mode < count:
            node = _FIRST_NODE + mode * _SPACING
            table[_LOG_RATE, mode] = node - math.exp(-node) - math.log(horizon)
            table[_QUADRATURE, mode] = _SPACING * (1 + math.exp(-node))
            rate = math.exp(table[_LOG_RATE, mode])
        decay = math.exp(-rate)
        if rate < 1e-3:
            older = 1 / 2 - rate / 6 + rate**2 / 24 - rate**3 / 120
            newer = 1 / 2 - rate / 3 + rate**2 / 8 - rate**3 / 30
        else:
            older = (rate + math.expm1(-rate)) / rate**2
            newer = (-math.expm1(-rate) - rate * decay) / rate**2
        table[DECAY, mode] = decay
        table[_OLDER_HALF, mode] = decay * older
        table[_NEWER_HALF, mode] = newer
        table[_AT_HORIZON, mode] = math.exp(-rate * horizon)
        table[FIRST_SHARE, mode] = newer / (newer + decay * older)
    return table


@inner_in_place
def digamma(x: float) -> float:
    """Of a positive number."""
    shifted = where(x > 0, 0.0, math.nan)
    for _ in range(10):
        shifted -= 1 / x
        x += 1
    r = 1 / (x * x)
    series = r * (1 / 12 - r * (1 / 120 - r * (1 / 252 - r * (1 / 240 - r / 132))))
    return shifted + log(x) - 0.5 / x - series  # type: ignore[no-any-return]


@inner
def step_weights(coefficients: Array, step: float, steps: int, table: Array) -> tuple[Array, Array]:
    """The weights of `b I^k`, near and by mode, with their derivatives in `k` as second rows."""
    b, k = coefficients[1], coefficients[2]
    last = table.shape[1] - 1
    log_horizon = math.log(max(steps, 2))
    remainder = math.exp((k - 1) * log_horizon) / math.gamma(k)
    d_remainder = remainder * (log_horizon - digamma(k))
    sine, cosine = math.sin(math.pi * (1 - k)) / math.pi, math.cos(math.pi * k)
    own = 1 / math.gamma(k + 2)
    d_own = -own * digamma(k + 2)
    previous, d_previous = k * own, own + k * d_own
    near, far = np.zeros((2, 4), coefficients.dtype), np.empty((2, last + 1), coefficients.dtype)
    near[0, OWN], near[1, OWN] = own, d_own
    near[0, PREVIOUS_FIRST], near[1, PREVIOUS_FIRST] = previous, d_previous
    for mode in range(last + 1):
        weight, d_weight = remainder, d_remainder
        if mode < last:
            power = table[_QUADRATURE, mode] * exp((1 - k) * table[_LOG_RATE, mode])
            weight, d_weight = sine * power, (cosine - sine * table[_LOG_RATE, mode]) * power
            remainder -= weight * table[_AT_HORIZON, mode]
            d_remainder -= d_weight * table[_AT_HORIZON, mode]
        previous += weight * table[_OLDER_HALF, mode]
        d_previous += d_weight * table[_OLDER_HALF, mode]
        hat = table[DECAY, mode] * (table[_OLDER_HALF, mode] + table[_NEWER_HALF, mode])
        far[0, mode], far[1, mode] = weight * hat, d_weight * hat
    near[0, PREVIOUS], near[1, PREVIOUS] = previous, d_previous

    scale = b * step**k
    for weights in (near, far):
        for index in range(weights.shape[1]):
            weights[1, index] = scale * (math.log(step) * weights[0, index] + weights[1, index])
            weights[0, index] *= scale
    return near, far
