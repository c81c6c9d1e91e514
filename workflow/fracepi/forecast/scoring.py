"""Scores of quantile forecasts.

The weighted interval score (WIS) is that of Bracher et al. 2021, doi:10.1371/journal.pcbi.1008618.
Scoring log(1 + x) as well follows Bosse et al. 2023, doi:10.1371/journal.pcbi.1011393.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import scoringrules
from numpy.typing import NDArray

from fracepi.forecast.settings import HUB_QUANTILES

BASELINE = "baseline"
WEEK_KEYS = ["location", "target", "target_end_date"]
FORECAST_KEYS = ["location", "reference_date", "target", "horizon", "target_end_date"]
OPERATOR_COLUMNS = (
    *("model", "operator", "target", "n_dates"),
    *("wis_log_ratio", "ratio_q05", "ratio_q95", "verdict"),
)

_LEVELS = np.array(HUB_QUANTILES)
_SHOWN = {"median": 0.5, "q025": 0.025, "q25": 0.25, "q75": 0.75, "q975": 0.975}
_FEWEST_DATES = 4
_RESAMPLES = 2000


def weighted_interval_score(observed: NDArray, quantiles: NDArray) -> NDArray:
    """Twice the mean pinball loss, which equals the WIS at levels paired around the median."""
    # Compiling the sum would take longer than doing it.
    with scoringrules.config_context(numba=False):
        return np.asarray(scoringrules.crps_quantile(observed, quantiles, _LEVELS))


def bias(observed: NDArray, quantiles: NDArray) -> NDArray:
    """From -1, if the outcome is above every quantile, to 1, if it is below them all."""
    outcome, median = observed[:, None], quantiles[:, HUB_QUANTILES.index(0.5)]
    below = np.where(quantiles <= outcome, _LEVELS, 0).max(axis=1)
    above = np.where(quantiles >= outcome, _LEVELS, 1).min(axis=1)
    return np.select([observed < median, observed > median], [1 - 2 * below, 1 - 2 * above], 0.0)


def score(forecasts: pd.DataFrame, outcomes: pd.DataFrame) -> pd.DataFrame:
    """A row for each forecast whose week is among `outcomes`, with its `observed` count."""
    keys = ["model_id", *FORECAST_KEYS]
    wide = forecasts.pivot(index=keys, columns="output_type_id", values="value")
    wide = wide.reindex(columns=list(HUB_QUANTILES)).reset_index()
    known = wide.merge(outcomes[[*WEEK_KEYS, "observed"]], on=WEEK_KEYS)
    observed, quantiles = known["observed"].to_numpy(float), known[list(_LEVELS)].to_numpy(float)
    shown = {name: known[level].astype(np.int64) for name, level in _SHOWN.items()}
    return known[[*keys, "observed"]].assign(
        **shown,
        wis=weighted_interval_score(observed, quantiles),
        wis_log=weighted_interval_score(np.log1p(observed), np.log1p(quantiles)),
        coverage_50=((shown["q25"] <= observed) & (observed <= shown["q75"])).astype(int),
        coverage_95=((shown["q025"] <= observed) & (observed <= shown["q975"])).astype(int),
        bias=bias(observed, quantiles),
    )


def summarise(
    scored: pd.DataFrame, by: Sequence[str] = ("target", "horizon"), reference: str = BASELINE
) -> pd.DataFrame:
    """Each model's mean scores, and its WIS over the reference's, on the forecasts they share."""
    theirs = scored.loc[scored["model_id"] == reference, [*FORECAST_KEYS, "wis", "wis_log"]]
    paired = scored.merge(theirs, on=FORECAST_KEYS, suffixes=("", "_reference"))
    groups = paired.groupby(["model_id", *by])
    means = groups[["wis", "wis_log", "coverage_50", "coverage_95", "bias"]].mean()
    for position, name in enumerate(("wis", "wis_log"), start=2):
        divisor = groups[f"{name}_reference"].mean()
        means.insert(position, f"relative_{name}", means[name] / divisor.where(divisor > 0))
    means.insert(0, "n", groups.size())
    return means.reset_index()


def _ratio_and_verdict(by_date: NDArray) -> tuple[float, float, float, str]:
    """`by_date` has the two operators' total scores. Dates are resampled, as weeks overlap."""
    totals = np.maximum(by_date.sum(axis=0), 1e-12)
    low = high = np.nan
    if len(by_date) >= _FEWEST_DATES:
        picks = np.random.default_rng(0).integers(len(by_date), size=(_RESAMPLES, len(by_date)))
        resampled = np.maximum(by_date[picks].sum(axis=1), 1e-12)
        low, high = np.quantile(resampled[:, 0] / resampled[:, 1], [0.05, 0.95])
    verdict = "better" if high < 1 else "worse" if low > 1 else "no_clear_difference"
    return totals[0] / totals[1], low, high, verdict


def compare_operators(scored: pd.DataFrame, fits: pd.DataFrame) -> pd.DataFrame:
    """Each fractional operator's log-scale WIS over the classical one's, where both were `ok`."""
    keys = ["model_id", "location", "reference_date"]
    usable = scored.merge(fits.loc[fits["status"] == "ok", keys], on=keys)
    by_id = dict(list(usable.groupby("model_id")))
    rows = []
    for model_id, own in by_id.items():
        model, _, operator = str(model_id).rpartition("-")
        if operator == "classical" or f"{model}-classical" not in by_id:
            continue
        paired = own.merge(by_id[f"{model}-classical"], on=FORECAST_KEYS)
        for target, pairs in paired.groupby("target"):
            by_date = pairs.groupby("reference_date")[["wis_log_x", "wis_log_y"]].sum().to_numpy()
            rows.append((model, operator, target, len(by_date), *_ratio_and_verdict(by_date)))
    return pd.DataFrame(rows, columns=OPERATOR_COLUMNS)
