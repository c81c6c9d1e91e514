"""The page of `fracepi check`."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator

from fracepi.analysis import identifiability
from fracepi.data.window import Window
from fracepi.models.model import Model
from fracepi.report.pages import write_page
from fracepi.report.style import (
    BLUE,
    GREY,
    INK,
    SKY,
    VERMILION,
    count_axis,
    figure_bytes,
    panels,
    shared_legend,
    styled,
)

_LOG_ABOVE = 20  # The ratio of an axis's ends.


def _counts_figure(counts: pd.DataFrame, window: Window, label: str) -> Figure:
    by_series = counts.groupby("series", sort=False)
    figure, axes = panels(len(by_series), columns=2, height=2.8)
    for panel, (name, rows) in zip(axes, by_series, strict=True):
        days = (pd.to_datetime(rows["end"]) - pd.Timestamp(window.start)).dt.days + 1
        for run, one in rows.assign(day=days).groupby("run"):
            look: dict[str, Any] = {"color": SKY, "lw": 0.8} if run else {"color": INK, "zorder": 3}
            per_day = (one["count"] / one["days"]).where(one["count"] > 0)
            panel.plot(one["day"], per_day, label="simulated" if run else label, **look)
        unit = " a day" if window.series[str(name)].kind == "flow" else ""
        panel.set(title=f"{name}{unit}", xlabel="day")
        count_axis(panel, log=True)
    shared_legend(figure)
    return figure


def _recovery_figure(estimates: pd.DataFrame) -> Figure:
    by_name = estimates.groupby("parameter", sort=False)
    figure, axes = panels(len(by_name), columns=4, height=2.1)
    for panel, (name, rows) in zip(axes, by_name, strict=True):
        inside = rows["truth"].between(rows["q05"], rows["q95"])
        for part, colour, label in (
            (rows[inside], BLUE, "holds the truth"),
            (rows[~inside], VERMILION, "misses it"),
        ):
            panel.vlines(part["truth"], part["q05"], part["q95"], color=colour, lw=1, alpha=0.6)
            panel.plot(part["truth"], part["median"], "o", ms=2.5, color=colour, label=label)
        ends = rows[["truth", "q05", "q95"]].to_numpy()
        low, high = ends.min(), ends.max()
        panel.plot([low, high], [low, high], color=GREY, lw=0.8, zorder=0)
        panel.set(title=name)
        panel.margins(0.05)
        for which, axis in (("x", panel.xaxis), ("y", panel.yaxis)):
            is_log = low > 0 and high / low > _LOG_ABOVE
            count_axis(panel, which, log=is_log)
            if is_log:
                axis.set_major_locator(LogLocator(numticks=4))
            axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:.4g}"))
    figure.supylabel("posterior median and 90% interval, against the true value", fontsize=9)
    shared_legend(figure)
    return figure


def _correlation_figure(correlations: pd.DataFrame) -> Figure:
    names = list(correlations["first"].unique())
    matrix = correlations["correlation"].to_numpy().reshape(len(names), -1)
    figure, (panel,) = panels(1, height=min(1.6 + 0.3 * len(names), 9))
    below = np.where(np.tri(len(names), k=-1, dtype=bool), matrix, np.nan)
    image = panel.pcolormesh(below, cmap="RdBu", vmin=-1, vmax=1, edgecolors="white")
    for row, column in np.argwhere(np.abs(below) >= 0.5):
        text, colour = (
            f"{below[row, column]:.2f}",
            "white" if abs(below[row, column]) > 0.7 else INK,
        )
        panel.text(column + 0.5, row + 0.5, text, ha="center", va="center", size=7, color=colour)
    middles = np.arange(len(names)) + 0.5
    panel.set_xticks(middles, names, rotation=45, ha="right")
    panel.set_yticks(middles, names)
    panel.invert_yaxis()
    panel.grid(visible=False)
    figure.colorbar(image, shrink=0.7)
    return figure


@styled()
def write_check_page(
    path: Path,
    model: Model,
    operator: str,
    window: Window,
    is_made_up: bool,
    tables: Mapping[str, pd.DataFrame],
) -> None:
    label = "the model at its own values" if is_made_up else window.name
    figures = {"counts": _counts_figure(tables["counts"], window, label)}
    if "parameters" in tables:
        figures["recovery"] = _recovery_figure(tables["estimates"])
    if len(tables.get("correlations", ())) > 1:
        figures["correlations"] = _correlation_figure(tables["correlations"])
    records = {name: table.to_dict("records") for name, table in tables.items()}
    write_page(
        path,
        "check.html",
        model=model,
        operator=operator,
        window=window,
        is_made_up=is_made_up,
        series=list(tables["counts"]["series"].unique()),
        runs=records["runs"],
        pairs=records["pairs"],
        parameters=records.get("parameters", []),
        advice=records.get("advice", []),
        files=[f"{name}.csv" for name in tables],
        limits=identifiability,
        images={name: figure_bytes(figure) for name, figure in figures.items()},
    )
