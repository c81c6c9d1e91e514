"""Hamiltonian Monte Carlo on a density that is whitened afresh from the draws so far."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from fracepi.arrays import Array
from fracepi.inference.sampling.chains import Attempt, Chains
from fracepi.inference.sampling.diagnostics import Diagnostics
from fracepi.inference.sampling.evidence import log_evidence
from fracepi.inference.sampling.hmc import Hmc
from fracepi.inference.sampling.precondition import first_whitening, whitening_from_draws
from fracepi.inference.sampling.search import Mode
from fracepi.inference.sampling.whitening import Whitened

_MOST_PILOTS = 3
_PILOT = Attempt(chains=4, tune=40, draws=130, target_accept=0.8, maxdepth=4)


class WhitenedHmc:
    def __init__(self, mode: Mode, rng: np.random.Generator) -> None:
        self._land, self._rng = mode.land, rng
        self._at = Whitened(mode.land.density, first_whitening(mode.land, mode.centre, rng))
        self._outer = len(self._at.whitening.spread)
        self._chains: Hmc | None = None
        for _ in range(_MOST_PILOTS):
            self._whiten(self.run(_PILOT).points)
            if self._was_near():
                break

    def run(self, attempt: Attempt) -> Chains:
        """Its points are positions. Unless it was whitened anew, the last run's chains go on."""
        deadline = self._land.density.deadline
        self._chains = self._chains or Hmc(self._at.with_gradient, attempt, self._rng, deadline)
        self._last = self._chains.run(attempt.draws)
        return replace(
            self._last, points=np.apply_along_axis(self._at.position, 2, self._last.points)
        )

    def learn(self, positions: Array, missed: Diagnostics, attempt: Attempt) -> None:
        """After a narrow miss the chains go on, and after a wide one they start afresh."""
        if self._chains and missed.shortfall <= 2 and not missed.diverges:
            self._chains.retune(attempt)
        else:
            self._whiten(positions)

    def _whiten(self, positions: Array) -> None:
        """The earlier whitening stays if the density fails where the new one is built."""
        density, self._chains = self._land.density, None
        with suppress(ValueError):  # SciPy's, for a matrix that is singular or not finite.
            whitening = whitening_from_draws(self._land, np.vstack([*positions]), self._rng)
            if np.isfinite((new := Whitened(density, whitening))(np.zeros(density.size))[0]):
                self._at = new

    def _was_near(self) -> bool:
        """Whether a pilot's whitening was good enough for its draws to show the shape."""
        points, diverging = (
            self._last.points[..., : self._outer],
            self._last.statistics["diverging"],
        )
        off_centre, too_wide = np.abs(points.mean(axis=1)) > 1.3, points.std(axis=(0, 1)) > 1.7
        return not (off_centre.any() or too_wide.any() or diverging.mean() > 0.1)

    def log_evidence(self) -> tuple[float, float]:
        estimate, error = log_evidence(self._at, self._last, self._outer, self._rng)
        return estimate + self._at.whitening.log_volume, error
