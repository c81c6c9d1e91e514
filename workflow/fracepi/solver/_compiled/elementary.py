"""Exponentials and logarithms on whole lanes. C's would take a quarter of a gradient's time.

Each is exact to a few units in the last place. A lane at the edge of the range goes to C's.
"""

import math
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba.extending import overload

from fracepi.solver._compiled.lanes import LANES, VECTOR, anywhere, lanes, where
from fracepi.solver._compiled.native import inner_in_place, intrinsic

_BITS = ir.VectorType(ir.IntType(64), LANES)
_FRACTION_BITS, _BIAS = 52, 1023
_WHOLE = 2.0**_FRACTION_BITS  # From here to twice this, a double's last bits are its whole part.
_LOG_2_HEAD, _LOG_2_TAIL = 0.6931471803691238, 1.9082149292705877e-10
_EXP_TERMS = tuple(1 / math.factorial(n) for n in range(13, -1, -1))
_ATANH_TERMS = tuple(1 / n for n in range(21, 0, -2))
_STIRLING_TERMS = (-691 / 360360, 1 / 1188, -1 / 1680, 1 / 1260, -1 / 360, 1 / 12)


@intrinsic
def _exponent(_context: Any, _positive: Any) -> Any:
    def generate(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        biased = builder.lshr(builder.bitcast(values[0], _BITS), _BITS(_FRACTION_BITS))
        lifted = builder.or_(biased, builder.bitcast(VECTOR(_WHOLE), _BITS))
        return builder.fsub(builder.bitcast(lifted, VECTOR), VECTOR(_WHOLE + _BIAS))

    return lanes(lanes), generate


@intrinsic
def _power_of_two(_context: Any, _whole: Any) -> Any:
    def generate(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        biased = builder.bitcast(builder.fadd(values[0], VECTOR(_WHOLE + _BIAS)), _BITS)
        return builder.bitcast(builder.shl(biased, _BITS(_FRACTION_BITS)), VECTOR)

    return lanes(lanes), generate


@inner_in_place
def _polynomial(terms: tuple[float, ...], x: Any) -> Any:
    total = 0.0
    for term in terms:
        total = total * x + term
    return total


def _or_plain(plain: Callable[[float], float]) -> Callable[[Any], Any]:
    """Let a function of lanes take a plain number too, which it leaves to `plain`."""

    def extended(function: Any) -> Any:
        @overload(function, {"error_model": "numpy"}, strict=False)
        def _choose(x: Any) -> Any:
            return function if x == lanes else lambda x: plain(x)

        return function

    return extended


@_or_plain(math.exp)
def exp(x: Any) -> Any:
    twos = (x * (1 / math.log(2)) + 1.5 * _WHOLE) - 1.5 * _WHOLE  # This rounds it.
    rest = x - twos * _LOG_2_HEAD - twos * _LOG_2_TAIL
    found, is_extreme = _polynomial(_EXP_TERMS, rest) * _power_of_two(twos), abs(x) > 700
    return where(is_extreme, math.exp(x), found) if anywhere(is_extreme) else found


@_or_plain(math.log)
def log(x: Any) -> Any:
    twos = _exponent(x * math.sqrt(2))
    rest = x * _power_of_two(-twos)
    ratio = (rest - 1) / (rest + 1)
    found = 2 * ratio * _polynomial(_ATANH_TERMS, ratio * ratio) + twos * _LOG_2_TAIL
    found, is_extreme = found + twos * _LOG_2_HEAD, (x < 1e-300) + (x > 1e300)
    return where(is_extreme, math.log(x), found) if anywhere(is_extreme) else found


@inner_in_place
def log1p(x: Any) -> Any:
    """The second term gives back what rounding the sum has lost."""
    total = 1 + x
    return log(total) + where((total > 0) & (total < 1e300), (x - (total - 1)) / total, 0.0)


@inner_in_place
def power(x: Any, y: Any) -> Any:
    """A result of e to the z has z units of error in its last place."""
    is_extreme = 1 - (x > 0) * (x + abs(y) < math.inf)
    found = exp(y * log(x))
    return where(is_extreme, x**y, found) if anywhere(is_extreme) else found


@inner_in_place
def log_gamma(x: Any) -> Any:
    """By Stirling's series at x + 10. Near its zeros, the error is 1e-14 and not a share of it."""
    rising, z, is_extreme = x, x + 10, (x < 1e-300) + (x > 1e25) + (x == 1) + (x == 2)
    for step in range(1, 10):
        rising *= x + step
    found = (z - 0.5) * log(z) - z + math.log(2 * math.pi) / 2 - log(rising)
    found += _polynomial(_STIRLING_TERMS, 1 / (z * z)) / z
    return where(is_extreme, math.lgamma(x), found) if anywhere(is_extreme) else found
