"""Designs on one made-up epidemic, which between them use every part of the model."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
from sample_models import SEASONAL

from fracepi.data.preparation import load_series
from fracepi.data.window import LateReports, Observations
from fracepi.inference.model.design import Design
from fracepi.inference.settings import FitSettings
from fracepi.locations import shipped
from fracepi.models.loading import load_model, parse_model

DAYS = np.arange(63)
CASES = 20 * np.exp(0.1 * np.minimum(DAYS, 30) - 0.04 * np.maximum(DAYS - 30, 0))
EVERYTHING = {
    "parameters": {"eta2": {"by_phase": True}},
    "initial": {"R": {"range": [0.1, 0.3], "share": True}},
    "population_share": [0.3, 0.9],
    "rates_to_order": True,
}
# Infections enter in two places, so R is not a sum over routes.
VECTORS = """\
compartments: [S, I, R, Sv, Iv]
infected: [I, Iv]
parameters:
  bites: {value: 0.4, range: [0.2, 0.8]}
  gamma: {value: 0.2, range: [0.1, 0.3]}
  mu: {value: 0.1, range: [0.05, 0.2]}
flows:
  infection: {from: S, to: I, rate: bites * S * Iv / N, new_infection: true}
  uptake: {from: Sv, to: Iv, rate: 0.5 * Sv * I / N, new_infection: true}
  recovery: {from: I, to: R, rate: gamma * I}
  renewal: {from: Iv, to: Sv, rate: mu * Iv}
observe: {cases: infection}
initial: {S: 600000, I: 10, Sv: 400000}
"""


@cache
def series(deaths=True, block_days=None):
    table = pd.DataFrame(
        {"date": pd.date_range("2020-03-02", periods=63), "new_cases": CASES.round()}
    )
    if deaths:
        table["new_deaths"] = np.round(np.append(np.zeros(9), CASES[:-9]) / 30)
    return load_series(table, population=200_000, block_days=block_days)


def _timing(model):
    """Daily blocks with a holiday, imported cases and late reports, and uncertain times."""
    window = series(block_days=1).window
    shares = np.log([0.9, 0.7, 0.4])
    late = {"cases": LateReports(window.leading, shares, -shares / 5, -shares / 5)}
    window = replace(window, late=late, inputs={"imported": np.linspace(8, 0, 64)})
    settings = FitSettings(
        generation_interval={"mean": (4, 6), "sd": (2.5, 3.5)},
        delays={"cases": {"mean": (3, 6), "sd": (1, 3)}, "deaths": {"mean": 12, "sd": 5}},
        holidays=["2020-04-10", "2020-04-13"],
    )
    return Design(load_model(model).for_calibration(), window, "caputo", settings)


def design_named(name):
    """`<model>-<operator>`, `<model>-timing`, or one of five others."""
    window, seiaqhr = series().window, load_model("seiaqhr").for_calibration()
    if name.endswith("-timing"):
        return _timing(name.removesuffix("-timing"))
    if name == "everything":
        settings = FitSettings(steps_per_day=3, priors={"phase_spread": (0.2, 1)})
        return Design(seiaqhr.with_overrides(**EVERYTHING), window, "abc", settings)
    if name == "own-deaths":
        return Design(
            seiaqhr, window, "abc", FitSettings(priors={"fatality_ratio": "model", "drift": 0})
        )
    if name == "seasonal":
        window = replace(series(deaths=False).window, inputs={"doses": np.linspace(0, 500, 64)})
        return Design(parse_model(SEASONAL), window, "caputo", FitSettings())
    if name == "mid-epidemic":
        cases = window.leading
        beds = Observations("in_bed", "level", cases.end - 1, cases.end, cases.count + 100)
        linked = {"admissions": replace(cases, name="admissions"), "in_bed": beds}
        window = replace(window, series=linked, from_outbreak_start=False, population=2e7)
        model = load_model(shipped("config/hospital/beds.yaml")).for_calibration()
        return Design(model, window, "caputo", FitSettings())
    if name == "vectors":
        return Design(parse_model(VECTORS), series(deaths=False).window, "caputo", FitSettings())
    model, operator = name.split("-")
    return Design(load_model(model).for_calibration(), window, operator, FitSettings())
