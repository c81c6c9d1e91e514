"""The one control schedule that minimises the expected cost over a fit's draws."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import sympy

from fracepi.analysis.changes import check_period, first_time
from fracepi.analysis.control import Optimum, control_objective, minimise, reweighted
from fracepi.analysis.control_cost import ControlCost, Draw, chosen_controls
from fracepi.analysis.pairs import effects, interval, solve_pair
from fracepi.analysis.settings import ControlSettings
from fracepi.inference.replay import Replay
from fracepi.models.model import Model, symbol


@dataclass(frozen=True)
class ControlResult:
    """Each table has a `cost_factor` column. `notes` say where the weights came from."""

    schedules: pd.DataFrame
    costs: pd.DataFrame
    effects: pd.DataFrame
    optima: dict[float, Optimum]
    notes: list[str]


def cost_scale(model: Model, population: float) -> float:
    """A file's weights suit the population of its `initial`. This keeps them the same per head.

    A burden that is itself a share, such as `I / N`, needs no scaling.
    """
    doubled = {one: 2 * one for one in (*model.state_symbols, symbol("population"))}
    burden = sympy.sympify(model.burden, strict=True)
    is_share = sympy.cancel(burden.xreplace(doubled) - burden) == 0
    return 1.0 if is_share else population / model.head_count(model.initial)


def controlled_model(model: Model, settings: ControlSettings) -> Model:
    """The model with the config's weights. Raises InputError if they do not suit it."""
    model = reweighted(model, settings)
    chosen_controls(model, settings.use)
    return model


def control_fit(replay: Replay, settings: ControlSettings) -> ControlResult:
    """The one schedule with the least mean cost over the `replay`'s draws.

    `settings` are the config's `control` section. Costs are counted from the first day of control
    to the replay's last day.
    """
    model, window = controlled_model(replay.design.model, settings), replay.fit.window
    check_period(window, settings.begins, None, replay.days)
    first = first_time(window, settings.begins)
    draws = [
        Draw(replay.orders(i), replay.start(i), replay.schedule(i)) for i in range(len(replay))
    ]
    objective = control_objective(
        model, replay.fit.operator, draws, settings.use or None, first - 1, replay.design.substeps
    )
    scale = cost_scale(model, window.population)
    scales = {one.name: scale for one in objective.controls if one.name not in settings.cost}
    optima = _optima(_rescaled(objective, scales), sorted({1.0, *settings.cost_factors}))
    period = {"first_day": window.date_at(first), "last_day": window.date_at(replay.days)}
    common = period | {"draws": len(replay), "burden": str(model.burden)}
    return ControlResult(
        schedules=_by_factor({f: _schedule(replay, best) for f, best in optima.items()}),
        costs=_by_factor({f: pd.DataFrame([common | _costs(best)]) for f, best in optima.items()}),
        effects=_by_factor({f: _effects(replay, best) for f, best in optima.items()}),
        optima=optima,
        notes=_notes(model, list(scales), scale),
    )


def _rescaled(objective: ControlCost, factors: dict[str, float]) -> ControlCost:
    controls = [replace(c, cost=c.cost * factors.get(c.name, 1.0)) for c in objective.controls]
    return replace(objective, controls=controls)


def _optima(objective: ControlCost, factors: list[float]) -> dict[float, Optimum]:
    names, found = [control.name for control in objective.controls], {}
    guesses: list[np.ndarray] = []
    for factor in factors:
        found[factor] = minimise(_rescaled(objective, dict.fromkeys(names, factor)), guesses)
        guesses = [found[factor].schedule.to_numpy()]
    return found


def _by_factor(tables: dict[float, pd.DataFrame]) -> pd.DataFrame:
    return pd.concat(tables, names=["cost_factor"]).reset_index(level=0).reset_index(drop=True)


def _schedule(replay: Replay, best: Optimum) -> pd.DataFrame:
    """Each control's level at the end of each day."""
    days = best.schedule.iloc[1:]
    dates = [replay.fit.window.date_at(time) for time in days.index]
    return pd.concat(
        pd.DataFrame(
            {
                "control": c.name,
                "date": dates,
                "value": days[c.name],
                "max": c.max,
                "weight": c.cost,
            }
        )
        for c in best.objective.controls
    )


def _costs(best: Optimum) -> dict[str, Any]:
    benefit = best.burdens_uncontrolled - best.burdens - best.effort
    return {
        "cost": best.cost,
        "cost_uncontrolled": best.cost_uncontrolled,
        "effort": best.effort,
        "benefit_mean": benefit.mean(),
        **interval("benefit", benefit),
        "prob_benefit": np.mean(benefit > 0),
        "converged": best.converged,
    }


def _effects(replay: Replay, best: Optimum) -> pd.DataFrame:
    objective = best.objective
    schedules = list(objective.schedules(best.schedule.to_numpy()))
    return effects(solve_pair(replay, schedules, objective.substeps), objective.start + 1)


def _notes(model: Model, from_file: list[str], scale: float) -> list[str]:
    if not from_file:
        return []
    source = "the model file's"
    if scale != 1:
        source += (
            f", which suit {model.values()['population']:,.0f} people, multiplied by {scale:.3g} "
            "to keep them the same per head"
        )
    return [
        f"The weights of {', '.join(from_file)} are {source}. They are choices, not measured "
        "costs: set your own with `cost` under `control`."
    ]
