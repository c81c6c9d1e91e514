"""The figures of Kolebaje et al., redrawn."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from fracepi.analysis.reproduction import effective_r, r0_grid
from fracepi.analysis.runs import Run
from fracepi.analysis.sweeps import Sweep, order_sweep
from fracepi.papers.kolebaje import ACTIVE, CONFIRMED, Kolebaje
from fracepi.papers.plots import bar_panels, label_days, reports, sweep_panels
from fracepi.papers.sections import Plot, Section, Study, Table
from fracepi.papers.settings import PapersSettings
from fracepi.report.style import (
    BLUE,
    GREEN,
    GREY,
    INK,
    PALETTE,
    VERMILION,
    count_axis,
    panels,
    ramp,
    shared_legend,
)

_SINCE_FIRST_CASE = "day (1 = first case)"


def study(settings: PapersSettings) -> Study:
    work = Kolebaje()
    return Study(work.computed(), [_trends(work), _phases(work), _sensitivity(work), _peaks(work)])


def _trends(work: Kolebaje) -> Section:
    figure, axes = panels(len(work.countries))
    errors = []
    for panel, country in zip(axes, work.countries, strict=True):
        days = np.arange(1, country.tested.index[-1] + 1)
        reports(panel, country.fitted, "reported, fitted to")
        reports(panel, country.tested, "reported later", VERMILION)
        for (kind, trend), colour in zip(country.trends.items(), (BLUE, GREEN), strict=True):
            label = kind.replace("_", " ")
            panel.plot(days, trend(days), color=colour, label=label)
            errors.append(
                (country.name, label, *trend.errors(country.tested.index, country.tested))
            )
        panel.set_title(country.name)
        count_axis(panel)
    label_days(axes, label=_SINCE_FIRST_CASE)
    shared_legend(figure)
    return Section(
        "Trends in cumulative cases",
        "A cubic and a power law are fitted up to 20 June 2020 and tested on the next ten days.",
        [
            Plot("trends", figure, "Cumulative cases, with both trends refitted."),
            Table(
                "trend_errors",
                pd.DataFrame(errors, columns=["country", "trend", "rmse", "mpe"]),
                "Errors of the unrounded refits on 21-30 June. MPE is in per cent, and positive "
                "for an overestimate.",
            ),
        ],
    )


def _phases(work: Kolebaje) -> Section:
    return Section(
        "Phases and the effective reproduction number",
        "The paper starts a new phase when cases rise by more than 30% in a day, but gives neither "
        "the dates nor the states that later phases start from. We end the first phase on the last "
        "such day, and start every run from one case. Its fitted quantity, eta2 I + rho1 Q + "
        "delta1 H, is a rate, which it sets against cumulative counts.",
        [
            Plot(
                "first_phase", _first_phase(work), "The first phase's printed fit at three orders."
            ),
            Plot(
                "effective_r",
                _effective_r(work),
                "The effective reproduction number under each phase's parameters, at order 1 "
                "(solid) and 0.95 (dashed).",
            ),
        ],
    )


def _first_phase(work: Kolebaje) -> Figure:
    figure, axes = panels(len(work.countries), height=2.2)
    for panel, country in zip(axes, work.countries, strict=True):
        run = Run(country.phases[0], "abc", days=country.jumps[-1], step=0.25)
        traces = order_sweep(run, work.inputs["orders"], CONFIRMED).traces
        for (order, trace), colour in zip(traces.items(), ramp(len(traces)), strict=True):
            panel.plot(trace, color=colour, label=f"order {order:g}")
        reports(panel, country.fitted.loc[: run.days])
        panel.locator_params(axis="x", integer=True, nbins=6)
        panel.set_title(country.name)
        count_axis(panel)
    label_days(axes, label=_SINCE_FIRST_CASE)
    shared_legend(figure)
    return figure


def _effective_r(work: Kolebaje) -> Figure:
    figure, axes = panels(len(work.countries), height=2.2)
    for panel, country in zip(axes, work.countries, strict=True):
        for phase, model in enumerate(country.phases):
            classical, fractional = (effective_r(Run(model, "abc", s, 700)) for s in (1, 0.95))
            panel.plot(classical, color=PALETTE[phase], label=f"phase {phase + 1}")
            panel.plot(fractional, color=PALETTE[phase], linestyle="--")
        panel.axhline(1, color=GREY, linewidth=0.8)
        panel.set(title=country.name, ylim=(0, None))
    label_days(axes)
    shared_legend(figure)
    return figure


def _sensitivity(work: Kolebaje) -> Section:
    measures = {"Elasticity": pd.Series(work.elasticities), "PRCC": work.correlations}
    contours, axes = panels(2, height=3.3)
    for panel, pair in zip(axes, (("beta", "eta2"), ("theta", "h")), strict=True):
        _contours(panel, work, *pair)
    shared_legend(contours)
    return Section(
        "What R0 depends on",
        "All at the baseline, which is Nigeria's second phase.",
        [
            Plot(
                "sensitivity",
                bar_panels(measures),
                "Elasticities of R0, and its partial rank correlations over the printed ranges.",
            ),
            Plot("contours", contours, "Contours of R0. It is below 1 in the shaded part."),
        ],
    )


def _contours(panel: Axes, work: Kolebaje, across: str, down: str) -> None:
    contours = work.inputs["contours"]
    ends = {name: contours[name]["axis"] for name in (across, down)}
    axes = [(name, np.linspace(low, high, 60)) for name, (low, high) in ends.items()]
    grid = r0_grid(work.baseline, axes[0], axes[1])
    panel.contourf(grid.columns, grid.index, grid, [-1, 1], colors=BLUE, alpha=0.15)
    lines = panel.contour(grid.columns, grid.index, grid, [0.5, 1, 1.5, 2, 3, 4], colors=BLUE)
    panel.clabel(lines, fmt="%g", colors=INK)
    for name in (across, down):
        for level in contours[name]["levels"]:
            point = contours[name]["edge"] | {name: work.paper.printed(f"contour-{name}-R{level}")}
            _mark(panel, point[across], point[down], VERMILION, "printed threshold")
    panel.set(xlabel=across, ylabel=down, title=f"R0 by {across} and {down}")
    panel.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:.2g}"))
    panel.locator_params(axis="x", nbins=5)


def _mark(panel: Axes, across: float, up: float, colour: object, label: str | None = None) -> None:
    panel.plot(across, up, "D", color=colour, mec="white", clip_on=False, zorder=4, label=label)


def _peaks(work: Kolebaje) -> Section:
    by_parameter, axes = panels(len(work.sweeps), columns=2)
    for panel, (name, sweep) in zip(axes, work.sweeps.items(), strict=True):
        _active(panel, work, sweep, f"By {name}", f"sweep-{name}")
    label_days(axes, 2)
    by_order, axes = panels(2, sharey=True)
    _active(axes[0], work, work.orders, "By order, at the stated baseline", "order")
    _active(axes[1], work, work.alternative_orders, "Alternative reading: eta2 = 0.16", "order")
    label_days(axes)
    classes = {order: trace.drop(columns=ACTIVE) for order, trace in work.orders.traces.items()}
    return Section(
        "Peaks of active cases",
        "Nigeria's baseline, with one value changed at a time. A diamond is a printed peak, in the "
        "colour of the value that the paper pairs it with. A lower order delays the peak and "
        "hardly lowers it.",
        [
            Plot(
                "sweeps",
                by_parameter,
                "Active cases at order 1. The printed peaks for theta sit on the curves in reverse "
                "order. The values of beta are ours.",
            ),
            Plot("orders", by_order, "Active cases under the Atangana-Baleanu derivative."),
            Plot(
                "order_classes",
                sweep_panels(Sweep("order", classes)),
                "The symptomatic, asymptomatic and hospitalised at the baseline.",
            ),
        ],
    )


def _active(panel: Axes, work: Kolebaje, sweep: Sweep, title: str, key: str) -> None:
    for (value, trace), colour in zip(sweep.traces.items(), ramp(len(sweep.traces)), strict=True):
        panel.plot(trace[ACTIVE], color=colour, label=f"{value:g}")
        keys = [f"{key}-{value:g}-{measure}" for measure in ("day", "size")]
        if keys[0] in work.paper.entries:
            day, size = map(work.paper.printed, keys)
            _mark(panel, day, size, colour)
    panel.set_title(title)
    panel.legend(loc="upper right")
    count_axis(panel)
