"""A model's solution as a tensor, for anyone's PyMC model."""

from collections.abc import Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import pytensor.tensor as pt
from pytensor.graph.basic import Variable

from fracepi.errors import InputError, suggestion
from fracepi.models.loading import load_model
from fracepi.models.model import TRANSMISSION, Model, symbol
from fracepi.solver.formulas import Formulas
from fracepi.solver.operators import Operator, coefficients_from, operator_for
from fracepi.solver.ops import Addresses, Solve, as_double, evaluate
from fracepi.solver.orders import Orders, with_orders
from fracepi.solver.problem import Problem
from fracepi.solver.simulation import check_factor, substeps_for


def trajectory(
    model: Model | str | Path,
    operator: str = "classical",
    order: Any = 1.0,
    days: int = 100,
    parameters: Mapping[str, Any] | None = None,
    initial: Mapping[str, Any] | None = None,
    step: float = 1.0,
    *,
    outputs: Sequence[str] | None = None,
    factor: Any = 1.0,
    fractal_dimension: Any = 1.0,
) -> pt.TensorVariable:
    """A matrix of `days + 1` days by `outputs`, differentiable in every value given.

    `model`, `operator`, `order`, `parameters`, `initial`, `factor` and `fractal_dimension` are as
    for `simulate`, and every value may be a tensor. An output is a compartment, a flow or an
    observed series; by default they are the compartments. A flow is its rate at that moment, in
    people a day. The `step` is never refined: a failed solve gives NaN, which a sampler rejects.
    """
    model, order = with_orders(load_model(model), order)
    chosen, substeps = operator_for(model, operator), substeps_for(days, step)
    orders = Orders(order, fractal_dimension)
    _check_orders(chosen, orders.rows(model), fractal_dimension)
    if not isinstance(factor, Variable):
        check_factor(factor)
    names = [outputs] if isinstance(outputs, str) else outputs
    problem = _problem(model, None if names is None else tuple(names))
    given = {**model.values(_numbers(parameters)), **(parameters or {})}
    values = model.at_order({name: as_double(value) for name, value in given.items()}, order)
    values = {name: as_double(value) for name, value in values.items()}
    start = (
        model.initial_state(_numbers(initial)) | formula_starts(model, values) | {**(initial or {})}
    )
    state = pt.stack([as_double(start[name]) for name in model.compartments])
    if "population" not in (parameters or {}):
        values["population"] = as_double(model.head_count(start))
    each_order = pt.stack([as_double(one) for one in orders.rows(model)])
    columns, nodes = problem.columns[:-1], days * substeps + 1
    if any(value.ndim for value in values.values()):
        rows = pt.stack([_by_node(name, values[name], days, substeps) for name in columns], axis=1)
        row_of_node = np.arange(nodes)
    else:
        rows, row_of_node = pt.stack([values[name] for name in columns])[None], np.zeros(nodes, int)
    solved: Any = Solve()(
        pt.stack(coefficients_from(np.array(chosen.parameters), each_order, pt.gamma), axis=1),
        chosen.pace(as_double(fractal_dimension), 1 / substeps, nodes, as_double),
        state[None],
        rows,
        _by_node("factor", as_double(factor), days, substeps),
        Addresses(problem)(),
        np.float64(1 / substeps),
        chosen.history_weights(nodes - 1),
        row_of_node,
    )
    width = len(problem.outputs or model.compartments)
    return pt.specify_shape(solved[bool(problem.outputs)][::substeps, :width], (days + 1, width))


def _check_orders(operator: Operator, orders: list[Any], dimension: Any) -> None:
    known = [one for one in orders if not isinstance(one, Variable)]
    for one in known:
        operator.check_order(one)
    if len(known) < len(orders) and not operator.is_fractional:
        raise operator.no_order_error("a tensor")
    if not isinstance(dimension, Variable):
        operator.check_dimension(dimension, min(known, default=1.0))
    elif not operator.is_fractal:
        raise operator.no_dimension_error()


def formula_starts(model: Model, values: Mapping[str, Any]) -> dict[str, Any]:
    """The compartments that start at a formula, from tensors. Of a vector, the first counts."""
    if not (formulas := model.start_formulas):
        return {}
    used = sorted(set().union(*(one.free_symbols for one in formulas.values())), key=str)
    point = pt.stack([values[str(one)].ravel()[0] for one in used] or [np.float64(0)])
    found = evaluate(Formulas(tuple(used), tuple(formulas.values())), point)
    return {name: found[index] for index, name in enumerate(formulas)}


@cache
def _problem(model: Model, outputs: tuple[str, ...] | None) -> Problem:
    if outputs is None:
        return Problem(model)
    known = {name: series.scaled for name, series in model.observe.items()}
    for flow in model.flows:
        known[flow.name] = flow.rate * (symbol(TRANSMISSION) if flow.new_infection else 1)
    known |= {name: symbol(name) for name in model.compartments}
    if not outputs:
        raise InputError("`outputs` is empty. Name a compartment or a flow, or leave it out.")
    for name in outputs:
        if name not in known:
            raise InputError(
                f"The model '{model.name}' has no compartment, flow or observed series "
                f"'{name}'.{suggestion(name, known)}"
            )
    return Problem(model, [known[name] for name in outputs])


def _by_node(name: str, value: Any, days: int, substeps: int) -> Any:
    if value.ndim == 0:
        return pt.full(days * substeps + 1, value)
    if value.ndim > 1 or value.type.shape[0] not in (None, days + 1):
        raise InputError(f"'{name}' needs one value, or one for each of days 0 to {days}.")
    daily = pt.specify_shape(value, days + 1)
    day, part = np.divmod(np.arange(days * substeps + 1), substeps)
    return daily[day] + part / substeps * (daily[np.minimum(day + 1, days)] - daily[day])


def _numbers(values: Mapping[str, Any] | None) -> dict[str, float]:
    """The values to check. Of a tensor or a daily series, only the name can be."""
    return {
        name: 1.0 if isinstance(value, Variable) or np.ndim(value) else value
        for name, value in (values or {}).items()
    }
