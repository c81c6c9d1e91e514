"""A fit's tidy tables, and its checks against the priors and the counts."""

import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import sympy
from arviz_stats import psense

from fracepi.files import write_csv, write_json
from fracepi.inference import layout as k
from fracepi.inference.design import Design
from fracepi.inference.likelihood import draw_counts
from fracepi.inference.posterior import QUANTILES, Draws, dates, prior_draws, variable_names
from fracepi.inference.priors import FAMILIES, Prior
from fracepi.inference.result import Fit
from fracepi.models.model import symbol

LEVELS = ("q025", "q05", "q25", "median", "q75", "q95", "q975")
_DIGITS = "%.6g"
_PRIOR_DRAWS = 500
_SENSITIVE = 0.05  # Kallioinen et al. 2024, doi:10.1007/s11222-023-10366-5.
_MEANINGS = {
    "r0": "R in the first phase, at full susceptibility",
    "r_phase": "R at full susceptibility",
    "r_last": "effective R on the last day",
    "growth_rate": "daily growth rate in the last week",
    "generation_interval": "mean generation interval at order 1, in days",
    "transmission_factor": "factor on the model's flows of new infections",
    "fatality_ratio": "reported deaths per reported case, at the end",
}


def quantile_columns(draws: np.ndarray, prefix: str = "") -> dict[str, Any]:
    levels = np.quantile(draws, QUANTILES, axis=0)
    return {f"{prefix}{level}": row for level, row in zip(LEVELS, levels, strict=True)}


def _transmission_rates(fit: Fit, named: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """The model's transmission rate by phase, with the factor folded in."""
    design, factor = fit.design, fit.draws("transmission_factor")
    model = design.model
    if model.rates_to_order:
        factor = factor ** (1 / fit.draws("order")[:, None])
    values: dict[str, Any] = {**model.values({"population": design.population}), **named}
    values["population"] = values["population"] * values.get("population_share", 1.0)
    rates = {}
    for name in design.structure.declared_transmission_rates:
        expression = model.formulas.get(name, symbol(name))
        symbols = sorted(expression.free_symbols, key=str)
        if all(str(one) in values for one in symbols):
            arguments = [np.atleast_2d(np.transpose(values[str(one)])).T for one in symbols]
            rates[name] = sympy.lambdify(symbols, expression, dummify=True)(*arguments) * factor
    return rates


def parameter_table(fit: Fit) -> pd.DataFrame:
    """A row for each quantity, and for each phase where it varies. Fixed parameters follow."""
    design = fit.design
    priors = dict(zip(variable_names(design), design.priors, strict=True))
    found = {str(name): fit.draws(str(name)) for name in fit.posterior if name != "r_segment"}
    if "fatality_ratio" in found:
        found["fatality_ratio"] = found["fatality_ratio"][:, -1]
    named = {prior.name: found[name] for name, prior in priors.items() if prior.is_fitted}
    rates = _transmission_rates(fit, named)
    meanings = {name: prior.description for name, prior in priors.items()} | _MEANINGS
    meanings |= dict.fromkeys(rates, "transmission rate, times the phase's factor")
    fixed = {
        name: np.array([parameter.value])
        for name, parameter in design.model.parameters.items()
        if parameter.range is None and name not in {*rates, *found}
    }
    meanings |= {name: design.model.parameters[name].description for name in fixed}
    rows = []
    for name, draws in (found | rates | fixed).items():
        for phase, column in enumerate(draws.reshape(len(draws), -1).T):
            row: dict[str, Any] = {
                "parameter": name,
                "phase": phase + 1 if draws.ndim > 1 else None,
            }
            row |= {"mean": column.mean(), "sd": column.std(), **quantile_columns(column)}
            row |= {"fitted": bool(np.ptp(column) > 0), "description": meanings[name]}
            if name in priors and priors[name].is_fitted and name not in rates:
                row |= _against_prior(_over_phases(priors[name], design, draws.ndim > 1), column)
            rows.append(row)
    return pd.DataFrame(rows).astype({"phase": "Int64"})


def _over_phases(prior: Prior, design: Design, by_phase: bool) -> Prior:
    """One phase's value also carries the spread between phases."""
    spread = design.priors[k.SPREAD].quantile(np.linspace(0.01, 0.99, 50))
    return replace(prior, scale=prior.scale * np.sqrt(1 + by_phase * np.mean(spread**2)))


def _against_prior(prior: Prior, draws: np.ndarray) -> dict[str, Any]:
    """Contraction is the share of the prior's variance that the data remove."""
    low, high = prior.quantile([0.05, 0.95])
    if prior.kind == k.UNIFORM:
        contraction = 1 - 12 * draws.var() / prior.scale**2
    else:
        linked = np.log(draws if prior.kind == k.LOG_NORMAL else draws / (1 - draws))
        contraction = 1 - linked.var() / prior.scale**2
    moved = not low < np.median(draws) < high
    return {
        "prior_q05": low,
        "prior_q95": high,
        "contraction": contraction,
        "informed": bool(contraction > 0.5 or moved),
    }


def prior_table(fit: Fit, from_prior: Draws) -> pd.DataFrame:
    """Each prior as stated, and those that they imply for R0 and the generation interval."""
    design = fit.design
    rows = [
        (name, FAMILIES[prior.kind], *prior.quantile([0.025, 0.5, 0.975]), prior.description)
        for name, prior in dict(zip(variable_names(design), design.priors, strict=True)).items()
        if prior.is_fitted or name == "jump"
    ]
    for name in ("r0", "generation_interval"):
        levels = np.nanquantile(from_prior.variables[name][1], [0.025, 0.5, 0.975])
        rows.append((name, "implied", *levels, _MEANINGS[name]))
    return pd.DataFrame(
        rows, columns=["parameter", "prior", "q025", "median", "q975", "description"]
    )


def effective_r_table(fit: Fit) -> pd.DataFrame:
    group = fit.tree["effective_r"]
    levels = dict(zip(LEVELS, group["r"].to_numpy(), strict=True))
    return pd.DataFrame({"date": group["date"], **levels, "prob_growing": group["prob_growing"]})


def fitted_table(fit: Fit, from_prior: Draws, rng: np.random.Generator) -> pd.DataFrame:
    """Each count beside its posterior and prior predictive quantiles."""
    design, tables = fit.design, []
    imagined = draw_counts(from_prior.expected, from_prior.noise, rng)
    for name, part in design.slices().items():
        series = design.window.series[name]
        replicated = fit.tree["posterior_predictive"][name].to_numpy().reshape(-1, len(series))
        columns = {
            "series": name,
            "start": dates(design, series.begin + 1),
            "end": dates(design, series.end),
            "days": series.end - series.begin,
            "observed": series.count,
            **quantile_columns(replicated),
        }
        priors = quantile_columns(imagined[:, part], "prior_")
        columns |= {level: priors[level] for level in ("prior_q05", "prior_median", "prior_q95")}
        tables.append(pd.DataFrame(columns))
    table = pd.concat(tables, ignore_index=True)
    return table.assign(inside_90=table["observed"].between(table["q05"], table["q95"]))


def prior_sensitivity_table(fit: Fit) -> pd.DataFrame:
    """How far each estimate moves when the priors, or the likelihood, are raised to a power.

    The drifts' own priors are left alone, as is advised for the lower level of a hierarchy.
    """
    names = [name for name in ("r0", "r_last", "order") if np.ptp(fit.draws(name)) > 0]
    tree = fit.tree.map_over_datasets(lambda data: data.astype(float) if data.data_vars else data)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FutureWarning)  # ArviZ's own use of xarray.
        to_prior = psense(tree, names, group="prior", group_var_names=["quantities", "jumps"])
        to_counts = psense(tree, names, group="likelihood")
    rows = []
    for name in names:
        prior, counts = float(to_prior[name]), float(to_counts[name])
        reading = "little sensitivity to the priors"
        if prior > _SENSITIVE:
            shared = counts > _SENSITIVE
            reading = "priors and data both shape it" if shared else "set mostly by the priors"
        rows.append((name, prior, counts, reading))
    return pd.DataFrame(rows, columns=["parameter", "prior", "likelihood", "reading"])


def write_tables(fit: Fit, folder: Path) -> None:
    """fit.json for any fit, and the tables for one that is `ok`."""
    record = {**fit.summary, "reason": fit.reason, "seed": fit.seed, **fit.details}
    if fit.status == "ok":
        rng = np.random.default_rng(fit.seed)
        from_prior = prior_draws(fit.design, _PRIOR_DRAWS, rng)
        fitted = fitted_table(fit, from_prior, rng)
        tables = {
            "parameters": parameter_table(fit),
            "priors": prior_table(fit, from_prior),
            "rt": effective_r_table(fit),
            "prior_sensitivity": prior_sensitivity_table(fit),
        }
        for name, table in tables.items():
            write_csv(folder / f"{name}.csv", table, _DIGITS)
        write_csv(folder / "fitted.csv", fitted, "%.10g")
        in_prior = fitted["observed"].between(fitted["prior_q05"], fitted["prior_q95"])
        record |= {
            "steps_per_day": fit.design.substeps,
            "coverage_90": float(fitted["inside_90"].mean()),
            "prior_coverage_90": float(in_prior.mean()),
        }
    write_json(folder / "fit.json", record)
