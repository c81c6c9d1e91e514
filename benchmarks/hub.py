"""Forecast with the default settings, and compare with the European COVID-19 Forecast Hub.

    python benchmarks/hub.py HUB_FOLDER WORK_FOLDER [--operator abc]

Fits are kept in WORK_FOLDER, so a stopped run goes on, and `--no-fit` scores those that it has.
"""

import random
from collections import Counter
from datetime import date
from pathlib import Path
from typing import Literal

import cyclopts
import pandas as pd
from hub_files import LAST_TUNING_DATE, Hub
from hub_study import Study, resampled, show

from fracepi.data.preparation import load_series
from fracepi.forecast.scoring import FORECAST_KEYS, compare_operators, score, summarise


def rotating(hub: Hub, period: str, every: int) -> list[tuple[str, date]]:
    """Every few dates for each country, with an offset that rotates, in a seeded random order."""
    dates = [day for day in hub.dates if (day > LAST_TUNING_DATE) == (period == "test")]
    places = enumerate(sorted(hub.populations))
    pairs = [(place, day) for number, place in places for day in dates[number % every :: every]]
    random.Random(1).shuffle(pairs)
    return pairs


def _show_hub(scored: pd.DataFrame, period: str) -> None:
    is_test = scored["reference_date"] > pd.Timestamp(LAST_TUNING_DATE)
    table = summarise(scored[is_test == (period == "test")], ["target"], "hub-baseline")
    show("The hub's forecasts on all dates of the period, over its baseline", table)


def main(
    hub_folder: Path,
    work_folder: Path,
    *,
    operator: tuple[str, ...] = ("classical",),
    period: Literal["test", "tuning"] = "test",
    every: int = 4,
    first: int | None = None,
    fit: bool = True,
) -> None:
    """Score the forecasts that all the operators have made, beside the hub's ensemble."""
    hub, study = Hub(hub_folder), Study(work_folder, operator)
    pairs = rotating(hub, period, every)
    for place, day in pairs[:first]:
        if fit or study.has_fits(place, day):
            known = load_series(hub.known(place, day), population=hub.populations[place])
            study.add(place, known)
    theirs = hub.without_anomalies(score(hub.forecasts, hub.truth))
    _show_hub(theirs, period)
    if not study.fits:
        return
    fits = pd.DataFrame(study.fits)
    print(f"\n{len(fits) // len(operator)} of {len(pairs)} places and dates.")
    print(dict(Counter(fits["model_id"] + " " + fits["status"])))
    ours = hub.without_anomalies(score(study.forecasts, hub.truth))
    both = pd.concat([ours, theirs.merge(ours[FORECAST_KEYS].drop_duplicates())])
    show("Over the ensemble", summarise(both, ["target"], "hub-ensemble"))
    show("Its 90% interval, resampling dates", resampled(both))
    show("By horizon", summarise(both, reference="hub-ensemble"))
    show("Fractional over classical", compare_operators(ours, fits))
    both.to_csv(work_folder / "scored.csv", index=False)


if __name__ == "__main__":
    cyclopts.run(main)
