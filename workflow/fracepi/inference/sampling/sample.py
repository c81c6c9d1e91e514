"""Sampling a density until the draws meet the diagnostics, or the attempts run out."""

import time
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np
from scipy import special

from fracepi.arrays import Array
from fracepi.inference.sampling.chains import Attempt, Chains
from fracepi.inference.sampling.density import Density, Draws, Groups
from fracepi.inference.sampling.diagnostics import LEAST_ESS, Diagnostics, diagnose
from fracepi.inference.sampling.mode import Landscape
from fracepi.inference.sampling.ridges import RidgeSampler
from fracepi.inference.sampling.search import LEAST_SHARE, Mode, find_modes
from fracepi.inference.sampling.whitened_hmc import WhitenedHmc
from fracepi.inference.settings import SamplerSettings

_MOST_KEPT = 2  # Times the first attempt's draws. Longer runs are thinned.
_SHORTENINGS = 3


@dataclass(frozen=True)
class Trace:
    """Every array's first axes are chain and draw."""

    positions: Array
    groups: Groups

    def after(self, earlier: "Trace") -> "Trace":
        """Each chain's draws joined to those of an earlier run on the same posterior."""
        groups = {
            name: {
                key: np.concatenate([earlier.groups[name][key], v], axis=1)
                for key, v in group.items()
            }
            for name, group in self.groups.items()
        }
        return Trace(np.concatenate([earlier.positions, self.positions], axis=1), groups)

    def halved(self) -> "Trace":
        groups = {n: {k: v[:, ::2] for k, v in one.items()} for n, one in self.groups.items()}
        chains = Chains(self.positions, self.groups["sample_stats"]).thinned(2)
        return Trace(chains.points, groups | {"sample_stats": chains.statistics})


@dataclass(frozen=True)
class Outcome:
    groups: Groups
    diagnostics: Diagnostics
    details: dict[str, Any]
    positions: Array


def next_attempt(attempt: Attempt, missed: Diagnostics, so_far: int, first: int) -> Attempt:
    """Enough further draws to close the gap, with shorter steps if too many diverged.

    A wide gap is closed in stages, since each attempt teaches the sampler something.
    """
    further = max(1.3 * missed.shortfall - 1, 1.0 if missed.diverges else 0.5)
    return replace(
        attempt,
        target_accept=1 - (1 - attempt.target_accept) / (2.5 if missed.diverges else 1),
        draws=max(round(min(further * so_far, max(so_far, 2 * first))), first - so_far),
        maxdepth=attempt.maxdepth + missed.diverges,
    )


def is_futile(so_far: Sequence[Diagnostics]) -> bool:
    """Whether steps that were shortened again and again diverge as often as the first did.

    The chains then run into an edge of the density, and further attempts would only be slower.
    """
    shares = [one.divergences / one.draws for one in so_far if one.diverges]
    return len(shares) > _SHORTENINGS and so_far[-1].diverges and shares[-1] >= shares[0]


def _best_of(traces: list[Trace]) -> tuple[Trace, Diagnostics]:
    """The first that meets the diagnostics, or else the nearest."""
    judged = []
    for one in traces:
        judged.append(
            (one, diagnose(one.groups["posterior"], one.groups["sample_stats"]["diverging"]))
        )
        if not judged[-1][1].misses:
            return judged[-1]
    return min(judged, key=lambda one: (one[1].diverges, one[1].shortfall))


def sample(
    density: Density,
    derive: Callable[[Draws], Groups],
    options: SamplerSettings,
    rng: np.random.Generator,
    modes: Sequence[Mode] = (),
) -> Outcome:
    """Raises TimeoutError at the time limit. `derive` gives the groups from the free variables.

    Each mode that the chains do not reach from an earlier one is sampled by itself, and the draws
    are mixed in proportion to the modes' evidence.
    """
    density.deadline = min(density.deadline, time.monotonic() + options.time_limit_seconds)
    modes = modes or find_modes(Landscape(density), rng)
    sampled: list[Mode] = []
    outcomes: list[Outcome] = []
    for mode in modes:
        if any(mode.holds_any(one.positions) for one in outcomes):
            continue
        outcome = _sample_mode(mode, sampled, derive, options, rng)
        if outcome and outcome.diagnostics.misses:
            if mode.log_mass - modes[0].log_mass > np.log(LEAST_SHARE):
                return outcome
        elif outcome:
            sampled.append(mode)
            outcomes.append(outcome)
    return _mixed(outcomes, rng)


def _mixed(outcomes: list[Outcome], rng: np.random.Generator) -> Outcome:
    """It has the diagnostics of the mode with the fewest effective draws."""
    logs = np.array([one.details["log_evidence"] for one in outcomes])
    shares = special.softmax(logs)
    kept = [one for one, share in zip(outcomes, shares, strict=True) if share >= LEAST_SHARE]
    if len(kept) == 1:
        return kept[0]
    shares = special.softmax(logs[shares >= LEAST_SHARE])
    worst = min(kept, key=lambda one: one.diagnostics.ess_min)
    chains, draws = worst.positions.shape[0], max(one.positions.shape[1] for one in kept)
    chosen = rng.choice(len(kept), (chains, draws), p=shares)

    def mix(arrays: list[Array]) -> Array:
        """A mode with fewer draws repeats some."""
        stacked = np.stack([one[:, np.arange(draws) % one.shape[1]] for one in arrays])
        return np.asarray(stacked[chosen, np.arange(chains)[:, None], np.arange(draws)])

    groups = {
        name: {
            key: mix([one.groups[name][key] for one in kept])
            for key in group
            if all(key in one.groups[name] for one in kept)
        }
        for name, group in worst.groups.items()
    }
    errors = [one.details["log_evidence_error"] for one in kept]
    details = worst.details | {
        "log_evidence": float(special.logsumexp(logs)),
        "log_evidence_error": float(np.linalg.norm(shares * errors)),
        "mode_shares": shares.tolist(),
    }
    return Outcome(groups, worst.diagnostics, details, mix([one.positions for one in kept]))


def _sample_mode(
    mode: Mode,
    earlier: Sequence[Mode],
    derive: Callable[[Draws], Groups],
    options: SamplerSettings,
    rng: np.random.Generator,
) -> Outcome | None:
    """None if its chains lead to an `earlier` mode.

    An attempt is judged together with the draws so far, their divergences included, and failing
    that alone.
    """
    density = mode.land.density
    sampler = (
        RidgeSampler(mode, rng)
        if RidgeSampler.suits(mode.land)
        else WhitenedHmc(mode, options.chains, rng)
    )
    attempt = Attempt(options.chains, options.tune, options.draws, options.target_accept)
    attempts: list[dict[str, Any]] = []
    judged: list[Diagnostics] = []
    kept, drawn, stride, most_kept = None, 0, 1, _MOST_KEPT * max(options.draws, LEAST_ESS)
    while True:
        attempt = replace(attempt, may_stop=len(attempts) < options.retries)
        positions = (chains := sampler.run(attempt).thinned(stride)).points
        if any(one.holds_any(positions) for one in earlier):
            return None
        groups = {
            name: {key: v.reshape(*positions.shape[:2], *v.shape[1:]) for key, v in group.items()}
            for name, group in derive(density.draws(np.vstack([*positions]))).items()
        }
        groups["sample_stats"] = groups.get("sample_stats", {}) | chains.statistics
        latest = Trace(positions, groups)
        kept, diagnostics = _best_of([latest.after(kept), latest] if kept else [latest])
        steps = float(chains.statistics["n_steps"].mean())
        attempts.append({"settings": asdict(attempt), "steps": steps, **asdict(diagnostics)})
        drawn += stride * positions.shape[1]
        judged.append(diagnostics)
        is_done = drawn >= options.draws and not diagnostics.misses
        if is_done or len(attempts) > options.retries or is_futile(judged):
            break
        so_far = stride * kept.positions.shape[1]
        attempt = next_attempt(attempt, diagnostics, so_far, options.draws)
        sampler.learn(diagnostics)
        while kept.positions.shape[1] + attempt.draws / stride > most_kept:
            kept, stride = kept.halved(), 2 * stride
    details: dict[str, Any] = {"attempts": attempts}
    deadline, density.deadline = density.deadline, np.inf
    if not diagnostics.misses:
        details["log_evidence"], details["log_evidence_error"] = sampler.log_evidence()
    density.deadline = deadline
    return Outcome(kept.groups, diagnostics, details, kept.positions)
