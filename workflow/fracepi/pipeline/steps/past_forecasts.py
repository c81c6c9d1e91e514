"""Forecasting from one past date, for a backtest or for the weights of a pooled forecast."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from fracepi.data.window import Window
from fracepi.files import write_csv
from fracepi.forecast.backtest import PastForecasts, forecasts_from
from fracepi.forecast.scoring import WEEK_KEYS
from fracepi.inference.result import Fit, load_fit
from fracepi.pipeline.folder.store import posterior_of
from fracepi.pipeline.specs import BacktestSpec


def stored_fit(key: str, window: Window) -> Fit:
    """A fit from the store, dated as this run sees it: `until` may have moved since it was made."""
    result = load_fit(posterior_of(key))
    dated = replace(window, series=result.window.series)
    return replace(result, window=dated, summary={**result.summary, "stale": window.stale})


def outcome_table(place: str, outcomes: Iterable[Sequence[Any]]) -> pd.DataFrame:
    return pd.DataFrame([(place, *one) for one in outcomes], columns=[*WEEK_KEYS, "observed"])


def past_forecasts(spec: BacktestSpec) -> PastForecasts:
    stored = {model_id: stored_fit(*made) for model_id, made in spec.fits.items()}
    histories = {name: np.array(past, float) for name, past in spec.histories.items()}
    return forecasts_from(stored, histories, spec.seed, spec.outlook)


def forecast_into(folder: Path, saved: dict[str, Any]) -> None:
    made = past_forecasts(BacktestSpec(**saved))
    write_csv(folder / "forecasts.csv", made.quantiles)
    write_csv(folder / "fits.csv", made.fits)
    # They are pooled once the earlier dates, on which their weights may rest, are done too.
    for model_id, draws in made.draws.items() if len(made.fits) > 1 else ():
        np.savez_compressed(folder / f"{model_id}.npz", allow_pickle=False, **draws)
