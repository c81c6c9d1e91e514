"""A model compiled for the solver, and its solutions with their gradients."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import sympy
from numpy.typing import ArrayLike

from fracepi.arrays import Array
from fracepi.errors import InputError, suggestion
from fracepi.models.model import TRANSMISSION, Flow, Model, symbol
from fracepi.solver._compiled import codegen, stepping
from fracepi.solver._compiled.kernels import load_kernels
from fracepi.solver.operators import operator_for
from fracepi.solver.orders import Orders

__all__ = ["TRANSMISSION", "Gradient", "Problem", "Solution"]


class Gradient(NamedTuple):
    initial: Array
    schedule: Array
    coefficients: Array  # The operator's a, b and k, with a row for each of several orders.
    pace: Array


def _sides(flow: Flow) -> list[tuple[str | None, str | None, sympy.Expr]]:
    """Under separate orders, a flow's rates in its two equations may differ."""
    if flow.loss == flow.rate:
        return [(flow.source, flow.target, flow.rate)]
    return [(flow.source, None, flow.loss), (None, flow.target, flow.rate)]


class Problem:
    """A model's equations, with any further expressions to report at each node.

    A schedule has a row for each whole day, linear in between, and a column for each of `columns`.
    The last is a factor on the flows of new infections; an output may use it as
    `symbol(TRANSMISSION)`. Values are used as they are: a caller raises them to the order.
    """

    def __init__(self, model: Model, outputs: Sequence[sympy.Expr] = ()) -> None:
        self.model, self.outputs = model, tuple(outputs)
        self.columns = (
            *model.parameters,
            *model.controls,
            *model.inputs,
            *model.order_names,
            "population",
            TRANSMISSION,
        )
        position = {name: index for index, name in enumerate(model.compartments)}
        flows = tuple(
            (
                position.get(source or ""),
                position.get(target or ""),
                self._numbered(rate) * (codegen.FACTOR if flow.new_infection else 1),
            )
            for flow in model.flows
            for source, target, rate in _sides(flow)
        )
        system = codegen.System(
            len(position), len(self.columns) - 1, flows, tuple(map(self._numbered, outputs))
        )
        self.kernels = load_kernels(system)

    def __reduce__(self) -> tuple[Any, ...]:
        return Problem, (self.model, self.outputs)

    def _numbered(self, expression: sympy.Expr) -> sympy.Expr:
        """The expression in the generated code's variables."""
        names = (*self.model.compartments, *self.columns, "t")
        variables = (
            *codegen.numbered("y", len(self.model.compartments)),
            *codegen.numbered("p", len(self.columns) - 1),
            codegen.FACTOR,
            codegen.TIME,
        )
        renaming = dict(zip(map(symbol, names), variables, strict=True))
        return sympy.sympify(expression, strict=True).xreplace(renaming)

    def schedule(self, days: int, values: Mapping[str, ArrayLike] | None = None) -> Array:
        """Each value is a number, or one for each of `days + 1` days. The rest are the model's."""
        given = {**self.model.values(), TRANSMISSION: 1.0, **(values or {})}
        schedule = np.empty((days + 1, len(self.columns)))
        for name, value in given.items():
            if name not in self.columns:
                hint = suggestion(name, self.columns[:-1])
                raise InputError(f"Model '{self.model.name}' has no parameter '{name}'.{hint}")
            if np.shape(value) not in ((), (days + 1,)):
                raise InputError(
                    f"'{name}' needs one value, or one for each of days 0 to {days}; it has "
                    f"{np.size(value)}."
                )
            schedule[:, self.columns.index(name)] = value
        return schedule

    def solve(
        self,
        operator: str,
        order: float | Orders,
        initial: ArrayLike,
        schedule: Array,
        substeps: int = 1,
    ) -> "Solution":
        """A second row of `initial` is the part of it that arrived only lately, and so fades."""
        start = np.array(initial, dtype=float, ndmin=2, order="C")
        if (start.shape[1], schedule.shape[1]) != (len(self.model.compartments), len(self.columns)):
            raise ValueError("The initial state or the schedule does not have the model's shape.")
        by_node = _between_days(schedule, substeps)
        chosen = operator_for(self.model, operator)
        orders = order if isinstance(order, Orders) else Orders(order)
        inputs = (
            np.array([chosen.coefficients(one) for one in orders.rows(self.model)]),
            chosen.pace(orders.dimension, 1 / substeps, len(by_node), np.asarray),
            start,
            np.array(by_node[:, :-1], dtype=float, order="C"),
            np.array(by_node[:, -1], dtype=float),
        )
        grid = (1 / substeps, chosen.history_weights(len(by_node) - 1), np.arange(len(by_node)))
        states, outputs = stepping.solve(*inputs, self.kernels.addresses, *grid)
        return Solution(self, substeps, inputs, grid, states, outputs)


@dataclass(frozen=True)
class Solution:
    """States and outputs with a row for each node, `substeps` to a day. All NaN unless `ok`."""

    problem: Problem
    substeps: int
    _inputs: tuple[Any, ...]
    _grid: tuple[Any, ...]
    _padded_states: Array
    outputs: Array

    @property
    def states(self) -> Array:
        return self._padded_states[:, : len(self.problem.model.compartments)]

    @property
    def ok(self) -> bool:
        return not np.isnan(self._padded_states[0, 0])

    def pullback(self, states: Array | None = None, outputs: Array | None = None) -> Gradient:
        """The gradient of a scalar, given its derivatives in the states and the outputs."""
        states_bar = np.zeros(self._padded_states.shape)
        if states is not None:
            states_bar[:, : self.states.shape[1]] = states
        outputs_bar = np.zeros(self.outputs.shape)
        if outputs is not None:
            outputs_bar[:] = outputs
        arguments = (*self._inputs, self.problem.kernels.addresses, *self._grid)
        coefficients, pace, initial, rows, factor = stepping.solve_adjoint(
            *arguments, self._padded_states, self.outputs, states_bar, outputs_bar
        )
        schedule = _onto_days(np.column_stack([rows, factor]), self.substeps)
        return Gradient(initial[0], schedule, coefficients.squeeze(), pace)


def _between_days(daily: Array, substeps: int) -> Array:
    if substeps == 1:
        return daily
    share = np.arange(substeps)[:, None] / substeps
    inner = daily[:-1, None] + share * np.diff(daily, axis=0)[:, None]
    return np.vstack([inner.reshape(-1, daily.shape[1]), daily[-1:]])


def _onto_days(by_node: Array, substeps: int) -> Array:
    """The transpose of `_between_days`."""
    if substeps == 1:
        return by_node
    share = np.arange(substeps) / substeps
    inner = by_node[:-1].reshape(-1, substeps, by_node.shape[1])
    daily = np.vstack([(1 - share) @ inner, by_node[-1:]])
    daily[1:] += share @ inner
    return daily
