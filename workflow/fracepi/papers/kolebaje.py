"""Kolebaje et al.: `seiaqhr` in six African countries."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from fracepi.analysis.reproduction import r0_threshold
from fracepi.analysis.runs import Run
from fracepi.analysis.sensitivity import prcc_of_r0
from fracepi.analysis.sweeps import Sweep, order_sweep, parameter_sweep
from fracepi.analysis.trends import Trend, cubic_maxima, fit_trend
from fracepi.models.loading import load_model
from fracepi.models.model import Model
from fracepi.models.next_generation import r0
from fracepi.models.reproduction import elasticities
from fracepi.papers.checks import load_paper
from fracepi.papers.counts import cumulative
from fracepi.papers.sections import slug

# The paper's "total confirmed", and our reading of its "active cases". Both are rates.
CONFIRMED = "eta2 * I + rho1 * Q + delta1 * H"
ACTIVE = "eta2 * I + rho1 * Q - gamma1 * H - gamma2 * I_A"

_DAYS = 900
_STEP = 0.25
_COEFFICIENTS = {"cubic": ("c0", "c1", "c2", "c3"), "power_law": ("b1", "b2")}


@dataclass(frozen=True)
class Country:
    """Cumulative cases by day, with day 1 on the first case."""

    name: str
    fitted: pd.Series
    tested: pd.Series
    trends: dict[str, Trend]
    jumps: list[int]
    phases: list[Model]


class Kolebaje:
    """The paper's analyses, each computed once for both the checks and the figures."""

    def __init__(self) -> None:
        self.paper = load_paper("seiaqhr")
        self.inputs = self.paper.inputs
        self.baseline = load_model("seiaqhr").with_preset("nigeria-2")

    @cached_property
    def countries(self) -> list[Country]:
        return [self._country(name) for name in self.inputs["phases"]]

    @cached_property
    def elasticities(self) -> dict[str, float]:
        return elasticities(self.baseline, self.baseline.values())

    @cached_property
    def correlations(self) -> pd.Series:
        return prcc_of_r0(self.baseline, samples=50_000)

    @cached_property
    def sweeps(self) -> dict[str, Sweep]:
        run = Run(self.baseline, days=_DAYS, step=_STEP)
        varied = self.inputs["sweeps"].items()
        return {name: parameter_sweep(run, name, values, ACTIVE) for name, values in varied}

    @cached_property
    def orders(self) -> Sweep:
        return self._order_sweep({})

    @cached_property
    def alternative_orders(self) -> Sweep:
        return self._order_sweep(self.inputs["alternative_baseline"])

    def computed(self) -> dict[str, Any]:
        values = self._demography() | self._reproduction() | self._sensitivity() | self._peaks()
        for country in self.countries:
            values |= self._trend_values(country)
        errors = [values[f"cubic-mpe-{slug(country.name)}"] for country in self.countries]
        values["cubic-mpe-largest"] = max(map(abs, errors))
        values["cubic-maxima"] = {
            country.name: cubic_maxima(self._printed_trend("cubic", country))
            for country in self.countries
        }
        return values

    def _country(self, name: str) -> Country:
        cases = cumulative(name, until=self.inputs["tested_until"])
        cases = cases[cases > 0]
        seen = len(cases[: pd.Timestamp(self.inputs["fitted_until"])])
        cases = cases.set_axis(np.arange(1, len(cases) + 1))
        fitted = cases.iloc[:seen]
        jumped = fitted.diff() > self.inputs["phase_jump"] * fitted.shift()
        stem = slug(name).replace("_", "-")
        return Country(
            name,
            fitted,
            tested=cases.iloc[seen:],
            trends={
                "cubic": fit_trend("cubic", fitted.index, fitted),
                "power_law": fit_trend("power_law", fitted.index, fitted),
            },
            jumps=fitted.index[jumped].tolist(),
            phases=[
                self.baseline.with_preset(f"{stem}-{phase + 1}")
                for phase in range(self.inputs["phases"][name])
            ],
        )

    def _order_sweep(self, changes: dict[str, float]) -> Sweep:
        run = Run(self.baseline, "abc", days=_DAYS, step=_STEP, parameters=changes)
        return order_sweep(run, self.inputs["orders"], ACTIVE, "I", "I_A", "H")

    def _demography(self) -> dict[str, Any]:
        values = {}
        for name, (life_expectancy, people) in self.inputs["demography"].items():
            values[f"mu-{slug(name)}"] = 1 / (365 * life_expectancy)
            values[f"Omega-{slug(name)}"] = self.paper.printed(f"mu-{slug(name)}") * people
        return values

    def _reproduction(self) -> dict[str, Any]:
        by_country = {slug(each.name): list(map(r0, each.phases)) for each in self.countries}
        values = {
            f"R0-{name}-{phase}": value
            for name, phases in by_country.items()
            for phase, value in enumerate(phases, start=1)
        }
        values["R0-min-conclusion"] = min(values.values())
        values["R0-max-last-phase"] = max(phases[-1] for phases in by_country.values())
        return values

    def _sensitivity(self) -> dict[str, Any]:
        values: dict[str, Any] = {f"elasticity-{x}": size for x, size in self.elasticities.items()}
        for name, contour in self.inputs["contours"].items():
            for level in contour["levels"]:
                values[f"contour-{name}-R{level}"] = r0_threshold(
                    self.baseline, name, contour["axis"], level, contour["edge"]
                )
        ranking = self.correlations.index.tolist()
        values["prcc-top4"], values["prcc-fifth"] = ranking[:4], ranking[4]
        values["prcc-values"] = self.correlations.round(3).to_dict()
        return values

    def _peaks(self) -> dict[str, Any]:
        readings = {f"sweep-{name}-{{:g}}": sweep for name, sweep in self.sweeps.items()}
        readings["sweep-theta-{:g}-corrected"] = self.sweeps["theta"]
        readings["order-{:g}"] = self.orders
        readings["order-{:g}-corrected"] = self.alternative_orders
        return {
            f"{key.format(value)}-{measure}": float(found)
            for key, sweep in readings.items()
            for measure in ("size", "day")
            for value, found in sweep.peaks(ACTIVE)[measure].items()
        }

    def _printed_trend(self, kind: Any, country: Country) -> Trend:
        keys = [f"trend-{name}-{slug(country.name)}" for name in _COEFFICIENTS[kind]]
        return Trend(kind, tuple(map(self.paper.printed, keys)))

    def _trend_values(self, country: Country) -> dict[str, Any]:
        values: dict[str, Any] = {"phase-rule": country.jumps}
        for kind, trend in country.trends.items():
            keys = [f"trend-{name}" for name in _COEFFICIENTS[kind]]
            values |= dict(zip(keys, trend.coefficients, strict=True))
        cubic, power_law = (self._printed_trend(kind, country) for kind in _COEFFICIENTS)
        later = country.tested.index
        values["cubic-rmse"], values["cubic-mpe"] = cubic.errors(later, country.tested)
        values["cubic-forecast"] = cubic(later).round(1).tolist()
        values["power-forecast"] = power_law(later).round(1).tolist()
        return {f"{key}-{slug(country.name)}": value for key, value in values.items()}
