"""Fitting a model to a window. PyMC is imported only when there is something to sample."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from fracepi.data.window import Window
from fracepi.errors import InputError
from fracepi.inference.result import Fit, Status
from fracepi.inference.settings import FitSettings
from fracepi.models.loading import load_model
from fracepi.models.model import Model
from fracepi.models.next_generation import r0
from fracepi.solver.operators import operator_code

if TYPE_CHECKING:
    from fracepi.inference.design import Design

_R_AT_FLOOR = 0.15
_ESTIMATES = {"q05": 0.05, "median": 0.5, "q95": 0.95}


def with_rate_priors(model: Model, settings: FitSettings) -> Model:
    """The model as it is fitted, with the config's priors for its rates."""
    parameters = {
        name: {"range": list(given)} if isinstance(given, tuple) else given
        for name, given in settings.priors.rates.items()
    }
    return model.for_calibration().with_overrides(origin="priors.rates", parameters=parameters)


def check_fit_settings(model: Model, settings: FitSettings) -> None:
    """Refuse a model and settings that no data could be fitted with."""
    fitted = with_rate_priors(model, settings)
    if not fitted.observe:
        raise InputError(
            f"The model '{model.name}' observes nothing, so it cannot be fitted. Add a line such "
            f"as 'observe: {{cases: {model.flows[0].name}}}' to its file."
        )
    if r0(fitted) <= 0:
        raise InputError(
            f"R0 is 0 at the values of the model '{model.name}', so no factor on transmission can "
            "fit it. Give its transmission rate, and any input that multiplies it, a value above 0."
        )


def _check_window(window: Window, model: Model) -> None:
    derived = ["deaths"] if "cases" in model.observe and "cases" in window.series else []
    for name in window.series:
        if name not in (*model.observe, *derived):
            raise InputError(
                f"The data hold '{name}', which the model '{model.name}' does not observe. Load "
                f"the series that it does: {', '.join(model.observe)}."
            )
    required = [name for name, series in model.observe.items() if not series.optional]
    for name in (*required, *model.inputs):
        if name not in (*window.series, *window.inputs):
            raise InputError(f"The model '{model.name}' needs '{name}', which the data lack.")


def usable_window(window: Window, model: Model, settings: FitSettings) -> Window:
    """Without series that have no counts, or deaths that nothing in the fit could explain."""
    explains_deaths = "deaths" in model.observe or (
        settings.priors.fatality_ratio != "model"
        and window.leading.name == "cases"
        and window.leading.kind == "flow"
    )
    kept = [name for name in window.series if explains_deaths or name != "deaths"]
    return replace(window, series={n: window.series[n] for n in kept if len(window.series[n])})


def fit(
    window: Window,
    model: Model | str | Path,
    operator: str = "classical",
    settings: FitSettings | None = None,
    seed: int = 1,
) -> Fit:
    """Sample the posterior. Whatever the data, the result has a status and raises nothing."""
    model, settings = load_model(model).for_calibration(), settings or FitSettings()
    operator_code(operator)
    check_fit_settings(model, settings)
    if window.too_little_data:
        summary = _summary(window, model, operator, "too_little_data")
        reason = window.too_little_data
        return Fit("too_little_data", reason, operator, model, window, settings, seed, summary)
    _check_window(window, model)
    from fracepi.inference.design import Design

    return fit_design(
        Design(model, usable_window(window, model, settings), operator, settings), seed
    )


def fit_design(design: "Design", seed: int) -> Fit:
    from fracepi.inference.calibration import calibrate
    from fracepi.inference.sampling import NoStartError

    model, window, settings = design.given_model, design.window, design.settings

    def result(status: Status, reason: str | None, figures: dict[str, Any], **more: Any) -> Fit:
        summary = _summary(window, model, design.operator, status) | figures
        made = Fit(status, reason, design.operator, model, window, settings, seed, summary, **more)
        vars(made)["design"] = design
        return made

    try:
        outcome = calibrate(design, seed)
    except TimeoutError:
        limit = settings.sampler.time_limit_seconds
        reason = (
            f"Sampling passed its limit of {limit:g} s. Raise sampler.time_limit_seconds, or "
            "shorten the window with window_weeks."
        )
        return result("timed_out", reason, {"sampling_seconds": limit})
    except NoStartError:
        reason = (
            "The model has no finite, non-negative solution near these counts. Check the "
            "population and the initial state, or raise steps_per_day."
        )
        return result("not_converged", reason, {})
    checks = outcome.diagnostics
    figures = {name: getattr(checks, name) for name in ("rhat_max", "ess_min", "divergences")}
    figures["sampling_seconds"] = round(outcome.seconds, 2)
    details = {**outcome.details, "notes": design.notes}
    if outcome.data is None:
        reason = (
            f"The chains missed the diagnostics: {'; '.join(checks.misses)}. Try more "
            "sampler.draws, a shorter window, narrower priors or a fixed order."
        )
        return result("not_converged", reason, figures, details=details)
    details["notes"] += _strains(design, outcome.data["posterior"])
    figures |= _estimates(outcome.data["posterior"])
    return result("ok", None, figures, details=details, data=outcome.data)


def _strains(design: "Design", posterior: Any) -> list[str]:
    """Signs that the model reaches the counts only at the edge of what it allows."""
    notes = []
    if posterior["r_segment"].median(("chain", "draw")).min() < _R_AT_FLOOR:
        notes.append(
            "R is near 0 in some weeks: the counts fall about as fast as the model's stages empty, "
            "or faster. Check the stage rates, and do not trust the order."
        )
    for prior in design.priors:
        if prior.is_fitted and prior.name in design.model.parameters and prior.name in posterior:
            low, high = prior.quantile([0.002, 0.998])
            if not low < (median := float(posterior[prior.name].median())) < high:
                notes.append(
                    f"The counts pull {prior.name} to {median:.3g}, far outside its prior."
                )
    return notes


def _summary(window: Window, model: Model, operator: str, status: Status) -> dict[str, Any]:
    intervals = [f"{name}_{level}" for name in ("r0", "order", "r_last") for level in _ESTIMATES]
    return {
        "place": window.place,
        "model": model.name,
        "operator": operator,
        "status": status,
        **dict.fromkeys([*intervals, "prob_growing", "growth_rate"]),
        "start": str(window.start),
        "last_report": str(window.last_report),
        "from_outbreak_start": window.from_outbreak_start,
        "stale": window.stale,
        **dict.fromkeys(["rhat_max", "ess_min", "divergences", "sampling_seconds"]),
    }


def _estimates(posterior: Any) -> dict[str, float]:
    estimates = {
        f"{name}_{level}": float(np.quantile(posterior[name], probability))
        for name in ("r0", "order", "r_last")
        for level, probability in _ESTIMATES.items()
    }
    return estimates | {
        "prob_growing": float((posterior["r_last"] > 1).mean()),
        "growth_rate": float(posterior["growth_rate"].median()),
    }
