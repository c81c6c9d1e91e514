"""The iterative Laplace series of Peter et al. (2021), a short-time expansion of the solution.

Its partial sums are the Picard iterates `Y_(n+1) = y0 + (a + b I^k) f(Y_n)`. For polynomial rates
each is a polynomial in `t^k`, computed exactly; for any others it is computed on a grid.
"""

import math
from collections.abc import Mapping
from functools import reduce

import numpy as np
import sympy
from numpy.polynomial import polynomial
from scipy.signal import fftconvolve
from scipy.special import gammaln

from fracepi.errors import InputError
from fracepi.models.model import Model
from fracepi.solver.explicit import InitialValueProblem, initial_value_problem

MOST_TERMS = 30
_HIGHEST_DEGREE = 300


class NotPolynomial(InputError):
    """The series has no finite list of coefficients, or too long a one."""


def laplace_series(
    model: Model,
    operator: str = "classical",
    order: float = 1.0,
    terms: int = 4,
    parameters: Mapping[str, float] | None = None,
    initial: Mapping[str, float] | None = None,
) -> np.ndarray:
    """The sum of the first `terms` terms: a row a compartment, a column a power of `t^k`."""
    return _coefficients(initial_value_problem(model, operator, order, parameters, initial), terms)


def series_states(problem: InitialValueProblem, times: np.ndarray, terms: int) -> np.ndarray:
    """The partial sum at evenly spaced times from 0, a row a time."""
    with np.errstate(all="ignore"):
        try:
            return polynomial.polyval(times**problem.k, _coefficients(problem, terms).T).T
        except NotPolynomial:
            return _iterate_on_grid(problem, times, terms)


def _coefficients(problem: InitialValueProblem, terms: int) -> np.ndarray:
    if not 1 <= terms <= MOST_TERMS:
        raise InputError(f"The series takes from 1 to {MOST_TERMS} terms, not {terms}.")
    names = problem.model.compartments
    series = [np.array([size]) for size in problem.start]
    for _ in range(terms - 1):
        known = {name: np.array([value]) for name, value in problem.values.items()}
        known |= dict(zip(names, series, strict=True))
        series = [
            polynomial.polyadd([size], _integrated(problem, _expanded(side, known)))
            for size, side in zip(problem.start, problem.model.rhs, strict=True)
        ]
    width = max(map(len, series))
    return np.array([np.pad(row, (0, width - len(row))) for row in series])


def _expanded(expression: sympy.Expr, known: Mapping[str, np.ndarray]) -> np.ndarray:
    """The expression's coefficients, given those of each name."""
    if expression.is_number:
        return np.array([float(expression)])
    if expression.is_Symbol and expression.name in known:
        return known[expression.name]
    parts = [_expanded(argument, known) for argument in expression.args]
    if parts and all(len(part) == 1 for part in parts):
        constant = expression.func(*(float(part[0]) for part in parts))
        return np.array([float(constant) if constant.is_real else math.nan])
    if expression.is_Add:
        return reduce(polynomial.polyadd, parts)
    if expression.is_Pow and expression.exp.is_Integer and expression.exp > 0:
        parts = [parts[0]] * int(expression.exp)
    elif not expression.is_Mul:
        parts = []
    if not parts or sum(len(part) - 1 for part in parts) > _HIGHEST_DEGREE:
        raise NotPolynomial(
            "The series has coefficients only for polynomial rates without t, and up to degree "
            f"{_HIGHEST_DEGREE}. Take fewer terms, or simulate with the laplace scheme."
        )
    return reduce(polynomial.polymul, parts)


def _integrated(problem: InitialValueProblem, coefficients: np.ndarray) -> np.ndarray:
    """Apply `a + b I^k`; the integral raises each power of `t^k` by one."""
    powers = problem.k * np.arange(len(coefficients) + 1)
    raised = problem.b * np.exp(-np.diff(gammaln(powers + 1))) * coefficients
    return np.append(problem.a * coefficients, 0.0) + np.append(0.0, raised)


def _iterate_on_grid(problem: InitialValueProblem, times: np.ndarray, terms: int) -> np.ndarray:
    """Picard iterates with the integral by the product trapezoid rule."""
    k, lags = problem.k, np.arange(len(times), dtype=float)
    weights = np.append(1.0, np.diff(np.append(lags, len(lags)) ** (k + 1), 2))
    first = np.append(0.0, lags[:-1] ** (k + 1) - (lags[:-1] - k) * lags[1:] ** k)
    scale = problem.b * times[1] ** k / math.gamma(k + 2)
    states = np.tile(problem.start, (len(times), 1))
    for _ in range(terms - 1):
        slopes = problem.slope(times, states)
        summed = fftconvolve(weights[:, None], slopes, axes=0)[: len(times)]
        summed += np.outer(first - weights, slopes[0])
        states = problem.start + problem.a * slopes + scale * summed
    return states
