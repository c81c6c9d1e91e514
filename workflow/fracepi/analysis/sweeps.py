"""One run repeated over a parameter's values or over orders, with peaks and phase planes."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from fracepi.analysis.runs import Run


class Peak(NamedTuple):
    """If the curve is highest on its last day, the peak may lie later: `reached` is then False."""

    size: float
    day: float
    reached: bool


def find_peak(curve: pd.Series) -> Peak:
    """The highest point of a curve indexed by evenly spaced days, refined by a parabola."""
    sizes, days = curve.to_numpy(float), curve.index.to_numpy(float)
    top = int(np.nanargmax(sizes))
    if top in (0, len(sizes) - 1) or np.isnan(sizes[top - 1 : top + 2]).any():
        return Peak(float(sizes[top]), float(days[top]), reached=top < len(sizes) - 1)
    before, size, after = sizes[top - 1 : top + 2]
    shift = (before - after) / (2 * (before - 2 * size + after))
    day = days[top] + shift * (days[top + 1] - days[top])
    return Peak(float(size - (before - after) * shift / 4), float(day), reached=True)


@dataclass(frozen=True)
class Sweep:
    """The traces of runs that differ in `name`, by its value."""

    name: str
    traces: Mapping[float, pd.DataFrame]

    def peaks(self, output: str) -> pd.DataFrame:
        """A row for each value, with the columns `size`, `day` and `reached`."""
        found = [find_peak(trace[output]) for trace in self.traces.values()]
        return pd.DataFrame(found, pd.Index(list(self.traces), name=self.name))

    def phase_plane(self, across: str, up: str) -> dict[float, pd.DataFrame]:
        """For each value, the path of one output against another."""
        return {value: trace[[across, up]] for value, trace in self.traces.items()}


def parameter_sweep(run: Run, name: str, values: Iterable[float], *outputs: str) -> Sweep:
    """Repeat the `run` with `name` at each of the `values`.

    It is a parameter, a constant control or a compartment's start. `outputs` are the curves to
    keep, by default every compartment's.
    """
    traced = outputs or run.model.compartments
    return Sweep(name, {value: run.changed({name: value}).trace(*traced) for value in values})


def order_sweep(run: Run, orders: Iterable[float], *outputs: str) -> Sweep:
    """Repeat the `run` at each of the `orders`. `outputs` are as for `parameter_sweep`."""
    traced = outputs or run.model.compartments
    return Sweep("order", {order: replace(run, order=order).trace(*traced) for order in orders})
