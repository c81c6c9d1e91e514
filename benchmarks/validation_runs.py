"""The single runs of the validation study. Each returns plain numbers."""

from datetime import date
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from order_epidemics import dated

from fracepi.arrays import thinned
from fracepi.data.preparation import load_series, prepare
from fracepi.data.reading import read_source
from fracepi.data.settings import DataSettings
from fracepi.data.window import Window
from fracepi.inference.estimation import fit_design
from fracepi.inference.fitting import fit
from fracepi.inference.model.build import build
from fracepi.inference.model.design import Design
from fracepi.inference.posterior import Quantities
from fracepi.inference.result import Fit
from fracepi.inference.settings import FitSettings
from fracepi.models.loading import load_model

CALIBRATED = ("r0", "r_last", "order")
RANKS = 100
MODEL = "seiaqhr"


def _outcome(result: Fit) -> dict[str, Any]:
    return {"status": result.status, "seconds": result.summary["sampling_seconds"]}


@cache
def _calibration_design() -> Design:
    """Ten weeks of cases in two phases, from about ten a day."""
    template = dated(new_cases=np.round(10 * np.exp(0.05 * np.arange(70))))
    phases = {"rule": "dates", "dates": [date(2020, 4, 6)]}
    prepared = load_series(template, population=5_000_000, phases=phases)
    return Design(load_model(MODEL).for_calibration(), prepared.window, "abc", FitSettings())


def calibration(index: int) -> dict[str, Any]:
    """Counts from the prior, refitted under the same prior."""
    design, rng = _calibration_design(), np.random.default_rng([1, index])
    truth = Quantities(build(design).model, design).from_prior(5, rng)
    counts = {name: values[0] for name, values in truth["prior_predictive"].items()}
    result = fit_design(design.with_counts(counts), seed=index)
    record = _outcome(result)
    for name in CALIBRATED if result.status == "ok" else ():
        draws, true = result.draws(name), truth["prior"][name][0]
        low, high = np.quantile(draws, [0.05, 0.95])
        record[f"{name}_covered"] = bool(low <= true <= high)
        record[f"{name}_rank"] = int((draws[thinned(len(draws), RANKS - 1)] < true).sum())
    return record


@cache
def _source(path: Path) -> Any:
    return read_source(path)


def _window(path: Path, place: str, until: date, weeks: int | None = None) -> Window:
    return prepare(_source(path).data(place), DataSettings(until=until, window_weeks=weeks)).window


def large_countries(path: Path, left_out: set[str], count: int) -> list[str]:
    """Drawn at random from those with over 10,000 cases in 2020."""
    source, settings = _source(path), DataSettings(until=date(2020, 12, 31))
    names = sorted(
        place.id
        for place in source.select("all").places
        if place.id not in left_out
        and prepare(source.data(place), settings).table["cases"].sum() > 10_000
    )
    return [str(name) for name in np.random.default_rng(3).permutation(names)[:count]]


def country(
    path: Path, place: str, until: date, operator: str, model: str = MODEL, weeks: int | None = None
) -> dict[str, Any]:
    result = fit(_window(path, place, until, weeks), model, operator)
    record = {**_outcome(result), "place": place, "reason": result.reason}
    record |= {name: result.summary[name] for name in ("r0_median", "order_median")}
    if result.status == "ok":
        predicted, observed = result.tree["posterior_predictive"], result.tree["observed_data"]
        inside = [
            (observed[name] >= low) & (observed[name] <= high)
            for name in observed
            for low, high in [predicted[name].quantile([0.05, 0.95], ("chain", "draw")).to_numpy()]
        ]
        record |= {"inside": sum(int(one.sum()) for one in inside), "counts": sum(map(len, inside))}
    return record


def halved_step(path: Path, place: str, until: date) -> dict[str, Any]:
    """How far the medians move, in posterior standard deviations."""
    window = _window(path, place, until)
    options = ({"steps_per_day": steps, "sampler": {"draws": 1500}} for steps in (1, 2))
    whole, half = (fit(window, MODEL, "abc", FitSettings(**given)) for given in options)
    if not whole.status == half.status == "ok":
        return {"status": "not_converged", "place": place}
    moves = {
        name: abs(np.median(half.draws(name)) - np.median(whole.draws(name)))
        / whole.draws(name).std()
        for name in ("r0", "order")
    }
    return {"status": "ok", "place": place, **moves}
