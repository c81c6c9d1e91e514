"""Symbolic matrices as NumPy functions."""

import functools
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import sympy
from sympy.printing.numpy import NumPyPrinter

from fracepi.models.expressions import symbol

MatrixFunction = Callable[[Mapping[str, Any]], np.ndarray]


class _Printer(NumPyPrinter):
    def _print_Heaviside(self, step: sympy.Expr) -> str:
        """SymPy would rewrite it case by case, which takes minutes for nested min and max."""
        return f"numpy.heaviside({self._print(step.args[0])}, 0.5)"


def matrix_function(matrix: sympy.MatrixBase, names: Sequence[str]) -> MatrixFunction:
    """Evaluate at values by name, which broadcast to the leading axes. `t` defaults to 0."""
    return _compiled(matrix.as_immutable(), (*names, "t"))


@functools.lru_cache(maxsize=256)
def _compiled(matrix: sympy.ImmutableMatrix, names: tuple[str, ...]) -> MatrixFunction:
    cells = matrix.todok()
    # The generated code sees numbered arguments, never a name from a model file.
    arguments = {symbol(name): symbol(f"x{index}") for index, name in enumerate(names)}
    renamed = [cell.xreplace(arguments) for cell in cells.values()]
    function = sympy.lambdify(
        list(arguments.values()),
        renamed,
        [{"numpy": np, "functools": functools}],
        printer=_Printer({"order": "none"}),
        cse=functools.partial(
            sympy.cse, symbols=sympy.numbered_symbols("c", real=True), order="none"
        ),
        docstring_limit=0,
    )

    def evaluate(values: Mapping[str, Any]) -> np.ndarray:
        given = {"t": 0.0, **values}
        arrays = [np.asarray(given[name], dtype=float)[()] for name in names]
        result = np.zeros(np.broadcast_shapes(*{array.shape for array in arrays}) + matrix.shape)
        with np.errstate(all="ignore"):
            for (row, column), value in zip(cells, function(*arrays), strict=True):
                result[..., row, column] = value
        return result

    return evaluate


def state_values(compartments: Sequence[str], states: np.ndarray) -> dict[str, np.ndarray]:
    """The last axis of `states`, by name."""
    return dict(zip(compartments, np.moveaxis(states, -1, 0), strict=True))


@functools.lru_cache(maxsize=64)
def jacobian(expressions: tuple[sympy.Expr, ...], names: tuple[str, ...]) -> sympy.ImmutableMatrix:
    variables = [symbol(name) for name in names]
    slopes = [[e.diff(x) if e.has(x) else 0 for x in variables] for e in expressions]
    return sympy.ImmutableMatrix(len(expressions), len(names), [s for row in slopes for s in row])


def at_states(
    matrix: sympy.MatrixBase, compartments: Sequence[str], values: Mapping[str, Any]
) -> Callable[[np.ndarray], np.ndarray]:
    """The matrix at fixed values, as a function of states (compartments on the last axis)."""
    function = matrix_function(matrix, [*compartments, *values])
    return lambda states: function({**values, **state_values(compartments, states)})
