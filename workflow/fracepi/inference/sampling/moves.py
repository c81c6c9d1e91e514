"""One chain's moves on a density that is close to a standard normal, region by region.

On such a density a Hamiltonian trajectory circles the centre, and a quarter of a circle gives a
fresh draw. Stopping near there takes half the steps of NUTS. Where the density bends more sharply
than elsewhere, one step size would trap a chain or keep it out. So a trajectory that goes badly
wrong is tried again with shorter steps: this is the delayed rejection of Modi, Barnett and
Carpenter (2024, doi:10.1214/23-BA1360).

A chain also carries the name of a region, and samples the density times that region's share. The
shares add up to 1, so its points have the density itself, however the regions were chosen. It may
jump to another region, as in Pompe, Holmes and Łatuszyński (2020, doi:10.1214/19-AOS1916).
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from fracepi.arrays import Array
from fracepi.graphs.tape import Function
from fracepi.inference.sampling.regions import Region, log_shares
from fracepi.solver._compiled.leapfrog import GRADIENT, MOMENTUM, POINT, Trajectory, Traveller

type Move = dict[str, Any]  # Where it led, and its statistics.

_SHORTER = 3  # Times, in each retry.
_RETRY_ABOVE = 2.5  # An error in the energy.


class Tried(NamedTuple):
    state: Array
    chance: float  # Of moving there.
    error: float  # Infinite if the trajectory diverged.


class Chain:
    """A state is the point, momentum and gradient, in rows. The first ends with the log density.

    A chain that is `held` in a region stays there, to tune it.
    """

    def __init__(
        self, density: Function, start: Array, rng: np.random.Generator, held: int | None = None
    ) -> None:
        logp, gradient = density(start)
        self._state = np.column_stack([[start, start, gradient], np.full(3, logp)])
        self._rng, self._steps = rng, 0
        self._is_free, self._region = held is None, held or 0
        self._regions: Sequence[Region] = ()

    def _log_share(self, state: Array, region: int) -> float:
        if len(self._regions) == 1:
            return 0.0
        return float(log_shares(self._regions, state[POINT, :-1])[region])

    def _try(
        self, start: Array, step: float, steps: int, retry: int, reached: float
    ) -> Traveller[Tried]:
        """`reached` is the chance that the tries before this one were all rejected."""
        finer, region = _SHORTER**retry, self._region
        scales = self._regions[region].scales
        end, error = yield Trajectory(start, scales, step / finer, steps * finer)
        self._steps += steps * finer
        if error == math.inf:
            return Tried(end, 0.0, error)
        # The move is reversible only if a chain at its end would come to this try too.
        reached_back = 1.0
        for earlier in range(retry):
            if reached_back:
                back = yield from self._try(end, step, steps, earlier, reached_back)
                reached_back *= (1 - back.chance) * (back.error > _RETRY_ABOVE)
        gain = self._log_share(end, region) - self._log_share(start, region) - error
        return Tried(end, min(math.exp(min(gain, 50)) * reached_back / reached, 1), error)

    def _travel(self, most_steps: int, tries: int) -> Traveller[Move]:
        region = self._regions[self._region]
        # Neither is fixed, or some direction could turn full circle in every trajectory.
        step = region.step * (0.7 + 0.6 * self._rng.random())
        steps = int(region.duration / region.step * (0.5 + self._rng.random()) + self._rng.random())
        steps, reached = min(max(steps, 1), most_steps), 1.0
        self._state[MOMENTUM, :-1] = momentum = self._rng.standard_normal(len(region.scales))
        found = {"energy": momentum @ momentum / 2 - self._state[0, -1], "step_size": step}
        for retry in range(tries):
            tried = yield from self._try(self._state, step, steps, retry, reached)
            found.setdefault("acceptance_rate", math.exp(min(-tried.error, 0)))
            if is_accepted := self._rng.random() < tried.chance:
                self._state = tried.state
            if is_accepted or tried.error <= _RETRY_ABOVE:
                break
            reached *= 1 - tried.chance
        return found | {
            "diverging": tried.error == math.inf,
            "logp": self._state[0, -1],
            "n_steps": self._steps,
            "tree_depth": steps.bit_length(),
            "reached_max_treedepth": steps == most_steps,
            "state": self._state[::GRADIENT, :-1].copy(),
        }

    def _jump(self) -> Traveller[None]:
        """Draw the region by its share of the point, and then offer the like point of another."""
        count, point, end = len(self._regions), self._state[POINT, :-1], self._state.copy()
        shares = log_shares(self._regions, point)
        self._region = int(np.argmax(shares + self._rng.gumbel(size=count)))
        # By their masses, so that a chain in a small region is mostly offered the way back.
        logs = np.log([one.mass for one in self._regions])
        logs[self._region] = -np.inf
        other = int(np.argmax(logs + self._rng.gumbel(size=count)))
        here, there = self._regions[self._region], self._regions[other]
        whole = sum(one.mass for one in self._regions)
        way_back = here.mass / (whole - there.mass) / (there.mass / (whole - here.mass))
        end[POINT, :-1] = here.counterpart(point, there)
        end, loss = yield Trajectory(end, there.scales, 0.0, 1)  # This only evaluates the density.
        self._steps += 1
        gain = self._log_share(end, other) - shares[self._region] - loss + math.log(way_back)
        if -self._rng.exponential() < gain + there.log_volume - here.log_volume:
            self._state, self._region = end, other

    def move(self, regions: Sequence[Region], most_steps: int, tries: int) -> Traveller[Move]:
        """`most_steps` are of the trajectory's first try."""
        self._regions, self._steps = regions, 0
        if self._is_free and len(regions) > 1:
            yield from self._jump()
        return (yield from self._travel(most_steps, tries))
