"""Forecasts: the posterior's draws, solved on past the data and reported with noise."""

from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from fracepi.errors import InputError
from fracepi.files import write_csv
from fracepi.forecast.outlook import Outlook
from fracepi.forecast.settings import HUB_QUANTILES, SCORED_WEEKS, ForecastSettings
from fracepi.inference import layout as k
from fracepi.inference.design import WEEK
from fracepi.inference.likelihood import draw_counts
from fracepi.inference.posterior import thinned
from fracepi.inference.replay import Replay
from fracepi.inference.result import Fit
from fracepi.inference.tables import quantile_columns
from fracepi.solver.memory import Array

_DRAWS = 2000
_PATHS = 100


@dataclass(frozen=True)
class Forecast:
    weekly: pd.DataFrame  # Hubverse quantiles.
    paths: pd.DataFrame  # Hubverse samples: each id is one course of all series.
    daily: pd.DataFrame  # Quantiles of daily and cumulative counts.


def predict_days(replay: Replay, outlook: Outlook, rng: np.random.Generator) -> dict[str, Array]:
    """Counts by draw, for each day after the last report."""
    window, design = replay.fit.window, replay.design
    expected = replay.expected_ahead(outlook.changes(replay, rng))
    solved = np.isfinite(next(iter(expected.values()))).all(axis=1)
    counts = {}
    for index, (name, series) in enumerate(design.window.series.items()):
        ahead = expected[name][:, window.days :]
        if name == design.quantities.delayed:
            ahead = ahead * outlook.fatality(replay, ahead.shape[1], rng)
        noise = outlook.noise(replay.values[:, [k.SERIES + len(expected) + index]])
        # Seven days of this much noise add up to a week's.
        noise = noise * np.sqrt(WEEK) if series.kind == "flow" else noise
        drawn = draw_counts(ahead[solved], noise[solved], rng, outliers=False)
        counts[name] = np.minimum(drawn, window.population)
    return counts


def weekly_counts(days: Array, kind: str, weeks: int, population: float) -> Array:
    """A flow's total, or a level's last value, in each of the last weeks."""
    by_week = days[:, -WEEK * weeks :].reshape(len(days), weeks, WEEK)
    return np.minimum(by_week.sum(axis=2) if kind == "flow" else by_week[:, :, -1], population)


def hubverse_rows(
    place: str, until: date, target: str, kind: str, ids: Any, values: Array
) -> pd.DataFrame:
    """`values` has a row for each id and a column for each horizon."""
    horizons = np.repeat(np.arange(1, values.shape[1] + 1), len(ids))
    return pd.DataFrame(
        {
            "reference_date": until,
            "target": target,
            "horizon": horizons,
            "target_end_date": [until + timedelta(weeks=int(week)) for week in horizons],
            "location": place,
            "output_type": kind,
            "output_type_id": np.tile(ids, values.shape[1]),
            "value": values.T.ravel().round().astype(np.int64),
        }
    )


def _daily_rows(fit: Fit, until: date, name: str, days: Array) -> list[pd.DataFrame]:
    window, series = fit.window, fit.window.series[name]
    dates = pd.date_range(window.last_report + timedelta(days=1), periods=days.shape[1])
    is_scored = dates <= pd.Timestamp(until + timedelta(weeks=SCORED_WEEKS))
    measures = {"daily": days}
    if series.kind == "flow":
        measures["cumulative"] = window.before.get(name, 0) + series.count.sum() + days.cumsum(1)
    return [
        pd.DataFrame(
            {
                "date": dates,
                "target": name,
                "measure": measure,
                "kind": np.where(is_scored, "forecast", "projection"),
                **quantile_columns(np.minimum(counts, window.population)),
                "capped": np.quantile(counts, 0.975, axis=0) >= window.population,
            }
        )
        for measure, counts in measures.items()
    ]


def forecast(
    fit: Fit, until: date | None = None, settings: ForecastSettings | None = None, seed: int = 1
) -> Forecast:
    """Horizon h is the 7 days that end 7h days after `until`, by default the window's."""
    window, weeks = fit.window, (settings or ForecastSettings()).forecast_weeks
    until = until or window.until
    if until < window.last_report:
        raise InputError(f"A forecast cannot start before the last report, {window.last_report}.")
    replay = Replay(fit, _DRAWS, window.time_at(until) + WEEK * weeks)
    weekly, paths, daily = [], [], []
    for name, days in predict_days(replay, Outlook(), np.random.default_rng(seed)).items():
        counts = weekly_counts(days, window.series[name].kind, weeks, window.population)
        quantiles = np.quantile(counts, HUB_QUANTILES, axis=0)
        weekly.append(
            hubverse_rows(window.place, until, name, "quantile", HUB_QUANTILES, quantiles)
        )
        kept = counts[thinned(len(counts), _PATHS)]
        paths.append(
            hubverse_rows(window.place, until, name, "sample", range(1, len(kept) + 1), kept)
        )
        daily += _daily_rows(fit, until, name, days)
    return Forecast(*(pd.concat(tables, ignore_index=True) for tables in (weekly, paths, daily)))


def write_forecast(result: Forecast, folder: Path) -> None:
    write_csv(folder / "forecast.csv", result.weekly)
    write_csv(folder / "paths.csv", result.paths)
    write_csv(folder / "projections.csv", result.daily, "%.0f")
