"""Counts around their expectation: negative binomial, with a small share of outliers.

An outlier follows a discrete log-logistic law with the same median, `P(y or more) = m / (m + y)`.
Its pull on log `m` is at most 1 however far off it lies, so it cannot drag the fit.
"""

import numpy as np
from scipy.special import gammaln

from fracepi.solver.memory import Array

OUTLIER_SHARE = 0.01
JUMP_DEGREES = 4  # Of the Student's t that log R jumps by.


def log_parts(counts: Array, expected: Array, noise: Array) -> tuple[Array, Array]:
    """The log probability of each count as an ordinary report, and as an outlier."""
    shape = noise**-2.0
    ways = gammaln(counts + shape) - gammaln(shape) - gammaln(counts + 1)
    ordinary = ways - shape * np.log1p(expected / shape) - counts * np.log1p(shape / expected)
    outlier = np.log(expected / ((expected + counts) * (expected + counts + 1)))
    return ordinary + np.log1p(-OUTLIER_SHARE), outlier + np.log(OUTLIER_SHARE)


def log_likelihood(counts: Array, expected: Array, noise: Array) -> Array:
    return np.asarray(np.logaddexp(*log_parts(counts, expected, noise)))


def draw_counts(
    expected: Array, noise: Array, rng: np.random.Generator, outliers: bool = True
) -> Array:
    shape = np.broadcast_to(noise**-2.0, expected.shape)
    counts = rng.poisson(np.minimum(rng.gamma(shape) * expected / shape, 1e15)).astype(float)
    if outliers:
        chosen = rng.random(expected.shape) < OUTLIER_SHARE
        uniform = rng.random(chosen.sum())
        counts[chosen] = np.floor(expected[chosen] * uniform / (1 - uniform))
    return counts
