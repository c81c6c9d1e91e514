"""Hamiltonian Monte Carlo: starting, tuning and running the chains.

`moves` has what each does, and `teams` what they do together.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import batched

import numpy as np

from fracepi.arrays import Array, Integers, Mask, thinned
from fracepi.cores import spare_cores
from fracepi.graphs.tape import Function
from fracepi.inference.sampling.chains import Attempt, Chains, NoStartError
from fracepi.inference.sampling.moves import Chain, Move
from fracepi.inference.sampling.regions import Region, log_shares, slow_region, weighed
from fracepi.inference.sampling.teams import drawing, tuning
from fracepi.solver._compiled.lanes import LANES
from fracepi.solver._compiled.leapfrog import Traveller, follow
from fracepi.solver._compiled.steps import Block

_MOST_SLOWING, _FEW_STEPS = 2.5, 8.0
_FEWEST_DRAWS = 10  # To start a region's tuning from.
_ENOUGH_DRAWS = 400  # To shape a region. With fewer, its own chains first draw more.
_MOST_SEEN, _MOST_CARRIED = 12_000, 1000  # Draws kept for tuning, and taken into new variables.
_STEEPER = 3.0  # New variables are refused if the long gradients grow this many times.


def dispersed_starts(density: Function, count: int, rng: np.random.Generator) -> list[Array]:
    """As dispersed as the posterior should be, so that R-hat can see chains disagree."""
    size = density.outputs[1].size
    least = density(np.zeros(size))[0] - 2 * size - 20

    def drawn_in(point: Array) -> Array:
        for _ in range(30):
            logp, gradient = density(point)
            if logp > least and np.isfinite(gradient).all():
                return point
            point = 0.7 * point
        raise NoStartError

    return list(map(drawn_in, rng.standard_normal((count, size))))


def _steepness(seen: Array) -> float:
    lengths = np.nan_to_num(np.linalg.norm(seen[:, 1], axis=1), nan=np.inf)
    return float(np.quantile(lengths, 0.9, method="lower"))


def _states(moves: Iterable[list[Move]]) -> Array:
    return np.array([one["state"] for own in moves for one in own])


def _evened(moves: list[list[Move]]) -> Chains:
    """As many of each chain's as the slowest made, evenly spaced."""
    count, kept = min(map(len, moves)), []
    for own in moves:
        found = {name: np.array([[one[name] for one in own]]) for name in own[0]}
        chain = Chains(found.pop("state")[:, :, 0], found)
        kept.append(chain.only(np.arange(count) * len(own) // count))
    joined = {name: np.vstack([one.statistics[name] for one in kept]) for name in found}
    return Chains(np.vstack([one.points for one in kept]), joined)


class Hmc:
    """Chains on a function that gives a log density and its gradient.

    They share their tuning, and each has its own seed, so the cores do not change the draws.
    Running raises TimeoutError once `time.monotonic` passes `deadline`.
    """

    def __init__(
        self, density: Function, starts: list[Array], rng: np.random.Generator, deadline: float
    ) -> None:
        self._density, self._rng, self._deadline = density, rng, deadline
        self._chains = self._chains_at(starts)
        self._blocks: list[Block] = []
        self._regions = [Region.standard(density.outputs[1].size)]
        self._usual_steps = 1.5 * _FEW_STEPS  # In a draw. Each run updates it.
        self._seen = np.zeros((0, 2, density.outputs[1].size))  # Points with their gradients.

    def run(self, attempt: Attempt) -> Chains:
        """Tune, and then draw. Each call goes on from the one before.

        A chain that needs far more steps than before has found a part which the tuning does not
        suit. To learn from that is quicker than to go on, so the run stops early if it may.
        """
        self._attempt = attempt
        if len(self._seen):
            self._tune_regions()
        else:
            self._tune(0, self._chains, self._tune_step(0, self._chains))
        work = _MOST_SLOWING * self._usual_steps * attempt.draws
        moves = self._follow(
            partial(drawing, self._regions, attempt, work if attempt.may_stop else math.inf),
            self._chains,
        )
        steps = [np.mean([one["n_steps"] for one in own]) for own in moves]
        self._usual_steps = max(float(np.median(steps)), _FEW_STEPS)
        seen = np.concatenate([self._seen, _states(moves)])
        self._seen = seen[thinned(len(seen), _MOST_SEEN)]
        self.last = _evened(moves)
        return self.last

    def divide(self, least_correlation: float = 0) -> None:
        """Add a region, if the last run had a slow direction."""
        if slow := slow_region(self._regions[0], self.last.points, least_correlation):
            self._regions.append(slow)
        self._regions = weighed(self._regions, np.concatenate(self.last.points))

    def in_main_region(self) -> Mask:
        """Which points of the last run are in the large region that took the most steps."""
        homes = self._homes(np.concatenate(self.last.points))
        is_large = np.bincount(homes) >= np.bincount(homes).max() / 3
        steps = np.bincount(homes, self.last.statistics["n_steps"].ravel())
        return np.asarray(homes == (steps * is_large).argmax())

    def carry_over(self, density: Function, to_new: Callable[[Array], Array]) -> None:
        """Go on in other variables from where the chains are, so that no mode is forgotten.

        `to_new` maps rows of points. Raises ValueError if the new density fails, or is steeper.
        """
        ends = to_new(self.last.points[:, -1])
        before = self._seen[thinned(len(self._seen), _MOST_CARRIED)]
        points = to_new(before[:, 0])
        after = np.stack([points, density.for_rows(points)[1]], axis=1)
        is_solved = np.isfinite(after).all(axis=(1, 2))
        is_safe = np.isfinite(np.column_stack(density.for_rows(ends))).all()
        if not (is_safe and _steepness(after) < _STEEPER * _steepness(before)):
            raise ValueError("The new variables are worse than the old.")
        homes = self._homes(np.concatenate(self.last.points))
        before, self._seen, self._density = before[is_solved, 0], after[is_solved], density
        self._regions = [
            one.carried(before, self._seen[:, 0])
            for index, one in enumerate(self._regions)
            if not index or np.count_nonzero(homes == index) >= _FEWEST_DRAWS
        ]
        self._chains, self._blocks = self._chains_at(ends), []

    def _chains_at(self, points: Iterable[Array], held: int | None = None) -> list[Chain]:
        return [Chain(self._density, one, self._rng.spawn(1)[0], held) for one in points]

    def _homes(self, points: Array) -> Integers:
        return np.asarray(log_shares(self._regions, points).argmax(axis=0))

    def _tune_regions(self) -> None:
        """Each by chains that start at its draws so far. Those of the run stay where they are."""
        seen, homes = self._seen, self._homes(self._seen[:, 0])
        for index in range(len(self._regions)):
            if len(own := seen[homes == index]) < _FEWEST_DRAWS:
                continue
            held = self._chains_at(self._rng.choice(own[:, 0], len(self._chains)), index)
            for _ in range(2 * (len(own) < _ENOUGH_DRAWS)):
                more = self._tune(index, held, own)
                own, self._seen = np.concatenate([own, more]), np.concatenate([self._seen, more])
            self._tune(index, held, own)

    def _tune(self, index: int, chains: list[Chain], seen: Array) -> Array:
        """Fit a region's mass matrix to points and gradients, and then its step to that."""
        self._regions[index] = self._regions[index].fitted(seen[:, 0], seen[:, 1])
        return self._tune_step(index, chains)

    def _tune_step(self, index: int, chains: list[Chain]) -> Array:
        """It gives the points that the chains saw, with their gradients."""
        tuned = self._follow(partial(tuning, self._regions, index, self._attempt), chains)
        moves, steps = zip(*tuned, strict=True)
        self._regions[index] = self._regions[index]._replace(step=float(np.median(steps)))
        return _states(moves)

    def _follow[T](
        self, task: Callable[[Sequence[Chain]], list[Traveller[T]]], chains: list[Chain]
    ) -> list[T]:
        """Each block takes a team of as many as it has lanes. Further ones use any spare cores."""
        groups = list(map(task, batched(chains, LANES)))
        self._blocks += [self._density.new_block() for _ in groups[len(self._blocks) :]]
        each = partial(follow, cells=self._density.cells, deadline=self._deadline)
        if len(groups) == 1:
            found = [each(self._blocks[0], groups[0])]
        else:
            with ThreadPoolExecutor(1 + spare_cores()) as threads:
                found = list(threads.map(each, self._blocks, groups))
        self._density.raise_any_fault()
        return [one for group in found for one in group]
