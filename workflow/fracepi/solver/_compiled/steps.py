"""Steps on one array of numbers: arithmetic, matrix products and calls of compiled functions."""

import ctypes
from collections.abc import Callable, Sequence
from copy import copy
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np

from fracepi.arrays import Array, Integers
from fracepi.solver._compiled.kernels import load_kernels
from fracepi.solver._compiled.native import inner, inner_in_place

# By the names of PyTensor's scalar ops. True and false are 1 and 0.
OPERATIONS = {
    "Add": "x + y",
    "Mul": "x * y",
    "Identity": "x",
    "Sub": "x - y",
    "TrueDiv": "x / y",
    "Neg": "-x",
    "Switch": "y if x else z",
    "Sqr": "x * x",
    "Reciprocal": "1 / x",
    "Pow": "x**y",
    "Sqrt": "math.sqrt(x)",
    "Exp": "math.exp(x)",
    "Expm1": "math.expm1(x)",
    "Log": "math.log(x)",
    "Log1p": "math.log1p(x)",
    "Sigmoid": "1 / (1 + math.exp(-x))",
    "Softplus": "max(x, 0.0) + math.log1p(math.exp(-abs(x)))",
    "Tanh": "math.tanh(x)",
    "Erfc": "math.erfc(x)",
    "Gamma": "math.gamma(x)",
    "GammaLn": "math.lgamma(x)",
    "Psi": "digamma(x)",
    "Floor": "np.floor(x)",
    "Trunc": "np.trunc(x)",
    "Abs": "abs(x)",
    "Sign": "np.sign(x)",
    "Maximum": "np.maximum(x, y)",
    "Minimum": "np.minimum(x, y)",
    "IsNan": "math.isnan(x)",
    "IsInf": "math.isinf(x)",
    "EQ": "x == y",
    "NEQ": "x != y",
    "LT": "x < y",
    "LE": "x <= y",
    "GT": "x > y",
    "GE": "x >= y",
}
PRODUCT, CALL = len(OPERATIONS), len(OPERATIONS) + 1
# A block of 8-byte words starts with these numbers. Its steps, cells and memory follow.
RUNNER, CELLS, MEMORY, END, INPUTS, OUTPUTS, SIZE, _HEADER = range(8)
_DIVERGENT = 1000.0  # An error in the energy, as in Stan and PyMC.
_RUNNER = f"""
import numpy as np
from numba import carray
from fracepi.solver._compiled.memory import digamma
from fracepi.solver._compiled.native import at, call
from fracepi.solver._compiled.steps import add_product, product

@cfunc(float64(types.voidptr, types.voidptr, types.voidptr, float64, types.int64), cache=True)
def leapfrog(block, state_at, scales_at, step, steps):
    words = carray(block, {_HEADER}, np.int64)
    memory, size = carray(block, words[{END}], np.float64)[words[{MEMORY}] :], words[{SIZE}]
    state = carray(state_at, (3, size + 1), np.float64)
    scales = carray(scales_at, (size, size), np.float64)
    point, momentum, gradient = state[0], state[1], state[2]
    first, error, force = -state[0, size], 0.0, np.zeros(size)
    for i in range(size):
        first += momentum[i] ** 2 / 2
    add_product(force, step / 2, scales, gradient)
    for _ in range(steps):
        for i in range(size):
            momentum[i] += force[i]
        add_product(point, step, scales, momentum)
        for i in range(size):
            memory[words[{INPUTS}] + i] = point[i]
        call(words[{RUNNER}], (at(words, 0),))
        state[0, size] = memory[words[{OUTPUTS}]]
        for i in range(size):
            gradient[i], force[i] = memory[words[{OUTPUTS}] + 1 + i], 0.0
        add_product(force, step / 2, scales, gradient)
        error = -state[0, size] - first
        for i in range(size):
            momentum[i] += force[i]
            error += momentum[i] ** 2 / 2
        if not abs(error) < {_DIVERGENT}:
            return math.inf
    for i in range(size):
        momentum[i] = -momentum[i]
    return error

@cfunc(float64(types.voidptr), cache=True, error_model="numpy")
def run(block):
    words = carray(block, {_HEADER}, np.int64)
    steps = carray(block, words[{CELLS}], np.int64)[{_HEADER} :].reshape((-1, 4))
    cells = carray(block, 2 * words[{MEMORY}], np.uint32)[2 * words[{CELLS}] :].reshape((-1, 4))
    memory = carray(block, words[{END}], np.float64)[words[{MEMORY}] :]
    for step in range(len(steps)):
        code, first, stop = steps[step, 0], np.uint64(steps[step, 1]), np.uint64(steps[step, 2])
        if code == {PRODUCT}:
            product(memory, cells, first, stop)
        elif code == {CALL}:
            call(steps[step, 3], (at(memory, 0), at(cells, 4 * steps[step, 1])))
"""
_BRANCH = """\
        elif code == {code}:
            for i in range(first, stop):
                x, y, z = memory[cells[i, 1]], memory[cells[i, 2]], memory[cells[i, 3]]
                memory[cells[i, 0]] = {formula}
"""
_CALL = """
import numpy as np
from {module} import {name} as function
from fracepi.solver._compiled.steps import read, write

@cfunc(float64(P, types.CPointer(types.uint32)), cache=True)
def forward(memory, cells):
    found = function({arguments})
    {writes}
    return 0.0
"""


class Step(NamedTuple):
    """For a code from `OPERATIONS`, each row holds where a result goes, and where `x`, `y` and `z`
    are. A call also has an address."""

    code: int
    rows: Any
    address: int = 0


@cache
def kernels() -> Any:
    """`run` takes a block's steps in order, and `leapfrog` does so along a trajectory."""
    branches = (_BRANCH.format(code=i, formula=text) for i, text in enumerate(OPERATIONS.values()))
    return load_kernels("steps", lambda: f"{_RUNNER}{''.join(branches)}    return 0.0\n")


class Block:
    """Steps with their own memory, in which the inputs and the outputs start at these cells.

    `size` is that of the first input.
    """

    def __init__(
        self, steps: Sequence[Step], memory: Array, inputs: int = 0, outputs: int = 0, size: int = 0
    ) -> None:
        ends = np.cumsum([0, *(len(one.rows) for one in steps)])
        table = [(one.code, ends[i], ends[i + 1], one.address) for i, one in enumerate(steps)]
        cells = np.vstack([np.zeros((0, 4)), *(one.rows for one in steps)]).astype(np.uint32)
        parts = [
            np.array(table, np.int64).ravel(),
            cells.ravel().view(np.int64),
            memory.view(np.int64),
        ]
        starts = _HEADER + np.cumsum([len(one) for one in parts])
        header = [kernels().run.address, *starts, inputs, outputs, size]
        self._hold(np.concatenate([header, *parts]))

    def _hold(self, words: Integers) -> None:
        self.words, self.memory = words, words[words[MEMORY] :].view(np.float64)
        self.run = partial(kernels().run.ctypes, words.ctypes.data)

    def copy(self) -> "Block":
        """With a memory of its own, for another thread."""
        other = copy(self)
        other._hold(self.words.copy())
        return other

    def leapfrog(self, state: Array, scales: Array, step: float, steps: int) -> float:
        """Move a state along a trajectory, turn it round, and give the error in its energy.

        The block's outputs must be a log density and its gradient. The rows of `state` are the
        point, momentum and gradient; the first ends with the log density.
        """
        addresses = (one.ctypes.data for one in (self.words, state, scales))
        return float(kernels().leapfrog.ctypes(*addresses, step, steps))


def python_step(function: Callable[[Array], None], size: int) -> tuple[Step, Any]:
    """A step that calls a function on this much of the memory, and what must outlive the step."""
    kind = ctypes.CFUNCTYPE(
        ctypes.c_double, ctypes.POINTER(ctypes.c_double * size), ctypes.c_void_p
    )

    @kind
    def callback(memory: Any, _cells: Any) -> float:
        function(np.frombuffer(memory.contents))
        return 0.0

    return Step(CALL, np.zeros((0, 4)), ctypes.cast(callback, ctypes.c_void_p).value or 0), callback


@inner_in_place
def product(memory: Array, cells: Any, first: int, stop: int) -> None:
    """A matrix times a vector. Each row holds where the result starts, where an entry of the
    vector is, where its column of the matrix starts, and the column's length."""
    result = memory[cells[first, 0] : cells[first, 0] + cells[first, 3]]
    result.fill(0.0)
    for row in range(first, stop):
        weight, column = memory[cells[row, 1]], memory[cells[row, 2] :]
        for i in range(result.size):
            result[i] += weight * column[i]


@inner_in_place
def add_product(total: Array, factor: float, symmetric: Array, vector: Array) -> None:
    for row in range(len(symmetric)):
        weight = factor * vector[row]
        for i in range(len(symmetric)):
            total[i] += weight * symmetric[row, i]


@inner
def read(memory: Any, cells: Any, place: int) -> Array:
    first, values = np.uint64(cells[place]), np.empty(cells[place + 1])
    for i in range(values.size):
        values[i] = memory[cells[first + np.uint64(i)]]
    return values


@inner_in_place
def write(memory: Any, first: int, values: Array) -> None:
    for i in range(values.size):
        memory[first + i] = values.flat[i]


def compiled_step(
    function: Any, dtypes: Sequence[str], inputs: Sequence[Integers], outputs: Sequence[Integers]
) -> Step:
    """Its rows hold where each output starts, each input's place and shape, then their cells."""
    header = [int(one.flat[0]) if one.size else 0 for one in outputs]
    first = len(header) + sum(2 + one.ndim for one in inputs)
    for one in inputs:
        header += [first, one.size, *one.shape]
        first += one.size
    cells = np.concatenate([header, *(one.ravel() for one in inputs), [0] * (4 - first % 4)])
    kinds = tuple((dtype, one.ndim) for dtype, one in zip(dtypes, inputs, strict=True))
    return Step(CALL, cells.reshape(-1, 4), _call_address(function, kinds, len(outputs)))


@cache
def _call_address(function: Any, inputs: tuple[tuple[str, int], ...], outputs: int) -> int:
    """Of a step that calls a compiled function with inputs of these types and ranks."""
    arguments, place = [], outputs
    for dtype, rank in inputs:
        shape = "".join(f"np.int64(cells[{place + 2 + axis}]), " for axis in range(rank))
        argument = f"read(memory, cells, np.int64({place}))"
        argument += "" if dtype == "float64" else ".astype(np.int64)"
        arguments.append(argument + (f".reshape(({shape}))" if rank > 1 else "" if rank else "[0]"))
        place += 2 + rank
    results = [f"found[{i}]" for i in range(outputs)] if outputs > 1 else ["found"]
    source = _CALL.format(
        module=function.__module__,
        name=function.__name__,
        arguments=", ".join(arguments),
        writes="; ".join(f"write(memory, cells[{i}], {one})" for i, one in enumerate(results)),
    )
    return int(load_kernels(source, lambda: source).forward.address)
