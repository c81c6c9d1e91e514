"""Peter et al.: `seiqcr` in Nigeria, by an iterative Laplace series."""

from typing import Any

import numpy as np
import pandas as pd
import sympy
from numpy.polynomial.polynomial import polyval

from fracepi.analysis.reproduction import effective_r, r0_threshold
from fracepi.analysis.runs import Run
from fracepi.analysis.sweeps import Sweep
from fracepi.models.loading import load_model
from fracepi.models.model import Model
from fracepi.models.next_generation import r0
from fracepi.models.reproduction import elasticities
from fracepi.papers.checks import Paper, load_paper
from fracepi.papers.counts import cumulative
from fracepi.papers.plots import bar_panels, curve_panels, label_days, reports, sweep_panels
from fracepi.papers.sections import Plot, Section, Study, peak_entry
from fracepi.papers.settings import PapersSettings
from fracepi.report.style import BLUE, VERMILION, count_axis, panels, shared_legend
from fracepi.solver.laplace_series import laplace_series


def study(settings: PapersSettings) -> Study:
    paper, model = load_paper("seiqcr"), load_model("seiqcr")
    run = Run(model, days=200, step=0.02)
    states = run.states()
    computed = _series_constants(run) | {
        "R0": r0(model),
        "Re-initial": float(effective_r(run).iloc[0]),
        "C-day29": float(states["C"][29.0]),
        "R-day100": float(states["R"][100.0]),
        "peak-I": peak_entry(states["I"]),
    }
    sections = [
        _order_sweeps(paper, model),
        _against_solution(paper, model, states),
        _drivers(model),
    ]
    return Study(computed, sections)


def _series_constants(run: Run) -> dict[str, Any]:
    model, value = run.model, run.values()
    change = sympy.Matrix(model.rhs)
    start = pd.DataFrame(model.initial, index=[0.0])
    second = run.along(start, change.jacobian(model.state_symbols) * change)[0, :, 0]
    jf = dict(zip(model.compartments, second.tolist(), strict=True))
    leaving_i = value["gamma"] + value["mu"] + value["delta"]
    leaving_q = value["alpha"] + value["mu"] + value["delta"] + value["tau"]
    contacts = value["beta1"] * model.initial["I"]
    return {
        "series-S1": value["theta"] * (contacts + value["mu"]),
        "series-S2": 2 * value["theta"],
        "series-S3": value["beta1"] * value["theta"] * jf["I"],
        "series-E1": value["theta"] * contacts,
        "series-I1": jf["I"],
        "series-I2": leaving_i * jf["I"],
        "series-Q1": jf["Q"],
        "series-Q2": leaving_q * jf["Q"] - value["gamma"] * jf["I"],
        "series-C1": jf["C"],
        "series-R1": -jf["R"],
    }


def _series(
    model: Model, order: float, days: int, parameters: dict[str, Any] | None = None
) -> pd.DataFrame:
    """The paper's four terms, wherever they lead."""
    terms = laplace_series(model, operator="abc", order=order, terms=4, parameters=parameters)
    times = np.linspace(0, days, 201)
    return pd.DataFrame(polyval(times**order, terms.T).T, times, list(model.compartments))


def _order_sweeps(paper: Paper, model: Model) -> Section:
    low = paper.printed("R0-low")
    beta1 = r0_threshold(model, "beta1", (0, model.values()["beta1"]), level=low)

    def swept(parameters: dict[str, Any]) -> Sweep:
        days, orders = paper.inputs["days"], paper.inputs["orders"]
        return Sweep("order", {s: _series(model, s, days, parameters) for s in orders})

    return Section(
        "The four-term series at four orders",
        "These are the paper's plots: its series, taken far past the few days for which it holds. "
        "Some counts turn negative, which the model's own solution never does.",
        [
            Plot("series", sweep_panels(swept({})), "At the printed parameters."),
            Plot(
                "series_low_r0",
                sweep_panels(swept({"beta1": beta1})),
                f"With beta1 = {beta1:.4g}, our choice of a value that gives R0 = {low:g}.",
            ),
        ],
    )


def _against_solution(paper: Paper, model: Model, states: pd.DataFrame) -> Section:
    cases = cumulative("Nigeria", since=paper.inputs["first_day"], until=paper.inputs["last_day"])
    days = len(cases) - 1
    solutions = {"four-term series": _series(model, 1, days), "converged": states.loc[:days]}
    figure, axes = panels(2, height=2.8)
    for panel, log in zip(axes, (False, True), strict=True):
        for (label, solution), colour in zip(solutions.items(), (VERMILION, BLUE), strict=True):
            panel.plot(solution["C"], color=colour, label=label)
        reports(panel, cases.reset_index(drop=True), "reported cumulative cases")
        panel.set_title("C, on a log scale" if log else "C")
        count_axis(panel, log=log)
    axes[0].set_ylim(0, 1.2 * cases.max())
    label_days(axes, label="days since 1 April 2020")
    shared_legend(figure)
    converged = {"converged, order 1": states.loc[: paper.inputs["days"]]}
    return Section(
        "The series, the solution and the data",
        "R0 is taken where births balance deaths, at theta/mu susceptible people. The printed "
        "initial state has hundreds of times more, so the model's own solution grows far faster "
        "than R0 suggests. It is the truncated series that resembles April's counts.",
        [
            Plot(
                "confirmed", figure, "The confirmed compartment at order 1, with Nigeria's cases."
            ),
            Plot("converged", curve_panels(converged, [BLUE]), "The converged solution."),
        ],
    )


def _drivers(model: Model) -> Section:
    figure = bar_panels({"Elasticity": pd.Series(elasticities(model, model.values()))}, height=2)
    return Section(
        "What R0 depends on",
        "The paper names beta1 and epsilon as the drivers, and shows no index.",
        [Plot("elasticities", figure, "Elasticities of R0 at the printed parameters.")],
    )
