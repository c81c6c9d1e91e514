"""Metropolis-Hastings with independent proposals, for a few parameters on a thin, curved ridge.

A trajectory needs steps as short as a ridge is thin. Here the globals, which run along it, are
proposed from a mixture that is learnt. The latents are then solved for, and proposed from Laplace's
approximation around their mode. Where the mixture is too thin a chain would stick, so there it
takes random steps instead. The acceptance step makes the result exact.
"""

from collections.abc import Callable, Generator, Iterator
from itertools import repeat
from typing import Any, NamedTuple

import numpy as np
from scipy import linalg, special, stats
from scipy.interpolate import RBFInterpolator

from fracepi.arrays import Array, Integers
from fracepi.inference.sampling.chains import Attempt, Chains, NoStartError
from fracepi.inference.sampling.mixture import Mixture, effective_size
from fracepi.inference.sampling.mode import Landscape, inverse
from fracepi.inference.sampling.search import Mode

_MOST_OUTER, _MOST_LATENTS = 14, 24  # With more, independent proposals are seldom accepted.
_NUDGE = 1e-6
_MOST_STEPS = 12
_AT_ONCE = 100  # Proposals that are settled together. More would only take more memory.
_DEGREES = 10
_ROUND, _FEWEST_ROUNDS, _MOST_ROUNDS = 500, 3, 8
_GOOD_SHARE = 0.35  # Of a round's proposals that are effective.
_REMEMBERED = 300
_BURN_IN, _THINNING = 20, 4
_HEAVY = 6.0  # At this many times the mean weight, half of the moves are random steps.


class Proposals(NamedTuple):
    positions: Array
    modes: Array  # Of the latents.
    moves: Array  # The latents' distance from there, standardised.
    logp: Array
    log_heights: Array  # The density of the globals and those moves.
    log_weights: Array


# A chain, which gives out a point when it needs a random step from there.
type _Walker = Generator[Proposals, Proposals, list[Proposals]]


def _rows(proposals: Proposals) -> Iterator[Proposals]:
    return map(Proposals._make, zip(*proposals, strict=True))


class RidgeSampler:
    @staticmethod
    def suits(land: Landscape) -> bool:
        outer, latents = len(land.globals) + len(land.scales), len(land.latents)
        is_small = 0 < outer <= _MOST_OUTER and 0 < latents <= _MOST_LATENTS
        return land.density.hints.has_ridges and is_small

    def __init__(self, mode: Mode, rng: np.random.Generator) -> None:
        land, self._rng = mode.land, rng
        self._density, self._latents = land.density, land.latents
        self._outer = outer = np.concatenate([land.globals, land.scales])
        covariance = inverse(mode.curvature)
        spread = covariance[np.ix_(outer, outer)]
        tangent = np.linalg.solve(spread, covariance[np.ix_(outer, land.latents)])
        self._mixture = Mixture.around(mode.centre[outer], spread)
        self._guess: Callable[[Array], Array] = lambda points: (
            mode.centre[land.latents] + (points - mode.centre[outer]) @ tangent
        )
        self._rounds: list[Proposals] = []
        self._first_round = -1  # Of the last attempt.
        self._law = stats.multivariate_t(np.zeros(len(land.latents)), df=_DEGREES)
        for _ in range(_MOST_ROUNDS):
            share = effective_size(self._propose(_ROUND).log_weights) / _ROUND
            self.learn()
            if share > _GOOD_SHARE and len(self._rounds) >= _FEWEST_ROUNDS:
                break

    def _settle(self, positions: Array) -> Array:
        """Take each row's latents to their mode by Gauss-Newton. It gives the precisions' roots."""
        density, latents, size = self._density, self._latents, len(self._latents)
        nudges = np.vstack([np.zeros(density.size), _NUDGE * np.eye(density.size)[latents]])
        curvatures = np.tile(np.eye(size), (len(positions), 1, 1))
        is_near, is_moving = np.zeros(len(positions), bool), np.ones(len(positions), bool)

        def move(rows: Integers, slopes: Array) -> Array:
            """It gives the squared distances, in standard deviations."""
            steps = np.nan_to_num(np.linalg.solve(curvatures[rows], slopes[..., None])[..., 0])
            positions[np.ix_(rows, latents)] += steps / abs(steps).max(1, initial=1, keepdims=True)
            return np.asarray(np.vecdot(steps, slopes))

        for _ in range(_MOST_STEPS):
            if not len(rows := np.flatnonzero(is_moving)):
                break
            found = density.residuals(np.concatenate(positions[rows, None] + nudges))
            misfit, precision, spread = (one.reshape(len(rows), size + 1, -1) for one in found)
            slopes = (misfit[:, 1:] - misfit[:, :1]) / _NUDGE
            # From far away every count is an outlier, and must still show the way.
            weighted = slopes * np.maximum(precision[:, :1], 0.02 / spread[:, :1] ** 2)
            curvature, pulls = weighted @ slopes.mT, -np.matvec(weighted, misfit[:, 0])
            is_moving[rows] = is_solved = np.isfinite(curvature).all(axis=(1, 2))
            curvatures[rows[is_solved]] = curvature[is_solved] + 1e-6 * np.eye(size)
            is_far = is_solved & ~is_near[rows]
            is_near[rows[is_far]] = move(rows[is_far], pulls[is_far]) < 9
            if len(rows := np.flatnonzero(is_near & is_moving)):
                is_moving[rows] = move(rows, density.at_rows(positions[rows])[1][:, latents]) > 2
        return np.linalg.cholesky(curvatures)

    def _evaluate(self, outer: Array, moves: Array) -> Proposals:
        positions = np.empty((len(outer), self._density.size))
        positions[:, self._outer], positions[:, self._latents] = outer, self._guess(outer)
        with np.errstate(all="ignore"):
            roots = np.vstack(
                [self._settle(positions[i : i + _AT_ONCE]) for i in range(0, len(outer), _AT_ONCE)]
            )
        modes = positions[:, self._latents]
        positions[:, self._latents] += np.linalg.solve(roots.mT, moves[..., None])[..., 0]
        logp = np.nan_to_num(self._density.at_rows(positions)[0], nan=-np.inf, neginf=-np.inf)
        heights = logp - np.linalg.slogdet(roots)[1]
        weights = heights - self._mixture.logpdf(outer) - self._law.logpdf(moves)
        return Proposals(positions, modes, moves, logp, heights, weights)

    def _propose(self, count: int) -> Proposals:
        moves = self._law.rvs(count, self._rng).reshape(count, -1)
        self._rounds.append(found := self._evaluate(self._mixture.draw(count, self._rng), moves))
        if not np.isfinite(found.logp).any():
            raise NoStartError
        return found

    def learn(self, *_last_attempt: object) -> None:
        """From all rounds, the better ones counting more. Too uneven weights are flattened."""
        weighed = []
        for one in self._rounds:
            logs, least = one.log_weights, 4 * len(self._outer)
            for _ in range(20):
                logs = logs if effective_size(logs) > least else 0.8 * logs
            weighed.append(special.log_softmax(logs) + np.log(effective_size(one.log_weights)) / 2)
        log_weights = np.concatenate(weighed)
        outer = np.vstack([one.positions[:, self._outer] for one in self._rounds])
        self._mixture = Mixture.fitted(outer, log_weights, self._rng)
        # The latents' mode is first guessed from where it was found, the tails included.
        ranking = np.argsort(-(log_weights / 3 + self._rng.gumbel(size=len(outer))))
        kept = ranking[: min(_REMEMBERED, np.count_nonzero(log_weights > log_weights.max() - 15))]
        if len(kept) > 3 * len(self._outer):
            scale = linalg.inv(linalg.cholesky(self._mixture.covariance))
            modes = np.vstack([one.modes for one in self._rounds])[kept]
            surface = RBFInterpolator(outer[kept] @ scale, modes, smoothing=1e-2)
            self._guess = lambda points: surface(points @ scale)

    def _steps_from(self, points: list[Proposals]) -> Iterator[Proposals]:
        """A symmetric random step from each, of a random size."""
        if points:
            here, count = Proposals(*map(np.array, zip(*points, strict=True))), len(self._outer)
            sizes = self._rng.uniform(0.5, 2, (len(points), 1)) / np.sqrt(self._density.size)
            noise = sizes * self._rng.standard_normal((len(points), self._density.size))
            across = noise[:, :count] @ np.linalg.cholesky(self._mixture.covariance).T
            outer, moves = here.positions[:, self._outer] + across, here.moves + noise[:, count:]
            yield from _rows(self._evaluate(outer, moves))

    def _chain(self, offers: Iterator[Proposals], length: int, log_heavy: float) -> _Walker:
        def log_chance_of_step(point: Proposals) -> float:
            return float(special.log_expit(point.log_weights - log_heavy))

        chain = [next(one for one in offers if np.isfinite(one.logp))]
        for _ in range(length - 1):
            here = chain[-1]
            is_step = np.log(self._rng.random()) < log_chance_of_step(here)
            there = (yield here) if is_step else next(offers)
            # With the chance of choosing each kind of move, this is Hastings's ratio for both.
            log_ratio = log_chance_of_step(there) - log_chance_of_step(here)
            log_ratio += float(there.log_heights - here.log_heights) if is_step else 0
            chain.append(there if np.log(self._rng.random()) < log_ratio else here)
        return chain

    def _walk(self, walkers: list[_Walker]) -> list[list[Proposals]]:
        """The chains' random steps are evaluated together, which costs little more than one."""
        found: dict[_Walker, Any] = dict.fromkeys(walkers)
        chains = {}
        while found:
            waiting = {}
            for walker, step in found.items():
                try:
                    waiting[walker] = walker.send(step)
                except StopIteration as stop:
                    chains[walker] = stop.value
            found = dict(zip(waiting, self._steps_from(list(waiting.values())), strict=True))
        return [chains[one] for one in walkers]

    def run(self, attempt: Attempt) -> Chains:
        length = _BURN_IN + _THINNING * attempt.draws
        log_heavy = self.log_evidence()[0] + np.log(_HEAVY)
        self._first_round = len(self._rounds)
        offers = (one for found in map(self._propose, repeat(_ROUND)) for one in _rows(found))
        walkers = [self._chain(offers, length, log_heavy) for _ in range(attempt.chains)]
        chains = [one[_BURN_IN::_THINNING] for one in self._walk(walkers)]
        logp = np.array([[one.logp for one in chain] for chain in chains])
        statistics = {
            "logp": logp,
            "diverging": np.zeros(logp.shape, bool),
            "n_steps": np.full(logp.shape, _THINNING),
        }
        return Chains(np.array([[one.positions for one in chain] for chain in chains]), statistics)

    def log_evidence(self) -> tuple[float, float]:
        """By importance sampling on the last proposals, with its standard error."""
        logs = np.concatenate([one.log_weights for one in self._rounds[self._first_round :]])
        error = np.sqrt(max(1 / effective_size(logs) - 1 / len(logs), 0))
        return float(special.logsumexp(logs) - np.log(len(logs))), float(error)
