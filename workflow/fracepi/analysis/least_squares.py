"""Bounded least-squares calibration, as the papers do it: one point and no uncertainty."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd
import sympy
from numpy.typing import ArrayLike
from scipy.integrate import cumulative_trapezoid
from scipy.optimize import least_squares

from fracepi.analysis.runs import Run
from fracepi.analysis.sensitivity import Ranges, checked_ranges
from fracepi.errors import InputError, suggestion

Target = Literal["average", "cumulative"]


@dataclass(frozen=True)
class LeastSquaresFit:
    """`run` has the fitted `values`; `curves` has what was `observed` and `fitted`, by day."""

    values: dict[str, float]
    run: Run
    curves: pd.DataFrame
    at_bounds: tuple[str, ...]
    converged: bool

    @property
    def rmse(self) -> float:
        return float(np.sqrt(((self.curves["fitted"] - self.curves["observed"]) ** 2).mean()))


def fit_least_squares(
    run: Run,
    counts: ArrayLike,
    series: str = "cases",
    on: Target = "average",
    ranges: Ranges | None = None,
    evaluations: int = 200,
) -> LeastSquaresFit:
    """Fit a series of the model's `observe` section by SciPy's trust-region-reflective method.

    `counts` are daily, from the day that ends at time 1, and NaN in a gap. `on` compares trailing
    7-day averages or running totals, taken over the same days of the data and of the model.
    `ranges` bounds parameters or compartments' starts, by default those with a range in the model's
    file. The search starts from the run's values, and ignores any reporting fraction.
    """
    if series not in run.model.observe:
        hint = suggestion(series, run.model.observe)
        raise InputError(f"The model '{run.model.name}' observes no series '{series}'.{hint}")
    if on not in ("average", "cumulative"):
        raise InputError(f"Cannot fit on '{on}'. Choose average or cumulative.")
    bounds = checked_ranges(run.model, ranges)
    daily = np.asarray(counts, dtype=float)
    known = np.isfinite(daily)
    if daily.ndim != 1 or known.sum() < len(bounds):
        raise InputError(f"Fitting {len(bounds)} values needs one series with that many counts.")
    run = replace(run, days=len(daily))
    observed = _smoothed(daily, on)
    size = np.abs(observed[known]).max() or 1.0
    low, high = np.array(list(bounds.values())).T

    def values_at(point: np.ndarray) -> dict[str, float]:
        return dict(
            zip(bounds, np.clip(low + point * (high - low), low, high).tolist(), strict=True)
        )

    def fitted(point: np.ndarray) -> np.ndarray:
        expected = daily_counts(run.changed(values_at(point)), series)
        return _smoothed(np.where(known, expected, np.nan), on)

    start = np.clip((_current(run, bounds) - low) / (high - low), 0, 1)
    result = least_squares(
        lambda point: (fitted(point) - observed)[known] / size,
        start,
        bounds=(0, 1),
        method="trf",
        ftol=1e-6,
        max_nfev=evaluations,
    )
    days = pd.RangeIndex(1, len(daily) + 1, name="day")
    pinned = np.minimum(result.x, 1 - result.x) < 1e-3
    return LeastSquaresFit(
        values=values_at(result.x),
        run=run.changed(values_at(result.x)),
        curves=pd.DataFrame({"observed": observed, "fitted": fitted(result.x)}, days),
        at_bounds=tuple(name for name, held in zip(bounds, pinned, strict=True) if held),
        converged=bool(result.success),
    )


def daily_counts(run: Run, series: str) -> np.ndarray:
    """An observed series on days 1, 2, ...: a flow's total over the day, or a level at its end."""
    observed = run.model.observe[series]
    states = run.states()
    curve = run.along(states, sympy.Matrix([observed.expression]))[:, 0, 0]
    substeps = (len(curve) - 1) // run.days
    if observed.kind == "level":
        return curve[substeps::substeps]
    return np.diff(cumulative_trapezoid(curve, states.index, initial=0)[::substeps])


def _current(run: Run, names: Mapping[str, object]) -> np.ndarray:
    current = run.model.values(run.parameters) | run.model.initial_state(run.initial)
    return np.array([current[name] for name in names])


def _smoothed(daily: np.ndarray, on: Target) -> np.ndarray:
    days = pd.Series(daily)
    smooth = days.cumsum() if on == "cumulative" else days.rolling(7, min_periods=1).mean()
    return smooth.where(days.notna()).to_numpy()
