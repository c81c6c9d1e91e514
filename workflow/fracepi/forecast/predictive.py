"""Forecasts: the posterior's draws, solved on past the data and reported with noise."""

from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pandas as pd

from fracepi.arrays import Array, thinned
from fracepi.data.window import Window
from fracepi.errors import InputError
from fracepi.files import write_csv
from fracepi.forecast.courses import reporting_factor, transmission_changes
from fracepi.forecast.hubverse import quantile_rows, sample_rows
from fracepi.forecast.nowcast import final_counts, nowcast_table
from fracepi.forecast.recent import recent_past, skipped_share
from fracepi.forecast.settings import SCORED_WEEKS, ForecastSettings
from fracepi.forecast.slow import predict_rows, projection_rows
from fracepi.inference.model.noise import usual_counts
from fracepi.inference.model.timeline import WEEK
from fracepi.inference.posterior import quantile_columns
from fracepi.inference.replay import Replay
from fracepi.inference.result import Fit
from fracepi.models.outlook import Outlook

_DRAWS = 2000
_PATHS = 100
_UNCHANGED = Outlook()


@dataclass(frozen=True)
class Forecast:
    weekly: pd.DataFrame  # Hubverse quantiles.
    paths: pd.DataFrame  # Hubverse samples: each id is one course of all series.
    daily: pd.DataFrame  # Quantiles of daily and cumulative counts.
    nowcast: pd.DataFrame = field(default_factory=pd.DataFrame)  # Of counts still filling in.
    draws: dict[str, Array] = field(default_factory=dict)  # Behind `weekly`: by draw and horizon.


@dataclass(frozen=True)
class Prediction:
    """One series' counts, a row a draw."""

    days: Array  # From the day after the last report.
    weeks: Array  # As they will be reported, by horizon.
    finals: Array | None = None  # Of the rows that are still filling in.


def _weekly(window: Window, name: str, days: Array, weeks: int, rng: np.random.Generator) -> Array:
    """A flow's reported total, or a level's last value, in each of the last weeks."""
    end = days.shape[1] - min(window.awaited.get(name, 0), days.shape[1] - WEEK * weeks)
    by_week = days[:, end - WEEK * weeks : end].reshape(len(days), weeks, WEEK)
    if window.series[name].kind == "level":
        return by_week[:, :, -1]
    # A source that has skipped weeks will again, and its next report then holds them.
    skips = skipped_share(window, name) > rng.random((weeks, len(days))).T
    reported = np.maximum.accumulate(np.where(skips, 0, by_week.sum(axis=2).cumsum(axis=1)), axis=1)
    return np.minimum(np.diff(reported, prepend=0), window.population)


def outlook_of(fit: Fit, changes: Outlook) -> Outlook:
    """The model file's, under a config's changes. A model that was fitted as written runs on."""
    return Outlook(hold=True) if fit.design.is_as_written else fit.model.outlook.under(changes)


def predict(
    fit: Fit, weeks: int, seed: int, changes: Outlook = _UNCHANGED, draws: int = _DRAWS
) -> dict[str, Prediction]:
    """Each series for some weeks after the window's `until`, less draws that have no solution."""
    window, rng = fit.window, np.random.default_rng(seed)
    replay = Replay(fit, draws, window.time_at(window.until) + WEEK * weeks)
    recent, outlook = recent_past(replay), outlook_of(fit, changes)
    expected = replay.expected_ahead(transmission_changes(outlook, replay, recent, rng))
    solved = np.isfinite(expected[window.leading.name]).all(axis=1)
    if not solved.any():
        raise InputError(
            f"The model has no solution {weeks} weeks past the data of {window.name}. Raise "
            "steps_per_day, or lower forecast_weeks."
        )
    predictions = {}
    for name, daily in expected.items():
        ahead = daily[:, window.days :] * reporting_factor(outlook, replay, recent, name, rng)
        # Seven days of this much noise add up to a week's.
        noise = recent.noise[name] * (np.sqrt(WEEK) if window.series[name].kind == "flow" else 1)
        counting, skipping = rng.spawn(2)
        by_day = usual_counts(ahead[solved].T, noise[solved], counting)
        days = np.minimum(by_day.T, window.population)
        finals = None
        if name in window.late:
            drawn = days[np.maximum(solved.cumsum() - 1, 0)]  # A row for every draw again.
            finals = final_counts(replay, name, daily, drawn, rng.spawn(1)[0])[solved]
        predictions[name] = Prediction(days, _weekly(window, name, days, weeks, skipping), finals)
    return predictions


def _daily_rows(window: Window, name: str, prediction: Prediction) -> list[pd.DataFrame]:
    series, days = window.series[name], prediction.days
    dates = pd.date_range(window.last_report + timedelta(days=1), periods=days.shape[1])
    is_scored = dates <= pd.Timestamp(window.until + timedelta(weeks=SCORED_WEEKS))
    measures = {"daily": days}
    if series.kind == "flow":
        so_far = window.totals.get(name, window.before.get(name, 0) + series.count.sum())
        measures["cumulative"] = so_far + days.cumsum(axis=1)
        if prediction.finals is not None:
            rows = window.late[name].rows
            to_come = (prediction.finals - rows.count)[:, rows.end <= window.days]
            measures["cumulative"] += to_come.sum(axis=1, keepdims=True)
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


def _of_slow_rows(fit: Fit, rows: int, seed: int, holds: bool) -> Forecast:
    window, quantiles, paths, projections = fit.window, [], [], []
    draws = predict_rows(fit, rows, seed, _DRAWS, holds)
    for name, counts in draws.items():
        labels = window.place, window.last_report, name
        quantiles.append(quantile_rows(*labels, counts, window.period))
        paths.append(sample_rows(*labels, counts[thinned(len(counts), _PATHS)], window.period))
        projections += projection_rows(window, name, counts)
    joined = [pd.concat(tables, ignore_index=True) for tables in (quantiles, paths, projections)]
    return Forecast(joined[0], joined[1], joined[2], draws=draws)


def forecast(
    fit: Fit, until: date | None = None, settings: ForecastSettings | None = None, seed: int = 1
) -> Forecast:
    """Horizon h is the 7 days that end 7h days after `until`, by default the window's.

    In a monthly or slower table it is the h-th row after the last report.
    """
    settings = settings or ForecastSettings()
    window, weeks = fit.window, settings.forecast_weeks
    if until and until < window.last_report:
        raise InputError(f"A forecast cannot start before the last report, {window.last_report}.")
    if window.period > WEEK:
        return _of_slow_rows(fit, weeks, seed, outlook_of(fit, settings.forecast).hold)
    if until and until != window.until:
        window = replace(window, until=until, awaited={})
        fit = replace(fit, window=window)
    weekly, paths, daily = [], [], []
    finals: dict[str, Array] = {}
    predictions = predict(fit, weeks, seed, settings.forecast)
    for name, one in predictions.items():
        weekly.append(quantile_rows(window.place, window.until, name, one.weeks))
        kept = one.weeks[thinned(len(one.weeks), _PATHS)]
        paths.append(sample_rows(window.place, window.until, name, kept))
        daily += _daily_rows(window, name, one)
        finals |= {} if one.finals is None else {name: one.finals}
    joined = [pd.concat(tables, ignore_index=True) for tables in (weekly, paths, daily)]
    draws = {name: one.weeks for name, one in predictions.items()}
    return Forecast(joined[0], joined[1], joined[2], nowcast_table(window, finals), draws)


def write_forecast(result: Forecast, folder: Path) -> None:
    write_csv(folder / "forecast.csv", result.weekly)
    write_csv(folder / "paths.csv", result.paths)
    write_csv(folder / "projections.csv", result.daily, "%.0f")
    if len(result.nowcast):
        write_csv(folder / "nowcast.csv", result.nowcast, "%.0f")
