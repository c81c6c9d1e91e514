"""Optimal control of any model that declares `controls` and a `burden`."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import combinations, product

import numpy as np
import pandas as pd
from scipy.optimize import Bounds, minimize

from fracepi.analysis.control_cost import ControlCost, Draw, StepTooLongError, chosen_controls
from fracepi.analysis.runs import Run
from fracepi.analysis.settings import ControlWeights
from fracepi.errors import InputError
from fracepi.models.model import Model
from fracepi.solver.problem import Problem

# Shares of each bound at which constant plans are tried.
_LEVELS = (0.0, 0.03, 0.1, 0.3, 0.6, 1.0)
_SCOUTING_DRAWS = 6
_MOST_SUBSTEPS = 128
_STEP_TOLERANCE = 1e-3


@dataclass(frozen=True)
class Optimum:
    """The best plan found. `schedule` has a row for each day and a column for each control.

    `burdens` and `burdens_uncontrolled` hold the integral of the burden for each draw, and `effort`
    is the controls' own cost. `objective` prices any other plan in the same way.
    """

    schedule: pd.DataFrame
    effort: float
    burdens: np.ndarray
    burdens_uncontrolled: np.ndarray
    converged: bool
    objective: ControlCost

    @property
    def cost(self) -> float:
        return float(self.burdens.mean()) + self.effort

    @property
    def cost_uncontrolled(self) -> float:
        return float(self.burdens_uncontrolled.mean())


def reweighted(model: Model, weights: ControlWeights) -> Model:
    """The model with other costs, bounds or another burden."""
    model = model.with_overrides(origin="The control weights", burden=weights.burden)
    chosen_controls(model, [*weights.cost, *weights.max])
    controls = {
        name: {"cost": weights.cost.get(name, old.cost), "max": weights.max.get(name, old.max)}
        for name, old in model.controls.items()
    }
    return model.with_overrides(origin="The control weights", controls=controls)


def control_objective(
    model: Model,
    operator: str,
    draws: Sequence[Draw],
    controls: Sequence[str] | None = None,
    start: int = 0,
    substeps: int = 1,
) -> ControlCost:
    """The mean cost of a plan, over `draws` of the `model`'s epidemic under the `operator`.

    The plan sets the named `controls`, by default all, from day `start` on. The solver takes
    `substeps` steps a day.
    """
    chosen = chosen_controls(model, controls)
    if not chosen or not draws:
        raise InputError("Optimal control needs at least one control and one draw.")
    days = len(draws[0].schedule) - 1
    if not 0 <= start < days:
        raise InputError(f"Control cannot start on day {start}: choose one from 0 to {days - 1}.")
    return ControlCost(Problem(model, [model.burden]), operator, draws, chosen, start, substeps)


def optimal_control(run: Run, controls: Sequence[str] | None = None) -> Optimum:
    """The cheapest plan for the `run`, with a step that gives its costs to about 0.1%.

    `controls` names those that it may use, by default all.
    """
    chosen_controls(run.model, controls)
    objective = control_objective(run.model, run.operator, [Draw(*run.inputs())], controls)
    objective = _precise(objective, np.zeros(objective.shape))
    best = minimise(objective)
    plan = best.schedule.to_numpy()
    finer = _precise(best.objective, plan)
    return best if finer.substeps == best.objective.substeps else minimise(finer, [plan])


def subset_optima(run: Run) -> dict[tuple[str, ...], Optimum]:
    """The optimum for each subset of the `run`'s controls, on one step so that costs compare."""
    names = [control.name for control in chosen_controls(run.model)]
    whole = optimal_control(run)
    found: dict[tuple[str, ...], Optimum] = {}
    for size in range(1, len(names) + 1):
        for subset in combinations(names, size):
            # Starting also from the smaller subsets' optima, more controls never do worse.
            earlier = [best for key, best in found.items() if set(key) < set(subset)]
            guesses = [
                best.schedule.reindex(columns=subset, fill_value=0.0).to_numpy()
                for best in [*earlier, whole]
            ]
            objective = replace(whole.objective, controls=chosen_controls(run.model, subset))
            found[subset] = minimise(objective, guesses)
    return found


def minimise(objective: ControlCost, guesses: Sequence[np.ndarray] = ()) -> Optimum:
    """The cheapest plan that L-BFGS-B finds, halving the step whenever a solve fails.

    `objective` comes from `control_objective`. `guesses` are plans to start from besides the usual
    ones, such as the optimum for other weights.
    """
    while True:
        try:
            return _search(objective, guesses)
        except StepTooLongError:
            objective = _halved(objective)


def _halved(objective: ControlCost) -> ControlCost:
    if objective.substeps >= _MOST_SUBSTEPS:
        raise InputError(
            f"The controlled model cannot be solved, even at {objective.substeps} steps a day. "
            "Lower any `max` at which a rate turns negative, check that the burden is defined "
            "everywhere, or use slower rates or an order nearer to 1."
        )
    return objective.refined()


def _precise(objective: ControlCost, plan: np.ndarray) -> ControlCost:
    """Halve the step until halving it again hardly changes the plan's cost."""
    while True:
        finer = _halved(objective)
        try:
            if np.isclose(objective.value(plan), finer.value(plan), rtol=_STEP_TOLERANCE):
                return objective
        except StepTooLongError:
            pass
        objective = finer


def _search(objective: ControlCost, guesses: Sequence[np.ndarray]) -> Optimum:
    # Suppressing an epidemic and merely easing it can both be local optima, so a few draws scout
    # from several starts. All the draws then polish the best find.
    stride = -(-len(objective.draws) // _SCOUTING_DRAWS)
    scout = replace(objective, draws=objective.draws[::stride])
    nothing = np.zeros(objective.shape)
    constants = sorted(_constant_plans(objective), key=scout.value)
    starts = [constants[0], nothing, objective.limits]
    scouted = [_descend(scout, start, evaluations=150)[0] for start in starts]
    allowed = [np.clip(guess, 0, objective.limits) for guess in guesses]
    best = min([nothing, *constants[:5], *scouted, *allowed], key=objective.value)
    plan, converged = _descend(objective, best, evaluations=2000 if stride == 1 else 400)
    days = pd.RangeIndex(objective.start, objective.start + len(plan), name="day")
    return Optimum(
        schedule=pd.DataFrame(plan, days, [control.name for control in objective.controls]),
        effort=objective.effort(plan),
        burdens=objective.burdens(plan),
        burdens_uncontrolled=objective.burdens(nothing),
        converged=converged,
        objective=objective,
    )


def _constant_plans(objective: ControlCost) -> list[np.ndarray]:
    """A full grid for up to three controls; for more, each control alone and all together."""
    count = len(objective.controls)
    if count <= 3:
        return [objective.limits * shares for shares in product(_LEVELS, repeat=count)]
    directions = [*np.eye(count), np.ones(count)]
    return [objective.limits * level * direction for level in _LEVELS for direction in directions]


def _descend(
    objective: ControlCost, start: np.ndarray, evaluations: int
) -> tuple[np.ndarray, bool]:
    """A plan no dearer than `start`, and whether the search ended at a local optimum."""
    first = objective.value(start)
    size = abs(first) or 1.0
    # In these units the cost starts at 1, and its curvature is about 1 along every control.
    widths = np.where(objective.limits > 0, objective.limits, 1.0)
    scale = np.sqrt(objective.effort_weights / size + 1 / (len(start) * widths**2))

    def unscaled(point: np.ndarray) -> np.ndarray:
        return np.clip(point.reshape(start.shape) / scale, 0, objective.limits)

    def scaled_cost(point: np.ndarray) -> tuple[float, np.ndarray]:
        value, gradient = objective.value_and_gradient(unscaled(point))
        return value / size, (gradient / (scale * size)).ravel()

    bounds = Bounds(0, (objective.limits * scale).ravel())
    result = minimize(
        scaled_cost,
        (start * scale).ravel(),
        jac=True,
        method="L-BFGS-B",
        bounds=bounds,
        options={"maxfun": evaluations, "ftol": 1e-9, "gtol": 1e-7},
    )
    # The line search gives up once rounding hides all progress, which is convergence too.
    downhill = np.clip(result.x - result.jac, bounds.lb, bounds.ub) - result.x
    converged = bool(result.success or downhill @ downhill < 1e-6)
    plan = unscaled(result.x)
    return (plan if objective.value(plan) <= first else start), converged
