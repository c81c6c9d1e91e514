"""The forecasts that a backtest scores for one place and date."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from fracepi.forecast.baseline import baseline_counts
from fracepi.forecast.hubverse import COLUMNS, quantile_rows
from fracepi.forecast.pool import Draws
from fracepi.forecast.predictive import predict
from fracepi.forecast.scoring import BASELINE
from fracepi.forecast.settings import SCORED_WEEKS
from fracepi.inference.result import Fit
from fracepi.models.outlook import Outlook

_FIT_COLUMNS = ("model_id", "location", "reference_date", "status", "reason", "sampling_seconds")


class PastForecasts(NamedTuple):
    quantiles: pd.DataFrame
    """Of each fit and of the baseline, which stands in where a fit gives no forecast."""
    fits: pd.DataFrame
    """How each ended."""
    draws: dict[str, Draws]
    """Of the fits that gave a forecast."""


def forecasts_from(
    fits: Mapping[str, Fit], histories: Mapping[str, ArrayLike], seed: int, changes: Outlook
) -> PastForecasts:
    """`fits` are by `model_id`, and `histories` are each series' past weeks."""
    window, rng = next(iter(fits.values())).window, np.random.default_rng(seed)
    place, day, flat = window.place, window.until, {}
    for name, past in histories.items():
        if not np.isnan(past).all():
            counts = baseline_counts(np.asarray(past), SCORED_WEEKS, rng)
            flat[name] = quantile_rows(place, day, name, counts)
    tables, records = [rows.assign(model_id=BASELINE) for rows in flat.values()], []
    draws = {}
    for model_id, fit in fits.items():
        status, reason, own = str(fit.status), fit.reason, {}
        if status == "ok" and fit.window.stale:
            status, reason = "stale", f"Reports stopped on {fit.window.last_report}."
        if status == "ok":
            predictions = predict(fit, SCORED_WEEKS, seed, changes)
            weeks = {name: one.weeks for name, one in predictions.items()}
            own = {name: quantile_rows(place, day, name, one) for name, one in weeks.items()}
            draws[model_id] = weeks
        tables += [rows.assign(model_id=model_id) for rows in (flat | own).values()]
        records.append((model_id, place, day, status, reason, fit.summary["sampling_seconds"]))
    forecasts = pd.concat(tables or [pd.DataFrame()], ignore_index=True)
    quantiles = forecasts.reindex(columns=["model_id", *COLUMNS])
    return PastForecasts(quantiles, pd.DataFrame(records, columns=_FIT_COLUMNS), draws)
