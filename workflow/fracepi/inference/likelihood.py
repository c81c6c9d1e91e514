"""Counts around their expectation: negative binomial, with heavy tails.

Most counts are ordinary. Some are rough: negative binomial too, but more variable. A few are
outliers, from a discrete log-logistic law with the same median, `P(y or more) = m / (m + y)`, whose
pull on log `m` is at most 1 however far off they lie.

Without the rough counts, one at four standard deviations would be either fully believed or
ignored. The posterior would then have a mode for each reading, which chains cross between slowly.
"""

from types import ModuleType
from typing import Any

import numpy as np
from scipy import special

from fracepi.solver.memory import Array

ROUGH_SHARE, OUTLIER_SHARE = 0.15, 0.005
ROUGHNESS = 2.5  # A rough count's standard deviation over an ordinary one's.
_FEW_COUNTS = 20  # Well below this, Poisson noise is wide enough, and is not made rougher.
JUMP_DEGREES = 4  # Of the Student's t that log R jumps by.


def _rough_dispersion(expected: Any, noise: Any) -> Any:
    return ROUGHNESS**2 * noise**2 + (ROUGHNESS**2 - 1) / (expected + _FEW_COUNTS)


def mean_dispersion(expected: float, noise: float) -> float:
    """The squared coefficient of variation beyond Poisson noise, over ordinary and rough counts."""
    return float((1 - ROUGH_SHARE) * noise**2 + ROUGH_SHARE * _rough_dispersion(expected, noise))


def log_parts(counts: Any, expected: Any, noise: Any, tensor: ModuleType | None = None) -> Any:
    """The log probability of each count as ordinary, rough and an outlier.

    Given PyTensor's `tensor` module, this builds a graph.
    """
    maths, gammaln = (tensor, tensor.gammaln) if tensor else (np, special.gammaln)

    def negative_binomial(shape: Any) -> Any:
        ways = gammaln(counts + shape) - gammaln(shape) - gammaln(counts + 1)
        return ways - shape * maths.log1p(expected / shape) - counts * maths.log1p(shape / expected)

    outlier = maths.log(expected / ((expected + counts) * (expected + counts + 1)))
    return (
        np.log1p(-ROUGH_SHARE - OUTLIER_SHARE) + negative_binomial(1 / noise**2),
        np.log(ROUGH_SHARE) + negative_binomial(1 / _rough_dispersion(expected, noise)),
        np.log(OUTLIER_SHARE) + outlier,
    )


def log_likelihood(counts: Array, expected: Array, noise: Array) -> Array:
    return np.asarray(np.logaddexp.reduce(log_parts(counts, expected, noise)))


def belief(counts: Array, expected: Array, noise: Array) -> Array:
    """Each count's weight in the fit, from 1 if it is surely ordinary to 0 for an outlier."""
    ordinary, rough, _ = special.softmax(log_parts(counts, expected, noise), axis=0)
    return np.asarray(ordinary + rough / ROUGHNESS**2)


def draw_counts(
    expected: Array, noise: Array, rng: np.random.Generator, outliers: bool = True
) -> Array:
    kind = rng.random(expected.shape)
    shape = 1 / np.where(kind < ROUGH_SHARE, _rough_dispersion(expected, noise), noise**2)
    counts = rng.poisson(np.minimum(rng.gamma(shape) * expected / shape, 1e15)).astype(float)
    if outliers:
        chosen = kind > 1 - OUTLIER_SHARE
        uniform = rng.random(chosen.sum())
        counts[chosen] = np.floor(expected[chosen] * uniform / (1 - uniform))
    return counts
