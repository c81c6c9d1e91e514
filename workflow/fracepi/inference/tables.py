"""The files that hold a fit's tables, and its sensitivity to the priors."""

import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from arviz_stats import psense

from fracepi.files import write_csv, write_json
from fracepi.inference.result import Fit

_SENSITIVE = 0.05  # Kallioinen et al. 2024, doi:10.1007/s11222-023-10366-5.


def prior_sensitivity(fit: Fit) -> pd.DataFrame:
    """How far each estimate moves when the stated priors, or the likelihood, are power-scaled."""
    names = [name for name in ("r0", "r_last", "order") if np.ptp(fit.draws(name)) > 0]
    tree, rows = fit.estimates.tree, []
    # A power of a uniform law is the same law, and ArviZ refuses its equal weights.
    spreads = tree["log_prior"].to_dataset().std(("chain", "draw"))
    is_flat = all(one.max() < 1e-9 for one in spreads.values())
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FutureWarning)  # ArviZ's own use of xarray.
        to_counts = psense(tree, names, group="likelihood")
        to_prior = dict.fromkeys(names, 0) if is_flat else psense(tree, names, group="prior")
    for name in names:
        prior, counts = float(to_prior[name]), float(to_counts[name])
        reading = "little sensitivity to the priors"
        if is_flat:
            reading = "not tested: the priors are flat"
        elif prior >= _SENSITIVE:
            is_shared = counts >= _SENSITIVE
            reading = "potential prior-data conflict" if is_shared else "set mostly by the priors"
        rows.append((name, prior, counts, reading))
    return pd.DataFrame(rows, columns=["parameter", "prior", "likelihood", "reading"])


def write_tables(fit: Fit, folder: Path) -> None:
    """fit.json for any fit, and the tables for one that is `ok`."""
    record = {
        **fit.summary,
        "reason": fit.reason,
        "seed": fit.seed,
        "period_days": fit.window.period,
        **fit.details,
        "notes": fit.notes,
    }
    if fit.status == "ok":
        tables = {
            "parameters": fit.parameters,
            "priors": fit.estimates.priors(),
            "rt": fit.rt,
            "compartments": fit.compartments,
            "prior_sensitivity": prior_sensitivity(fit),
        }
        for name, table in tables.items():
            write_csv(folder / f"{name}.csv", table, "%.6g")
        fitted = fit.estimates.fitted()
        write_csv(folder / "fitted.csv", fitted, "%.10g")
        in_prior = fitted["observed"].between(fitted["prior_q05"], fitted["prior_q95"])
        record |= {
            "steps_per_day": fit.design.grid.steps_per_day,
            "coverage_90": float(fitted["inside_90"].mean()),
            "prior_coverage_90": float(in_prior.mean()),
        }
    write_json(folder / "fit.json", record)
