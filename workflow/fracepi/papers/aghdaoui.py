"""Aghdaoui et al.: `seir` in Morocco."""

from typing import Any

from fracepi.analysis.runs import Run
from fracepi.analysis.sweeps import order_sweep
from fracepi.models.loading import load_model
from fracepi.models.model import Model
from fracepi.models.next_generation import r0
from fracepi.papers.checks import Paper, load_paper
from fracepi.papers.counts import cumulative
from fracepi.papers.plots import curve_panels, label_days, reports, sweep_panels
from fracepi.papers.sections import Plot, Section, Study, peak_entry
from fracepi.papers.settings import PapersSettings
from fracepi.report.style import BLUE, VERMILION, count_axis, panels, ramp, shared_legend

# Under mass action the fastest rate is about 270 a day.
_STIFF_STEP = 0.001


def study(settings: PapersSettings) -> Study:
    paper, standard = load_paper("seir"), load_model("seir").with_preset("morocco")
    mass_action = standard.with_preset("morocco-mass-action")
    computed: dict[str, Any] = {
        "beta1": paper.inputs["official_r0"] / paper.inputs["infectious_days"],
        "R0-standard-incidence-corrected": r0(standard),
    }
    for births in paper.inputs["recruitment"]:
        computed[f"R0-Lambda-{births}"] = r0(mass_action, {"Lambda": births})
        for incidence, run in (
            ("mass-action", Run(mass_action, days=20, step=_STIFF_STEP)),
            ("standard", Run(standard, days=paper.inputs["days"], step=0.1)),
        ):
            curve = run.changed({"Lambda": births}).curve("I")
            computed[f"peak-I-{incidence}-Lambda-{births}"] = peak_entry(curve)
    return Study(computed, [_simulations(paper, standard, mass_action), _overlay(paper, standard)])


def _simulations(paper: Paper, standard: Model, mass_action: Model) -> Section:
    days = paper.inputs["days"]
    readings = {
        "mass action, as printed": Run(mass_action, days=days, step=_STIFF_STEP).states(),
        "incidence divided by N": Run(standard, days=days, step=0.1).states(),
    }
    sweep = order_sweep(Run(standard, "abc", days=days, step=0.25), paper.inputs["orders"])
    return Section(
        "Simulations",
        "As printed, everyone is infected within an hour, and at order 0.98 the paper's explicit "
        "scheme overflows at any step. Its plots seem to use a scaling that is not stated. We "
        "therefore vary the order with incidence divided by the population.",
        [
            Plot(
                "incidence",
                curve_panels(readings, [VERMILION, BLUE], columns=4),
                "Both readings at order 1, with Lambda = 10.",
            ),
            Plot(
                "orders",
                sweep_panels(sweep, columns=4),
                "Alternative reading: standard incidence under the Atangana-Baleanu derivative. "
                "Order 0.98 stays close to the classical solution, as the paper finds.",
            ),
        ],
    )


def _overlay(paper: Paper, model: Model) -> Section:
    window = {"since": paper.inputs["first_day"], "until": paper.inputs["last_day"]}
    run = Run(model, "abc", days=(window["until"] - window["since"]).days, step=0.25)
    traces = order_sweep(run, paper.inputs["orders"]).traces
    figure, axes = panels(2, height=2.8)
    for panel, name, series in zip(axes, "IR", ("cases", "recovered"), strict=True):
        for (order, trace), colour in zip(traces.items(), ramp(len(traces)), strict=True):
            panel.plot(trace[name], color=colour, label=f"order {order:g}")
        reports(panel, cumulative("Morocco", series, **window).reset_index(drop=True))
        panel.set(title=f"{name} and cumulative {series}")
        count_axis(panel, log=True)
        panel.set_ylim(0.7, None)
    label_days(axes, label="days since 2 March 2020")
    shared_legend(figure, columns=6)
    return Section(
        "The model and Morocco's counts",
        "The paper lays I over the cumulative cases and R over the recoveries, and finds that they "
        "need different orders. At the printed values the population cannot pass Lambda/mu, a "
        "thousand people, so no order reaches the counts.",
        [Plot("overlay", figure, "Standard incidence against JHU CSSE counts, on log scales.")],
    )
