"""Sampling a design until it meets the diagnostics, or the attempts run out."""

import time
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np
import xarray as xr

from fracepi.inference.density import Density, density_of
from fracepi.inference.design import Design
from fracepi.inference.diagnostics import Diagnostics, diagnose
from fracepi.inference.evidence import log_evidence
from fracepi.inference.geometry import first_whitening, whitening_from_draws
from fracepi.inference.posterior import Draws, as_tree
from fracepi.inference.sampling import Attempt, Chains, sample, whitened
from fracepi.inference.whitening import Whitening, log_volume, to_positions
from fracepi.solver.memory import Array

_MOST_PILOTS = 3
_LONGEST = 6  # A later attempt's draws, over the first's.
_PILOT = Attempt(chains=3, tune=30, draws=100, target_accept=0.8)


@dataclass(frozen=True)
class Outcome:
    """`data` is None unless the diagnostics are met."""

    diagnostics: Diagnostics
    data: xr.DataTree | None
    details: dict[str, Any]
    seconds: float


@dataclass(frozen=True)
class _Run:
    positions: Array  # By chain, draw and slot.
    statistics: dict[str, Any]

    def after(self, earlier: "_Run") -> "_Run":
        """Each chain's draws joined to those of an earlier run on the same posterior."""
        return _Run(
            np.concatenate([earlier.positions, self.positions], axis=1),
            {name: np.hstack([earlier.statistics[name], v]) for name, v in self.statistics.items()},
        )

    def diagnosed(self, design: Design) -> tuple[Draws, Diagnostics]:
        draws = Draws.at(design, self.positions.reshape(-1, design.dimension))
        variables = {name: values for name, (_, values) in draws.variables.items()}
        return draws, diagnose(variables, self.statistics["diverging"])


def next_attempt(attempt: Attempt, missed: Diagnostics, longest: int) -> Attempt:
    """Enough further draws to close the gap, with smaller steps unless the miss was narrow."""
    is_narrow = missed.shortfall < 2 and not missed.diverges
    further = np.clip(1.4 * missed.shortfall - 1, 1.0 if missed.diverges else 0.5, 1.5)
    caution = 2.5 if missed.diverges else 1.0 if is_narrow else 1.4
    return replace(
        attempt,
        target_accept=1 - (1 - attempt.target_accept) / caution,
        draws=min(round(further * missed.draws / attempt.chains), longest),
        maxdepth=min(attempt.maxdepth + 1, 10),
        tune=round(attempt.tune * 1.3),
    )


def _best_of(design: Design, runs: list[_Run]) -> tuple[_Run, Draws, Diagnostics]:
    """The first run that meets the diagnostics, or else the nearest."""
    judged = []
    for run in runs:
        judged.append((run, *run.diagnosed(design)))
        if not judged[-1][2].misses:
            return judged[-1]
    return min(judged, key=lambda one: (one[2].diverges, one[2].shortfall))


def _was_near(chains: Chains, outer: int) -> bool:
    """Whether a pilot's whitening was good enough for its draws to show the posterior's shape."""
    points = chains.points[..., :outer]
    off_centre, too_wide = np.abs(points.mean(axis=1)) > 1.3, points.std(axis=(0, 1)) > 1.7
    return not (off_centre.any() or too_wide.any() or chains.statistics["diverging"].mean() > 0.1)


def calibrate(design: Design, seed: int) -> Outcome:
    """Raises TimeoutError at the time limit, which leaves out compiling.

    Every attempt is whitened afresh from the draws so far. It is judged together with them, their
    divergences included, and failing that alone.
    """
    density, options = density_of(design), design.settings.sampler
    rng = np.random.default_rng(seed)
    whitening = first_whitening(design, density, rng)
    began = time.monotonic()

    def run(whitening: Whitening, attempt: Attempt) -> tuple[Chains, _Run]:
        target, chain_seed = whitened(density, whitening), int(rng.integers(2**31))
        deadline = began + options.time_limit_seconds
        chains = sample(target, design.dimension, attempt, chain_seed, deadline)
        positions = to_positions(whitening, chains.points.reshape(-1, design.dimension))
        return chains, _Run(positions.reshape(chains.points.shape), chains.statistics)

    def renewed(earlier: Whitening, draws: _Run) -> Whitening:
        """The earlier whitening stays if the solver fails where the new one is built."""
        with suppress(ValueError):  # SciPy's, for a matrix that is singular or not finite.
            new = whitening_from_draws(design, density, np.vstack([*draws.positions]), rng)
            if np.isfinite(whitened(density, new)(np.zeros(design.dimension))[0]):
                return new
        return earlier

    for pilot in range(_MOST_PILOTS):
        chains, latest = run(whitening, _PILOT)
        if pilot == _MOST_PILOTS - 1 or _was_near(chains, len(whitening.spread)):
            break
        whitening = renewed(whitening, latest)
    attempt = Attempt(options.chains, options.tune, options.draws, options.target_accept)
    attempts: list[dict[str, Any]] = []
    kept = latest
    for retry in range(options.retries + 1):
        whitening = renewed(whitening, kept)
        chains, latest = run(whitening, attempt)
        runs = [latest.after(kept), latest] if retry else [latest]
        kept, draws, diagnostics = _best_of(design, runs)
        steps = float(chains.statistics["n_steps"].mean())
        attempts.append({"settings": asdict(attempt), "steps": steps, **asdict(diagnostics)})
        if not diagnostics.misses:
            seconds = time.monotonic() - began
            details = {"attempts": attempts, **_evidence(density, whitening, chains, rng)}
            return Outcome(diagnostics, as_tree(draws, kept.statistics, rng), details, seconds)
        attempt = next_attempt(attempt, diagnostics, _LONGEST * options.draws)
    return Outcome(diagnostics, None, {"attempts": attempts}, time.monotonic() - began)


def _evidence(
    density: Density, whitening: Whitening, chains: Chains, rng: np.random.Generator
) -> dict[str, float]:
    estimate, error = log_evidence(whitened(density, whitening), chains, len(whitening.spread), rng)
    return {"log_evidence": estimate + log_volume(whitening), "log_evidence_error": error}
