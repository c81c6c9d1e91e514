"""The fractional order, and the fits beside one another."""

import math
from collections.abc import Iterator

import numpy as np
import pandas as pd

from fracepi.report import plots, time_charts
from fracepi.report import wording as w
from fracepi.report.blocks import Block, Heading, Plot, Row, Table, Text, TimePlot
from fracepi.report.pages import MISSING
from fracepi.report.saved import SavedFit, SavedPlace

_MOST_ORDERS_DRAWN = 3


def _prior_range(fit: SavedFit) -> tuple[float, float]:
    """The ends of the uniform prior, of which priors.csv gives the central 95%."""
    prior = fit.table("priors").set_index("parameter").loc["order"]
    half = (prior["q975"] - prior["q025"]) / 0.95 / 2
    return round(prior["median"] - half, 4), round(prior["median"] + half, 4)


def order_plot(fit: SavedFit) -> Plot:
    low, high = _prior_range(fit)
    return Plot(
        f"order-{fit.name}",
        plots.order_against_prior(fit.draws("order"), (low, high)),
        "The order before and after the counts are seen: its prior and its posterior.",
        f"The order's posterior, {w.estimate(fit.record, 'order')}, over its flat prior from "
        f"{low:g} to {high:g}.",
    )


def _tradeoff_plot(fit: SavedFit, r_name: str) -> Plot:
    order, r = fit.draws("order"), fit.draws("r0")
    correlation = w.fixed(np.corrcoef(order, r)[0, 1], 1)
    return Plot(
        f"tradeoff-{fit.name}",
        plots.order_against_r(order, r, r_name),
        f"Posterior draws of the order and {r_name}, with a correlation of {correlation}. A slope "
        "means that the counts fix only a mix of the two.",
        f"A scatter plot of {r_name} against the order. Their correlation is {correlation}.",
    )


def _verdict_text(fit: SavedFit) -> Text:
    verdict, record = fit.verdict, fit.record
    text = (
        f"Under the model `{record['model']}` with the {w.OPERATOR_NAMES[record['operator']]} "
        f"operator, the order is {w.estimate(record, 'order')}, and memory is "
        f"{w.VERDICT_NAMES[verdict['verdict']]}. {verdict['explanation']}"
    )
    evidence = verdict["log_bayes_factor"]
    if evidence is not None and math.isfinite(evidence):
        text += (
            f" The log Bayes factor over the classical fit is {w.fixed(evidence, 2, '+')} (error "
            f"{w.fixed(verdict['log_bayes_factor_error'], 2)}); above 0 favours memory."
        )
    return Text(text)


def order(place: SavedPlace) -> Iterator[Block]:
    judged = [fit for fit in place.main_first if fit.verdict]
    if not judged:
        return
    yield Text(
        "An order of 1 is an ordinary model. Below 1 the past keeps acting on the present, which "
        "is called memory. The prior ends at 1, so the order's interval lies below 1 even where "
        "there is no memory: only the verdict, which compares the fit with the classical one, is "
        "evidence."
    )
    for position, fit in enumerate(judged):
        if len(judged) > 1:
            yield Heading(fit.name)
        yield _verdict_text(fit)
        if position < _MOST_ORDERS_DRAWN and fit.has_fitted_order:
            # The first fit's prior and posterior are drawn beside R, at the top of the report.
            against_prior = [order_plot(fit)] if position else []
            yield Row([*against_prior, _tradeoff_plot(fit, place.r0_name)])


def _estimates_table(place: SavedPlace) -> Table:
    summary = place.summary
    shown = {
        "Fit": summary["model"] + "-" + summary["operator"],
        "Status": summary["status"].map(w.STATUS_NAMES),
        place.r0_name: w.compared([w.levels(row, "r0") for row in summary.iloc]),
        "Latest R": w.compared([w.levels(row, "r_last") for row in summary.iloc]),
        "Chance of growth": summary["prob_growing"].map(w.chance),
        "Order": [w.estimate(row, "order") for row in summary.iloc],
    }
    caption = "Every fit: medians, with 90% intervals."
    return Table("estimates", pd.DataFrame(shown), caption, summary)


def _loo_reading(table: pd.DataFrame) -> str:
    """Differences under 4, or under two standard errors, mean little."""
    worse = table[-table["elpd_diff"] > np.maximum(2 * table["dse"], 4)]
    if worse.empty:
        text = (
            "No fit predicts a left-out count clearly better than another fit to the same counts."
        )
    else:
        names = w.listed([f"`{name}`" for name in worse["fit"]])
        text = f"Left-out counts are predicted clearly worse by {names} than by the best fit."
    if table["warning"].any():
        text += " Some counts have a Pareto k above 0.7, so these scores are rough."
    return f"{text} This is no test of forecasts: `fracepi backtest` is."


def _loo_table(table: pd.DataFrame) -> Table:
    shown = {
        "Fit": table["fit"],
        "Series": table["series"].str.replace("+", ", "),
        "ELPD": [w.fixed(value, 1) for value in table["elpd_loo"]],
        "Behind the best": [
            f"{w.fixed(-row['elpd_diff'], 1)} ± {w.fixed(row['dse'], 1)}"
            if row["elpd_diff"]
            else MISSING
            for row in table.iloc
        ],
        "Effective parameters": [w.fixed(value, 0) for value in table["p_loo"]],
        "High Pareto k": [f"{row['high_pareto_k']} of {row['counts']}" for row in table.iloc],
    }
    caption = (
        "Leave-one-out cross-validation (PSIS-LOO). A higher ELPD is better, among fits to the "
        "same counts; ± is one standard error."
    )
    return Table("comparison", pd.DataFrame(shown), caption, table)


def _interval_plot(fits: list[SavedFit], records: list[SavedFit], quantity: str, name: str) -> Plot:
    values = np.array([w.levels(fit.record, quantity) for fit in records])
    labels = [fit.name for fit in fits]
    told = [
        f"{a.name} {w.estimate(b.record, quantity)}" for a, b in zip(fits, records, strict=True)
    ]
    return Plot(
        f"compared-{quantity}",
        plots.intervals(labels, values, name),
        f"{name} under each fit, with 90% intervals.",
        f"{name}: {'; '.join(told)}.",
    )


def _overlay(place: SavedPlace, fits: list[SavedFit]) -> Iterator[TimePlot]:
    name, kind = next(iter(place.facts["series"].items()))
    tables = {fit.name: fit.table("fitted") for fit in fits}
    tables = {label: table for label, table in tables.items() if name in set(table["series"])}
    if len(tables) > 1:
        chart = time_charts.overlay_chart(tables, name, kind, place.period)
        caption = "Each fit's median, over the counts that it reads."
        yield TimePlot(
            f"overlay-{name}", chart, caption, f"{chart.title}: {w.listed(list(tables))}."
        )


def fits_compared(place: SavedPlace) -> Iterator[Block]:
    usable = [fit for fit in place.main_first if fit.ok]
    if len(place.fits) < 2 or not usable:
        return
    yield _estimates_table(place)
    if len(usable) > 1:
        latest = [fit.latest or fit for fit in usable]
        yield Row(
            [
                _interval_plot(usable, usable, "r0", place.r0_name),
                _interval_plot(usable, latest, "r_last", "The latest R"),
            ]
        )
        yield from _overlay(place, usable)
        table = place.table("comparison")
        yield Text(_loo_reading(table))
        yield _loo_table(table)
