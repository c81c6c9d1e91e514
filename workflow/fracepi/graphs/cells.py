"""Arithmetic on arrays of memory cells, written down as steps to be taken later."""

from typing import Any

import numpy as np

from fracepi.arrays import Integers
from fracepi.solver._compiled.steps import OPERATIONS, Block, Step, product_step

ZERO, ONE, _NEW = 0, 1, -1  # The first two cells hold their own numbers.
_CODES = {name: code for code, name in enumerate(OPERATIONS)}


class Worksheet:
    """A memory, and the steps that fill it."""

    def __init__(self) -> None:
        self._memory, self.size = np.array([0.0, 1.0]), 2
        self.steps: list[Step] = []
        self._taken = 0

    def copy(self, with_steps: bool = True) -> "Worksheet":
        other = Worksheet()
        other._memory, other.size = self._memory[: self.size].copy(), self.size
        other.steps, other._taken = (list(self.steps), self._taken) if with_steps else ([], 0)
        return other

    def memory(self) -> Any:
        """After all steps so far."""
        if self._taken < len(self.steps):
            block = Block(self.steps[self._taken :], self._memory[: self.size])
            block.run(1)
            self._memory, self._taken = block.memory[:, 0].copy(), len(self.steps)
        return self._memory[: self.size]

    def add_taken(self, step: Step) -> None:
        """A step whose results are in memory already."""
        self.steps.append(step)
        self._taken += 1

    def allocate(self, values: Any) -> Integers:
        first, self.size = self.size, self.size + np.size(values)
        if self.size > len(self._memory):
            self._memory = np.append(self._memory, np.zeros(self.size))
        self._memory[first : self.size] = np.ravel(values)
        return np.arange(first, self.size).reshape(np.shape(values))

    def constant(self, values: Any) -> Integers:
        return np.where(values == 0, ZERO, np.where(values == 1, ONE, self.allocate(values)))

    def emit(self, name: str, *cells: Integers) -> None:
        """A step from the operands, which follow the cells of its results."""
        if len(cells[0]):
            rows = np.zeros((len(cells[0]), 4), np.uint32)
            for column, one in enumerate(cells):
                rows[:, column] = one
            self.steps.append(Step(_CODES[name], rows))

    def apply(self, name: str, *operands: Integers) -> Integers:
        """A gradient's graph is full of zeros and ones, which need no step."""
        if len({np.shape(one) for one in operands}) > 1:
            operands = tuple(np.broadcast_arrays(*operands))
        x, y, z, *_ = *operands, ZERO, ZERO
        result = np.full(np.shape(x), _NEW)
        if name in ("Add", "Sub"):
            result = np.where(y == ZERO, x, np.where((x == ZERO) & (name == "Add"), y, _NEW))
        elif name == "Mul":
            result = np.where(np.minimum(x, y) == ONE, np.maximum(x, y), -np.minimum(x * y, 1))
        elif name in ("TrueDiv", "Neg"):
            result = np.where(x == ZERO, ZERO, _NEW)
        elif name == "Switch":
            result = np.where(x == ZERO, z, np.where(x == ONE, y, _NEW))
        needed = result == _NEW
        result[needed] = fresh = self.allocate(np.zeros(np.count_nonzero(needed)))
        self.emit(name, fresh, *(np.asarray(one)[needed] for one in operands))
        return result

    def reduce(self, name: str, cells: Integers, axes: list[int]) -> Integers:
        """By halves, so that no step waits for the one before it."""
        rows = np.moveaxis(cells, axes, range(len(axes)))
        rows = rows.reshape(int(np.prod(rows.shape[: len(axes)])), *rows.shape[len(axes) :])
        while (half := len(rows) // 2) > 0:
            rows = np.concatenate(
                [self.apply(name, rows[:half], rows[half : 2 * half]), rows[2 * half :]]
            )
        return rows[0] if len(rows) else np.full(rows.shape[1:], ZERO)

    def update(self, cells: Integers, index: Any, given: Integers, replaces: bool) -> Integers:
        places = np.arange(cells.size).reshape(cells.shape)[index]
        result, (places, given) = cells.flatten(), map(np.ravel, np.broadcast_arrays(places, given))
        if not replaces:
            places, given = places[given != ZERO], given[given != ZERO]
        if replaces or len(distinct := np.unique(places)) == len(places):
            result[places] = given if replaces else self.apply("Add", result[places], given)
        else:
            result[distinct] = self.apply("Identity", result[distinct])
            self.emit("Add", result[places], result[places], given)
        return result.reshape(cells.shape)

    def cumulative_sum(self, cells: Integers) -> Integers:
        sums = self.allocate(np.zeros(cells.shape))
        self.emit("Add", sums, np.append(ZERO, sums)[:-1], cells)
        return sums

    def times_vector(self, matrix: Any, vector: Integers) -> Integers:
        """A matrix of numbers times a vector of cells."""
        result = self.allocate(np.zeros(len(matrix)))
        self.steps.append(product_step(matrix, vector, result))
        return result
