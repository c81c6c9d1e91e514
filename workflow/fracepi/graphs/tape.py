"""A graph as a list of arithmetic steps on one array, for the many calls that a fit makes.

PyTensor's numba backend takes minutes to compile a fit's gradient, again for every extension, and
then spends most of a call on making arrays. Here the data, and so all shapes, are known. What
depends on data alone is worked out once. Indexing and reshaping only rearrange the numbers of
memory cells, and cost nothing afterwards. Any other op runs its own `perform` as a step. Each cell
has several lanes, so the steps serve several values of the inputs at once.
"""

from collections.abc import Callable, Mapping, Sequence
from copy import copy
from functools import partial, reduce
from typing import Any, NamedTuple

import numpy as np
from pytensor.compile.builders import OpFromGraph
from pytensor.graph.basic import Constant
from pytensor.graph.traversal import toposort
from pytensor.tensor.elemwise import CAReduce, Elemwise
from pytensor.tensor.math import Dot
from pytensor.tensor.random.op import RandomVariable
from pytensor.tensor.random.type import RandomType
from pytensor.tensor.subtensor import unflatten_index_variables

from fracepi.arrays import Integers
from fracepi.graphs.cells import Worksheet
from fracepi.graphs.forms import Tensor
from fracepi.solver._compiled import steps
from fracepi.solver._compiled.lanes import LANES
from fracepi.solver.ops import Compiled

_ON_BOOLEANS = {"AND": "Minimum", "OR": "Maximum"}
_REARRANGING = {
    "DimShuffle",
    "Subtensor",
    "AdvancedSubtensor",
    "Reshape",
    "Split",
    "SpecifyShape",
    "Assert",
}
_COPYING = {"ViewOp", "DeepCopyOp", "ScalarFromTensor", "TensorFromScalar", "DisconnectedGrad"}
_FEW = 40  # A matrix with no more entries is multiplied number by number, which skips its zeros.


class Cells(NamedTuple):
    """Where a variable's numbers are in memory. A variable that depends on data alone has none."""

    at: Integers


def _perform(node: Any, inputs: Sequence[Any]) -> list[Any]:
    storage: list[list[Any]] = [[None] for _ in node.outputs]
    node.op.perform(node, list(inputs), storage)
    return [one[0] for one in storage]


def _joined(cells: Sequence[Integers]) -> Integers:
    return np.concatenate([np.zeros(0, int), *map(np.ravel, cells)])


class Function:
    """A tape's steps as a function of its inputs. All results are doubles."""

    def __init__(self, tape: "Tape", outputs: Sequence[Tensor]) -> None:
        self.tape, sheet = tape, tape.sheet
        found = tape.record(outputs)
        self.outputs = [sheet.allocate(np.zeros(one.shape)) for one in found]
        for target, one in zip(self.outputs, found, strict=True):
            sheet.emit("Identity", target.ravel(), one.ravel())
        self.cells = _joined(tape.inputs), _joined(self.outputs)
        self._block = self.new_block()
        self.raise_any_fault()

    def __call__(self, *values: Any) -> list[Any]:
        memory = self._block.memory[:, 0]
        for cells, value in zip(self.tape.inputs, values, strict=True):
            memory[cells] = value
        self._block.run(1)
        self.raise_any_fault()
        return [np.asarray(memory[cells]) for cells in self.outputs]

    def for_rows(self, *columns: Any, count: int = 1) -> list[Any]:
        """Each output for every row of the inputs, or `count` times if there are none."""
        count, memory = len(columns[0]) if columns else count, self._block.memory
        given = np.hstack([np.zeros((count, 0)), *(np.reshape(c, (count, -1)) for c in columns)])
        inputs, outputs = self.cells
        found = np.empty((count, len(outputs)))
        for first in range(0, count, LANES):
            rows, used = slice(first, first + LANES), min(count - first, LANES)
            memory[inputs, :used] = given[rows].T
            self._block.run(used)
            self.raise_any_fault()
            found[rows] = memory.take(outputs, axis=0).T[:used]
        parts = np.split(found, np.cumsum([one.size for one in self.outputs])[:-1], axis=1)
        return [v.reshape(count, *one.shape) for v, one in zip(parts, self.outputs, strict=True)]

    def new_block(self) -> steps.Block:
        return steps.Block(self.tape.sheet.steps, self.tape.sheet.memory())

    def raise_any_fault(self) -> None:
        """After an exception in a step, the block gives NaN until it has been raised."""
        if self.tape.faults:
            raise self.tape.faults.pop()


class Tape:
    """`data` gives values to variables of the graphs to come. Random variables use `rng`."""

    def __init__(
        self, data: Mapping[Tensor, Any] | None = None, rng: np.random.Generator | None = None
    ) -> None:
        self.sheet, self.known, self._rng = Worksheet(), dict(data or {}), rng
        self.inputs: list[Integers] = []
        self.drawers: list[Callable[[int], Any]] = []  # Each gives rows for one of the last inputs.
        self.faults: list[Exception] = []  # An exception cannot pass through compiled code.
        self._callbacks: list[Any] = []

    def copy(self, with_steps: bool = True) -> "Tape":
        other = copy(self)
        other.sheet, other.known = self.sheet.copy(with_steps), dict(self.known)
        other.inputs = list(self.inputs) if with_steps else []
        return other

    def add_input(self, variable: Tensor, example: Any) -> None:
        self.inputs.append(self.sheet.allocate(example))
        self.known[variable] = Cells(self.inputs[-1])

    def function(self, outputs: Sequence[Tensor]) -> Function:
        """What it records is not added to this tape."""
        return Function(self.copy(), outputs)

    def include(self, function: Function, argument: Tensor, results: Sequence[Tensor]) -> None:
        """Take the steps of a function, of whose tape this one is a copy without steps."""
        self.sheet.emit("Identity", function.tape.inputs[0], self.record([argument])[0])
        self.sheet.steps += function.tape.sheet.steps
        self.known.update(zip(results, map(Cells, function.outputs), strict=True))

    def record(self, outputs: Sequence[Tensor]) -> list[Integers]:
        with np.errstate(all="ignore"):
            return list(map(self._cells, self._record(outputs, self.known)))

    def _record(self, outputs: Sequence[Tensor], known: dict[Tensor, Any]) -> list[Any]:
        def value(one: Tensor) -> Any:
            if one in known:
                return known[one]
            return one.data if isinstance(one, Constant) else one.get_value(borrow=True)

        for node in list(toposort(outputs, blockers=list(known))):
            op, inputs = node.op, list(map(value, node.inputs))
            if isinstance(op, OpFromGraph):
                found = self._record(
                    op.inner_outputs, dict(zip(op.inner_inputs, inputs, strict=True))
                )
            elif _is_drawn_alone(op, inputs):
                found = self._drawn_ahead(op, *inputs[1:])
            elif any(isinstance(one.type, RandomType) for one in node.inputs):
                found = self._call(node, inputs)
            elif not any(isinstance(one, Cells) for one in inputs):
                found = _at_once(node, inputs)
            elif type(op).__name__ in ("Shape", "Shape_i"):
                found = _perform(node, [inputs[0].at])
            elif cells := self._translate(node, inputs):
                found = [Cells(np.asarray(one)) for one in cells]
            else:
                found = self._call(node, inputs)
            for output, one in zip(node.outputs, found, strict=True):
                known.setdefault(output, one)
        return list(map(value, outputs))

    def _cells(self, value: Any) -> Integers:
        return value.at if isinstance(value, Cells) else self.sheet.constant(value)

    def _translate(self, node: Any, inputs: list[Any]) -> list[Integers] | None:
        """The outputs' cells, unless the op must be called."""
        op: Any = node.op
        name = type(op).__name__
        if isinstance(op, Elemwise | CAReduce):
            return self._arithmetic(node, inputs)
        if name in ("Join", "MakeVector"):
            parts = list(map(self._cells, inputs))
            return [np.concatenate(parts, op.axis) if name == "Join" else np.stack(parts)]
        if isinstance(getattr(op, "core_op", op), Dot):
            return [self._product(*inputs)]
        if isinstance(op, Compiled):
            return self._compiled(node, inputs)
        if name == "CheckParameterValue":  # Densities reject such values, and draws have none.
            return [self._cells(inputs[0])]
        is_update = name in ("IncSubtensor", "AdvancedIncSubtensor")
        if any(isinstance(one, Cells) for one in inputs[1 + is_update :]):
            return None
        first = self._cells(inputs[0])
        if is_update and not getattr(op, "ignore_duplicates", False):
            index = tuple(unflatten_index_variables(inputs[2:], op.idx_list))
            return [self.sheet.update(first, index, self._cells(inputs[1]), op.set_instead_of_inc)]
        if name == "CumOp" and op.mode == "add" and first.ndim == 1:
            return [self.sheet.cumulative_sum(first)]
        if name == "Alloc":
            return [np.broadcast_to(first, [int(one) for one in inputs[1:]])]
        if name in _COPYING:
            return [first]
        return _perform(node, [first, *inputs[1:]]) if name in _REARRANGING else None

    def _arithmetic(self, node: Any, inputs: list[Any]) -> list[Integers] | None:
        op: Any = node.op
        name, dtype = type(op.scalar_op).__name__, node.outputs[0].type.dtype
        name = _ON_BOOLEANS.get(name, name) if dtype == "bool" else name
        if name in ("Add", "Mul") and (fixed := [v for v in inputs if not isinstance(v, Cells)]):
            whole = reduce(
                np.add if name == "Add" else np.multiply, fixed, np.float64(name == "Mul")
            )
            inputs = [whole, *(one for one in inputs if isinstance(one, Cells))]
        if name == "Pow" and np.size(inputs[1]) == 1 and not isinstance(inputs[1], Cells):
            name = {1: "Identity", 2: "Sqr"}.get(inputs[1].item(), name)
            inputs = inputs if name == "Pow" else inputs[:1]
        operands = list(map(self._cells, inputs))
        if name in ("Second", "Identity") or (name == "Cast" and dtype.startswith("float")):
            return [np.broadcast_arrays(*operands)[-1]]
        name = "Trunc" if name == "Cast" and dtype == "int64" else name
        if name not in steps.OPERATIONS:
            return None
        if isinstance(op, CAReduce):
            axes = list(range(operands[0].ndim) if op.axis is None else op.axis)
            return (
                [self.sheet.reduce(name, operands[0], axes)]
                if operands[0].size or name == "Add"
                else None
            )
        if name == "Switch" or len(operands) == 1:
            return [self.sheet.apply(name, *operands)]
        return [reduce(partial(self.sheet.apply, name), operands)]

    def _compiled(self, node: Any, inputs: list[Any]) -> list[Integers] | None:
        shared = [index for index, (dtype, _) in enumerate(node.op.call.inputs) if dtype]
        if any(isinstance(inputs[index], Cells) for index in shared):
            return None
        cells = list(map(self._cells, inputs))
        known = (inputs[index] if index in shared else one for index, one in enumerate(cells))
        found = [self.sheet.allocate(np.zeros(shape)) for shape in node.op.shapes(*known)]
        self.sheet.steps.append(steps.compiled_step(node.op.call, cells, found))
        return found

    def _product(self, left: Any, right: Any) -> Integers:
        """Of matrices, or of stacks of them."""
        for matrix, vector, flip in ((left, right, np.asarray), (right, left, np.transpose)):
            is_fixed = not isinstance(matrix, Cells) and matrix.ndim == 2 and matrix.size > _FEW
            if is_fixed and flip(vector.at).shape[1] == 1:
                return flip(self.sheet.times_vector(flip(matrix), vector.at.ravel())[:, None])
        left, right = self._cells(left)[..., None], self._cells(right)[..., None, :, :]
        return self.sheet.reduce("Add", self.sheet.apply("Mul", left, right), [-2])

    def _drawn_ahead(self, op: Any, size: Any, *parameters: Any) -> list[Any]:
        """As a further input, since one call for all rows is quicker than a step in each."""
        example, rng = _draw(op, self._rng, size, *parameters), self._rng
        self.inputs.append(self.sheet.allocate(example))
        self.drawers.append(lambda rows: _draw(op, rng, (rows, *np.shape(example)), *parameters))
        return [None, Cells(self.inputs[-1])]

    def _call(self, node: Any, inputs: list[Any]) -> list[Any]:
        """Call the op on the example, which tells its outputs' shapes, and again as a step."""
        op, rng, faults = node.op, self._rng, self.faults
        varying = [
            (i, one.at, node.inputs[i].dtype)
            for i, one in enumerate(inputs)
            if isinstance(one, Cells)
        ]
        generators = [i for i, one in enumerate(node.inputs) if isinstance(one.type, RandomType)]

        def results(memory: Any) -> list[Any]:
            given = list(inputs)
            for index, cells, dtype in varying:
                given[index] = np.asarray(memory[cells], dtype)
            if isinstance(op, RandomVariable):
                return [None, _draw(op, rng, *given[1:])]
            for index in generators:
                given[index] = rng.spawn(1)[0]  # type: ignore[union-attr]
            return _perform(node, given)

        def step(memory: Any) -> None:
            try:
                values = [np.nan] * len(found) if faults else results(memory)
            except Exception as fault:
                faults.append(fault)
                values = [np.nan] * len(found)
            for cells, value in zip(found, values, strict=True):
                if cells:
                    memory[cells.at] = value

        found = [
            None if isinstance(output.type, RandomType) else Cells(self.sheet.allocate(result))
            for output, result in zip(node.outputs, results(self.sheet.memory()), strict=True)
        ]
        made, callback = steps.python_step(step, self.sheet.size)
        self.sheet.add_taken(made)
        self._callbacks.append(callback)
        return found


def _at_once(node: Any, inputs: list[Any]) -> list[Any]:
    """A compiled op runs in lanes here too, or it would be compiled a second time."""
    if not isinstance(node.op, Compiled):
        return _perform(node, inputs)
    tape = Tape()
    found = tape._compiled(node, inputs) or []
    return [tape.sheet.memory()[one] for one in found]


def _is_drawn_alone(op: Any, inputs: list[Any]) -> bool:
    """Whether it draws single numbers from a law that is the same in every row."""
    is_simple = isinstance(op, RandomVariable) and not any([op.ndim_supp, *op.ndims_params])
    return is_simple and not any(isinstance(one, Cells) for one in inputs)


def _draw(op: Any, rng: Any, size: Any, *parameters: Any) -> Any:
    size = None if size is None else tuple(size)
    try:
        return op.rng_fn(rng, *parameters, size)
    except ValueError:  # NumPy's, if a failed solve has made a parameter NaN.
        if not any(np.isnan(one).any() for one in parameters):
            raise
        return np.full(np.broadcast_shapes(size or (), *map(np.shape, parameters)), np.nan)


def for_draws(
    outputs: Sequence[Tensor],
    given: Mapping[Tensor, Any],
    rng: np.random.Generator | None = None,
    count: int = 1,
) -> list[Any]:
    """Each output with a first axis of draws: those of the `given` variables, or else `count`.

    Other random variables are drawn with `rng`.
    """
    tape = Tape(rng=rng)
    for variable, values in given.items():
        tape.add_input(variable, values[0])
    function, count = Function(tape, outputs), len(next(iter(given.values()), range(count)))
    columns = function.for_rows(*given.values(), *(one(count) for one in tape.drawers), count=count)
    with np.errstate(invalid="ignore"):
        return [column.astype(one.dtype) for one, column in zip(outputs, columns, strict=True)]
