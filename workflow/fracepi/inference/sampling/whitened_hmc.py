"""Hamiltonian Monte Carlo on a density that is whitened afresh from the draws so far."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from fracepi.inference.sampling.chains import Attempt, Chains
from fracepi.inference.sampling.diagnostics import Diagnostics
from fracepi.inference.sampling.evidence import log_evidence
from fracepi.inference.sampling.hmc import Hmc, dispersed_starts
from fracepi.inference.sampling.precondition import first_whitening, whitening_from_draws
from fracepi.inference.sampling.search import Mode
from fracepi.inference.sampling.whitening import Whitened

_MOST_PILOTS = 3
_PILOT_DRAWS, _FEWEST_A_CHAIN = 520, 30
_STUCK = 0.8  # A pilot is slow anyway, so only this correlation shows a second region.


class WhitenedHmc:
    def __init__(self, mode: Mode, chains: int, rng: np.random.Generator) -> None:
        self._land, self._rng, self._has_missed = mode.land, rng, False
        self._at = Whitened(mode.land.density, first_whitening(mode.land, mode.centre, rng))
        self._outer = len(self._at.whitening.spread)
        rivals = (self._at.points(one[None])[0] for one in mode.rivals)
        starts = [one for one in rivals if np.isfinite(self._at.with_gradient(one)[0])]
        starts += dispersed_starts(self._at.with_gradient, chains - len(starts), rng)
        self._hmc = Hmc(self._at.with_gradient, starts, rng, mode.land.density.deadline)
        draws = max(_PILOT_DRAWS // chains, _FEWEST_A_CHAIN)
        short = Attempt(chains, 20, draws, target_accept=0.8, maxdepth=4, tries=3, may_stop=True)
        for _ in range(_MOST_PILOTS):
            pilot = self._hmc.run(short)
            self._hmc.divide(_STUCK)
            self._whiten()
            if self._was_near(pilot):
                break

    def run(self, attempt: Attempt) -> Chains:
        """Its points are positions. The last run's chains go on."""
        chains = self._hmc.run(attempt)
        return replace(chains, points=self._at.position(chains.points))

    def learn(self, missed: Diagnostics) -> None:
        """A first, narrow miss is usually chance, and calls only for more draws."""
        is_wide = missed.shortfall > 2 or missed.diverges
        if is_wide or self._has_missed:
            self._hmc.divide()
        if is_wide:
            self._whiten()
        self._has_missed = True

    def _whiten(self) -> None:
        """The earlier whitening stays if the new one fails, or is worse."""
        old, is_main = self._at, self._hmc.in_main_region()
        positions = old.position(np.concatenate(self._hmc.last.points))
        with suppress(ValueError):  # Also SciPy's, for a matrix that is singular or not finite.
            whitening = whitening_from_draws(self._land, positions, self._rng, is_main)
            new = Whitened(old.density, whitening)
            self._hmc.carry_over(new.with_gradient, lambda rows: new.points(old.position(rows)))
            self._at = new

    def _was_near(self, pilot: Chains) -> bool:
        """Whether its whitening was good enough for its draws to show the shape."""
        points, diverging = pilot.points[..., : self._outer], pilot.statistics["diverging"]
        off_centre, too_wide = np.abs(points.mean(axis=1)) > 1.3, points.std(axis=(0, 1)) > 1.7
        return not (off_centre.any() or too_wide.any() or diverging.mean() > 0.1)

    def log_evidence(self) -> tuple[float, float]:
        estimate, error = log_evidence(self._at, self._hmc.last, self._outer, self._rng)
        return estimate + self._at.whitening.log_volume, error
