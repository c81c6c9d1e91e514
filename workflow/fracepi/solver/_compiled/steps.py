"""Steps on one array of lanes: arithmetic, matrix products and calls of compiled functions."""

import ctypes
from collections.abc import Callable, Sequence
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np

from fracepi.arrays import Array, Integers
from fracepi.solver._compiled.lanes import LANES
from fracepi.solver._compiled.native import inner, inner_in_place, load_source, load_unless_begun

# By the names of PyTensor's scalar ops. True and false are 1 and 0.
_ON_LANES = {
    "Add": "x + y",
    "Mul": "x * y",
    "Identity": "x",
    "Sub": "x - y",
    "TrueDiv": "x / y",
    "Neg": "-x",
    "Switch": "where(x, y, z)",
    "Sqr": "x * x",
    "Reciprocal": "1 / x",
    "Sqrt": "math.sqrt(x)",
    "Pow": "power(x, y)",
    "Exp": "exp(x)",
    "Log": "log(x)",
    "Log1p": "log1p(x)",
    "Sigmoid": "1 / (1 + exp(-x))",
    "Softplus": "where(x > 0, x, 0.0) + log1p(exp(-abs(x)))",
    "GammaLn": "log_gamma(x)",
    "Psi": "digamma(x)",
    "Abs": "abs(x)",
    "Maximum": "where(x < y, y, where(y == y, x, y))",
    "Minimum": "where(x > y, y, where(y == y, x, y))",
    "IsNan": "x != x",
    "IsInf": "abs(x) == math.inf",
    "EQ": "x == y",
    "NEQ": "x != y",
    "LT": "x < y",
    "LE": "x <= y",
    "GT": "x > y",
    "GE": "x >= y",
}
_LANE_BY_LANE = {
    "Expm1": "math.expm1(x)",
    "Tanh": "math.tanh(x)",
    "Erfc": "math.erfc(x)",
    "Gamma": "math.gamma(x)",
    "Floor": "np.floor(x)",
    "Trunc": "np.trunc(x)",
    "Sign": "np.sign(x)",
}
OPERATIONS = _ON_LANES | _LANE_BY_LANE
PRODUCT, CALL = len(OPERATIONS), len(OPERATIONS) + 1
# A block of 8-byte words starts with these numbers. Its steps, cells and memory follow.
RUNNER, CELLS, MEMORY, END, _HEADER = range(5)
_CACHE_LINE = 8  # Words. Lanes that straddle two lines are slower.
_IMPORTS = """
import math
import numpy as np
from numba import carray, cfunc, float64, types
from fracepi.solver._compiled.elementary import exp, log, log1p, log_gamma, power
from fracepi.solver._compiled.lanes import in_lanes, lanes, where
from fracepi.solver._compiled.memory import digamma
from fracepi.solver._compiled.native import at, call, inner
from fracepi.solver._compiled.steps import product, read, write
"""
_RUNNER = f"""
@cfunc(float64(types.voidptr, float64), cache=True, error_model="numpy")
def run(block, used):
    words, in_use = carray(block, {_HEADER}, np.int64), np.uint64(used)
    steps = carray(block, (words[{CELLS}] // 4, 4), np.int64)[{_HEADER} // 4 :]
    cells = carray(block, (words[{MEMORY}] // 2, 4), np.uint32)[words[{CELLS}] // 2 :]
    constants = carray(block, words[{MEMORY}], np.float64)[words[{CELLS}] :]
    numbers = carray(block, words[{END}], np.float64)[words[{MEMORY}] :]
    memory = in_lanes(numbers)
    for step in range(len(steps)):
        code, first, stop = steps[step, 0], np.uint64(steps[step, 1]), np.uint64(steps[step, 2])
        if code == {PRODUCT}:
            product(memory, cells[first:], constants[2 * steps[step, 1] :])
        elif code == {CALL}:
            rows = at(cells, 4 * steps[step, 1])
            call(steps[step, 3], (at(memory, 0), at(numbers, 0), rows, used))
"""
_BRANCH = """\
        elif code == {code}:
            for i in range(first, stop):
                x, y, z = memory[cells[i, 1]], memory[cells[i, 2]], memory[cells[i, 3]]
                memory[cells[i, 0]] = {formula}
"""
_BRANCH_BY_LANE = f"""\
        elif code >= {len(_ON_LANES)}:
            for i in range(first, stop):
                for lane in range(in_use):
                    x = numbers[np.uint64({LANES} * cells[i, 1]) + lane]
                    numbers[np.uint64({LANES} * cells[i, 0]) + lane] = {{choice}}
"""
_CALL = """
from {module} import {name}

function = inner({name}.py_func)

@cfunc(float64(*map(types.CPointer, (lanes, float64, types.uint32)), float64), cache=True)
def step(lanes_at, numbers_at, cells, _used):
    memory, numbers = carray(lanes_at, 1), carray(numbers_at, 1)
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


class Call(NamedTuple):
    """A compiled function, to be called in lanes."""

    function: Any
    # Each input's type and rank. One with a type is the same in all lanes, and is passed plain.
    inputs: tuple[tuple[str | None, int], ...]
    outputs: int


@cache
def _runner() -> Any:
    """It takes a block's steps in order."""
    return load_source(_runner_source()).run


def _runner_source() -> str:
    branches = [_BRANCH.format(code=i, formula=text) for i, text in enumerate(_ON_LANES.values())]
    by_lane = enumerate(_LANE_BY_LANE.values(), len(_ON_LANES))
    choice = "".join(f"{text} if code == {code} else " for code, text in by_lane) + "math.nan"
    branches.append(_BRANCH_BY_LANE.format(choice=choice))
    return f"{_IMPORTS}{_RUNNER}{''.join(branches)}    return 0.0\n"


class Block:
    """Steps with their own memory, which has a row of lanes for each cell.

    `run` takes the steps, and is given the number of lanes in use. The rest hold no results.
    """

    def __init__(self, steps: Sequence[Step], numbers: Array) -> None:
        ends = np.cumsum([0, *(len(one.rows) for one in steps)])
        table = [(one.code, ends[i], ends[i + 1], one.address) for i, one in enumerate(steps)]
        cells = np.vstack([np.zeros((0, 4), np.uint32), *(one.rows for one in steps)])
        parts = [np.array(table, np.int64).ravel(), cells.ravel().view(np.int64)]
        first_cell = _HEADER + len(parts[0])
        first = -(-(first_cell + len(parts[1])) // _CACHE_LINE) * _CACHE_LINE
        end = first + LANES * len(numbers)
        room = np.empty(end + _CACHE_LINE, np.int64)
        self.words = room[-room.ctypes.data // 8 % _CACHE_LINE :][:end]
        start = np.concatenate([[_runner().address, first_cell, first, end], *parts])
        self.words[: len(start)] = start
        self.memory = self.words[first:].view(np.float64).reshape(-1, LANES)
        self.memory[:] = numbers[:, None]
        self.run = partial(_runner().ctypes, self.words.ctypes.data)


def python_step(function: Callable[[Array], None], size: int) -> tuple[Step, Any]:
    """A step that calls a function on this much of each lane, and what must outlive the step."""
    pointers = ctypes.POINTER(ctypes.c_double * (size * LANES)), ctypes.c_void_p, ctypes.c_void_p

    @ctypes.CFUNCTYPE(ctypes.c_double, *pointers, ctypes.c_double)
    def callback(memory: Any, _numbers: Any, _cells: Any, used: float) -> float:
        for lane in range(int(used)):
            function(np.frombuffer(memory.contents)[lane::LANES])
        return 0.0

    return Step(CALL, _rows(), ctypes.cast(callback, ctypes.c_void_p).value or 0), callback


def _rows(*parts: Any) -> Any:
    """Whole numbers, padded to rows of four."""
    count = sum(map(np.size, parts))
    flat = [np.ravel(one).astype(np.uint32) for one in (*parts, np.zeros(-count % 4))]
    return np.concatenate(flat).reshape(-1, 4)


def product_step(matrix: Array, vector: Integers, result: Integers) -> Step:
    """Its rows hold where the result starts and the shape, the matrix's bytes, and the vector.

    Columns are taken four at a time, so zeros fill up the last four.
    """
    spare = -len(vector) % 4
    matrix, vector = np.pad(matrix, [(0, 0), (0, spare)]), np.pad(vector, (0, spare))
    by_column = np.ascontiguousarray(matrix.T, np.float64).view(np.uint32)
    return Step(PRODUCT, _rows([result[0], *matrix.shape, 0], by_column, vector))


@inner_in_place
def product(memory: Array, cells: Any, constants: Array) -> None:
    """`cells` and `constants` are two views of the rows of a `product_step`."""
    height, width = np.int64(cells[0, 1]), np.int64(cells[0, 2])
    result = memory[cells[0, 0] :]
    for i in range(height):
        result[i] = 0.0
    for j in range(0, width, 4):
        given = cells[1 + (2 * height * width + j) // 4]
        a, b, c, d = memory[given[0]], memory[given[1]], memory[given[2]], memory[given[3]]
        first = constants[2 + j * height :]
        second, third, fourth = first[height:], first[2 * height :], first[3 * height :]
        for i in range(height):
            result[i] = result[i] + a * first[i] + b * second[i] + c * third[i] + d * fourth[i]


@inner
def read(memory: Array, cells: Any, place: int) -> Array:
    first, values = np.uint64(cells[place]), np.empty(cells[place + 1], memory.dtype)
    for i in range(values.size):
        values[i] = memory[cells[first + np.uint64(i)]]
    return values


@inner_in_place
def write(memory: Array, cells: Any, place: int, values: Array) -> None:
    first = np.uint64(cells[place])
    for i in range(min(values.size, cells[place + 1])):
        memory[first + np.uint64(i)] = values.flat[i]


def compiled_step(call: Call, inputs: Sequence[Integers], outputs: Sequence[Integers]) -> Step:
    """Its rows hold each output's place and size, each input's place and shape, and their cells."""
    header = [part for one in outputs for part in (one.min(initial=2**31), one.size)]
    first = len(header) + sum(2 + one.ndim for one in inputs)
    for one in inputs:
        header += [first, one.size, *one.shape]
        first += one.size
    cells = (v * LANES if dtype else v for v, (dtype, _) in zip(inputs, call.inputs, strict=True))
    return Step(CALL, _rows(header, *cells), load_source(_call_source(call)).step.address)


def share_compiling(calls: Sequence[Call]) -> None:
    """Compile the runner and these, but leave to other processes those that they have begun."""
    for source in (_runner_source(), *map(_call_source, calls)):
        load_unless_begun(source)


@cache
def _call_source(call: Call) -> str:
    function, inputs, outputs = call
    arguments, place = [], 2 * outputs
    for dtype, rank in inputs:
        shape = "".join(f"np.int64(cells[{place + 2 + axis}]), " for axis in range(rank))
        argument = f"read({'numbers' if dtype else 'memory'}, cells, np.int64({place}))"
        argument += "" if dtype in (None, "float64") else ".astype(np.int64)"
        arguments.append(argument + (f".reshape(({shape}))" if rank > 1 else "" if rank else "[0]"))
        place += 2 + rank
    results = [f"found[{i}]" for i in range(outputs)] if outputs > 1 else ["found"]
    writes = (f"write(memory, cells, np.int64({2 * i}), {one})" for i, one in enumerate(results))
    source = _CALL.format(
        module=function.__module__,
        name=function.__name__,
        arguments=", ".join(arguments),
        writes="; ".join(writes),
    )
    return _IMPORTS + source
