"""Sampling a design until it meets the diagnostics, or the attempts run out."""

import time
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

_PILOT = Attempt(chains=2, tune=60, draws=150, target_accept=0.8)


@dataclass(frozen=True)
class Outcome:
    """`data` is None unless the diagnostics are met."""

    diagnostics: Diagnostics
    data: xr.DataTree | None
    details: dict[str, Any]
    seconds: float


def stricter(attempt: Attempt, missed: Diagnostics) -> Attempt:
    """Smaller steps and longer chains, with the stress on whichever the miss calls for."""
    caution, length = (3.0, 1.3) if missed.diverges else (1.5, 2.0)
    return replace(
        attempt,
        target_accept=1 - (1 - attempt.target_accept) / caution,
        draws=round(attempt.draws * length),
        tune=round(attempt.tune * 1.5),
    )


def calibrate(design: Design, seed: int) -> Outcome:
    """Raises TimeoutError at the time limit, which leaves out compiling."""
    density, options = density_of(design), design.settings.sampler
    density(np.zeros(design.dimension))
    began, rng = time.monotonic(), np.random.default_rng(seed)
    deadline = began + options.time_limit_seconds

    def run(whitening: Whitening, attempt: Attempt) -> tuple[Chains, Array]:
        target, chain_seed = whitened(density, whitening), int(rng.integers(2**31))
        chains = sample(target, design.dimension, attempt, chain_seed, deadline)
        return chains, to_positions(whitening, chains.points.reshape(-1, design.dimension))

    _, positions = run(first_whitening(design, density, rng), _PILOT)
    attempt = Attempt(options.chains, options.tune, options.draws, options.target_accept)
    attempts = []
    for _ in range(options.retries + 1):
        whitening = whitening_from_draws(design, density, positions, rng)
        chains, positions = run(whitening, attempt)
        draws, diverging = Draws.at(design, positions), chains.statistics["diverging"]
        variables = {name: values for name, (_, values) in draws.variables.items()}
        diagnostics = diagnose(variables, diverging)
        steps = float(chains.statistics["n_steps"].mean())
        attempts.append({"settings": asdict(attempt), "steps": steps, **asdict(diagnostics)})
        if not diagnostics.misses:
            seconds = time.monotonic() - began
            details = {"attempts": attempts, **_evidence(density, whitening, chains, rng)}
            return Outcome(diagnostics, as_tree(draws, chains.statistics, rng), details, seconds)
        attempt = stricter(attempt, diagnostics)
    return Outcome(diagnostics, None, {"attempts": attempts}, time.monotonic() - began)


def _evidence(
    density: Density, whitening: Whitening, chains: Chains, rng: np.random.Generator
) -> dict[str, float]:
    estimate, error = log_evidence(whitened(density, whitening), chains, len(whitening.spread), rng)
    return {"log_evidence": estimate + log_volume(whitening), "log_evidence_error": error}
