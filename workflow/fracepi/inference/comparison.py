"""Models and operators compared by PSIS-LOO (Vehtari, Gelman and Gabry 2017)."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from arviz_stats import loo

from fracepi.inference.result import Fit

COLUMNS = (
    *("fit", "model", "operator", "series", "elpd_loo", "se", "p_loo", "elpd_diff", "dse"),
    *("counts", "high_pareto_k", "warning", "log_evidence"),
)
_HIGH_PARETO_K = 0.7


def leave_one_out(fit: Fit) -> Any:
    """ArviZ's PSIS-LOO of an `ok` `fit`, with the counts of all series as one set of points."""
    group = fit.tree["log_likelihood"]
    parts = [group[name].to_numpy() for name in fit.tree["observed_data"]]
    joined = np.concatenate([part.reshape(*part.shape[:2], -1) for part in parts], axis=2)
    # A plain outlier is as likely in one draw as in the next, and ArviZ refuses a tail of ties.
    nudges = np.linspace(0, 1e-9, joined[..., 0].size).reshape(*joined.shape[:2], 1)
    pointwise = xr.Dataset({"counts": (("chain", "draw", "count"), joined + nudges)})
    efficiency = min(fit.summary["ess_min"] / joined[..., 0].size, 1.0)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # The table carries the warning.
        return loo(xr.DataTree.from_dict({"log_likelihood": pointwise}), True, reff=efficiency)


def _counts_key(fit: Fit) -> tuple[Any, ...]:
    observed = fit.tree["observed_data"].to_dataset()
    return tuple((name, one.to_numpy().tobytes()) for name, one in observed.items())


def compare(fits: Mapping[str, Fit]) -> pd.DataFrame:
    """A row for each `ok` fit, best first. A difference is from the best fit to the same counts.

    `fits` are keyed by the labels that the rows get.
    """
    usable = {label: fit for label, fit in fits.items() if fit.status == "ok"}
    results = {label: leave_one_out(fit) for label, fit in usable.items()}
    rows = []
    for label, fit in usable.items():
        result = results[label]
        rivals = [results[name] for name in usable if _counts_key(usable[name]) == _counts_key(fit)]
        gaps = (result.elpd_i - max(rivals, key=lambda rival: rival.elpd).elpd_i).to_numpy()
        doubtful = int((result.pareto_k > _HIGH_PARETO_K).sum())
        rows.append(
            (
                *(
                    label,
                    fit.model.name,
                    fit.operator,
                    "+".join(map(str, fit.tree["observed_data"])),
                ),
                *(float(result.elpd), float(result.se), float(result.p)),
                *(gaps.sum(), np.sqrt(len(gaps) * gaps.var()), len(gaps), doubtful, doubtful > 0),
                fit.details["log_evidence"],
            )
        )
    table = pd.DataFrame(rows, columns=list(COLUMNS))
    return table.sort_values(["series", "elpd_loo"], ascending=False, ignore_index=True)
