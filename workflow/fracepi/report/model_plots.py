"""Figures of the model itself: its compartments, its parameters together, and its equilibria."""

from collections.abc import Mapping
from itertools import groupby

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from fracepi.report.charts import as_days
from fracepi.report.plots import half_page, shortened
from fracepi.report.style import (
    BLUE,
    GREY,
    INK,
    PALETTE,
    WIDTH_INCHES,
    count_axis,
    date_axis,
    panels,
    shared_legend,
    styled,
)

_MOST_POINTS = 400


@styled()
def compartments(tables: Mapping[str, pd.DataFrame]) -> Figure:
    """Each table is a compartments.csv of one model. The first has bands, and the rest medians."""
    names = next(iter(tables.values()))["compartment"].unique()
    figure, axes = panels(len(names), 3 if len(names) <= 9 else 4, height=1.9)
    for index, (label, table) in enumerate(tables.items()):
        for panel, (name, rows) in zip(axes, table.groupby("compartment", sort=False), strict=True):
            rows = rows.iloc[:: -(-len(rows) // _MOST_POINTS)]
            days, colour = as_days(rows["date"]), PALETTE[index % len(PALETTE)]
            panel.plot(days, rows["median"], "--" if index else "-", color=colour, label=label)
            if not index:
                panel.fill_between(
                    days, rows["q05"], rows["q95"], color=colour, alpha=0.2, linewidth=0
                )
                panel.set_title(shortened(str(name)))
                date_axis(panel, 5)
                count_axis(panel)
    shared_legend(figure)
    return figure


@styled()
def pairs(draws: Mapping[str, np.ndarray]) -> Figure:
    count = len(draws)
    figure = Figure(figsize=(min(WIDTH_INCHES, 1 + 1.7 * count),) * 2)
    grid = figure.add_gridspec(count, count, left=0.12, bottom=0.1, right=0.98, top=0.98)
    for row, (name, values) in enumerate(draws.items()):
        for column, (other, across) in enumerate(list(draws.items())[: row + 1]):
            panel = figure.add_subplot(grid[row, column])
            if row == column:
                panel.stairs(*np.histogram(values, 25), fill=True, color=BLUE, alpha=0.6)
            else:
                kept = slice(None, None, -(-len(values) // _MOST_POINTS))
                panel.plot(
                    across[kept],
                    values[kept],
                    ".",
                    color=BLUE,
                    alpha=0.3,
                    markersize=3,
                    markeredgewidth=0,
                    rasterized=True,  # As shapes, the dots of eight parameters fill a megabyte.
                )
            for which, axis, label, is_shown in (
                ("x", panel.xaxis, other, row == count - 1),
                ("y", panel.yaxis, name, column == 0 < row),
            ):
                axis.set_ticks([])
                if is_shown:
                    count_axis(panel, which)
                    axis.set_major_locator(MaxNLocator(3))
                    axis.set_label_text(shortened(label))
            panel.grid(False)
    return figure


@styled()
def order_profile(profile: pd.DataFrame, interval: tuple[float, float]) -> Figure:
    figure, axes = half_page()
    axes.axvspan(*interval, color=BLUE, alpha=0.2, linewidth=0, label="Posterior, 90%")
    axes.plot(profile["order"], profile["rmse"], color=INK, label="Least squares")
    axes.set(xlabel="Order (1 is no memory)", ylabel="Root mean squared error")
    count_axis(axes)
    axes.legend()
    return figure


@styled()
def bifurcation(branch: pd.DataFrame, r0: tuple[float, float]) -> Figure:
    figure, axes = half_page()
    axes.axvspan(*r0, color=BLUE, alpha=0.2, linewidth=0, label="Fitted R0, 90%")
    axes.plot([0, 1], [0, 0], color=INK, label="Stable")
    axes.plot([1, branch["r0"].max()], [0, 0], "--", color=GREY, label="Unstable")
    first = 0
    for is_stable, run in groupby(branch["stable"]):
        rows = branch.iloc[max(first - 1, 0) : (first := first + len(list(run)))]
        axes.plot(
            rows["r0"],
            rows["infected"],
            "-" if is_stable else "--",
            color=INK if is_stable else GREY,
        )
    axes.set(xlabel="R0, as transmission is scaled", ylabel="Infected people at equilibrium")
    count_axis(axes)
    axes.legend(fontsize=8)
    return figure
