"""Solving a model at given values, with a step fine enough to trust."""

import math
import numbers
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from fracepi.arrays import Array
from fracepi.errors import InputError
from fracepi.models.loading import load_model
from fracepi.models.model import ORDER, TRANSMISSION, Model
from fracepi.solver.operators import operator_for
from fracepi.solver.orders import Orders, with_orders
from fracepi.solver.problem import Problem, Solution

MOST_NODES = 4_000_000
# A step is kept if halving it moves no compartment by this share of its peak...
_GROSS_ERROR = 0.05
# ...and once refining has begun, it goes on to this.
_REFINED_ERROR = 1e-3


def substeps_for(days: int, step: float) -> int:
    """Steps to a day: the fewest that are no longer than `step`."""
    if isinstance(days, bool) or not isinstance(days, numbers.Real) or days < 1 or days % 1:
        raise InputError(f"The number of days must be a whole number from 1 up, not {days!r}.")
    if not 0 < step <= 1:
        raise InputError(f"The step must be above 0 and at most 1 day, not {step}.")
    if days / step > MOST_NODES:
        raise InputError(
            f"{days:,} days at a step of {step:g} is more than {MOST_NODES:,} steps. Take fewer "
            "days or a longer step."
        )
    return math.ceil(1 / step - 1e-9)


def _gap(coarse: Solution, fine: Solution) -> float:
    """The largest change on a whole day, as a share of the compartment's peak."""
    if not (coarse.ok and fine.ok):
        return math.inf
    peak = fine.states.max(axis=0)
    change = np.abs(coarse.states[:: coarse.substeps] - fine.states[:: fine.substeps])
    return float((change / (peak + 1e-12 * peak.sum())).max())


def solve_refined(
    problem: Problem,
    operator: str,
    order: float | Orders,
    initial: ArrayLike,
    schedule: Array,
    substeps: int = 1,
) -> Solution:
    """Solve at the given step, or at a finer one if that fails or is grossly wrong."""
    coarse = problem.solve(operator, order, initial, schedule, substeps)
    tolerance = _GROSS_ERROR
    while 2 * coarse.substeps * len(schedule) <= MOST_NODES:
        fine = problem.solve(operator, order, initial, schedule, 2 * coarse.substeps)
        if _gap(coarse, fine) <= tolerance:
            return coarse if coarse.substeps == substeps else fine
        coarse, tolerance = fine, _REFINED_ERROR
    if coarse.ok:
        return coarse
    order = min(order.rows(problem.model)) if isinstance(order, Orders) else order
    instant = operator_for(problem.model, operator).coefficients(order)[0]
    cause = (
        f" Under {operator} at order {order:g}, growth faster than {1 / instant:.3g} a day is "
        "out of any step's reach. Take an order nearer 1, the caputo operator or lower rates."
        if instant
        else ""
    )
    raise InputError(
        f"The model '{problem.model.name}' has no finite, non-negative solution at these values, "
        f"even at a step of {1 / coarse.substeps:.1e} days.{cause} Check that every flow stops "
        "when its source is empty, and that mass-action rates suit the population."
    )


def solved(
    model: Model,
    operator: str,
    order: Any,
    days: int,
    step: float,
    parameters: Mapping[str, ArrayLike] | None,
    initial: Mapping[str, float] | None = None,
    *,
    fractal_dimension: float = 1.0,
    factor: ArrayLike = 1.0,
    observed: bool = False,
) -> tuple[Solution, Array]:
    """With its schedule. If `observed`, the outputs are the model's series."""
    model, order = with_orders(model, order)
    chosen, orders = operator_for(model, operator), Orders(order, fractal_dimension)
    for one in orders.rows(model):
        chosen.check_order(one)
    chosen.check_dimension(fractal_dimension, min(orders.rows(model)))
    substeps = substeps_for(days, step)
    check_factor(factor)
    given = dict(parameters or {})
    is_declared = ORDER in (*model.parameters, *model.controls, *model.inputs)
    if not is_declared and given.pop(ORDER, 1.0) not in (1.0, order):
        raise InputError("The order is an argument of its own, and not one of `parameters`.")
    daily = {name: np.asarray(value, float) for name, value in given.items() if np.ndim(value)}
    for extreme in (np.min, np.max):
        model.values({name: extreme(values) for name, values in daily.items()})
    first = given | {name: values.flat[0] for name, values in daily.items()}
    start, values = model.setting(order, first, initial)
    problem = Problem(model, [one.scaled for one in model.observe.values() if observed])
    schedule = problem.schedule(
        int(days), {**values, **model.at_order(daily, order), TRANSMISSION: factor}
    )
    state = [start[name] for name in model.compartments]
    return solve_refined(problem, operator, orders, state, schedule, substeps), schedule


def check_factor(factor: ArrayLike) -> None:
    if not np.all(np.isfinite(factor) & (np.asarray(factor) >= 0)):
        raise InputError("The factor on transmission must be finite, and 0 or more.")


def simulate(
    model: Model | str | Path,
    operator: str = "classical",
    order: float | Mapping[Any, float] = 1.0,
    days: int = 100,
    step: float = 1.0,
    parameters: Mapping[str, ArrayLike] | None = None,
    initial: Mapping[str, float] | None = None,
    *,
    fractal_dimension: float = 1.0,
    factor: ArrayLike = 1.0,
) -> pd.DataFrame:
    """Solve a model's equations. A row a day from day 0: `day`, then the compartments.

    `model` is a built-in name, a file or a loaded model, and `operator` the kind of derivative.
    `order` is one number, or one for each compartment or tuple of them. `fractal_dimension` is for
    the `ff_` operators. `step` is in days, and is shortened if need be: `attrs["step"]` is the one
    used.

    `parameters` and `initial` replace the model's values and starting sizes, by name. A parameter,
    control or input is a number, or one for each of the `days + 1` days; so is `factor`, which
    multiplies new infections. Under `cf` and `abc`, day 0 is the state just after the initial jump.
    """
    model = load_model(model)
    run = (model, operator, order, days, step, parameters, initial)
    solution, _ = solved(*run, fractal_dimension=fractal_dimension, factor=factor)
    table = pd.DataFrame(solution.states[:: solution.substeps], columns=list(model.compartments))
    table.insert(0, "day", np.arange(len(table)))
    table.attrs["step"] = 1 / solution.substeps
    return table
