"""Hamiltonian trajectories on a block whose outputs are a log density and its gradient.

Each lane follows its own, so one run of the block takes a step of each.
"""

import math
import time
from collections.abc import Generator, Sequence
from typing import Any, NamedTuple

import numpy as np

from fracepi.arrays import Array, Integers
from fracepi.solver._compiled.lanes import LANES
from fracepi.solver._compiled.native import at, call, compiled, inner_in_place
from fracepi.solver._compiled.steps import RUNNER, Block

POINT, MOMENTUM, GRADIENT, _FORCE = range(4)  # A state's rows. The first ends with the log density.
_STEP, _STEPS_LEFT, _FIRST_ENERGY, _ERROR = range(4)
_DIVERGENT = 1000.0  # An error in the energy, as in Stan and PyMC.


class Trajectory(NamedTuple):
    start: Array
    scales: Array  # The symmetric root of the inverse mass matrix.
    step: float
    steps: int


# It asks for trajectories, and is sent each one's end, turned round, and the error in its energy.
type Traveller[T] = Generator[Trajectory, tuple[Array, float], T]


@inner_in_place
def _add_product(total: Array, factor: float, symmetric: Array, vector: Array) -> None:
    """Two rows at a time, which halves the reading and writing of the total."""
    size = len(symmetric)
    for row in range(0, size, 2):
        other = min(row + 1, size - 1)
        first, second = factor * vector[row], factor * vector[other] if other > row else 0.0
        upper, lower = symmetric[row], symmetric[other]
        for i in range(size):
            total[i] += first * upper[i] + second * lower[i]


@inner_in_place
def _set_force(state: Array, scales: Array, step: float) -> None:
    for i in range(len(scales)):
        state[_FORCE, i] = 0.0
    _add_product(state[_FORCE], step / 2, scales, state[GRADIENT])


@inner_in_place
def _kick(state: Array) -> None:
    for i in range(state.shape[1] - 1):
        state[MOMENTUM, i] += state[_FORCE, i]


@inner_in_place
def _energy(state: Array) -> float:
    energy = -state[POINT, -1]
    for i in range(state.shape[1] - 1):
        energy += state[MOMENTUM, i] ** 2 / 2
    return energy  # type: ignore[no-any-return]


@compiled
def _go_on(
    words: Integers,
    inputs: Array,
    outputs: Array,
    states: Array,
    scales: tuple[Array, ...],
    plans: Array,
    new: int,
) -> int:
    """Begin the trajectory in the lane `new`, and go on until one ends. It gives that lane."""
    size = len(inputs)
    _set_force(states[new], scales[new], plans[new, _STEP])
    plans[new, _FIRST_ENERGY] = _energy(states[new])
    while True:
        for lane in range(len(plans)):
            if plans[lane, _STEPS_LEFT] == 0:
                return lane
        for lane in range(len(plans)):
            if plans[lane, _STEPS_LEFT] > 0:
                state = states[lane]
                _kick(state)
                _add_product(state[POINT], plans[lane, _STEP], scales[lane], state[MOMENTUM])
                for i in range(size):
                    inputs[i, lane] = state[POINT, i]
        call(words[RUNNER], (at(words, 0), float(len(plans))))
        for lane in range(len(plans)):
            if plans[lane, _STEPS_LEFT] > 0:
                state, plan = states[lane], plans[lane]
                state[POINT, size] = outputs[0, lane]
                for i in range(size):
                    state[GRADIENT, i] = outputs[1 + i, lane]
                _set_force(state, scales[lane], plan[_STEP])
                _kick(state)
                plan[_ERROR] = _energy(state) - plan[_FIRST_ENERGY]
                plan[_STEPS_LEFT] -= 1
                if not abs(plan[_ERROR]) < _DIVERGENT:
                    plan[_ERROR], plan[_STEPS_LEFT] = math.inf, 0


def follow[T](
    block: Block,
    travellers: Sequence[Traveller[T]],
    cells: tuple[Integers, Integers],
    deadline: float,
) -> list[T]:
    """What each returns, of no more than there are lanes. `cells` are the point's and the outputs'.

    Raises TimeoutError once `time.monotonic` passes `deadline`.
    """
    inputs, outputs = (block.memory[one[0] : one[-1] + 1] for one in cells)
    count, size = len(travellers), len(inputs)
    states, scales = np.zeros((count, 4, size + 1)), [np.zeros((0, 0))] * LANES
    plans, results, lane = np.zeros((count, 4)), dict[int, T](), 0
    waiting = set(range(count))
    while time.monotonic() < deadline:
        end = states[lane, :_FORCE].copy()
        end[MOMENTUM] *= -1
        found: Any = None if lane in waiting else (end, float(plans[lane, _ERROR]))
        waiting.discard(lane)
        try:
            states[lane, :_FORCE], scales[lane], *plans[lane, :2] = travellers[lane].send(found)
        except StopIteration as stop:
            results[lane], plans[lane, _STEPS_LEFT] = stop.value, -1
            if len(results) == count:
                return [results[one] for one in range(count)]
        lane = _go_on(block.words, inputs, outputs, states, tuple(scales), plans, lane)
    raise TimeoutError
