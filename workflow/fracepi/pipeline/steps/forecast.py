"""All that follows from a place's fits: tables, forecasts, verdicts and their comparison."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import pandas as pd

from fracepi.arrays import thinned
from fracepi.files import write_csv, write_json
from fracepi.forecast.hub.rows import submitted_rows
from fracepi.forecast.hubverse import quantile_rows, sample_rows
from fracepi.forecast.pool import Draws, pool, weights_of
from fracepi.forecast.predictive import Forecast, forecast, write_forecast
from fracepi.forecast.scoring import score
from fracepi.inference.comparison import compare
from fracepi.inference.result import Fit, load_fit
from fracepi.inference.tables import write_tables
from fracepi.inference.verdict import order_verdict
from fracepi.pipeline.folder.store import posterior_of
from fracepi.pipeline.specs import ForecastSpec, Variant
from fracepi.pipeline.steps.past_forecasts import outcome_table, past_forecasts, stored_fit
from fracepi.results import POOLED, SUMMARY_COLUMNS, joined_warnings

_PATHS = 100
_LATEST = (
    *("r_last_q05", "r_last_median", "r_last_q95", "prob_growing", "growth_rate"),
    *("prob_r_above_one", "last_report", "stale"),
)
_ROBUSTNESS_COLUMNS = (
    *("model", "operator", "varied", "change", "label", "start", "phases", "status"),
    *(f"{name}_{q}" for name in ("r0", "r_last", "order") for q in ("q05", "median", "q95")),
    *("order_verdict", "reason"),
)


def _summary_row(whole: Fit, recent: Fit | None, verdict: str | None) -> dict[str, Any]:
    row = {**whole.summary, "order_verdict": verdict, "reason": whole.reason}
    row["warnings"] = joined_warnings([*whole.warnings, *(recent.warnings if recent else ())])
    if recent:
        row["recent_status"] = recent.status
        if whole.status == recent.status == "ok":
            row |= {column: recent.summary[column] for column in _LATEST}
    return row


def _robustness_table(variants: Sequence[Variant]) -> pd.DataFrame:
    by_fit: dict[tuple[str, str], list[dict[str, Any]]] = {}
    for variant in variants:
        fits = {name: load_fit(posterior_of(key)) for name, key in variant.fits.items() if key}
        for operator in variant.fits:
            row = {**vars(variant), "operator": operator, "status": "skipped"}
            if one := fits.get(operator):
                row |= {**one.summary, "phases": len(one.window.phase_starts), "reason": one.reason}
                if operator != "classical" and one.status == "ok":
                    row["order_verdict"] = order_verdict(one, fits["classical"]).verdict
            by_fit.setdefault((variant.model, operator), []).append(row)
    rows = [row for group in by_fit.values() for row in group]
    return pd.DataFrame(rows, columns=_ROBUSTNESS_COLUMNS, dtype=object)


def _write_pooled(folder: Path, spec: ForecastSpec, forecasts: Mapping[str, Forecast]) -> Draws:
    # In a monthly table, a forecast starts at the last report of its model's own series.
    starts = {name: one.weekly["reference_date"].iloc[0] for name, one in forecasts.items()}
    start, window = max(starts.values()), spec.windows[spec.fits[0].model][1]
    members = {name: one.draws for name, one in forecasts.items() if starts[name] == start}
    scored = None
    if spec.earlier:
        earlier = pd.concat([past_forecasts(one).quantiles for one in spec.earlier])
        scored = score(earlier, outcome_table(window.place, spec.outcomes))
    weights = weights_of(members, scored)
    pooled, period = pool(members, weights), max(window.period, 7)
    quantiles, paths = [], []
    for target, counts in pooled.items():
        labels = window.place, start, target
        quantiles.append(quantile_rows(*labels, counts, period))
        paths.append(sample_rows(*labels, counts[thinned(len(counts), _PATHS)], period))
    write_csv(folder / "forecast.csv", pd.concat(quantiles))
    write_csv(folder / "paths.csv", pd.concat(paths))
    write_csv(folder / "weights.csv", weights.reset_index(), "%.6g")
    return pooled


def forecast_into(folder: Path, saved: dict[str, Any]) -> None:
    spec = ForecastSpec(**saved)
    fits, windows = spec.fits, spec.windows
    wholes = {plan.name: stored_fit(plan.whole, windows[plan.model][0]) for plan in fits}
    rows, forecasts = [], {}
    for plan in fits:
        whole, own = wholes[plan.name], folder / plan.name
        write_tables(whole, own)
        recent = None
        if plan.recent:
            recent = stored_fit(plan.recent, windows[plan.model][1])
            write_tables(recent, own / "recent")
        latest = recent if recent and recent.status == "ok" else whole
        if latest.status == "ok" and not latest.window.stale:
            forecasts[plan.name] = forecast(latest, latest.window.until, spec.settings, spec.seed)
            write_forecast(forecasts[plan.name], own)
        verdict = None
        if plan.operator != "classical" and whole.status == "ok":
            verdict = order_verdict(whole, wholes[f"{plan.model}-classical"])
            write_json(own / "verdict.json", asdict(verdict))
        rows.append(_summary_row(whole, recent, verdict.verdict if verdict else None))
    write_csv(folder / "summary.csv", pd.DataFrame(rows, columns=SUMMARY_COLUMNS, dtype=object))
    write_csv(folder / "comparison.csv", compare(wholes))
    draws = {name: one.draws for name, one in forecasts.items()}
    if len(fits) > 1 and forecasts:
        draws[POOLED] = _write_pooled(folder / POOLED, spec, forecasts)
    if spec.hub:
        write_csv(folder / "hub.csv", submitted_rows(spec.hub, draws.get(spec.hub.fit, {})))
    if spec.variants:
        write_csv(folder / "robustness.csv", _robustness_table(spec.variants))
