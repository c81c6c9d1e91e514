"""A backtest's work: forecasting from one past date, and scoring all the forecasts."""

from collections.abc import Iterable, Mapping
from datetime import date
from pathlib import Path

import pandas as pd

from fracepi.data.window import Window
from fracepi.files import write_csv
from fracepi.forecast.backtest import forecasts_from
from fracepi.forecast.scoring import WEEK_KEYS, compare_operators, score, summarise
from fracepi.pipeline.layout import RESULTS
from fracepi.pipeline.stages import stored_fit
from fracepi.pipeline.tasks import Task
from fracepi.results import read_table

_FOLDER = RESULTS / "backtest"


def forecast_into(
    folder: Path,
    fits: Mapping[str, tuple[Task, Window]],
    histories: Mapping[str, list[float]],
    seed: int,
) -> None:
    stored = {model_id: stored_fit(*made) for model_id, made in fits.items()}
    forecasts, records = forecasts_from(stored, histories, seed)
    write_csv(folder / "forecasts.csv", forecasts)
    write_csv(folder / "fits.csv", records)


def _joined(folders: Iterable[Path], name: str) -> pd.DataFrame:
    tables = [read_table(folder / name) for folder in folders]
    return pd.concat([table for table in tables if len(table)] or tables, ignore_index=True)


def _write_scores(folder: Path, sources: list[Path], outcomes: pd.DataFrame) -> None:
    forecasts, fits = _joined(sources, "forecasts.csv"), _joined(sources, "fits.csv")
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
    for place, folders in entries.items():
        _write_scores(_FOLDER / "places" / place, folders, known)
    _write_scores(_FOLDER, [_FOLDER / "places" / place for place in entries], known)
    for place in entries:
        if (RESULTS / place / "report.html").exists():
            from fracepi.report.country import write_report

            write_report(RESULTS, place, title)
