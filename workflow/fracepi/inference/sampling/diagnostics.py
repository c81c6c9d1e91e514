"""Whether draws can be trusted (Vehtari et al. 2021, doi:10.1214/20-BA1221).

R-hat and the ESS are ArviZ's, which a test holds them to. Its loop over a fit's hundreds of
quantities would take a tenth of the fit's time, so here all are worked out together.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy import fft, special

from fracepi.arrays import Array

MOST_RHAT = 1.01
LEAST_ESS = 400
MOST_DIVERGENT = 0.005


@dataclass(frozen=True)
class Diagnostics:
    """The worst over every quantity that varies, with its name. ESS is bulk or tail."""

    rhat_max: float
    rhat_of: str
    ess_min: float
    ess_of: str
    divergences: int
    draws: int

    @property
    def diverges(self) -> bool:
        return self.divergences > MOST_DIVERGENT * self.draws

    @property
    def shortfall(self) -> float:
        """Roughly how many times these draws would meet the bounds on R-hat and ESS."""
        return max(LEAST_ESS / max(self.ess_min, 1), (self.rhat_max - 1) / (MOST_RHAT - 1))

    @property
    def misses(self) -> list[str]:
        checks = (
            (self.rhat_max <= MOST_RHAT, f"R-hat is {self.rhat_max:.3f} for {self.rhat_of}"),
            (self.ess_min >= LEAST_ESS, f"the ESS is {self.ess_min:.0f} for {self.ess_of}"),
            (not self.diverges, f"{self.divergences} of {self.draws} draws diverged"),
        )
        return [text for is_met, text in checks if not is_met]


def _normal_scores(halves: Array) -> Array:
    """Each draw's rank within its quantity, as a quantile of the standard normal."""
    size = halves[0].size
    scores = special.ndtri((np.arange(2 * size + 1) / 2 - 3 / 8) / (size + 1 / 4))
    found = np.empty((len(halves), size))
    for draws, own in zip(halves.reshape(-1, size), found, strict=True):
        _, places, ties = np.unique(draws, return_inverse=True, return_counts=True)
        own[:] = scores[2 * ties.cumsum() - ties + 1][places]  # Ties share their mean rank.
    return found.reshape(halves.shape)


def _variances(halves: Array) -> tuple[Array, Array]:
    """Within the half chains, and over all."""
    within, draws = halves.var(axis=2, ddof=1).mean(axis=1), halves.shape[2]
    return within, within * (1 - 1 / draws) + halves.mean(axis=2).var(axis=1, ddof=1)


def _rhat(halves: Array) -> Array:
    within, overall = _variances(halves)
    return np.asarray(np.sqrt(overall / within))


def _ess(halves: Array) -> Array:
    """Correlations are summed in pairs, for as long as these are positive and falling (Geyer)."""
    (within, overall), size, draws = _variances(halves), halves[0].size, halves.shape[2]
    padded = fft.next_fast_len(2 * draws, real=True)
    waves = fft.rfft(halves - halves.mean(axis=2, keepdims=True), padded)
    covariances = fft.irfft((waves.real**2 + waves.imag**2).mean(axis=1), padded) / draws
    lags = 2 * max((draws - 1) // 2, 1)
    correlations = 1 - (within[:, None] - covariances[:, :lags]) / overall[:, None]
    correlations[:, 0] = 1
    pairs = correlations[:, ::2] + correlations[:, 1::2]
    is_summed = np.logical_and.accumulate(pairs[:, :-1] > 0, axis=1)
    rows, stop = np.arange(len(pairs)), is_summed.sum(axis=1)
    last = correlations[rows, 2 * stop]
    total = 2 * (np.minimum.accumulate(pairs[:, :-1], axis=1) * is_summed).sum(axis=1) - 1
    total += np.where(pairs[rows, stop] >= 0, last, np.maximum(last, 0))
    return np.asarray(np.where(overall > 0, size / np.maximum(total, 1 / np.log10(size)), size))


def rhat_and_ess(draws: Array) -> tuple[Array, Array]:
    """The rank R-hat, and the lesser of bulk and tail ESS. Axes are quantity, chain and draw."""
    half = draws.shape[2] // 2
    halves = np.concatenate([draws[..., :half], draws[..., -half:]], axis=1)
    with np.errstate(all="ignore"):
        bulk = _normal_scores(halves)
        folded = _normal_scores(abs(halves - np.median(halves, axis=(1, 2), keepdims=True)))
        tails = np.quantile(draws, [0.05, 0.95], axis=(1, 2), keepdims=True)
        ess = np.min([_ess(one) for one in (bulk, *1.0 * (halves <= tails))], axis=0)
        rhat = np.fmax(_rhat(bulk), _rhat(folded))
    is_unknown = np.isnan(draws).any(axis=(1, 2)) | np.isnan(rhat)
    return np.where(is_unknown, np.inf, rhat), np.where(is_unknown, 0, ess)


def diagnose(variables: Mapping[str, Array], diverging: Array) -> Diagnostics:
    """Each variable's first two axes are chain and draw."""
    chains, draws = diverging.shape
    columns = {name: values.reshape(chains, draws, -1) for name, values in variables.items()}
    names = np.repeat(list(columns), [values.shape[2] for values in columns.values()])
    stacked = np.concatenate(list(columns.values()), axis=2).transpose(2, 0, 1)
    varies = ~(np.ptp(stacked, axis=(1, 2)) <= 1e-9 * np.abs(stacked).max(axis=(1, 2)))
    stacked, names = np.ascontiguousarray(stacked[varies]), names[varies]
    if not len(names):  # No chain has moved.
        return Diagnostics(np.inf, "every quantity", 0.0, "every quantity", 0, diverging.size)
    rhat, ess = rhat_and_ess(stacked)
    return Diagnostics(
        rhat_max=float(rhat.max()),
        rhat_of=str(names[rhat.argmax()]),
        ess_min=float(ess.min()),
        ess_of=str(names[ess.argmin()]),
        divergences=int(diverging.sum()),
        draws=diverging.size,
    )
