"""The figures that do not run over time. Each is half a page wide, so that a phone shows it."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fracepi.report.style import BLUE, GREY, INK, PALETTE, WIDTH_INCHES, count_axis, styled

_MOST_DOTS = 600
_LONGEST_LABEL = 30
_MARKERS = "osD^v"


def half_page(height: float = 2.9) -> tuple[Figure, Axes]:
    figure = Figure(figsize=(WIDTH_INCHES / 2.1, height), layout="constrained")
    return figure, figure.subplots()


def shortened(label: str, longest: int = _LONGEST_LABEL) -> str:
    """A label that leaves room for the plot. SVG cannot hold control characters."""
    text = "".join(letter if letter.isprintable() else " " for letter in str(label))
    return text if len(text) <= longest else f"{text[: longest - 1]}…"


def label_rows(axes: Axes, labels: Sequence[str]) -> None:
    axes.set_yticks(range(len(labels)), [shortened(label) for label in labels])
    axes.set_ylim(len(labels) - 0.5, -0.5)
    axes.tick_params(axis="y", length=0)
    axes.grid(axis="y", visible=False)


def draw_intervals(axes: Axes, values: np.ndarray, level: float | None) -> None:
    """Each row of `values` is a median, a low end and a high end."""
    median, low, high = np.asarray(values, float).reshape(-1, 3).T
    rows = np.arange(len(median))
    axes.hlines(rows, low, high, color=BLUE, linewidth=2)
    axes.plot(median, rows, "o", color=BLUE, markersize=5)
    if level is not None:
        axes.axvline(level, color=INK, linewidth=0.8)
    axes.margins(x=0.06)


@styled()
def intervals(
    labels: Sequence[str], values: np.ndarray, x_label: str, level: float | None = 1.0
) -> Figure:
    figure, axes = half_page(1.1 + 0.28 * len(labels))
    draw_intervals(axes, values, level)
    label_rows(axes, labels)
    count_axis(axes, "x")
    axes.set_xlabel(x_label)
    return figure


@styled()
def order_against_prior(order: np.ndarray, prior: tuple[float, float]) -> Figure:
    low, high = prior
    figure, axes = half_page(2.2)
    density, edges = np.histogram(order, bins=25, range=prior, density=True)
    axes.stairs(density, edges, fill=True, color=BLUE, alpha=0.6, label="After the counts")
    axes.stairs([1 / (high - low)], prior, color=INK, linestyle="--", linewidth=1.2, label="Before")
    axes.set(xlabel="Order (1 is no memory)", ylabel="Density", ylim=(0, 1.35 * density.max()))
    axes.legend(loc="upper left", ncols=2)
    return figure


@styled()
def order_against_r(order: np.ndarray, r: np.ndarray, r_name: str) -> Figure:
    figure, axes = half_page()
    kept = slice(None, None, -(-len(order) // _MOST_DOTS))
    axes.plot(order[kept], r[kept], "o", color=BLUE, alpha=0.3, markersize=3, markeredgewidth=0)
    axes.set(xlabel="Order (1 is no memory)", ylabel=r_name)
    return figure


@styled()
def by_horizon(scores: Mapping[str, pd.Series], y_label: str, level: float) -> Figure:
    """A line for each model, over the weeks ahead."""
    figure, axes = half_page()
    axes.axhline(level, color=GREY, linewidth=1, linestyle="--")
    lines = [
        axes.plot(line, marker=_MARKERS[i % len(_MARKERS)], color=PALETTE[i % len(PALETTE)])[0]
        for i, line in enumerate(scores.values())
    ]
    axes.set(xlabel="Weeks ahead", ylabel=y_label)
    axes.set_xticks(sorted({week for line in scores.values() for week in line.index}))
    axes.margins(x=0.06, y=0.15)
    axes.set_ylim(bottom=0)
    axes.legend(lines, [shortened(label) for label in scores], fontsize=8)
    return figure
