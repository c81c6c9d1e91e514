"""The compiled loops as PyTensor ops. None holds an address, so all can be pickled."""

from collections.abc import Callable, Sequence
from typing import Any, ClassVar

import numpy as np
import pytensor.tensor as pt
from pytensor.gradient import DisconnectedType, disconnected_type
from pytensor.graph.basic import Apply, Variable
from pytensor.graph.op import Op
from pytensor.link.numba.cache import compile_numba_function_src
from pytensor.link.numba.dispatch.basic import numba_njit, register_funcify_and_cache_key

from fracepi.solver._compiled import primitives, segments, stepping, steps
from fracepi.solver._compiled.kernels import OUTPUTS
from fracepi.solver._compiled.native import source_digest
from fracepi.solver.formulas import Formulas
from fracepi.solver.problem import Problem

type Shape = tuple[int, ...]

_INTEGERS = ("int64", 1)


def as_double(value: Any) -> Any:
    """PyTensor would store a plain number such as 0.5 in single precision."""
    return pt.cast(value if isinstance(value, Variable) else np.asarray(value, float), "float64")


class Addresses(Op):
    """The kernels of a problem or of formulas, looked up in the process that runs the graph."""

    __props__ = ("source",)

    def __init__(self, source: Problem | Formulas) -> None:
        self.source = source

    def __str__(self) -> str:
        return "Addresses"

    def make_node(self) -> Apply:  # type: ignore[override]
        return Apply(self, [], [pt.lvector()])

    def do_constant_folding(self, fgraph: Any, node: Apply) -> bool:
        return False

    def perform(self, node: Apply, inputs: Sequence[Any], output_storage: Any) -> None:
        output_storage[0][0] = self.source.kernels.addresses


class Compiled(Op):
    """A numba function. It is given copies, which are contiguous and its own to overwrite."""

    __props__: tuple[str, ...] = ()
    function: Any
    # From the inputs, the outputs and their cotangents to the gradients of the first inputs.
    adjoint: ClassVar[Any]
    input_ranks: ClassVar[tuple[int, ...]]  # Of those first inputs.
    fixed: ClassVar[tuple[tuple[str, int], ...]] = ()  # The type and rank of each of the rest.
    output_ranks: ClassVar[tuple[int, ...]]

    @property
    def differentiable(self) -> int:
        return len(self.input_ranks)

    @property
    def call(self) -> steps.Call:
        inputs = (*((None, rank) for rank in self.input_ranks), *self.fixed)
        return steps.Call(self.function, inputs, len(self.output_ranks))

    def make_node(self, *inputs: Any) -> Apply:
        outputs = [pt.tensor(dtype="float64", shape=(None,) * rank) for rank in self.output_ranks]
        return Apply(self, [pt.as_tensor(value) for value in inputs], outputs)

    def perform(self, node: Apply, inputs: Sequence[Any], output_storage: Any) -> None:
        found = self.function(*[value.copy() if value.ndim else value.item() for value in inputs])
        for storage, value in zip(
            output_storage, found if len(output_storage) > 1 else [found], strict=True
        ):
            storage[0] = value

    def shapes(self, *inputs: Any) -> list[Shape]:
        """Of its outputs in lanes. Only the shapes of the differentiable inputs are to be used."""
        return [inputs[0].shape]

    def connection_pattern(self, node: Apply) -> list[list[bool]]:
        return [[i < self.differentiable] * len(node.outputs) for i in range(len(node.inputs))]

    def pullback(self, inputs: Any, outputs: Any, cotangents: Any) -> list[Any]:
        given = [
            pt.zeros_like(output) if isinstance(bar.type, DisconnectedType) else as_double(bar)
            for output, bar in zip(outputs, cotangents, strict=True)
        ]
        gradients: Any = Adjoint(self)(*inputs, *outputs, *given, return_list=True)
        return [*gradients, *(disconnected_type() for _ in inputs[self.differentiable :])]


class Adjoint(Compiled):
    __props__ = ("of",)
    input_ranks = ()  # It has no gradient of its own.

    def __init__(self, of: Compiled) -> None:
        self.of = of

    @property
    def function(self) -> Any:
        return self.of.adjoint

    @property
    def call(self) -> steps.Call:
        results = 2 * [(None, rank) for rank in self.of.output_ranks]
        return steps.Call(self.function, (*self.of.call.inputs, *results), self.of.differentiable)

    def make_node(self, *inputs: Any) -> Apply:
        return Apply(self, inputs, [value.type() for value in inputs[: self.of.differentiable]])

    def shapes(self, *inputs: Any) -> list[Shape]:
        return [one.shape for one in inputs[: self.of.differentiable]]


class Solve(Compiled):
    function, adjoint = staticmethod(stepping.solve), staticmethod(stepping.solve_adjoint)
    input_ranks, output_ranks = (2, 1, 2, 2, 1), (2, 2)
    fixed = (_INTEGERS, ("float64", 0), ("float64", 2), _INTEGERS)

    def shapes(self, *inputs: Any) -> list[Shape]:
        _, _, initial, _, factor, kernels, *_ = inputs
        return [(len(factor), initial.shape[1]), (len(factor), kernels[OUTPUTS])]


class SolveSegments(Compiled):
    function, adjoint = staticmethod(segments.solve), staticmethod(segments.solve_adjoint)
    input_ranks, output_ranks = (2, 1, 2, 2, 1, 1, 1, 1, 1), (2, 2, 1, 1, 1)
    fixed = (*Solve.fixed, _INTEGERS, ("float64", 1), _INTEGERS)
    # The inputs that choose between plain steps and feedback.
    KNOTS, FEEDBACK, GAINS, GROWTH_KERNELS = 6, 7, 14, 15

    def shapes(self, *inputs: Any) -> list[Shape]:
        initial, (kernels, _, _, nodes, ends, _, _) = inputs[2], inputs[self.differentiable :]
        by_node = (len(nodes), initial.shape[1]), (len(nodes), kernels[OUTPUTS]), nodes.shape
        return [*by_node, ends.shape, ends.shape]


class _Evaluate(Compiled):
    function, adjoint = staticmethod(primitives.formulas), staticmethod(primitives.formulas_adjoint)
    input_ranks, fixed, output_ranks = (2,), (_INTEGERS,), (2,)

    def shapes(self, *inputs: Any) -> list[Shape]:
        return [(len(inputs[0]), inputs[1][OUTPUTS])]


class _Inverse(Compiled):
    function, input_ranks, output_ranks = staticmethod(primitives.inverse), (3,), (3,)

    def pullback(self, inputs: Any, outputs: Any, cotangents: Any) -> list[Any]:
        return [-(outputs[0].mT @ cotangents[0] @ outputs[0].mT)]


class _LeadingEigenvector(Compiled):
    function = staticmethod(primitives.leading_eigenvector)
    adjoint = staticmethod(primitives.leading_eigenvector_adjoint)
    input_ranks, output_ranks = (3,), (2,)

    def shapes(self, *inputs: Any) -> list[Shape]:
        return [inputs[0].shape[:2]]


class _Recurrence(Compiled):
    function = staticmethod(primitives.recurrence)
    adjoint = staticmethod(primitives.recurrence_adjoint)
    input_ranks, output_ranks = (2, 1), (2,)


class _Convolution(Compiled):
    function = staticmethod(primitives.convolution)
    adjoint = staticmethod(primitives.convolution_adjoint)
    input_ranks, output_ranks = (1, 1), (1,)

    def shapes(self, *inputs: Any) -> list[Shape]:
        return [(len(inputs[0]) - len(inputs[1]) + 1,)]


def compile_for_fits() -> None:
    """Jobs that start together on a cold cache divide this work. The slowest parts come first."""
    ops = (SolveSegments(), _LeadingEigenvector(), _Evaluate(), _Recurrence())
    calls = [one.call for op in ops for one in (op, Adjoint(op))]
    steps.share_compiling([*calls, _Inverse().call])


def _stacked(op: Compiled, rank: int, first: Any, *rest: Any) -> Any:
    """The op takes a stack of arrays of this rank. A lone one is stacked for it."""
    return op(first, *rest) if first.ndim > rank else op(first[None], *rest)[0]  # type: ignore[index]


def evaluate(formulas: Formulas, points: Any) -> Any:
    """Each formula's value, from its arguments on the last axis."""
    return _stacked(_Evaluate(), 1, points, Addresses(formulas)())


def inverse(matrices: Any) -> Any:
    """Of matrices of transition rates."""
    return _stacked(_Inverse(), 2, matrices)


def leading_eigenvector(matrices: Any) -> Any:
    """Of non-negative matrices. It sums to 1."""
    return _stacked(_LeadingEigenvector(), 2, matrices)


def recurrence(series: Any, decay: Any) -> Any:
    """`y[t] = series[t] + decay * y[t - 1]`."""
    return _stacked(_Recurrence(), 1, series, decay[None])


def convolution(series: Any, weights: Any) -> Any:
    """As NumPy's `convolve` in the mode `valid`."""
    return _Convolution()(series, weights)


@register_funcify_and_cache_key(Addresses)
def _compile_addresses(op: Addresses, **_: Any) -> tuple[Callable[..., Any], str]:
    kernels = op.source.kernels
    (first, second, third, fourth), outputs = kernels.links(), int(kernels.addresses[OUTPUTS])

    @numba_njit
    def addresses() -> Any:
        return np.array([first(), second(), third(), fourth(), outputs])

    return addresses, kernels.name


@register_funcify_and_cache_key(Compiled)
def _compile(op: Compiled, node: Apply, **_: Any) -> tuple[Callable[..., Any], str]:
    names = [f"x{i}" for i in range(len(node.inputs))]
    passed = [
        f"{name}.copy()" if value.type.ndim else f"np.asarray({name}).item()"
        for name, value in zip(names, node.inputs, strict=True)
    ]
    source = f"def compiled({', '.join(names)}): return function({', '.join(passed)})"
    wrapper = compile_numba_function_src(source, "compiled", {"function": op.function, "np": np})
    key = f"{op.function.__module__}.{op.function.__name__}_{source_digest()}"
    return numba_njit(wrapper), key
