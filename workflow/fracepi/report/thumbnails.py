"""The index's small plots, as coordinates for inline SVG: hundreds must be quick to draw."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from fracepi.report.charts import Chart
from fracepi.report.saved import SavedPlace
from fracepi.report.time_charts import series_outline

WIDTH, HEIGHT = 104, 36

_MARGIN = 4
_MOST_POINTS = 120


@dataclass(frozen=True)
class Scale:
    """The axis that a column's intervals share. Whatever lies beyond it is drawn at its end."""

    low: float
    high: float

    @classmethod
    def holding_most(cls, highs: Iterable[float]) -> "Scale":
        """From 0, and not stretched by one place in ten."""
        return cls(0, max(math.ceil(np.quantile([*highs] or [0], 0.9, method="higher")), 2))

    def at(self, value: float) -> float:
        share = min(max((value - self.low) / (self.high - self.low), 0), 1)
        return round(_MARGIN + share * (WIDTH - 2 * _MARGIN), 1)


@dataclass(frozen=True)
class Shape:
    is_area: bool
    colour: str
    points: str


def _shapes(chart: Chart) -> list[Shape]:
    times = np.concatenate([layer.x for layer in chart.layers])
    first, span, top = times.min(), np.ptp(times) or 1, chart.top
    shapes = []
    for layer in chart.layers:
        x, y = np.asarray(layer.x), np.asarray(layer.y, float)
        if layer.low is not None:
            x, y = np.r_[x, x[::-1]], np.r_[y, np.asarray(layer.low, float)[::-1]]
        known = np.flatnonzero(np.isfinite(y))
        kept = known[np.linspace(0, len(known) - 1, min(len(known), _MOST_POINTS)).astype(int)]
        across = 1 + (x[kept] - first) / span * (WIDTH - 2)
        down = HEIGHT - 1 - np.minimum(y[kept] / top, 1) * (HEIGHT - 2)
        points = " ".join(f"{a:.1f},{d:.1f}" for a, d in zip(across, down, strict=True))
        shapes.append(Shape(layer.low is not None, layer.colour, points))
    return shapes


def sparkline(place: SavedPlace) -> list[Shape]:
    """The leading series from the window's start to the data's end, then its forecast."""
    name, kind = next(iter(place.facts["series"].items()))
    table: pd.DataFrame = place.series
    shown = table[table["date"] >= place.facts["start"]] if place.main.latest else table
    if shown.empty:
        return []
    return _shapes(series_outline(shown, place.main.forecast, name, kind, place.period))
