"""Plots over time. One description gives both the figure file and the page's interactive plot."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fracepi.report.style import (
    GREY,
    INK,
    VERMILION,
    WIDTH_INCHES,
    count_axis,
    date_axis,
    figure_bytes,
    styled,
)
from fracepi.report.wording import exact

_DAY = 86_400
# A wide band or one huge report may run off the top, so that the curves stay readable.
_MOST_HEADROOM = 2.5


def as_days(dates: Any) -> np.ndarray:
    """Days since 1970, as Matplotlib counts them."""
    return pd.DatetimeIndex(dates).as_unit("s").asi8 / _DAY


@dataclass(frozen=True)
class Layer:
    """A band lies between `low` and `y`. Times are `as_days`."""

    kind: Literal["line", "dashed", "band", "points", "rings", "bars"]
    label: str
    colour: str
    x: Any
    y: Any
    low: Any = None
    opacity: float = 1.0
    lead_in: bool = False
    """Whether the first point only joins this layer to the one before."""

    @property
    def may_overflow(self) -> bool:
        return self.kind in ("band", "bars", "rings")


class Period(NamedTuple):
    """The days that a point stands for. If it is drawn by the day, `days` gives its total."""

    name: str
    days: float = 1


@dataclass(frozen=True)
class Chart:
    title: str
    y_label: str
    layers: Sequence[Layer]
    marks: Sequence[tuple[float, str]] = ()
    """Upright lines, each with a label that may be empty."""
    level: float | None = None
    periods: Mapping[float, Period] = field(default_factory=dict)
    """What a time stands for, where that is more than one day."""
    opens_at: float = -np.inf
    """Earlier times are left out of the figure, and of the page's plot until it is zoomed out."""

    def _highest(self, layers: Sequence[Layer]) -> float:
        shown = [np.asarray(one.y, float)[np.asarray(one.x) >= self.opens_at] for one in layers]
        return float(np.nanmax(np.concatenate([[0], *shown])))

    @property
    def top(self) -> float:
        firm = self._highest([layer for layer in self.layers if not layer.may_overflow])
        top = min(self._highest(self.layers), _MOST_HEADROOM * firm or np.inf)
        return 1.08 * float(max(top, self.level or 0) or 1)

    @property
    def cropping_note(self) -> str:
        """Empty unless something runs off the top. assets/charts.js words its own alike."""
        tallest = max(self.layers, key=lambda layer: self._highest([layer]))
        highest = self._highest([tallest])
        if highest <= self.top:
            return ""
        return f"Cut off at the top: “{tallest.label}” reaches {exact(float(f'{highest:.3g}'))}."

    def for_page(self) -> dict[str, Any]:
        """What assets/charts.js reads."""
        return {
            "yLabel": self.y_label,
            "level": self.level,
            "opensAt": round(self.opens_at * _DAY) if np.isfinite(self.opens_at) else None,
            "headroom": _MOST_HEADROOM,
            "marks": [(round(time * _DAY), label) for time, label in self.marks],
            "periods": {round(time * _DAY): period for time, period in self.periods.items()},
            "layers": [_layer_for_page(layer) for layer in self.layers],
        }

    def draw(self, axes: Axes) -> None:
        handles = [_draw_layer(axes, layer) for layer in self.layers]
        for time, label in self.marks:
            axes.axvline(time, color=GREY, linewidth=0.7, linestyle=(0, (2, 3)))
            if label:
                text = axes.text(time, 0.99, f" {label}", color=GREY, fontsize=8, va="top")
                text.set_transform(axes.get_xaxis_transform())
                text.set_in_layout(False)
        if self.level is not None:
            axes.axhline(self.level, color=INK, linewidth=0.8)
        axes.set(title=self.title, xlabel="Date", ylabel=self.y_label, ylim=(0, self.top))
        if note := self.cropping_note:
            axes.set_title(note, loc="right", size=8, weight="normal", color=VERMILION)
        first, last = axes.dataLim.intervalx
        if self.opens_at > first:
            axes.set_xlim(self.opens_at, last + 1)
        date_axis(axes)
        count_axis(axes)
        labels = [layer.label for layer in self.layers]
        axes.legend(handles, labels, loc="upper left", bbox_to_anchor=(1, 1), fontsize=8)


class _ShownFigure(Figure):
    """A notebook shows it without pyplot."""

    def _repr_png_(self) -> bytes:
        return figure_bytes(self, "png")


@styled()
def stacked(charts: Sequence[Chart]) -> Figure:
    """A page-wide figure with a panel for each chart."""
    figure = _ShownFigure((WIDTH_INCHES, 0.4 + 2.7 * len(charts)), layout="constrained")
    panels = figure.subplots(len(charts), squeeze=False, sharex=True).ravel()
    for chart, axes in zip(charts, panels, strict=True):
        chart.draw(axes)
        axes.label_outer()
    return figure


def _values(column: Any) -> list[float | None]:
    """With digits enough that a value by the day still gives its week's exact total."""
    numbers = np.asarray(column, float).tolist()
    return [
        float(f"{one:{'.2f' if one >= 100 else '.5g'}}") if np.isfinite(one) else None
        for one in numbers
    ]


def _layer_for_page(layer: Layer) -> dict[str, Any]:
    return {
        **{name: getattr(layer, name) for name in ("kind", "label", "colour", "opacity")},
        "leadIn": layer.lead_in,
        "mayOverflow": layer.may_overflow,
        "x": np.round(np.asarray(layer.x) * _DAY).astype(np.int64).tolist(),
        "y": _values(layer.y),
        "low": None if layer.low is None else _values(layer.low),
    }


def _draw_layer(axes: Axes, layer: Layer) -> Any:
    x, y = np.asarray(layer.x, float), np.asarray(layer.y, float)
    look: dict[str, Any] = {"color": layer.colour, "alpha": layer.opacity}
    if layer.kind == "band":
        return axes.fill_between(x, np.asarray(layer.low, float), y, linewidth=0, **look)
    if layer.kind == "bars":
        # One outline for all the bars: a thousand rectangles are slow to draw.
        half = 0.4 * (np.diff(x).min() if len(x) > 1 else 1)
        edges = np.add.outer(x, [-half, -half, half, half]).ravel()
        heights = np.outer(np.nan_to_num(y), [0, 1, 1, 0]).ravel()
        return axes.fill(edges, heights, linewidth=0, **look)[0]
    styles: dict[str, dict[str, Any]] = {
        "line": {},
        "dashed": {"linestyle": "--", "linewidth": 1.2},
        "points": {"linestyle": "", "marker": "o", "markersize": 3},
        "rings": {"linestyle": "", "marker": "o", "markersize": 5, "fillstyle": "none"},
    }
    return axes.plot(x, y, **look, **styles[layer.kind])[0]
