"""One chain's moves on a density that is close to a standard normal, region by region.

On such a density a Hamiltonian trajectory circles the centre, and a quarter of a circle gives a
fresh draw. Stopping near there takes half the steps of NUTS. Where the density bends more sharply
than elsewhere, one step size would trap a chain or keep it out. So a trajectory that goes badly
wrong is tried again with shorter steps: this is the delayed rejection of Modi, Barnett and
Carpenter (2024, doi:10.1214/23-BA1360).

A chain also carries the name of a region, and samples the density times that region's share. The
shares add up to 1, so its points have the density itself, however the regions were chosen. It may
jump to another region, as in Pompe, Holmes and Łatuszyński (2020, doi:10.1214/19-AOS1916).

A long move is made in *legs*, each with its own jump and trajectory. A leg keeps much of the last
one's momentum (Horowitz 1991, doi:10.1016/0370-2693(91)90812-5). So a chain holds its course along
a long tail, and a rejection loses only a part of the way.
"""

import math
from bisect import bisect
from collections.abc import Sequence
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np

from fracepi.arrays import Array
from fracepi.graphs.tape import Function
from fracepi.inference.sampling.regions import Region, log_shares
from fracepi.solver._compiled.leapfrog import GRADIENT, MOMENTUM, POINT, Trajectory, Traveller

type Move = dict[str, Any]  # Where it led, and its statistics.

_SHORTER = 3  # Times, in each retry.
_RETRY_ABOVE = 2.5  # An error in the energy.
_MOST_LEGS, _LEG_STEPS = 3, 3
_PERSISTENCE = 0.45  # The share of its momentum that a chain keeps through a whole move.


class Place(NamedTuple):
    state: Array  # The point, momentum and gradient, in rows. The first ends with the log density.
    log_shares: list[float]  # By region.


class Tried(NamedTuple):
    end: Place
    chance: float  # Of moving there.
    error: float  # Infinite if the trajectory diverged.


class Chain:
    """A chain that is `held` in a region stays there, to tune it."""

    def __init__(
        self, density: Function, start: Array, rng: np.random.Generator, held: int | None = None
    ) -> None:
        logp, gradient = density(start)
        rows = [start, rng.standard_normal(len(start)), gradient]
        self._here = Place(np.column_stack([rows, np.full(3, logp)]), [])
        self._rng, self._steps = rng, 0
        self._is_free, self._region = held is None, held or 0
        self._regions: Sequence[Region] = ()

    def _place(self, state: Array) -> Place:
        if len(self._regions) == 1:
            return Place(state, [0.0])
        return Place(state, log_shares(self._regions, state[POINT, :-1]).tolist())

    def _try(
        self, start: Place, step: float, steps: int, retry: int, reached: float
    ) -> Traveller[Tried]:
        """`reached` is the chance that the tries before this one were all rejected."""
        finer, region = _SHORTER**retry, self._region
        scales = self._regions[region].scales
        state, error = yield Trajectory(start.state, scales, step / finer, steps * finer)
        self._steps += steps * finer
        if error == math.inf:
            return Tried(start, 0.0, error)
        # The move is reversible only if a chain at its end would come to this try too.
        end, reached_back = self._place(state), 1.0
        for earlier in range(retry):
            if reached_back:
                back = yield from self._try(end, step, steps, earlier, reached_back)
                reached_back *= (1 - back.chance) * (back.error > _RETRY_ABOVE)
        gain = end.log_shares[region] - start.log_shares[region] - error
        return Tried(end, min(math.exp(min(gain, 50)) * reached_back / reached, 1), error)

    def _travel(self, legs: int, most_steps: int, tries: int) -> Traveller[Move]:
        """One of this many legs. If it is rejected, the chain turns round."""
        region, kept = self._regions[self._region], _PERSISTENCE ** (1 / legs)
        # Neither is fixed, or some direction could turn full circle in every trajectory.
        step = region.step * (0.7 + 0.6 * self._rng.random())
        duration = region.duration / legs * (0.5 + self._rng.random())
        steps = min(max(int(duration / region.step + self._rng.random()), 1), most_steps)
        momentum, reached = self._here.state[MOMENTUM, :-1], 1.0
        momentum[:] = self._rng.normal(0, math.sqrt(1 - kept**2), len(momentum)) - kept * momentum
        found = {"step_size": step}
        for retry in range(tries):
            tried = yield from self._try(self._here, step, steps, retry, reached)
            found.setdefault("acceptance_rate", math.exp(min(-tried.error, 0)))
            if is_accepted := self._rng.random() < tried.chance:
                self._here = tried.end
            if is_accepted or tried.error <= _RETRY_ABOVE:
                break
            reached *= 1 - tried.chance
        return found | {
            "diverging": tried.error == math.inf,
            "tree_depth": steps.bit_length(),
            "reached_max_treedepth": steps == most_steps,
        }

    def _pick(self, weights: list[float]) -> int:
        totals = list(accumulate(weights))
        return bisect(totals, self._rng.random() * totals[-1])

    def _jump(self) -> Traveller[None]:
        """Draw the region by its share of the point, and then offer the like point of another."""
        (state, shares), masses = self._here, [one.mass for one in self._regions]
        self._region = region = self._pick(list(map(math.exp, shares)))
        # By their masses, so that a chain in a small region is mostly offered the way back.
        other = self._pick([mass * (index != region) for index, mass in enumerate(masses)])
        here, there, whole = self._regions[region], self._regions[other], sum(masses)
        way_back = here.mass / (whole - there.mass) / (there.mass / (whole - here.mass))
        start = state.copy()
        start[POINT, :-1] = here.counterpart(state[POINT, :-1], there)
        found, loss = yield Trajectory(start, there.scales, 0.0, 1)  # This only evaluates it.
        self._steps += 1
        needed = shares[region] + loss - math.log(way_back) - self._rng.exponential()
        needed += here.log_volume - there.log_volume
        # No log share is above 0, so most offers fail without it.
        if needed < 0 and needed < (end := self._place(found)).log_shares[other]:
            end.state[MOMENTUM] = state[MOMENTUM]
            self._here, self._region = end, other

    def move(self, regions: Sequence[Region], most_steps: int, tries: int) -> Traveller[Move]:
        """`most_steps` are of a leg's first try. The move diverged if any leg did."""
        self._regions, self._steps = regions, 0
        self._here, legs = self._place(self._here.state), []
        # The same in every region, or the draws would favour those with more legs.
        longest = max(one.duration / one.step for one in regions)
        count = min(max(int(longest / _LEG_STEPS), 1), _MOST_LEGS)
        for _ in range(count):
            if self._is_free and len(regions) > 1:
                yield from self._jump()
            legs.append((yield from self._travel(count, most_steps, tries)))
        state = self._here.state
        return {name: max(one[name] for one in legs) for name in legs[0]} | {
            "acceptance_rate": sum(one["acceptance_rate"] for one in legs) / count,
            "energy": state[MOMENTUM, :-1] @ state[MOMENTUM, :-1] / 2 - state[POINT, -1],
            "logp": state[POINT, -1],
            "n_steps": self._steps,
            "state": state[::GRADIENT, :-1].copy(),
        }
