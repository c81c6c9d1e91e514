"""A mixture of Student's t laws, fitted to weighted points, to propose from."""

from typing import Any, NamedTuple

import numpy as np
from scipy import special, stats

from fracepi.arrays import Array

_DEGREES, _WIDE_DEGREES = 8, 4
_WIDE_SHARE = 0.15  # Of a part that covers all the others, so that no tail is missed.
_WIDER = 2
_MOST_PARTS = 6
_STEPS = 20


def effective_size(log_weights: Array) -> float:
    return float(1 / (special.softmax(log_weights) ** 2).sum())


class Mixture(NamedTuple):
    shares: Array
    parts: list[Any]  # SciPy's frozen laws.

    @classmethod
    def around(cls, mean: Array, covariance: Array) -> "Mixture":
        return cls(np.ones(1), [stats.multivariate_t(mean, covariance, _WIDE_DEGREES)])

    @classmethod
    def fitted(cls, points: Array, log_weights: Array, rng: np.random.Generator) -> "Mixture":
        """By expectation and maximisation. Each covariance is shrunk towards that of all points."""
        size, count = points.shape[1], effective_size(log_weights)
        weights = count * special.softmax(log_weights)
        mean = np.average(points, axis=0, weights=weights)
        whole = (points - mean).T * weights @ (points - mean) / count + 1e-10 * np.eye(size)
        parts = int(np.clip(count / (10 * size), 1, _MOST_PARTS))
        means = rng.choice(points, parts, replace=False, p=weights / count)
        covariances, shares = np.array([whole] * parts), np.full(parts, 1 / parts)
        for _ in range(_STEPS):
            gaps = points - means[:, None]
            distances = (gaps @ np.linalg.inv(covariances) * gaps).sum(axis=2)
            logs = (np.log(shares) - np.linalg.slogdet(covariances)[1] / 2)[:, None] - distances / 2
            own = special.softmax(logs, axis=0) * weights
            held = own.sum(axis=1) + 1e-9
            means, shares = own @ points / held[:, None], held / held.sum()
            gaps = points - means[:, None]
            scatter = gaps.mT * own[:, None] @ gaps + size * whole
            covariances = scatter / (held + size)[:, None, None]
        laws = [
            stats.multivariate_t(*one, _DEGREES) for one in zip(means, covariances, strict=True)
        ]
        wide = cls.around(mean, _WIDER * whole).parts
        return cls(np.append((1 - _WIDE_SHARE) * shares, _WIDE_SHARE), laws + wide)

    @property
    def covariance(self) -> Array:
        """Of the points that it was fitted to."""
        return np.asarray(self.parts[-1].shape / _WIDER)

    def draw(self, count: int, rng: np.random.Generator) -> Array:
        sizes = zip(self.parts, rng.multinomial(count, self.shares), strict=True)
        drawn = [np.reshape(law.rvs(n, random_state=rng), (n, law.dim)) for law, n in sizes if n]
        return rng.permutation(np.vstack(drawn))

    def logpdf(self, points: Array) -> Array:
        logs = np.array([np.atleast_1d(law.logpdf(points)) for law in self.parts])
        return np.asarray(np.logaddexp.reduce(logs + np.log(self.shares)[:, None]))
