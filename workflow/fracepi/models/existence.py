"""The constants of the usual existence and Hyers-Ulam theorems for `y = y0 + a f + b I^k f`.

With a Lipschitz constant d, the right-hand side is a contraction up to time T if
K = d (a + b T^k / Gamma(k + 1)) is below 1. The solution is then unique, and a function that
misses the equation by at most e lies within e / (1 - K) of it. The condition is only sufficient.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from fracepi.models.infection_free import infection_free_state
from fracepi.models.model import Model
from fracepi.models.numeric import at_states, jacobian

_INNER_STATES = 500

Coefficients = tuple[float, float, float]


@dataclass(frozen=True)
class Bound:
    lipschitz: float
    contraction: float  # K, at the horizon
    hyers_ulam: float | None  # 1 / (1 - K), where K < 1
    certified_days: float  # the horizon at which K reaches 1


@dataclass(frozen=True)
class Existence:
    """`equations` bounds each equation in its own variable, as papers in this field do.

    `system` uses the 1-norm of the whole Jacobian, which is what a proof needs.
    """

    horizon: float
    equations: dict[str, Bound]
    system: Bound

    @property
    def certified_days(self) -> float:
        return min(bound.certified_days for bound in self.equations.values())


def existence(
    model: Model,
    coefficients: Coefficients,
    horizon: float | None = None,
    values: Mapping[str, float] | None = None,
) -> Existence:
    """The constants up to `horizon` days: by default half of what the equations certify."""
    slopes = np.abs(_jacobians(model, model.values(values)))
    own = slopes.max(axis=0).diagonal()
    if horizon is None:
        longest = _certified_days(own.max(), coefficients)
        horizon = longest / 2 if 0 < longest < math.inf else 1.0
    bounds = [bound(float(constant), coefficients, horizon) for constant in own]
    whole = bound(float(slopes.sum(axis=1).max()), coefficients, horizon)
    return Existence(horizon, dict(zip(model.compartments, bounds, strict=True)), whole)


def bound(lipschitz: float, coefficients: Coefficients, horizon: float) -> Bound:
    a, b, k = coefficients
    contraction = lipschitz * (a + b * horizon**k / math.gamma(k + 1))
    hyers_ulam = 1 / (1 - contraction) if contraction < 1 else None
    return Bound(lipschitz, contraction, hyers_ulam, _certified_days(lipschitz, coefficients))


def _certified_days(lipschitz: float, coefficients: Coefficients) -> float:
    a, b, k = coefficients
    with np.errstate(divide="ignore", over="ignore"):
        room = np.maximum(1 / np.float64(lipschitz) - a, 0.0)
        return float((math.gamma(k + 1) * room / b) ** (1 / k))


def _jacobians(model: Model, values: Mapping[str, float]) -> np.ndarray:
    """Over the ways to divide the population among the compartments.

    If rates are at most quadratic, the extremes are at the corners. Otherwise the states between
    them give an estimate.
    """
    size = len(model.compartments)
    people = max(values["population"], sum(infection_free_state(model, values).values()))
    inner = np.random.default_rng(0).dirichlet(np.full(size, 1 / size), _INNER_STATES)
    states = people * np.vstack([np.eye(size), inner])
    slopes = at_states(jacobian(model.rhs, model.compartments), model.compartments, values)(states)
    return np.where(np.isnan(slopes), 0.0, slopes)
