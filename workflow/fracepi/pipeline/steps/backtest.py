"""The end of a backtest: pooling each date's forecasts, and scoring them all."""

import json
from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from fracepi.files import write_csv
from fracepi.forecast.hubverse import quantile_rows
from fracepi.forecast.pool import WEIGHT_COLUMNS, pool, weights_of
from fracepi.forecast.scoring import BASELINE, compare_operators, score, summarise
from fracepi.pipeline.folder.ledger import drafting
from fracepi.pipeline.layout import RESULTS
from fracepi.pipeline.messages import Text
from fracepi.pipeline.schedule import made_folders
from fracepi.pipeline.steps.pages import redraw_report
from fracepi.pipeline.steps.past_forecasts import outcome_table
from fracepi.pipeline.tasks import plan_file, read_plan
from fracepi.results import POOLED, read_table

_WEIGHT_COLUMNS = ("location", "reference_date", "model_id", *WEIGHT_COLUMNS)


def _joined(tables: Sequence[pd.DataFrame]) -> pd.DataFrame:
    return pd.concat([table for table in tables if len(table)] or tables, ignore_index=True)


def _read(folders: Iterable[Path], name: str) -> pd.DataFrame:
    return _joined([read_table(folder / f"{name}.csv") for folder in folders])


def _with_pooled(
    place: str, folders: list[Path], outcomes_then: Mapping[str, Any]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """A place's forecasts with the pooled one of each date, and the weights of that."""
    forecasts = _read(folders, "forecasts")
    tables, all_weights = [forecasts], [pd.DataFrame(columns=_WEIGHT_COLUMNS)]
    for folder in folders:
        fits = read_table(folder / "fits.csv")
        if len(fits) < 2:
            continue
        day, pooled = fits["reference_date"].iloc[0], {}
        files = {name: folder / f"{name}.npz" for name in fits["model_id"][fits["status"] == "ok"]}
        if members := {name: dict(np.load(file)) for name, file in files.items()}:
            known = outcome_table(place, outcomes_then.get(day, ()))
            earlier = forecasts[forecasts["reference_date"] < day]
            weights = weights_of(members, score(earlier, known) if len(known) else None)
            all_weights.append(weights.reset_index().assign(location=place, reference_date=day))
            pooled = pool(members, weights)
        flat = forecasts[(forecasts["model_id"] == BASELINE) & (forecasts["reference_date"] == day)]
        rows = [quantile_rows(place, date.fromisoformat(day), *one) for one in pooled.items()]
        rows.append(flat[~flat["target"].isin(list(pooled))])
        as_text = {"reference_date": str, "target_end_date": str}
        tables += [one.astype(as_text).assign(model_id=POOLED) for one in rows]
    return _joined(tables), _joined(all_weights)[list(_WEIGHT_COLUMNS)]


def _write_scores(
    folder: Path,
    forecasts: pd.DataFrame,
    weights: pd.DataFrame,
    fits: pd.DataFrame,
    outcomes: pd.DataFrame,
) -> None:
    scored = score(forecasts, outcomes)
    write_csv(folder / "forecasts.csv", forecasts)
    write_csv(folder / "weights.csv", weights, "%.6g")
    write_csv(folder / "fits.csv", fits)
    write_csv(folder / "scored.csv", scored, "%.8g")
    write_csv(folder / "operators.csv", compare_operators(scored, fits), "%.4g")
    write_csv(folder / "scores.csv", summarise(scored), "%.8g")


def publish_scores(title: Text) -> None:
    """Write the scores of each place and of all together, and redraw the reports that exist."""
    plan = read_plan("backtest")
    made = made_folders("backtest", plan.of_stage("backtest"))
    outcomes, outcomes_then = (
        json.loads(plan_file("backtest").with_name(name).read_bytes())
        for name in ("outcomes.json", "outcomes_then.json")
    )
    with drafting(RESULTS / "backtest", "backtest", fits=[fit.key for fit in plan.fits]) as draft:
        of_places = []
        for place, keys in plan.backtests.items():
            folders = [made[key] for key in keys]
            forecasts, weights = _with_pooled(place, folders, outcomes_then[place])
            known = outcome_table(place, outcomes[place])
            of_places.append((forecasts, weights, _read(folders, "fits"), known))
            _write_scores(draft / "places" / place, *of_places[-1])
        _write_scores(draft, *map(_joined, zip(*of_places, strict=True)))
    for place in plan.backtests:
        redraw_report(place, title)
