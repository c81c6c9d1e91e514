"""The solver, from a fit's position to its expected counts, as a PyTensor op."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pytensor.tensor as pt
from pytensor.gradient import DisconnectedType, disconnected_type
from pytensor.graph.basic import Apply
from pytensor.graph.op import Op
from pytensor.link.numba.dispatch.basic import numba_njit, register_funcify_and_cache_key

from fracepi.inference.expectation import expect, pull_back
from fracepi.inference.layout import Layout, inference_digest

_FIELDS = len(Layout._fields)


class Expect(Op):
    """A position and a `Layout`'s arrays to the results of `expectation.expect`."""

    __props__ = ()

    def make_node(self, *inputs: Any) -> Apply:
        tape = [pt.dmatrix(), pt.dmatrix(), pt.dvector()]
        return Apply(self, list(inputs), [*(pt.dvector() for _ in range(4)), *tape])

    def perform(self, node: Apply, inputs: Sequence[Any], output_storage: Any) -> None:
        results = expect(Layout(*inputs[1:]), inputs[0])
        for storage, result in zip(output_storage, results, strict=True):
            storage[0] = result

    def connection_pattern(self, node: Apply) -> list[list[bool]]:
        return [[True] * 4 + [False] * 3, *[[False] * 7] * _FIELDS]

    def pullback(self, inputs: Any, outputs: Any, cotangents: Any) -> list[Any]:
        given = [
            pt.zeros_like(output) if isinstance(cotangent.type, DisconnectedType) else cotangent
            for output, cotangent in zip(outputs[:4], cotangents, strict=False)
        ]
        gradient = ExpectAdjoint()(*inputs, *outputs, *given)
        return [gradient, *(disconnected_type() for _ in range(_FIELDS))]


class ExpectAdjoint(Op):
    """`Expect`'s inputs, results and four cotangents to the position's gradient."""

    __props__ = ()

    def make_node(self, *inputs: Any) -> Apply:
        return Apply(self, list(inputs), [pt.dvector()])

    def perform(self, node: Apply, inputs: Sequence[Any], output_storage: Any) -> None:
        layout, results = Layout(*inputs[1 : 1 + _FIELDS]), tuple(inputs[1 + _FIELDS : -4])
        cotangents = tuple(np.ascontiguousarray(cotangent) for cotangent in inputs[-4:])
        output_storage[0][0] = pull_back(layout, inputs[0], results, cotangents)


@register_funcify_and_cache_key(Expect)
def _compile_expect(op: Expect, **_: Any) -> tuple[Callable[..., Any], str]:
    @numba_njit
    def expect_counts(position: Any, *arrays: Any) -> Any:
        return expect(Layout(*arrays), np.ascontiguousarray(position))

    return expect_counts, f"fracepi_expect_{inference_digest()}"


@register_funcify_and_cache_key(ExpectAdjoint)
def _compile_adjoint(op: ExpectAdjoint, **_: Any) -> tuple[Callable[..., Any], str]:
    @numba_njit
    def expect_adjoint(position: Any, *arrays: Any) -> Any:
        cotangents = (arrays[-4].copy(), arrays[-3].copy(), arrays[-2].copy(), arrays[-1].copy())
        layout = Layout(*arrays[:_FIELDS])
        return pull_back(layout, np.ascontiguousarray(position), arrays[_FIELDS:-4], cotangents)

    return expect_adjoint, f"fracepi_adjoint_{inference_digest()}"
