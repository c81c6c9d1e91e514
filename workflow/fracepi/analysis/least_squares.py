"""Bounded least-squares calibration, as the papers do it: one point and no uncertainty."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
import pandas as pd
import sympy
from numpy.typing import ArrayLike
from scipy.integrate import cumulative_trapezoid
from scipy.optimize import OptimizeResult, least_squares
from scipy.stats import qmc

from fracepi.analysis.runs import Run
from fracepi.analysis.sensitivity import Ranges, checked_ranges
from fracepi.errors import InputError, suggestion
from fracepi.models.model import ORDER

Target = Literal["average", "cumulative", "daily"]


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
    restarts: int = 2,
) -> LeastSquaresFit:
    """Fit a series of the model's `observe` section by SciPy's trust-region-reflective method.

    `counts` are daily, from the day that ends at time 1, and NaN in a gap. `on` compares trailing
    7-day averages, running totals or the counts, over the same days of the data and of the model.
    `ranges` bounds parameters, compartments' starts or `order`; by default those with a range in
    the model's file. The search starts from the run's values, and again from the best `restarts`
    points of a Latin hypercube, since a wave in the wrong place is a local minimum. It ignores any
    reporting fraction.
    """
    if series not in run.model.observe:
        hint = suggestion(series, run.model.observe)
        raise InputError(f"The model '{run.model.name}' observes no series '{series}'.{hint}")
    if on not in ("average", "cumulative", "daily"):
        raise InputError(f"Cannot fit on '{on}'. Choose average, cumulative or daily.")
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
    result = search(lambda point: (fitted(point) - observed)[known] / size, start, restarts)
    days = pd.RangeIndex(1, len(daily) + 1, name="day")
    pinned = np.minimum(result.x, 1 - result.x) < 1e-3
    return LeastSquaresFit(
        values=values_at(result.x),
        run=run.changed(values_at(result.x)),
        curves=pd.DataFrame({"observed": observed, "fitted": fitted(result.x)}, days),
        at_bounds=tuple(name for name, held in zip(bounds, pinned, strict=True) if held),
        converged=bool(result.success),
    )


def order_profile(
    run: Run,
    counts: ArrayLike,
    orders: Iterable[float],
    ranges: Ranges | None = None,
    **options: Any,
) -> pd.DataFrame:
    """The best fit at each of the `orders`: a row with `order`, `rmse` and the values.

    `run`, `counts`, `ranges` and `options` are as for `fit_least_squares`.
    """
    rows = []
    for order in orders:
        best = fit_least_squares(replace(run, order=order), counts, ranges=ranges, **options)
        run = best.run
        rows.append({"order": order, "rmse": best.rmse, **best.values})
    return pd.DataFrame(rows)


def daily_counts(run: Run, series: str) -> np.ndarray:
    """What the `run` gives for an observed `series` on days 1, 2 and so on.

    That is a flow's total over the day, or a level at its end.
    """
    observed = run.model.observe[series]
    states = run.states()
    curve = run.along(states, sympy.ImmutableMatrix([observed.expression]))[:, 0, 0]
    substeps = (len(curve) - 1) // run.days
    if observed.kind == "level":
        return curve[substeps::substeps]
    return np.diff(cumulative_trapezoid(curve, states.index, initial=0)[::substeps])


def search(
    residuals: Callable[[np.ndarray], np.ndarray], start: np.ndarray, restarts: int
) -> OptimizeResult:
    """The best local minimum in the unit cube."""
    design = qmc.LatinHypercube(len(start), rng=1).random(5 * restarts * len(start))
    promising = sorted(design, key=lambda point: np.sum(residuals(point) ** 2))[:restarts]
    results = [
        least_squares(residuals, point, bounds=(0, 1), method="trf", ftol=1e-6, max_nfev=200)
        for point in (start, *promising)
    ]
    return min(results, key=lambda result: result.cost)


def _current(run: Run, names: Mapping[str, object]) -> np.ndarray:
    current = {ORDER: run.order} | run.model.values(run.parameters)
    current |= dict.fromkeys(run.model.order_names, run.order) | run.model.initial_state(
        run.initial
    )
    return np.array([current[name] for name in names])


def _smoothed(daily: np.ndarray, on: Target) -> np.ndarray:
    if on == "daily":
        return daily
    known = np.isfinite(daily)
    counts = np.where(known, daily, 0)
    if on == "cumulative":
        return np.where(known, counts.cumsum(), np.nan)
    total, days = (np.convolve(each, np.ones(7))[: len(daily)] for each in (counts, known))
    return total / np.where(known, days, np.nan)
