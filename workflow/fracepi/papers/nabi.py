"""Nabi et al.: `seeiaqlrd` in five countries."""

from collections.abc import Mapping
from datetime import date
from typing import Any

import pandas as pd
from scipy.integrate import cumulative_trapezoid

from fracepi.analysis.least_squares import LeastSquaresFit, fit_least_squares
from fracepi.analysis.runs import Run
from fracepi.analysis.sensitivity import checked_ranges, prcc_of_output
from fracepi.analysis.sweeps import order_sweep
from fracepi.models.loading import load_model
from fracepi.models.model import Model
from fracepi.models.next_generation import r0
from fracepi.models.reproduction import r0_routes
from fracepi.papers.checks import Paper, load_paper
from fracepi.papers.control_study import control_run, control_section
from fracepi.papers.counts import cumulative
from fracepi.papers.plots import bar_panels, phase_panels, reports, sweep_panels
from fracepi.papers.sections import Plot, Section, Study, Table, peak_entry, slug
from fracepi.papers.settings import PapersSettings
from fracepi.report.style import (
    BLUE,
    INK,
    VERMILION,
    count_axis,
    date_axis,
    panels,
    shared_legend,
)

_PEAK_SEARCH_DAYS = 1200
_PROBLEM = (
    "Public education (v1) cuts transmission by that share. Treatment (v2) and care (v3) move the "
    "symptomatic and the asymptomatic to the recovered at those daily rates."
)


def study(settings: PapersSettings) -> Study:
    paper, model = load_paper("seeiaqlrd"), load_model("seeiaqlrd")
    countries = {name: model.with_preset(slug(name)) for name in paper.inputs["first_days"]}
    courses = {
        name: _course(countries[name], day) for name, day in paper.inputs["first_days"].items()
    }
    computed: dict[str, Any] = {}
    for name, course in courses.items():
        last = course[course["date"] == pd.Timestamp(paper.inputs["projected_until"])].iloc[0]
        values = {
            "Rc": r0(countries[name]),
            "cases": float(last["cases"]),
            "daily": float(last["onset"]),
            "deaths": float(last["D"]),
            "peak-I": peak_entry(course["I"]),
        }
        computed |= {f"{key}-{slug(name)}": value for key, value in values.items()}
    sections = [
        _routes(paper, countries),
        _projections(paper, courses),
        _calibration(paper, countries),
        _sensitivity(paper, countries),
        _orders(paper, countries, computed),
        control_section(control_run("seeiaqlrd", settings.seeiaqlrd), _PROBLEM),
    ]
    return Study(computed, sections)


def _course(model: Model, first_day: date) -> pd.DataFrame:
    course = Run(model, days=_PEAK_SEARCH_DAYS, step=0.25).trace("onset", "I", "D")
    course["cases"] = cumulative_trapezoid(course["onset"], course.index, initial=0)
    course["date"] = pd.Timestamp(first_day) + pd.to_timedelta(course.index, unit="D")
    return course


def _routes(paper: Paper, countries: Mapping[str, Model]) -> Section:
    routes = pd.DataFrame(
        {name: r0_routes(each, each.values()) for name, each in countries.items()}
    )
    figure, (panel,) = panels(height=2.4)
    for route, parts in routes[routes.any(axis=1)].iterrows():
        panel.barh(parts.index, parts, left=routes.cumsum().loc[route] - parts, label=route)
    printed = [paper.printed(f"Rc-{slug(name)}") for name in countries]
    panel.plot(printed, list(countries), "D", color=INK, mec="white", ms=8, label="printed Rc")
    panel.invert_yaxis()
    panel.grid(axis="y", visible=False)
    shared_legend(figure, columns=6)
    return Section(
        "The control reproduction number",
        "Rc is the sum of the infections caused from each infectious compartment.",
        [Plot("rc", figure, "Rc by route at each country's printed parameters.")],
    )


def _projections(paper: Paper, courses: Mapping[str, pd.DataFrame]) -> Section:
    figure, axes = panels(len(courses), height=2.4)
    end = pd.Timestamp(paper.inputs["projected_until"])
    for panel, (name, course) in zip(axes, courses.items(), strict=True):
        shown = course.set_index("date")[:end]
        for series, column, colour in (("cases", "cases", BLUE), ("deaths", "D", VERMILION)):
            panel.plot(shown[column], color=colour, label=series)
            if printed := paper.entries[f"{series}-{slug(name)}"].printed:
                panel.plot(
                    end, printed, "D", color=colour, clip_on=False, label=f"printed {series}"
                )
        reports(panel, cumulative(name, since=shown.index[0]), "reported cases")
        count_axis(panel, log=True)
        date_axis(panel, most_ticks=6)
        panel.set(title=name, ylim=(1, 1e9))
    shared_legend(figure)
    return Section(
        "Projections",
        "The printed parameters, run at order 1 from the one initial state that the paper gives.",
        [
            Plot(
                "projections",
                figure,
                "Cumulative cases and deaths to 31 March 2021, on log scales.",
            )
        ],
    )


def _calibration(paper: Paper, countries: Mapping[str, Model]) -> Section:
    daily, daily_axes = panels(len(countries), height=2.2)
    total, total_axes = panels(len(countries), height=2.2)
    rows = []
    for (name, model), *pair in zip(countries.items(), daily_axes, total_axes, strict=True):
        cases = cumulative(name).diff()[pd.Timestamp(paper.inputs["first_days"][name]) :]
        fits = _refits(model, cases, paper.inputs["exposed_range"])
        curves = pd.DataFrame({start: fit.curves["fitted"] for start, fit in fits.items()})
        curves = curves.assign(reported=fits["printed"].curves["observed"]).set_axis(cases.index)
        for panel, shown in zip(pair, (curves, curves.cumsum()), strict=True):
            reports(panel, shown["reported"])
            panel.plot(shown[list(fits)], label=[f"{start} initial state" for start in fits])
            panel.set_title(name)
            count_axis(panel)
            date_axis(panel)
        for start, fit in fits.items():
            row = {"country": name, "initial_state": start, "Rc": r0(model, fit.run.parameters)}
            row["printed_Rc"] = paper.printed(f"Rc-{slug(name)}")
            row |= {"rmse": fit.rmse, "on_a_bound": len(fit.at_bounds), "converged": fit.converged}
            rows.append(row | fit.values)
    shared_legend(daily)
    shared_legend(total)
    table = pd.DataFrame(rows)
    return Section(
        "Least-squares calibration",
        "The paper's method and bounds, fitting detections to the 7-day average: once from the "
        "printed initial state, and once with E1 on day 0 fitted too. The counts that come with "
        f"fracepi end on {cases.index[-1]:%d %B %Y} and the paper's on 11 November, so this shows "
        "the method and is no check. One series cannot fix seventeen parameters, and with constant "
        "rates the model cannot follow growth that slows early.",
        [
            Plot("fit_daily", daily, "Daily cases, as a 7-day average."),
            Plot("fit_cumulative", total, "The same fits, accumulated.", folded="Cumulative cases"),
            Table(
                "fits", table.loc[:, :"converged"], "The refits, and how many values hit a bound."
            ),
            Table("fitted_values", table, caption=None),
        ],
    )


def _refits(
    model: Model, cases: pd.Series, exposed: tuple[float, float]
) -> dict[str, LeastSquaresFit]:
    run = Run(model.with_preset("fit-start"), initial=model.initial)
    printed = fit_least_squares(run, cases, restarts=0)
    ranges = {**checked_ranges(model), "E1": exposed}
    return {
        "printed": printed,
        "fitted": fit_least_squares(printed.run, cases, ranges=ranges, restarts=0),
    }


def _sensitivity(paper: Paper, countries: Mapping[str, Model]) -> Section:
    day, samples, spread = (
        paper.inputs["sensitivity"][key] for key in ("day", "samples", "spread")
    )
    measures = {}
    for name, model in countries.items():
        printed = {key: model.parameters[key].value for key in (*checked_ranges(model), "zeta")}
        ranges = {key: ((1 - spread) * x, (1 + spread) * x) for key, x in printed.items()}
        measures[name] = prcc_of_output(Run(model, days=day), "I", ranges, samples)
    return Section(
        "What the number of symptomatic people depends on",
        "The paper names beta_L, zeta and m as the leaders, but gives no sample size, day or range "
        f"for zeta. We take I on day {day}, from {samples} Latin hypercube samples within "
        f"{spread:.0%} of each country's printed values. The ranking depends on these choices.",
        [Plot("prcc", bar_panels(measures, height=3.3), "Partial rank correlations with I.")],
    )


def _orders(paper: Paper, countries: Mapping[str, Model], computed: Mapping[str, Any]) -> Section:
    parts: list[Plot | Table] = []
    peaks = {}
    for name, model in countries.items():
        days = 100 * round(computed[f"peak-I-{slug(name)}"]["day"] / 45)
        sweep = order_sweep(Run(model, "cf", days=days, step=0.5), paper.inputs["orders"])
        peaks[name] = sweep.peaks("I")[["size", "day"]]
        planes = phase_panels(sweep, ["S", "A", "Q", "L", "R"], "I")
        for stem, figure, caption in (
            ("orders", sweep_panels(sweep), f"{name}: every compartment"),
            ("phase_planes", planes, f"{name}: phase planes"),
        ):
            folded = caption if len(peaks) > 1 else None
            parts.append(Plot(f"{stem}_{slug(name)}", figure, f"{caption}.", folded))
    table = pd.concat(peaks, names=["country"])
    peak_days = table["day"].unstack(sort=False).add_prefix("order_").reset_index()
    return Section(
        "Caputo-Fabrizio simulations",
        "A lower order delays the peaks, and the phase planes barely move. The orders are ours.",
        [
            *parts,
            Table("order_peaks", table.reset_index(), caption=None),
            Table("order_peak_days", peak_days, "The day on which I peaks."),
        ],
    )
