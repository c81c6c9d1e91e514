"""Counts around their expectation: negative binomial, with heavy tails.

Most counts are ordinary. Some are rough: negative binomial too, but more variable. A few are
outliers, from a discrete log-logistic law with the same median, `P(y or more) = m / (m + y)`, whose
pull on log `m` is at most 1 however far off they lie.

Without the rough counts, one at four standard deviations would be either fully believed or
ignored. The posterior would then have a mode for each reading, which chains cross between slowly.
"""

from functools import cache
from typing import Any

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
from pymc.distributions.distribution import SymbolicRandomVariable
from pymc.distributions.shape_utils import implicit_size_from_params, rv_size_is_none
from pymc.pytensorf import normalize_rng_param
from pytensor.compile.mode import Mode
from pytensor.tensor.random.type import random_generator_type
from pytensor.tensor.random.utils import normalize_size_param

from fracepi.arrays import Array
from fracepi.graphs.forms import Tensor

ROUGH_SHARE, OUTLIER_SHARE = 0.15, 0.005
ROUGHNESS = 2.5  # A rough count's standard deviation over an ordinary one's.
_FEW_COUNTS = 20  # Well below this, Poisson noise is wide enough, and is not made rougher.
_LARGEST_COUNT = 1e15


def overdispersion(stated: Any, easing: Any, expected: Any, typical: Any) -> Any:
    """The coefficient of variation beyond Poisson noise. It is as stated at a typical count."""
    return stated * ((expected + 1) / (typical + 1)) ** -easing


def _rough_dispersion(expected: Any, noise: Any) -> Any:
    return ROUGHNESS**2 * noise**2 + (ROUGHNESS**2 - 1) / (expected + _FEW_COUNTS)


def mean_dispersion(expected: float, noise: float) -> float:
    """The squared coefficient of variation beyond Poisson noise, over ordinary and rough counts."""
    return float((1 - ROUGH_SHARE) * noise**2 + ROUGH_SHARE * _rough_dispersion(expected, noise))


def odds_over_outlier(count: Tensor, expected: Tensor, noise: Tensor) -> tuple[Tensor, ...]:
    """A count's odds of being ordinary, and rough, and its log probability as an outlier."""
    outlier = pt.log(OUTLIER_SHARE * expected / ((expected + count) * (expected + count + 1)))

    def odds(share: float, shape: Tensor) -> Tensor:
        ways = pt.gammaln(count + shape) - pt.gammaln(shape) - pt.gammaln(count + 1)
        chance = shape * pt.log1p(expected / shape) + count * pt.log1p(shape / expected)
        return share * pt.exp(ways - chance - outlier)

    ordinary = odds(1 - ROUGH_SHARE - OUTLIER_SHARE, 1 / noise**2)
    return ordinary, odds(ROUGH_SHARE, 1 / _rough_dispersion(expected, noise)), outlier


def _draw(
    rng: Any, size: Any, expected: Tensor, noise: Tensor, outliers: float = OUTLIER_SHARE
) -> tuple[Any, Any]:
    options = {"size": size, "return_next_rng": True}
    is_solved = expected + noise < np.inf
    expected, noise = (pt.switch(is_solved, one, 1.0) for one in (expected, noise))
    rng, kind = pt.random.uniform(pt.zeros_like(expected), 1.0, rng=rng, **options)
    shape = 1 / pt.switch(kind < ROUGH_SHARE, _rough_dispersion(expected, noise), noise**2)
    rng, rate = pt.random.gamma(shape, scale=expected / shape, rng=rng, **options)
    rng, count = pt.random.poisson(pt.minimum(rate, _LARGEST_COUNT), rng=rng, **options)
    if outliers:
        uniform = (1 - kind) / outliers
        outlier = pt.minimum(expected * (1 - uniform) / uniform, _LARGEST_COUNT)
        count = pt.switch(uniform < 1, pt.floor(outlier), count)
    return rng, pt.switch(is_solved, count, -1).astype("int64")


class ReportsRV(SymbolicRandomVariable):
    name = "reports"
    extended_signature = "[rng],[size],(),()->[rng],()"
    _print_name = ("Reports", "\\operatorname{Reports}")

    @classmethod
    def rv_op(cls, expected: Any, noise: Any, *, size: Any = None, rng: Any = None) -> Tensor:
        inputs = [normalize_rng_param(rng), normalize_size_param(size), expected, noise]
        if rv_size_is_none(inputs[1]):
            inputs[1] = implicit_size_from_params(expected, noise, ndims_params=cls.ndims_params)
        inner = [one.type() for one in inputs]
        return cls(inputs=inner, outputs=list(_draw(*inner)))(*inputs)


class Reports(pm.Discrete):
    """Counts with this expectation and overdispersion. A draw is -1 where the solver failed."""

    rv_type, rv_op = ReportsRV, ReportsRV.rv_op

    @classmethod
    def dist(cls, expected: Any, noise: Any, **options: Any) -> Tensor:
        return super().dist([pt.as_tensor(expected), pt.as_tensor(noise)], **options)

    def support_point(rv: Any, size: Any, expected: Tensor, noise: Tensor) -> Tensor:
        return pt.full(size, pt.floor(expected)).astype("int64")

    def logp(count: Any, expected: Tensor, noise: Tensor) -> Tensor:
        ordinary, rough, outlier = odds_over_outlier(count, expected, noise)
        return outlier + pt.log(1 + ordinary + rough)


@cache
def _drawing(outliers: float) -> Any:
    """PyTensor's Python mode compiles nothing, and on long arrays it is as quick as NumPy."""
    rng, expected, noise = random_generator_type(), pt.dvector(), pt.dvector()
    counts = _draw(rng, None, expected, noise, outliers)[1]
    return pytensor.function([rng, expected, noise], counts, mode=Mode("py", "None"))


def drawn_counts(
    expected: Array, noise: Array, rng: np.random.Generator, outliers: float = OUTLIER_SHARE
) -> Array:
    """A draw of `Reports` for each expectation."""
    given = (one.ravel() for one in np.broadcast_arrays(expected, noise))
    with np.errstate(all="ignore"):
        return np.reshape(_drawing(outliers)(*rng.spawn(1), *given), expected.shape)


def usual_counts(expected: Array, noise: Array, rng: np.random.Generator) -> Array:
    """A row at a time, so that later rows change no earlier one. None of them is an outlier."""
    return np.array([drawn_counts(row, noise, rng, outliers=0) for row in expected], float)
