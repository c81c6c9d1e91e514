"""The marginal likelihood, by bridge sampling (Meng and Wong 1996; Gronau et al. 2017)."""

from collections.abc import Callable, Sequence

import numpy as np
from scipy import special, stats

from fracepi.arrays import Array
from fracepi.inference.sampling.chains import Chains

_PROPOSALS = 1000


def log_evidence(
    density: Callable[[Array], Sequence[Array]],
    chains: Chains,
    correlated: int,
    rng: np.random.Generator,
) -> tuple[float, float]:
    """The log integral of a whitened density, which takes rows of points, and its standard error.

    Half of the draws shape a normal proposal, in which only the first `correlated` entries
    covary, and the other half bridge to it.
    """
    half, size = chains.points.shape[1] // 2, chains.points.shape[2]
    shaping = chains.points[:, :half].reshape(-1, size)
    covariance = np.diag(shaping.var(axis=0) + 1e-9)
    covariance[:correlated, :correlated] = np.cov(shaping[:, :correlated].T)
    proposal = stats.multivariate_normal(shaping.mean(axis=0), covariance + 1e-9 * np.eye(size))
    held = chains.statistics["logp"][:, half:] - proposal.logpdf(chains.points[:, half:])
    fresh = proposal.rvs(_PROPOSALS, random_state=rng).reshape(-1, size)
    heights = np.nan_to_num(density(fresh)[0], nan=-np.inf, neginf=-np.inf)
    proposed = heights - proposal.logpdf(fresh)
    estimate = float(np.median(held))
    for _ in range(200):
        above, below = special.expit(proposed - estimate), special.expit(estimate - held)
        move = np.log((above.mean() + 1e-300) / below.mean())
        estimate += move
        if abs(move) < 1e-6:
            break
    # Batch means allow for the chains' autocorrelation.
    batches = np.array([part.mean() for part in np.array_split(below.ravel(), 20)])
    variance = above.var() / (above.mean() ** 2 + 1e-300) / _PROPOSALS
    return estimate, float(np.sqrt(variance + batches.var() / below.mean() ** 2 / len(batches)))
