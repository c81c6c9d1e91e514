"""Which parameters matter: Latin hypercube samples and partial rank correlations (PRCC)."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.stats import qmc, rankdata

from fracepi.analysis.runs import Run
from fracepi.errors import InputError
from fracepi.models.model import Model
from fracepi.models.next_generation import r0_function

Ranges = Mapping[str, tuple[float, float]]


def checked_ranges(model: Model, ranges: Ranges | None = None) -> Ranges:
    """Ranges of parameters or of compartments' starts; by default, those in the model's file."""
    if ranges is None:
        ranges = {name: each.range for name, each in model.parameters.items() if each.range}
    if not ranges:
        raise InputError("There is nothing to vary: give a range for at least one parameter.")
    for name, (low, high) in ranges.items():
        if not low < high:
            raise InputError(f"The range of {name} is [{low}, {high}]: give [least, greatest].")
        for end in (low, high):
            Run(model, "caputo").changed({name: end}).values()
    return ranges


def latin_hypercube(ranges: Ranges, samples: int = 1000, seed: int = 1) -> pd.DataFrame:
    """A column for each name, uniform on its range."""
    unit = qmc.LatinHypercube(len(ranges), rng=seed).random(samples)
    return pd.DataFrame(qmc.scale(unit, *np.array(list(ranges.values())).T), columns=list(ranges))


def prcc(samples: pd.DataFrame, outcome: ArrayLike) -> pd.Series:
    """Each column's rank correlation with the outcome, the other columns' effects removed.

    `samples` has a column for each parameter, and `outcome` a value for each of its rows. The
    strongest comes first. It is NaN for a column that never varies, and for one that has nothing
    left to explain. Rows whose outcome is not finite are left out.
    """
    values = np.asarray(outcome, dtype=float)
    known = np.isfinite(values)
    if known.sum() < samples.shape[1] + 3:
        raise InputError(
            f"Rank correlations of {samples.shape[1]} parameters need at least "
            f"{samples.shape[1] + 3} samples, and have {known.sum()}. Take more."
        )
    ranks = rankdata(np.column_stack([samples.to_numpy()[known], values[known]]), axis=0)
    found = _partial_correlations(np.cov(ranks, rowvar=False))
    ranking = np.argsort(-abs(found), kind="stable")
    return pd.Series(found[ranking], samples.columns[ranking], name="prcc")


def prcc_of_r0(
    model: Model, ranges: Ranges | None = None, samples: int = 1000, seed: int = 1
) -> pd.Series:
    """The partial rank correlation of each parameter with the `model`'s R0.

    So many `samples` are drawn with the `seed`, evenly within `ranges`: each name's least and
    greatest value, by default those in the model's file.
    """
    design = latin_hypercube(checked_ranges(model, ranges), samples, seed)
    return prcc(design, r0_function(model)({name: design[name].to_numpy() for name in design}))


def prcc_of_output(
    run: Run, output: str, ranges: Ranges | None = None, samples: int = 1000, seed: int = 1
) -> pd.Series:
    """The partial rank correlation of each parameter with an `output` on the `run`'s last day.

    That is a compartment, or arithmetic on the model's names. `ranges`, `samples` and `seed` are as
    for `prcc_of_r0`.
    """
    design = latin_hypercube(checked_ranges(run.model, ranges), samples, seed)
    expression = run.model.expression(output)
    curves = (run.changed(row).curve(expression) for row in design.to_dict("records"))
    return prcc(design, [curve.iloc[-1] for curve in curves])


def _partial_correlations(scatter: np.ndarray) -> np.ndarray:
    """The correlation of each column with the last, after regressing both on the rest."""
    last = len(scatter) - 1
    orders = np.array([[one, last, *range(one), *range(one + 1, last)] for one in range(last)])
    ordered = scatter[orders[:, :, None], orders[:, None, :]]
    cross, rest = ordered[:, 2:, :2], ordered[:, 2:, 2:]
    left = ordered[:, :2, :2] - cross.mT @ np.linalg.pinv(rest, hermitian=True) @ cross
    variances = left.diagonal(axis1=1, axis2=2)
    variances = np.where(variances > 1e-12 * scatter.max(), variances, np.nan)
    return np.asarray(np.clip(left[:, 0, 1] / np.sqrt(variances.prod(axis=1)), -1, 1))
