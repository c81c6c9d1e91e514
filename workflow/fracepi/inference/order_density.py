"""A smooth density of the order from its draws. Under a flat prior it is the order's likelihood.

Its log is a natural cubic spline (Kooperberg and Stone 1991), so a bound needs no correction. Past
the draws it falls in a straight line, more slowly than a normal tail, which errs against memory.
Fits under narrower priors add draws where the first has few. Each tells the shape within its range.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from fracepi.arrays import Array

_POINTS = 1001
_KNOTS = (0.02, 0.2, 0.5, 0.8, 0.98)
_MOST_STEPS = 100


def _basis(orders: Array, knots: Array) -> Array:
    """That of Hastie, Tibshirani and Friedman (2009, section 5.2.1), without the constant."""
    x, knots = ((one - knots[0]) / np.ptp(knots) for one in (orders[:, None], knots))
    cubes = np.maximum(x - knots, 0) ** 3
    bends = (cubes[:, :-1] - cubes[:, -1:]) / (knots[-1] - knots[:-1])
    return np.hstack([x, bends[:, :-1] - bends[:, -1:]])


def trapezoid_weights(grid: Array) -> Array:
    """Those of a mean over a rising grid."""
    return np.convolve(np.diff(grid), [0.5, 0.5]) / np.ptp(grid)


def _grid(draws: Array, bounds: tuple[float, float]) -> Array:
    """Finer around the draws, which may fill only a thousandth of the prior."""
    reach = 2 * np.ptp(draws)
    near = np.clip([draws.min() - reach, draws.max() + reach], *bounds)
    return np.union1d(np.linspace(*bounds, _POINTS), np.linspace(near[0], near[1], _POINTS))


class Sample(NamedTuple):
    draws: Array
    bounds: tuple[float, float]  # Of its flat prior.
    effective_draws: float


class _Moments:
    """Of the basis, under the spline's density within one sample's bounds."""

    def __init__(self, sample: Sample, knots: Array) -> None:
        grid = _grid(sample.draws, sample.bounds)
        self._basis, self._weights = _basis(grid, knots), trapezoid_weights(grid)
        self.seen, self.count = _basis(sample.draws, knots).mean(axis=0), sample.effective_draws

    def log_total(self, slopes: Array) -> float:
        return float(special.logsumexp(self._basis @ slopes, b=self._weights))

    def expected(self, slopes: Array) -> tuple[Array, Array]:
        """The means, and the covariance."""
        masses = self._weights * np.exp(self._basis @ slopes - self.log_total(slopes))
        gaps = self._basis - (means := masses @ self._basis)
        return means, gaps.T * masses @ gaps


@dataclass(frozen=True, eq=False)
class OrderDensity:
    samples: tuple[Sample, ...]  # The first is the fit's own.
    _knots: Array
    _slopes: Array
    _log_total: float
    _means: Array  # Of the basis.
    _information: Array

    @classmethod
    def of(
        cls, draws: Array, bounds: tuple[float, float], effective_draws: float
    ) -> "OrderDensity":
        return cls._fitted((Sample(draws, bounds, effective_draws),))

    def with_more(self, sample: Sample) -> "OrderDensity":
        return self._fitted((*self.samples, sample))

    @classmethod
    def _fitted(cls, samples: tuple[Sample, ...]) -> "OrderDensity":
        """By maximum likelihood, with Newton's method."""
        further = [np.median(one.draws) for one in samples[1:]]
        knots = np.union1d(np.quantile(samples[0].draws, _KNOTS), further)
        parts, slopes = [_Moments(one, knots) for one in samples], np.zeros(len(knots) - 1)

        def log_likelihood(slopes: Array) -> float:
            each = [one.count * (one.seen @ slopes - one.log_total(slopes)) for one in parts]
            return float(np.sum(each))

        for _ in range(_MOST_STEPS):
            expected = [(one, *one.expected(slopes)) for one in parts]
            score = np.sum([one.count * (one.seen - means) for one, means, _ in expected], 0)
            information = np.sum([one.count * covariance for one, _, covariance in expected], 0)
            step = np.linalg.lstsq(information, score)[0]
            if step @ score < 1e-7:
                break
            while log_likelihood(slopes + step) < log_likelihood(slopes) - 1e-9:
                step /= 2
            slopes = slopes + step
        return cls(samples, knots, slopes, parts[0].log_total(slopes), expected[0][1], information)

    @property
    def draws(self) -> Array:
        return self.samples[0].draws

    @property
    def bounds(self) -> tuple[float, float]:
        return self.samples[0].bounds

    def log_ratio(self, orders: Array) -> Array:
        """The log of the posterior's density over the prior's."""
        return _basis(orders, self._knots) @ self._slopes - self._log_total

    def error(self, order: float, against: float | None = None) -> float:
        """The Monte Carlo error of `log_ratio`, or of its difference from that at another order."""
        other = self._means if against is None else _basis(np.array([against]), self._knots)[0]
        gap = _basis(np.array([order]), self._knots)[0] - other
        return float(np.sqrt(gap @ np.linalg.pinv(self._information) @ gap))

    def draws_near(self, order: float) -> float:
        """The effective draws within half a standard deviation of an order."""
        reach = self.draws.std() / 2
        return float(
            sum(
                np.mean(abs(one.draws - order) < reach) * one.effective_draws
                for one in self.samples
            )
        )
