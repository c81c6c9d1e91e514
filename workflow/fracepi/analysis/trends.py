"""Curves fitted straight to a series, and their errors on days that they have not seen."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from numpy.polynomial import Polynomial
from numpy.typing import ArrayLike
from scipy.optimize import least_squares

from fracepi.errors import InputError, suggestion

TrendKind = Literal["cubic", "power_law", "gaussian"]


class TrendErrors(NamedTuple):
    """Root mean square error, and mean percentage error (positive for an overestimate)."""

    rmse: float
    mpe: float


@dataclass(frozen=True)
class Trend:
    """A curve of time, which is called to evaluate it.

    The coefficients are (c0, c1, c2, c3) of `c0 + c1 t + c2 t^2 + c3 t^3`, (b1, b2) of `b1 t^b2`,
    or (height, centre, width) for each term of a sum of `height exp(-((t - centre) / width)^2)`.
    """

    kind: TrendKind
    coefficients: tuple[float, ...]

    def __call__(self, times: ArrayLike) -> np.ndarray:
        at = np.asarray(times, dtype=float)
        if self.kind == "cubic":
            return np.asarray(Polynomial(self.coefficients)(at))
        if self.kind == "power_law":
            return self.coefficients[0] * at ** self.coefficients[1]
        return _gaussians(np.array(self.coefficients), at)

    def errors(self, times: ArrayLike, counts: ArrayLike) -> TrendErrors:
        """Errors against counts. A count of 0 has no percentage error, and is left out of that."""
        at, observed = _known_points(times, counts, least=1)
        excess = self(at) - observed
        shares = excess[observed != 0] / observed[observed != 0]
        mpe = 100 * float(shares.mean()) if shares.size else np.nan
        return TrendErrors(float(np.sqrt(np.mean(excess**2))), mpe)


def fit_trend(kind: TrendKind, times: ArrayLike, counts: ArrayLike, terms: int = 1) -> Trend:
    """Fit a curve to the `counts` at the `times` by least squares, skipping gaps.

    `kind` is "cubic", "power_law" or "gaussian", and `terms` the number of Gaussian terms. The
    power law regresses log counts on log times, so it uses only points where both are positive.
    """
    fitters: dict[str, Callable[[], np.ndarray]] = {
        "cubic": lambda: _fit_cubic(times, counts),
        "power_law": lambda: _fit_power_law(times, counts),
        "gaussian": lambda: _fit_gaussians(times, counts, terms),
    }
    if kind not in fitters:
        raise InputError(f"There is no trend '{kind}'.{suggestion(kind, fitters)}")
    return Trend(kind, tuple(map(float, fitters[kind]())))


def cubic_maxima(trend: Trend) -> list[float]:
    """The positive times at which a cubic has a local maximum."""
    slope = Polynomial(trend.coefficients).deriv()
    turns = [float(root.real) for root in slope.roots() if root.imag == 0]
    return [time for time in turns if time > 0 and slope.deriv()(time) < 0]


def _known_points(times: ArrayLike, counts: ArrayLike, least: int) -> tuple[np.ndarray, np.ndarray]:
    at, observed = np.asarray(times, dtype=float), np.asarray(counts, dtype=float)
    if at.ndim != 1 or at.shape != observed.shape:
        raise InputError(f"There are {at.size} times and {observed.size} counts: give one of each.")
    known = np.isfinite(at) & np.isfinite(observed)
    if (found := np.unique(at[known]).size) < least:
        raise InputError(f"This trend needs counts on {least} days or more, and has {found}.")
    return at[known], observed[known]


def _fit_cubic(times: ArrayLike, counts: ArrayLike) -> np.ndarray:
    fitted = Polynomial.fit(*_known_points(times, counts, least=4), deg=3).convert().coef
    return np.pad(fitted, (0, 4 - fitted.size))


def _fit_power_law(times: ArrayLike, counts: ArrayLike) -> np.ndarray:
    with np.errstate(divide="ignore", invalid="ignore"):
        logs = np.log(np.asarray(times, dtype=float)), np.log(np.asarray(counts, dtype=float))
    exponent, intercept = np.polyfit(*_known_points(*logs, least=2), deg=1)
    return np.array([np.exp(intercept), exponent])


def _gaussians(coefficients: np.ndarray, times: np.ndarray) -> np.ndarray:
    height, centre, width = coefficients.reshape(-1, 3).T
    return np.exp(-(((times[..., None] - centre) / width) ** 2)) @ height


def _fit_gaussians(times: ArrayLike, counts: ArrayLike, terms: int) -> np.ndarray:
    if terms < 1:
        raise InputError(f"A Gaussian trend needs 1 term or more, not {terms}.")
    at, observed = _known_points(times, counts, least=3 * terms)
    first, span, size = at.min(), np.ptp(at), np.abs(observed).max() or 1.0
    at, observed = (at - first) / span, observed / size

    # Each new term starts where the others leave most unexplained, narrow and then wide.
    found = np.empty(0)
    for count in range(1, terms + 1):
        left = observed - _gaussians(found, at)
        fits = [
            least_squares(
                lambda trial: _gaussians(trial, at) - observed,
                np.r_[found, max(left.max(), 1e-3), at[left.argmax()], width],
                bounds=(np.tile([0, -np.inf, 1e-6], count), np.inf),
            )
            for width in (0.05, 0.4)
        ]
        found = min(fits, key=lambda fit: fit.cost).x
    rows = found.reshape(-1, 3) * [size, span, span] + [0, first, 0]
    return rows[rows[:, 1].argsort()].ravel()
