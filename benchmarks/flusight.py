"""Forecast with config/influenza.yaml, and compare with the ensemble of CDC's FluSight.

    python benchmarks/flusight.py HUB_FOLDER WORK_FOLDER [--operator caputo]

Fits are kept in WORK_FOLDER, so a stopped run goes on, and `--no-fit` scores those that it has.
"""

from collections import Counter
from pathlib import Path
from typing import Literal

import cyclopts
import pandas as pd
from flusight_files import FluSight
from hub_study import Study, resampled, show

from fracepi.config import PlaceConfig
from fracepi.data.preparation import load_series
from fracepi.forecast.scoring import FORECAST_KEYS, compare_operators, score, summarise
from fracepi.locations import shipped
from fracepi.yaml_text import parse_yaml


def _config() -> PlaceConfig:
    keys = parse_yaml(shipped("config/influenza.yaml").read_text(), "influenza.yaml")
    return PlaceConfig(**{key: keys[key] for key in keys.keys() & PlaceConfig.model_fields.keys()})


def main(
    hub_folder: Path,
    work_folder: Path,
    *,
    operator: tuple[str, ...] = ("classical",),
    period: Literal["test", "tuning"] = "test",
    every: int = 3,
    first: int | None = None,
    fit: bool = True,
) -> None:
    """Score each state on every few rounds, or only the `first` of those in a random order."""
    hub, study = FluSight(hub_folder), Study(work_folder, operator, config := _config())
    window = {"window_weeks": config.window_weeks, "phases": config.phases}
    for place, day in (pairs := hub.rotating(period, every))[:first]:
        if fit or study.has_fits(place, day):
            known, people = hub.known(place, day), hub.populations[place]
            study.add(place, load_series(known, population=people, until=day, **window))
    theirs = score(hub.forecasts, hub.truth)
    theirs["season"] = (theirs["reference_date"] - pd.DateOffset(months=7)).dt.year
    show("The hub's own, over its baseline", summarise(theirs, ["season"], "hub-baseline"))
    fits = pd.DataFrame(study.fits)
    print(f"\n{len(fits) // len(operator)} of {len(pairs)} places and dates.")
    print(dict(Counter(fits["model_id"] + " " + fits["status"])))
    ours = score(study.forecasts, hub.truth)
    both = pd.concat([ours, theirs.merge(ours[FORECAST_KEYS].drop_duplicates())])
    both["month"] = both["reference_date"].dt.strftime("%Y-%m")
    for by in ("target", "horizon", "month"):
        show(f"Over the ensemble, by {by}", summarise(both, [by], "hub-ensemble"))
    show("Its 90% interval, resampling dates", resampled(both))
    show("Fractional over classical", compare_operators(ours, fits))


if __name__ == "__main__":
    cyclopts.run(main)
