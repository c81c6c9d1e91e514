"""Eight numbers that one instruction serves, as a type for numba.

LLVM leaves a loop over a few compartments as it is, since rows of one array might overlap. With
lanes it is a few vector instructions. A plain number stands for eight copies of it.
"""

import operator
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

from fracepi.solver._compiled.native import intrinsic

LANES = 8  # States are padded to a multiple of this.

_VECTOR = ir.VectorType(ir.DoubleType(), LANES)


class _Lanes(types.Type):
    pass


_TYPE = _Lanes("lanes")


@register_model(_Lanes)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


def _spread(builder: Any, value: Any) -> Any:
    if value.type == _VECTOR:
        return value
    first = builder.insert_element(_VECTOR(None), value, cgutils.int32_t(0))
    return builder.shuffle_vector(first, first, ir.VectorType(cgutils.int32_t, LANES)(None))


def _register(function: Any, instruction: str) -> None:
    pairs = [(_TYPE, _TYPE), (_TYPE, types.float64), (types.float64, _TYPE)]

    def generate(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        return getattr(builder, instruction)(*(_spread(builder, one) for one in values))

    type_callable(function)(lambda _: lambda x, y: _TYPE if (x, y) in pairs else None)
    for pair in pairs:
        lower_builtin(function, *pair)(generate)


for _name in ("add", "sub", "mul"):
    _register(getattr(operator, _name), f"f{_name}")
    _register(getattr(operator, f"i{_name}"), f"f{_name}")


def _pointer(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    kind, index = signature.args[0], cgutils.unpack_tuple(builder, values[1])
    array = context.make_array(kind)(context, builder, values[0])
    first = cgutils.get_item_pointer(context, builder, kind, array, index)
    return builder.bitcast(first, _VECTOR.as_pointer())


def _index(array: Any) -> Any:
    assert array.layout == "C"
    return types.UniTuple(types.intp, array.ndim)


@intrinsic
def load(_context: Any, array: Any, _first: Any) -> Any:
    """The lanes that start at an index, which is a tuple."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_pointer(context, builder, signature, values), align=8)

    return _TYPE(array, _index(array)), generate


@intrinsic
def store(_context: Any, array: Any, _first: Any, _value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.store(values[2], _pointer(context, builder, signature, values), align=8)
        return context.get_dummy_value()

    return types.void(array, _index(array), _TYPE), generate


@intrinsic
def add_to(_context: Any, array: Any, _first: Any, _value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pointer = _pointer(context, builder, signature, values)
        builder.store(builder.fadd(builder.load(pointer, align=8), values[2]), pointer, align=8)
        return context.get_dummy_value()

    return types.void(array, _index(array), _TYPE), generate


@intrinsic
def zeros(_context: Any) -> Any:
    return _TYPE(), lambda *_: _VECTOR(None)


@intrinsic
def at_least_zero(_context: Any, _value: Any) -> Any:
    def generate(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        is_negative = builder.fcmp_ordered("<", values[0], _VECTOR(None))
        return builder.select(is_negative, _VECTOR(None), values[0])

    return _TYPE(_TYPE), generate
