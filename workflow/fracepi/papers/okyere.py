"""Okyere et al.: `seiaqvr` in Ghana, with distancing and vaccination."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from fracepi.analysis.runs import Run
from fracepi.analysis.sweeps import find_peak, order_sweep
from fracepi.analysis.trends import fit_trend
from fracepi.models.infection_free import infection_free_state
from fracepi.models.loading import load_model
from fracepi.models.model import Model
from fracepi.models.next_generation import r0
from fracepi.papers.checks import Paper, load_paper
from fracepi.papers.control_study import control_run, control_section
from fracepi.papers.counts import cumulative
from fracepi.papers.plots import curve_panels, reports, sweep_panels
from fracepi.papers.sections import Plot, Section, Study, Table
from fracepi.papers.settings import PapersSettings
from fracepi.report.style import BLUE, GREY, VERMILION, count_axis, date_axis, panels, shared_legend

_PEAK_SEARCH_DAYS = 400
_PROBLEM = (
    "Distancing (u1) cuts transmission by that share, and vaccination (u2) protects the "
    "susceptible at that daily rate."
)


def study(settings: PapersSettings) -> Study:
    paper, model = load_paper("seiaqvr"), load_model("seiaqvr")
    strategies, days = paper.inputs["strategies"], paper.inputs["days"]
    courses = {
        name: Run(model, days=_PEAK_SEARCH_DAYS, step=0.25, parameters=levels).states()
        for name, levels in {"none": {}, **strategies}.items()
    }
    computed: dict[str, Any] = {"R0-printed-formula": _printed_r0(model)}
    computed |= {f"R0-derived-alpha-{share}": r0(model, {"alpha": share}) for share in (0, 0.5, 1)}
    for name, course in courses.items():
        size, day, _ = find_peak(course["I_S"])
        computed[f"control-{name}"] = course.loc[days].to_dict() | {
            "peak_I_S": size,
            "peak_day": day,
        }
    sections = [
        _gaussian(),
        _orders(paper, model),
        _strategies(courses),
        control_section(control_run("seiaqvr", settings.seiaqvr), _PROBLEM, strategies),
    ]
    return Study(computed, sections)


def _printed_r0(model: Model) -> float:
    value = model.values()
    deaths = value["mu"] + value["delta"]
    leaving = value["rho"] + value["sigma"] + deaths, value["theta"] + value["tau"] + deaths
    return value["beta"] * infection_free_state(model)["S"] * sum(1 / rate for rate in leaving)


def _gaussian() -> Section:
    cases = cumulative("Ghana")
    cases = cases[cases > 0]
    days = np.arange(1, len(cases) + 1)
    trend = fit_trend("gaussian", days, cases)
    figure, (fit, residuals) = panels(2, height=2.6)
    reports(fit, cases)
    fit.plot(cases.index, trend(days), color=BLUE, label="Gaussian curve")
    reports(residuals, cases - trend(days))
    residuals.axhline(0, color=BLUE)
    for panel, title in ((fit, "Cumulative cases"), (residuals, "Residuals")):
        panel.set_title(title)
        count_axis(panel)
        date_axis(panel)
    shared_legend(figure)
    row = (*trend.coefficients, trend.errors(days, cases).rmse)
    return Section(
        "A Gaussian curve through Ghana's cases",
        "The paper fits one to Ghana Health Service counts up to September 2020, and gives no "
        "coefficients. We fit one term to the JHU CSSE counts that come with fracepi.",
        [
            Plot("gaussian", figure, "The fit and what it leaves."),
            Table(
                "gaussian",
                pd.DataFrame([row], columns=["height", "centre", "width", "rmse"]),
                "height · exp(-((t - centre)/width)²), with t = 1 on the first case.",
            ),
        ],
    )


def _orders(paper: Paper, model: Model) -> Section:
    plain, raised = (
        order_sweep(Run(each, "abc", days=paper.inputs["days"], step=0.25), paper.inputs["orders"])
        for each in (model, model.with_preset("ghana-rates-to-order"))
    )
    return Section(
        "The effect of the order",
        "The paper's equations raise every parameter to the order, but its table may already hold "
        "the raised values. Both readings are shown.",
        [
            Plot("orders", sweep_panels(plain, columns=4), "With the values as they stand."),
            Plot(
                "orders_raised", sweep_panels(raised, columns=4), "With each raised to the order."
            ),
        ],
    )


def _strategies(courses: Mapping[str, pd.DataFrame]) -> Section:
    shown = {name: course[["S", "E", "I_A", "I_S", "Q"]] for name, course in courses.items()}
    return Section(
        "The paper's two constant strategies",
        "Distancing is u1 = 0.25 and vaccination is u2 = 0.005, both at order 1. Distancing delays "
        "the wave past the paper's 200 days, so we run on until the peaks can be compared.",
        [
            Plot(
                "strategies",
                curve_panels(shown, [GREY, BLUE, VERMILION]),
                "Each strategy against no control.",
            )
        ],
    )
