"""Priors, each a monotone map from a standard normal."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from fracepi.inference.layout import FIXED, LOG_NORMAL, LOGIT_NORMAL, UNIFORM
from fracepi.solver.memory import Array

_HALF_RANGE = float(special.ndtri(0.975))
FAMILIES = {
    FIXED: "fixed",
    LOG_NORMAL: "log-normal",
    LOGIT_NORMAL: "logit-normal",
    UNIFORM: "uniform",
}


@dataclass(frozen=True)
class Prior:
    name: str
    kind: int
    location: float
    scale: float = 0.0
    description: str = ""

    @property
    def is_fitted(self) -> bool:
        return self.kind != FIXED

    def value(self, standard: ArrayLike) -> Array:
        if self.kind == UNIFORM:
            return np.asarray(self.location + self.scale * special.ndtr(standard))
        linked = self.location + self.scale * np.asarray(standard, dtype=float)
        if self.kind == FIXED:
            return linked
        return np.asarray(np.exp(linked) if self.kind == LOG_NORMAL else special.expit(linked))

    def quantile(self, probability: ArrayLike) -> Array:
        return self.value(special.ndtri(probability))


def prior(
    name: str, given: float | tuple[float, float], description: str = "", kind: int = LOG_NORMAL
) -> Prior:
    """A number is fixed. A range holds all of a uniform prior, or 95% of another."""
    if not isinstance(given, tuple):
        return Prior(name, FIXED, float(given), description=description)
    if kind == UNIFORM:
        return Prior(name, kind, given[0], given[1] - given[0], description)
    low, high = np.log(given) if kind == LOG_NORMAL else special.logit(given)
    scale = (high - low) / (2 * _HALF_RANGE)
    return Prior(name, kind, float(low + high) / 2, float(scale), description)
