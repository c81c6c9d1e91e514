"""A backtest's work: forecasting from one past date, and scoring all the forecasts."""

from collections.abc import Mapping, Sequence
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd

from fracepi.data.window import Window
from fracepi.files import write_csv
from fracepi.forecast.baseline import baseline_counts
from fracepi.forecast.hubverse import COLUMNS, quantile_rows
from fracepi.forecast.scoring import BASELINE, WEEK_KEYS, compare_operators, score, summarise
from fracepi.forecast.settings import SCORED_WEEKS, ForecastSettings
from fracepi.pipeline.layout import RESULTS
from fracepi.pipeline.tasks import Task
from fracepi.results import read_table

FOLDER = RESULTS / "backtest"
_FORECAST_COLUMNS = ["model_id", *COLUMNS]
_FIT_COLUMNS = ["model_id", "location", "reference_date", "status", "reason", "sampling_seconds"]


def _joined(tables: Sequence[pd.DataFrame], columns: list[str]) -> pd.DataFrame:
    filled = [table[columns] for table in tables if len(table)]
    return pd.concat(filled, ignore_index=True) if filled else pd.DataFrame(columns=columns)


def forecast_into(
    folder: Path,
    fits: Mapping[str, tuple[Task, Window]],
    place: str,
    day: date,
    histories: Mapping[str, list[float]],
    seed: int,
) -> None:
    """Each fit's forecast and the baseline's, which also stands in where a fit gives none."""
    # Scoring needs neither the solver nor its compiler.
    from fracepi.forecast.predictive import forecast
    from fracepi.pipeline.stages import stored_fit

    rng, settings = np.random.default_rng(seed), ForecastSettings(forecast_weeks=SCORED_WEEKS)
    flat = {
        name: quantile_rows(place, day, name, baseline_counts(np.array(past), SCORED_WEEKS, rng))
        for name, past in histories.items()
        if not np.isnan(past).all()
    }
    tables, records = [rows.assign(model_id=BASELINE) for rows in flat.values()], []
    for model_id, (task, window) in fits.items():
        fit = stored_fit(task, window)
        status, reason, own = str(fit.status), fit.reason, {}
        if status == "ok" and window.stale:
            status, reason = "stale", f"Reports stopped on {window.last_report}."
        if status == "ok":
            own = dict(list(forecast(fit, day, settings, seed).weekly.groupby("target")))
        tables += [rows.assign(model_id=model_id) for rows in (flat | own).values()]
        records.append((model_id, place, day, status, reason, fit.summary["sampling_seconds"]))
    write_csv(folder / "forecasts.csv", _joined(tables, _FORECAST_COLUMNS))
    write_csv(folder / "fits.csv", pd.DataFrame(records, columns=_FIT_COLUMNS))


def _write_scores(
    folder: Path, forecasts: pd.DataFrame, fits: pd.DataFrame, outcomes: pd.DataFrame
) -> None:
    scored = score(forecasts, outcomes)
    write_csv(folder / "forecasts.csv", forecasts)
    write_csv(folder / "fits.csv", fits)
    write_csv(folder / "scored.csv", scored, "%.8g")
    write_csv(folder / "operators.csv", compare_operators(scored, fits), "%.4g")
    write_csv(folder / "scores.csv", summarise(scored), "%.8g")


def publish_scores(
    entries: Mapping[str, list[Path]],
    outcomes: Mapping[str, list[tuple[str, date, int]]],
    title: str,
) -> None:
    """Write the scores of each place and of all together, and redraw the reports that exist."""
    rows = [
        (place, name, str(end), count) for place in outcomes for name, end, count in outcomes[place]
    ]
    known = pd.DataFrame(rows, columns=[*WEEK_KEYS, "observed"])
    forecasts, fits = [], []
    for place, folders in entries.items():
        forecasts.append(
            _joined([read_table(f / "forecasts.csv") for f in folders], _FORECAST_COLUMNS)
        )
        fits.append(_joined([read_table(f / "fits.csv") for f in folders], _FIT_COLUMNS))
        _write_scores(FOLDER / "places" / place, forecasts[-1], fits[-1], known)
    _write_scores(FOLDER, _joined(forecasts, _FORECAST_COLUMNS), _joined(fits, _FIT_COLUMNS), known)
    for place in entries:
        if (RESULTS / place / "report.html").exists():
            from fracepi.report.country import write_report

            write_report(RESULTS, place, title)
