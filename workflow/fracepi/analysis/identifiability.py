"""What the data can tell apart: from the equations, and from many refits."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np
import pandas as pd
import sympy
from scipy import stats

from fracepi.models.model import Model, symbol

WELL_INFORMED, PARTLY_INFORMED = 0.75, 0.25
CONFOUNDED = 0.6
_MOST_PARTNERS = 3
_FALSE_ALARMS = 0.05
_POINTS = 6


@dataclass(frozen=True)
class Pair:
    first: str
    second: str
    through: str
    """`product`, `ratio`, `sum` or `difference`: all that the counts can depend on."""


def _slopes(model: Model) -> tuple[dict[str, np.ndarray], dict[str, np.ndarray]]:
    """For each fitted parameter, its value and every equation's slope in it, at random points."""
    fitted = {name: symbol(name) for name, one in model.parameters.items() if one.range}
    expressions = list(model.rhs)
    for name, series in model.observe.items():
        expressions.append(series.expression)
        if isinstance(series.reporting, tuple):
            expressions[-1] *= fitted.setdefault(f"reporting_{name}", sympy.Dummy(real=True))
    matrix = sympy.Matrix(expressions)
    symbols = sorted(matrix.free_symbols | set(fitted.values()), key=str)
    points = np.random.default_rng(0).uniform(0.1, 0.9, (_POINTS, len(symbols)))
    values, slopes = {}, {}
    for name, one in fitted.items():
        evaluate = sympy.lambdify(symbols, list(matrix.diff(one)), dummify=True)
        values[name] = points[:, [symbols.index(one)]]
        with np.errstate(all="ignore"):
            slopes[name] = np.array([evaluate(*point) for point in points], dtype=float)
    return values, slopes


def inseparable_pairs(model: Model) -> list[Pair]:
    """Fitted parameters that no amount of data could tell apart."""
    values, slopes = _slopes(model)
    scaled = {name: values[name] * slope for name, slope in slopes.items()}
    tests = (
        ("product", scaled, 1),
        ("ratio", scaled, -1),
        ("sum", slopes, 1),
        ("difference", slopes, -1),
    )
    return [
        Pair(first, second, through)
        for first, second in combinations([name for name in slopes if slopes[name].any()], 2)
        for through, table, sign in tests
        if np.allclose(table[first], sign * table[second], rtol=1e-9, atol=1e-14)
    ]


def partners(correlations: pd.DataFrame, name: str) -> tuple[tuple[str, ...], float]:
    """The fewest others that explain most of a quantity's posterior variance, and the share."""
    if name not in correlations:
        return (), np.nan
    matrix, names = correlations.to_numpy(), list(correlations)
    own = names.index(name)
    others = [index for index in range(len(names)) if index != own]
    for size in range(1, min(_MOST_PARTNERS, len(others)) + 1):
        groups = np.array(list(combinations(others, size)))
        among = np.linalg.pinv(matrix[groups[:, :, None], groups[:, None, :]], hermitian=True)
        shares = np.einsum("gi,gij,gj->g", matrix[own, groups], among, matrix[own, groups])
        if shares.max() >= CONFOUNDED:
            return tuple(names[index] for index in groups[shares.argmax()]), float(shares.max())
    return (), np.nan


def _informed(contraction: float) -> str:
    if contraction >= WELL_INFORMED:
        return "well"
    return "partly" if contraction >= PARTLY_INFORMED else "hardly"


def summarise(estimates: pd.DataFrame, correlations: pd.DataFrame) -> pd.DataFrame:
    """A row a quantity, from its estimates in every run and the mean posterior correlations."""
    rows = []
    quantities = estimates.groupby("parameter", sort=False)
    for name, runs in quantities:
        inside = runs["truth"].between(runs["q05"], runs["q95"])
        chance = stats.binom.cdf(inside.sum(), len(runs), 0.9)
        names, explained = partners(correlations, str(name))
        rows.append(
            {
                "parameter": name,
                "runs": len(runs),
                "coverage_50": runs["truth"].between(runs["q25"], runs["q75"]).mean(),
                "coverage_90": inside.mean(),
                "coverage_low": bool(chance < _FALSE_ALARMS / len(quantities)),
                "contraction": runs["contraction"].median(),
                "informed": _informed(runs["contraction"].median()),
                "confounded_with": " ".join(names),
                "explained": explained,
                "description": runs["description"].iloc[0],
            }
        )
    return pd.DataFrame(rows)
