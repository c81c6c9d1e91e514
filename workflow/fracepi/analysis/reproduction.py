"""The reproduction number across parameters (contours, thresholds) and along an epidemic."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import sympy
from numpy.typing import ArrayLike
from scipy.optimize import brentq

from fracepi.analysis.runs import Run
from fracepi.errors import InputError
from fracepi.models.model import Model
from fracepi.models.next_generation import matrices, r0_function, transmitting


def r0_grid(
    model: Model,
    across: tuple[str, ArrayLike],
    down: tuple[str, ArrayLike],
    values: Mapping[str, float] | None = None,
) -> pd.DataFrame:
    """The `model`'s R0 for each pair of two parameters' values, for contours.

    `across` and `down` are each a name and its values. `values` replace those of other parameters.
    """
    columns, rows = (pd.Index(np.asarray(axis[1], float), name=axis[0]) for axis in (across, down))
    if across[0] == down[0]:
        raise InputError(f"Both axes are '{down[0]}'. Choose two parameters.")
    varied = {across[0]: columns.to_numpy(), down[0]: rows.to_numpy()[:, None]}
    return pd.DataFrame(r0_function(model)(model.values(values) | varied), rows, columns)


def r0_threshold(
    model: Model,
    name: str,
    between: tuple[float, float],
    level: float = 1.0,
    values: Mapping[str, float] | None = None,
) -> float | None:
    """The least value of the parameter `name` at which the `model`'s R0 crosses `level`, if any.

    `between` bounds the search. `values` replace those of other parameters.
    """
    low, high = (model.values({name: end})[name] for end in between)
    if low >= high:
        raise InputError(f"The range of {name} is [{low:g}, {high:g}]: give [least, greatest].")
    r0, fixed = r0_function(model), model.values(values)
    grid = np.linspace(low, high, 201)
    signs = np.sign(r0(fixed | {name: grid}) - level)
    crossings = np.flatnonzero(signs[:-1] * signs[1:] <= 0)
    if not crossings.size:
        return None
    bracket = grid[crossings[0] : crossings[0] + 2]
    precision = 1e-12 * (high - low)
    return float(brentq(lambda x: r0(fixed | {name: x}) - level, *bracket, xtol=precision))


def effective_r(run: Run) -> pd.Series:
    """Re(t) at every step of the `run`: how many of those still uninfected one case infects.

    It is R0 S/N under standard incidence, and R0 S/S0 under mass action.
    """
    model, states = run.model, run.states()
    new, moves = (run.along(states, matrix) for matrix in matrices(model))
    radius = np.abs(np.linalg.eigvals(new @ np.linalg.pinv(moves))).max(axis=-1, initial=0)
    # F leaves the infected out of N. The true incidence over F's linear one puts them back.
    incidence = sympy.Matrix([sum(flow.rate for flow in model.flows if flow.new_infection)])
    actual = run.along(states, incidence)[:, 0, 0]
    linear = np.einsum("tij,tj->t", new, states[list(transmitting(model))].to_numpy())
    share = np.divide(actual, linear, out=np.ones_like(actual), where=linear > 0)
    return pd.Series(radius * share, states.index, name="effective_r")
