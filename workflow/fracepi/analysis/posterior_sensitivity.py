"""How a fit's R0 depends on each parameter, and how sure the posterior is of that."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from fracepi.analysis.pairs import interval
from fracepi.analysis.sensitivity import latin_hypercube, prcc
from fracepi.arrays import thinned
from fracepi.errors import InputError
from fracepi.inference.replay import Replay
from fracepi.models.model import TRANSMISSION

FACTOR = "transmission_factor"
_RELATIVE_STEP = 1e-4
_SPREAD = 0.2
_SAMPLES = 500
_PRCC_DRAWS = 100


class _FirstPhase:
    """R0 with parameters multiplied by factors: in the first phase, or as written at the start."""

    def __init__(self, replay: Replay) -> None:
        line, draws = replay.fit.design.timeline, range(len(replay))
        self.replay, self.model = replay, replay.design.model
        self.time = int((*(line.phase_starts - line.reach), line.informed)[1] // 2)
        self.time *= not replay.design.is_as_written
        self.rows = np.array([replay.schedule(draw)[self.time] for draw in draws])
        self.orders = np.array([replay.order(draw) for draw in draws])

    def r0(self, draws: np.ndarray, factors: Mapping[str, np.ndarray | float]) -> np.ndarray:
        varied = self.rows[draws]
        for name, factor in self.model.at_order(factors, self.orders[draws]).items():
            varied[:, self.replay.problem.columns.index(name)] *= factor
        return self.replay.reproduction_at(varied, self.time)

    def elasticity(self, name: str) -> np.ndarray:
        every = np.arange(len(self.rows))
        above, below = (self.r0(every, {name: 1 + sign * _RELATIVE_STEP}) for sign in (1, -1))
        scale = _RELATIVE_STEP * (above + below)
        return np.divide(above - below, scale, out=np.zeros_like(scale), where=scale > 0).round(7)

    def factors_tried(self, name: str, draw: int) -> tuple[float, float]:
        """A share must stay at or below 1."""
        highest = 1 + _SPREAD
        if name != TRANSMISSION and self.model.parameters[name].is_share:
            raised = {name: self.rows[draw, self.replay.problem.columns.index(name)]}
            highest = 1 / max(self.model.at_order(raised, 1 / self.orders[draw])[name], 1 / highest)
        return 1 - _SPREAD, highest

    def prcc(self, names: list[str], draw: int) -> list[float]:
        ranges = {name: self.factors_tried(name, draw) for name in names}
        samples = max(_SAMPLES, 10 * len(names))
        tried = latin_hypercube(ranges, samples, self.replay.fit.seed + draw)
        factors = dict(zip(names, tried.to_numpy().T, strict=True))
        found = prcc(tried, self.r0(np.full(samples, draw), factors)).to_dict()
        return [found[name] for name in names]


def r0_sensitivity(replay: Replay) -> pd.DataFrame:
    """A row for each parameter that R0 depends on, the strongest first.

    Each of the `replay`'s draws has its own elasticities, and its own partial rank correlations
    from a Latin hypercube that varies all parameters by up to 20% around it.
    """
    phase, parameters = _FirstPhase(replay), replay.design.model.parameters
    factor = () if replay.design.is_as_written else (TRANSMISSION,)
    slopes = {name: phase.elasticity(name) for name in (*factor, *parameters)}
    names = [name for name, slope in slopes.items() if slope.any()]
    if not names:
        raise InputError("R0 is 0 in the middle of the first phase.")
    correlations = [phase.prcc(names, int(draw)) for draw in thinned(len(replay), _PRCC_DRAWS)]
    meanings = {name: one.description for name, one in parameters.items()}
    table = pd.DataFrame(
        {
            "parameter": [FACTOR if name == TRANSMISSION else name for name in names],
            "description": [meanings.get(name, "factor on all transmission") for name in names],
            **interval("elasticity", np.column_stack([slopes[name] for name in names])),
            **interval("prcc", np.array(correlations)),
        }
    )
    return table.sort_values(
        "elasticity_median", key=abs, ascending=False, kind="stable", ignore_index=True
    )
