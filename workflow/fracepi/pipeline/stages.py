"""The two costly stages. Each fills an empty folder that becomes an entry of the store."""

import shutil
from collections.abc import Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import pandas as pd

from fracepi.data.window import Window
from fracepi.files import write_csv, write_json
from fracepi.forecast.predictive import forecast, write_forecast
from fracepi.forecast.settings import ForecastSettings
from fracepi.inference.comparison import compare
from fracepi.inference.fitting import fit
from fracepi.inference.result import Fit, load_fit
from fracepi.inference.settings import FitSettings
from fracepi.inference.tables import write_tables
from fracepi.inference.verdict import order_verdict
from fracepi.models.model import Model
from fracepi.pipeline.plan import FitPlan, Variant
from fracepi.pipeline.tasks import Task
from fracepi.results import SUMMARY_COLUMNS

_LATEST = (
    *("r_last_q05", "r_last_median", "r_last_q95", "prob_growing", "growth_rate"),
    *("last_report", "stale"),
)
_ROBUSTNESS_COLUMNS = (
    *("model", "operator", "varied", "change", "label", "start", "phases", "status"),
    *(f"{name}_{q}" for name in ("r0", "r_last", "order") for q in ("q05", "median", "q95")),
    *("order_verdict", "reason"),
)


def fit_into(
    folder: Path, window: Window, model: Model, operator: str, settings: FitSettings, seed: int
) -> str:
    result = fit(window, model, operator, settings, seed)
    result.save(folder / "posterior.nc")
    return str(result.status)


def stored_fit(task: Task, window: Window) -> Fit:
    """A fit from the store, dated as this run sees it: `until` may have moved since it was made."""
    result = load_fit(task.folder / "posterior.nc")
    dated = replace(window, series=result.window.series)
    return replace(result, window=dated, summary={**result.summary, "stale": window.stale})


def _keep_recent(task: Task, recent: Fit, folder: Path) -> None:
    write_tables(recent, folder)
    try:
        (folder / "posterior.nc").hardlink_to(task.folder / "posterior.nc")
    except OSError:
        shutil.copyfile(task.folder / "posterior.nc", folder / "posterior.nc")


def _summary_row(whole: Fit, recent: Fit | None, verdict: str | None) -> dict[str, Any]:
    row = {**whole.summary, "order_verdict": verdict, "reason": whole.reason}
    if recent:
        row["recent_status"] = recent.status
        if whole.status == recent.status == "ok":
            row |= {column: recent.summary[column] for column in _LATEST}
    return row


def _robustness_table(variants: Sequence[Variant]) -> pd.DataFrame:
    by_fit: dict[tuple[str, str], list[dict[str, Any]]] = {}
    for variant in variants:
        fits = {name: load_fit(t.folder / "posterior.nc") for name, t in variant.fits.items() if t}
        for operator in variant.fits:
            row = {**vars(variant), "operator": operator, "status": "skipped"}
            if one := fits.get(operator):
                row |= {**one.summary, "phases": len(one.window.phase_starts), "reason": one.reason}
                if operator != "classical" and one.status == "ok":
                    row["order_verdict"] = order_verdict(one, fits["classical"]).verdict
            by_fit.setdefault((variant.model, operator), []).append(row)
    rows = [row for group in by_fit.values() for row in group]
    return pd.DataFrame(rows, columns=_ROBUSTNESS_COLUMNS, dtype=object)


def forecast_into(
    folder: Path,
    fits: list[FitPlan],
    windows: dict[str, tuple[Window, Window]],
    settings: ForecastSettings,
    seed: int,
    variants: Sequence[Variant] = (),
) -> None:
    """All that follows from a place's fits: tables, forecasts, verdicts and their comparison."""
    wholes = {plan.name: stored_fit(plan.whole, windows[plan.model][0]) for plan in fits}
    rows = []
    for plan in fits:
        whole, own = wholes[plan.name], folder / plan.name
        write_tables(whole, own)
        recent = None
        if plan.recent:
            recent = stored_fit(plan.recent, windows[plan.model][1])
            _keep_recent(plan.recent, recent, own / "recent")
        latest = recent if recent and recent.status == "ok" else whole
        if latest.status == "ok" and not latest.window.stale:
            write_forecast(forecast(latest, latest.window.until, settings, seed), own)
        verdict = None
        if plan.operator != "classical" and whole.status == "ok":
            verdict = order_verdict(whole, wholes[f"{plan.model}-classical"])
            write_json(own / "verdict.json", asdict(verdict))
        rows.append(_summary_row(whole, recent, verdict.verdict if verdict else None))
    write_csv(folder / "summary.csv", pd.DataFrame(rows, columns=SUMMARY_COLUMNS, dtype=object))
    write_csv(folder / "comparison.csv", compare(wholes))
    if variants:
        write_csv(folder / "robustness.csv", _robustness_table(variants))
