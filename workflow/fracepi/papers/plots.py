"""Kinds of figure that several papers use. Call them inside `styled()`."""

from collections.abc import Mapping, Sequence

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fracepi.analysis.sweeps import Sweep
from fracepi.report.style import BLUE, INK, VERMILION, count_axis, panels, ramp, shared_legend


def curve_panels(
    traces: Mapping[str, pd.DataFrame],
    colours: Sequence[object] | None = None,
    columns: int = 3,
) -> Figure:
    """A panel for each column, with a line for each labelled trace against its days."""
    names = list(next(iter(traces.values())))
    figure, axes = panels(len(names), columns, height=2.1 if len(names) > columns else 2.7)
    for panel, name in zip(axes, names, strict=True):
        for (label, trace), colour in zip(
            traces.items(), colours or ramp(len(traces)), strict=False
        ):
            panel.plot(trace[name], color=colour, label=label)
        panel.set_title(name)
        count_axis(panel)
    label_days(axes, columns)
    shared_legend(figure, columns=6)
    return figure


def sweep_panels(sweep: Sweep, columns: int = 3) -> Figure:
    labelled = {f"{sweep.name} {value:g}": trace for value, trace in sweep.traces.items()}
    return curve_panels(labelled, columns=columns)


def phase_panels(sweep: Sweep, across: Sequence[str], up: str) -> Figure:
    figure, axes = panels(len(across), height=2.2)
    for panel, name in zip(axes, across, strict=True):
        paths = sweep.phase_plane(name, up)
        for (value, path), colour in zip(paths.items(), ramp(len(paths)), strict=True):
            panel.plot(path[name], path[up], color=colour, label=f"{sweep.name} {value:g}")
        panel.set(xlabel=name, ylabel=up)
        count_axis(panel)
        count_axis(panel, "x")
    shared_legend(figure)
    return figure


def bar_panels(measures: Mapping[str, pd.Series], height: float = 2.8, columns: int = 3) -> Figure:
    """A panel of signed bars for each titled measure, with the largest at the top."""
    figure, axes = panels(len(measures), columns, height, sharex=True)
    for panel, (title, measure) in zip(axes, measures.items(), strict=True):
        ordered = measure[measure.abs() > 1e-12].sort_values(key=abs)
        panel.barh(ordered.index, ordered, color=[VERMILION if x > 0 else BLUE for x in ordered])
        panel.axvline(0, color=INK, linewidth=0.8)
        panel.set_title(title)
        panel.grid(axis="y", visible=False)
        panel.margins(x=0.05, y=0.02)
        panel.tick_params(labelbottom=True)
    return figure


def reports(panel: Axes, counts: pd.Series, label: str = "reported", colour: str = INK) -> None:
    panel.plot(counts, "o", color=colour, markersize=2.6, markeredgewidth=0, label=label, zorder=3)


def label_days(axes: Sequence[Axes], columns: int = 3, label: str = "day") -> None:
    """Name the time axis under the lowest panel of each column."""
    for panel in axes[-columns:]:
        panel.set_xlabel(label)
