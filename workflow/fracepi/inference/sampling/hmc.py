"""Hamiltonian Monte Carlo for a density that is close to a standard normal.

On such a density a trajectory circles the centre, and a quarter of a circle gives a fresh draw.
Stopping near there takes half the steps of NUTS. Where the density bends more sharply than
elsewhere, one step size would trap a chain or keep it out. So a trajectory that goes badly wrong is
tried again with shorter steps: this is the delayed rejection of Modi, Barnett and Carpenter (2024,
doi:10.1214/23-BA1360).
"""

import math
import time
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple

import numpy as np

from fracepi.arrays import Array
from fracepi.cores import spare_cores
from fracepi.graphs.tape import Function
from fracepi.inference.sampling.chains import Attempt, Chains, NoStartError
from fracepi.inference.sampling.mass_matrix import fitted_scales

_TRIES, _SHORTER = 4, 3
_RETRY_ABOVE = 2.5  # An error in the energy.
_FIRST_STEP = 0.35
_ROUND, _TUNING_ROUND = 50, 5  # Draws between two looks at the time, or two changes of the step.
_DURATIONS = (2.0, 6.0)
_POINT, _MOMENTUM, _GRADIENT = range(3)


class Tuning(NamedTuple):
    step: float
    duration: float
    scales: Array  # The symmetric root of the inverse mass matrix.
    most_steps: int


class Tried(NamedTuple):
    state: Array
    chance: float  # Of moving there.
    error: float  # Infinite if the trajectory diverged.


class Chain:
    """A state is the point, momentum and gradient, in rows. The first ends with the log density."""

    def __init__(self, density: Function, rng: np.random.Generator) -> None:
        self._block, self._rng, self._steps = density.block.copy(), rng, 0
        self._scales = np.eye(size := density.outputs[1].size)
        # As dispersed as the posterior should be, so that R-hat can see chains disagree.
        point, least = rng.standard_normal(size), density(np.zeros(size))[0] - 2 * size - 20
        for _ in range(30):
            logp, gradient = density(point)
            if logp > least and np.isfinite(gradient).all():
                self.state = np.column_stack([[point, point, gradient], np.full(3, logp)])
                return
            point = 0.7 * point
        raise NoStartError

    def _try(self, start: Array, step: float, steps: int, retry: int, reached: float) -> Tried:
        """`reached` is the chance that the tries before this one were all rejected."""
        end, finer = start.copy(), _SHORTER**retry
        error = self._block.leapfrog(end, self._scales, step / finer, steps * finer)
        self._steps += steps * finer
        # The move is reversible only if a chain at its end would come to this try too.
        reached_back = float(error < math.inf)
        for earlier in range(retry):
            if reached_back:
                back = self._try(end, step, steps, earlier, reached_back)
                reached_back *= (1 - back.chance) * (back.error > _RETRY_ABOVE)
        return Tried(end, min(math.exp(min(-error, 50)) * reached_back / reached, 1), error)

    def _move(self, tuning: Tuning) -> dict[str, Any]:
        # Neither is fixed, or some direction could turn full circle in every trajectory.
        step = tuning.step * self._rng.uniform(0.7, 1.3)
        steps = int(
            tuning.duration / tuning.step * self._rng.uniform(0.5, 1.5) + self._rng.random()
        )
        steps, reached, self._steps = min(max(steps, 1), tuning.most_steps), 1.0, 0
        self.state[_MOMENTUM, :-1] = momentum = self._rng.standard_normal(len(self._scales))
        found = {"energy": momentum @ momentum / 2 - self.state[0, -1], "step_size": step}
        for retry in range(_TRIES):
            tried = self._try(self.state, step, steps, retry, reached)
            found.setdefault("acceptance_rate", tried.chance)
            if is_accepted := self._rng.random() < tried.chance:
                self.state = tried.state
            if is_accepted or tried.error <= _RETRY_ABOVE:
                break
            reached *= 1 - tried.chance
        return found | {
            "diverging": tried.error == math.inf,
            "logp": self.state[0, -1],
            "n_steps": self._steps,
            "tree_depth": steps.bit_length(),
            "reached_max_treedepth": steps == tuning.most_steps,
            "state": self.state[::_GRADIENT, :-1].copy(),
        }

    def advance(self, tuning: Tuning, draws: int) -> list[dict[str, Any]]:
        self._scales = tuning.scales
        return [self._move(tuning) for _ in range(draws)]


def _quarter_of_tuning(attempt: Attempt) -> int:
    """In rounds. Three quarters give draws for the mass matrix, and the last fits the step."""
    return math.ceil(attempt.tune / (4 * _TUNING_ROUND))


class Hmc:
    """Tuned chains on a function that gives a log density and its gradient.

    They share their tuning, and each has its own seed, so the cores do not change the draws.
    Running raises TimeoutError once `time.monotonic` passes `deadline`.
    """

    def __init__(
        self, density: Function, attempt: Attempt, rng: np.random.Generator, deadline: float
    ) -> None:
        self._density, self._deadline = density, deadline
        self._chains = [Chain(density, one) for one in rng.spawn(attempt.chains)]
        size = density.outputs[1].size
        self._tuning = Tuning(_FIRST_STEP, _DURATIONS[0], np.eye(size), 2**attempt.maxdepth - 1)
        self._seen = self._tune_step(attempt.target_accept, 3 * _quarter_of_tuning(attempt))
        self.retune(attempt)

    def retune(self, attempt: Attempt) -> None:
        """Fit the mass matrix to the last draws, and then the step to that."""
        points, gradients = np.concatenate(self._seen).swapaxes(0, 1)
        scales, widest = fitted_scales(points, gradients, self._tuning.scales)
        duration = float(np.clip(1.75 * widest, *_DURATIONS))
        self._tuning = self._tuning._replace(scales=scales, duration=duration)
        self._tune_step(attempt.target_accept, _quarter_of_tuning(attempt))

    def _tune_step(self, target: float, rounds: int) -> Array:
        """Rejections go with the square of the step. It gives the points seen, with gradients."""
        seen = []
        for done in range(1, rounds + 1):
            found = self._advance(_TUNING_ROUND)
            seen.append(found["state"])
            # The median, so that one chain in a stiff corner does not slow the others.
            rejected = 1 - np.median(found["acceptance_rate"].mean(axis=1))
            change = ((1 - target) / max(rejected, (1 - target) / 4)) ** (0.5 / done**0.7)
            self._tuning = self._tuning._replace(step=self._tuning.step * change)
        return np.concatenate(seen, axis=1)

    def _advance(self, draws: int) -> dict[str, Any]:
        if time.monotonic() > self._deadline:
            raise TimeoutError
        with ThreadPoolExecutor(min(1 + spare_cores(), len(self._chains))) as threads:
            moves = list(threads.map(lambda one: one.advance(self._tuning, draws), self._chains))
        self._density.raise_any_fault()
        return {name: np.array([[m[name] for m in one] for one in moves]) for name in moves[0][0]}

    def run(self, draws: int) -> Chains:
        """Each call goes on from the one before."""
        rounds = [self._advance(min(_ROUND, draws - done)) for done in range(0, draws, _ROUND)]
        found = {name: np.concatenate([one[name] for one in rounds], 1) for name in rounds[0]}
        self._seen = found.pop("state")
        return Chains(self._seen[:, :, 0], found)
