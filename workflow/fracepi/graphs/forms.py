"""A graph's form: all of it but its data.

The form is the same for every place and window, so slow work on a graph, such as differentiating
it, is done once for each form.
"""

import hashlib
import sys
import uuid
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
import pytensor
from pytensor.compile.builders import OpFromGraph
from pytensor.graph.basic import Constant
from pytensor.graph.op import HasInnerGraph, Op
from pytensor.graph.traversal import toposort
from pytensor.scalar import ScalarOp

from fracepi.solver.ops import Addresses

type Tensor = Any  # PyTensor's own annotations reject most arithmetic.

# PyTensor would note the call stack of each variable, which takes a third of the time to build it.
building_graphs = partial(pytensor.config.change_flags, floatX="float64", traceback__limit=0)
_prepared: dict[Any, Any] = {}


def data(values: Any) -> Tensor:
    """Numbers that differ between fits. As constants they would be part of the form."""
    return pytensor.shared(np.array(values, order="C"))


def substitute(outputs: Sequence[Tensor], known: dict[Tensor, Tensor]) -> list[Tensor]:
    """The outputs with the replacements in `known`, to which all that is rebuilt is added."""
    for node in list(toposort(outputs, blockers=list(known))):
        inputs = [known.get(one, one) for one in node.inputs]
        rebuilt = (
            node if inputs == node.inputs else node.clone_with_new_inputs(inputs, strict=False)
        )
        for old, new in zip(node.outputs, rebuilt.outputs, strict=True):
            known.setdefault(old, new)
    return [known.get(one, one) for one in outputs]


def _describe(thing: Any) -> str:
    """An op or one of its properties. What a name cannot vouch for never matches anything."""
    if isinstance(thing, OpFromGraph):
        return _form(thing.inner_inputs, thing.inner_outputs)[0]
    if not isinstance(thing, Op):
        return repr(thing)
    kind = type(thing)
    is_known = (
        kind.__module__.split(".")[0] in ("pytensor", "pymc", "fracepi")
        and getattr(sys.modules[kind.__module__], kind.__name__, None) is kind
        and (hasattr(thing, "__props__") or isinstance(thing, ScalarOp))
        and not isinstance(thing, HasInnerGraph)
    )
    properties = [_describe(getattr(thing, name)) for name in getattr(thing, "__props__", ())]
    return f"{kind}{properties}" if is_known else uuid.uuid4().hex


def _form(inputs: Sequence[Tensor], outputs: Sequence[Tensor]) -> tuple[str, list[Tensor]]:
    """A hash of a graph without its data, and the variables that hold those."""
    numbers, leaves = {one: index for index, one in enumerate(inputs)}, []
    lines = [repr(one.type) for one in inputs]

    def number(one: Tensor) -> Any:
        if one not in numbers and isinstance(one, Constant):
            return one.type, one.data.tobytes() if hasattr(one.data, "tobytes") else one.data
        if one not in numbers:
            numbers[one] = len(numbers)
            leaves.append(one)
            lines.append(repr(one.type))
        return numbers[one]

    for node in toposort(outputs, blockers=inputs):
        if not isinstance(node.op, Addresses):
            given = [number(one) for one in node.inputs]
            kinds = [getattr(one, "dtype", None) for one in node.outputs]
            lines.append(f"{_describe(node.op)}{given}{kinds}")
            for one in node.outputs:
                numbers.setdefault(one, len(numbers))
    lines.append(str([number(one) for one in outputs]))
    return hashlib.sha256("\n".join(lines).encode()).hexdigest(), leaves


def _value(leaf: Tensor) -> Any:
    if leaf.owner:
        return leaf.owner.op.source.kernels.addresses
    return leaf.get_value(borrow=True)


def prepared[T](
    prepare: Callable[[list[Tensor], list[Tensor], list[Tensor]], T],
    inputs: Sequence[Tensor],
    outputs: Sequence[Tensor],
) -> tuple[T, list[Any]]:
    """What `prepare` makes of a graph of this form, and this graph's data.

    `prepare` is given the inputs, further inputs for the data, and the outputs.
    """
    form, leaves = _form(inputs, outputs)
    if (prepare, form) not in _prepared:
        free, blanks = ([one.type() for one in group] for group in (inputs, leaves))
        known = dict(zip([*inputs, *leaves], [*free, *blanks], strict=True))
        with building_graphs():
            _prepared[prepare, form] = prepare(free, blanks, substitute(outputs, known))
    return _prepared[prepare, form], [_value(one) for one in leaves]
