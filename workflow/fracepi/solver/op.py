"""The solver as a PyTensor op, for anyone's PyMC model."""

from collections.abc import Callable, Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite.binding
import numpy as np
import pytensor.tensor as pt
from pytensor.graph.basic import Apply, Variable
from pytensor.graph.op import Op
from pytensor.link.numba.dispatch.basic import numba_njit, register_funcify_and_cache_key

from fracepi.errors import InputError
from fracepi.models.loading import load_model
from fracepi.models.model import Model
from fracepi.solver import stepping
from fracepi.solver.memory import Array
from fracepi.solver.native import linked_address, source_digest
from fracepi.solver.operators import check_operator, operator_code
from fracepi.solver.problem import Problem
from fracepi.solver.simulation import substeps_for


@cache
def _problem(model: Model) -> Problem:
    return Problem(model)


class _SolverOp(Op):
    """Holds the model and no compiled code, so that it can be pickled."""

    __props__ = ("model", "code", "nodes", "step")

    def __init__(self, model: Model, code: int, nodes: int, step: float) -> None:
        self.model, self.code, self.nodes, self.step = model, code, nodes, step


class Solve(_SolverOp):
    """Order, initial state and rows of values (one, or one a node) to the padded states."""

    def make_node(self, *inputs: Any) -> Apply:
        width = stepping.padded.py_func(len(self.model.compartments))
        states = pt.tensor(dtype="float64", shape=(self.nodes, width))
        return Apply(self, [pt.cast(value, "float64") for value in inputs], [states])

    def perform(self, node: Apply, inputs: Sequence[Any], output_storage: Any) -> None:
        order, initial, rows = inputs
        settings = (_problem(self.model).kernels.step.address, self.code, float(order), self.step)
        arrays = (np.array(initial), np.array(rows, order="C"), np.ones(self.nodes))
        output_storage[0][0] = stepping.solve(*settings, *arrays, 0)[0]

    def pullback(self, inputs: Any, outputs: Any, cotangents: Any) -> list[Variable]:
        adjoint = SolveAdjoint(self.model, self.code, self.nodes, self.step)
        return adjoint(*inputs, *outputs, *cotangents, return_list=True)  # type: ignore[return-value]


class SolveAdjoint(_SolverOp):
    """`Solve`'s inputs, states and their cotangents to the inputs' gradients."""

    def make_node(self, *inputs: Any) -> Apply:
        tensors = [pt.cast(value, "float64") for value in inputs]
        return Apply(self, tensors, [tensor.type() for tensor in tensors[:3]])

    def perform(self, node: Apply, inputs: Sequence[Any], output_storage: Any) -> None:
        order, *arrays = inputs
        initial, rows, states, states_bar = (np.array(array, order="C") for array in arrays)
        kernel = _problem(self.model).kernels.adjoint.address
        settings = (kernel, self.code, float(order), self.step, initial, rows, np.ones(self.nodes))
        gradients = stepping.pull_back(*settings, states, states_bar, np.zeros((self.nodes, 0)))
        for storage, gradient in zip(output_storage, gradients, strict=False):
            storage[0] = np.asarray(gradient)


def _link(op: _SolverOp, kernel: str) -> tuple[Any, str]:
    """A kernel's address by name, since a number would not outlive the process in a cache."""
    module = _problem(op.model).kernels
    name = f"{module.__name__}_{kernel}"
    llvmlite.binding.add_symbol(name, getattr(module, kernel).address)
    key = f"{name}_{source_digest(Path(__file__))}_{op.code}_{op.nodes}_{round(1 / op.step)}"
    return linked_address(name), key


@register_funcify_and_cache_key(Solve)
def _compile_solve(op: Solve, **_: Any) -> tuple[Callable[..., Any], str]:
    address, key = _link(op, "step")
    code, nodes, step, solve = op.code, op.nodes, op.step, stepping.solve

    @numba_njit
    def solve_model(order: Array, initial: Array, rows: Array) -> Any:
        arrays = (initial.copy(), rows.copy(), np.ones(nodes))
        return solve(address(), code, order.item(), step, *arrays, 0)[0]

    return solve_model, key


@register_funcify_and_cache_key(SolveAdjoint)
def _compile_adjoint(op: SolveAdjoint, **_: Any) -> tuple[Callable[..., Any], str]:
    address, key = _link(op, "adjoint")
    code, nodes, step, pull_back = op.code, op.nodes, op.step, stepping.pull_back

    @numba_njit
    def solve_adjoint(order: Array, initial: Array, rows: Array, states: Array, bar: Array) -> Any:
        arrays = (initial.copy(), rows.copy(), np.ones(nodes))
        forward = (np.ascontiguousarray(states), np.ascontiguousarray(bar), np.zeros((nodes, 0)))
        gradients = pull_back(address(), code, order.item(), step, *arrays, *forward)
        return np.array(gradients[0]), gradients[1], gradients[2]

    return solve_adjoint, key


def _by_node(name: str, value: Any, days: int, substeps: int) -> Any:
    if value.ndim == 0:
        return pt.full(days * substeps + 1, value)
    if value.ndim > 1 or value.type.shape[0] not in (None, days + 1):
        raise InputError(f"'{name}' needs one value, or one for each of days 0 to {days}.")
    daily = pt.specify_shape(value, days + 1)
    day, part = np.divmod(np.arange(days * substeps + 1), substeps)
    return daily[day] + part / substeps * (daily[np.minimum(day + 1, days)] - daily[day])


def trajectory(
    model: Model | str | Path,
    operator: str = "classical",
    order: Any = 1.0,
    days: int = 100,
    parameters: Mapping[str, Any] | None = None,
    initial: Mapping[str, Any] | None = None,
    step: float = 1.0,
) -> pt.TensorVariable:
    """A matrix of `days + 1` days by compartments, differentiable in every value given.

    The order, the parameters and the initial values may be tensors; a parameter may also be a
    vector of `days + 1` daily values. The step is never refined: a failed solve gives NaN, which a
    sampler rejects.
    """
    model = model if isinstance(model, Model) else load_model(model)
    check_operator(operator, 1.0 if isinstance(order, Variable) else order)
    substeps = substeps_for(days, step)
    start = {**model.initial_state(_numbers(initial)), **(initial or {})}
    state = pt.stack([_double(start[name]) for name in model.compartments])
    given = {**model.values(_numbers(parameters)), "population": state.sum(), **(parameters or {})}
    values = model.at_order({name: _double(value) for name, value in given.items()}, _double(order))
    columns = _problem(model).columns[:-1]
    if any(value.ndim for value in values.values()):
        rows = pt.stack([_by_node(name, values[name], days, substeps) for name in columns], axis=1)
    else:
        rows = pt.stack([values[name] for name in columns])[None]
    code = operator_code(operator, model.normalisation)
    states: Any = Solve(model, code, days * substeps + 1, 1 / substeps)(_double(order), state, rows)
    return states[::substeps, : len(model.compartments)]


def _double(value: Any) -> Any:
    """PyTensor would store a plain number such as 0.5 in single precision."""
    return pt.cast(value if isinstance(value, Variable) else np.asarray(value, float), "float64")


def _numbers(values: Mapping[str, Any] | None) -> dict[str, float]:
    """The values to check. Of a tensor or a daily series, only the name can be."""
    return {
        name: 1.0 if isinstance(value, Variable) or np.ndim(value) else value
        for name, value in (values or {}).items()
    }
