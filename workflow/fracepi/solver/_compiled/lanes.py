"""Four numbers that one instruction serves, as a type for numba.

The compiled loops are written as for plain numbers. Given arrays of lanes, they work out four cases
at once, such as a fit's chains, in about twice the time of one. A comparison of lanes gives 1
or 0 in each, so such code takes `where` or `anywhere` in place of `if`.
"""

import math
import operator
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.imputils import impl_ret_borrowed
from numba.core.typeconv import Conversion
from numba.extending import lower_builtin, lower_cast, models, register_model, type_callable
from numba.np.arrayobj import populate_array

from fracepi.solver._compiled.native import DOUBLE, intrinsic

LANES = 4
VECTOR = ir.VectorType(DOUBLE, LANES)

_PLAIN = (types.Float, types.Integer, types.Boolean)
_ARITHMETIC = {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}
_COMPARISONS = {"lt": "<", "le": "<=", "gt": ">", "ge": ">=", "eq": "==", "ne": "!="}


class _Lanes(types.Type):
    """A plain number stands for four copies of it."""

    def can_convert_from(self, _context: Any, other: Any) -> Any:
        return Conversion.safe if isinstance(other, _PLAIN) else None

    def unify(self, _context: Any, other: Any) -> Any:
        return self if isinstance(other, _PLAIN) else None


lanes = _Lanes("lanes")


@register_model(_Lanes)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, VECTOR)


def spread(builder: Any, number: Any) -> Any:
    first = builder.insert_element(VECTOR(None), number, cgutils.int32_t(0))
    return builder.shuffle_vector(first, first, ir.VectorType(cgutils.int32_t, LANES)(None))


def is_any(builder: Any, conditions: Any) -> Any:
    bits = builder.bitcast(conditions, ir.IntType(getattr(conditions.type, "count", 1)))
    return builder.icmp_unsigned("!=", bits, bits.type(0))


def call_by_lane(builder: Any, name: str, *arguments: Any) -> Any:
    """A function of C's or LLVM's on doubles."""
    kind = ir.FunctionType(DOUBLE, [DOUBLE] * len(arguments))
    function = cgutils.get_or_insert_function(builder.module, kind, name)
    function.attributes.add("readnone")
    if arguments[0].type == DOUBLE:
        return builder.call(function, arguments)
    result = VECTOR(None)
    for lane in map(cgutils.int32_t, range(LANES)):
        found = builder.call(function, [builder.extract_element(one, lane) for one in arguments])
        result = builder.insert_element(result, found, lane)
    return result


def call_intrinsic(builder: Any, name: str, argument: Any) -> Any:
    """A function that the processor has for whole lanes."""
    kind, suffix = argument.type, "f64" if argument.type == DOUBLE else f"v{LANES}f64"
    signature = ir.FunctionType(kind, [kind])
    function = cgutils.get_or_insert_function(builder.module, signature, f"llvm.{name}.{suffix}")
    return builder.call(function, [argument])


def _from_plain(context: Any, builder: Any, kind: Any, _target: Any, number: Any) -> Any:
    return spread(builder, context.cast(builder, number, kind, types.float64))


def _define(function: Any, count: int, generate: Callable[..., Any]) -> None:
    """Let a function of `count` numbers take lanes."""

    def signature(*given: Any) -> Any:
        is_known = all(isinstance(one, (_Lanes, *_PLAIN)) for one in given)
        return lanes(*[lanes] * count) if is_known and lanes in given else None

    type_callable(function)(
        lambda _: (lambda x: signature(x)) if count == 1 else lambda x, y: signature(x, y)
    )
    lower_builtin(function, *[lanes] * count)(
        lambda _context, builder, _signature, values: generate(builder, *values)
    )


def _comparison(sign: str) -> Callable[..., Any]:
    compare = ir.IRBuilder.fcmp_unordered if sign == "!=" else ir.IRBuilder.fcmp_ordered
    return lambda builder, x, y: builder.uitofp(compare(builder, sign, x, y), VECTOR)


def _register() -> None:
    for kind in (*_PLAIN, types.IntegerLiteral, types.BooleanLiteral):
        lower_cast(kind, _Lanes)(_from_plain)
    for name, instruction in _ARITHMETIC.items():
        fusing = partial(getattr(ir.IRBuilder, instruction), flags=["contract"])
        _define(getattr(operator, name), 2, fusing)
        _define(getattr(operator, f"i{name}"), 2, fusing)
    for name, sign in _COMPARISONS.items():
        _define(getattr(operator, name), 2, _comparison(sign))
    _define(operator.and_, 2, ir.IRBuilder.fmul)
    _define(operator.neg, 1, ir.IRBuilder.fneg)
    _define(operator.pow, 2, lambda builder, x, y: call_by_lane(builder, "pow", x, y))
    _define(abs, 1, lambda builder, x: call_intrinsic(builder, "fabs", x))
    _define(math.sqrt, 1, lambda builder, x: call_intrinsic(builder, "sqrt", x))
    for name in ("exp", "log", "sin", "cos", "tgamma", "lgamma"):
        function = getattr(math, name.removeprefix("t"))
        _define(function, 1, lambda builder, x, name=name: call_by_lane(builder, name, x))


_register()


@intrinsic
def where(_context: Any, condition: Any, first: Any, second: Any) -> Any:
    def generate(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        holds = builder.fcmp_unordered("!=", values[0], values[0].type(None))
        return builder.select(holds, *values[1:])

    kind = lanes if lanes in (condition, first, second) else types.float64
    return kind(kind, kind, kind), generate


@intrinsic
def anywhere(_context: Any, condition: Any) -> Any:
    def generate(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        return is_any(builder, builder.fcmp_unordered("!=", values[0], values[0].type(None)))

    return types.boolean(lanes if condition == lanes else types.float64), generate


@intrinsic
def numbers_a_lane(_context: Any, array: Any) -> Any:
    """How many of an array's entries `in_lanes` puts together."""
    count = 1 if array.dtype == lanes else LANES
    return types.intp(array), lambda *_: cgutils.intp_t(count)


@intrinsic
def in_lanes(_context: Any, array: Any) -> Any:
    """A view with the last axis in lanes, unless it is so already."""
    result = types.Array(lanes, array.ndim, "C", aligned=False)

    def generate(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        given = context.make_array(array)(context, builder, values[0])
        shape, strides = (
            cgutils.unpack_tuple(builder, one) for one in (given.shape, given.strides)
        )
        if array.dtype != lanes:
            shape[-1] = builder.udiv(shape[-1], cgutils.intp_t(LANES))
        strides[-1] = cgutils.intp_t(LANES * np.dtype(float).itemsize)
        view = context.make_array(result)(context, builder)
        data = builder.bitcast(given.data, view.data.type)
        populate_array(view, data, shape, strides, strides[-1], given.meminfo)
        return impl_ret_borrowed(context, builder, result, view._getvalue())

    return (result(array), generate) if array.layout == "C" else None
