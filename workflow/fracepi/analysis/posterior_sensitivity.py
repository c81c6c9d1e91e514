"""How a fit's R0 depends on each parameter, and how sure the posterior is of that."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from fracepi.analysis.pairs import interval
from fracepi.analysis.sensitivity import latin_hypercube, prcc
from fracepi.inference.posterior import thinned
from fracepi.inference.replay import Replay
from fracepi.inference.reproduction import radius_along
from fracepi.models.model import TRANSMISSION

FACTOR = "transmission_factor"
_RELATIVE_STEP = 1e-4
_SPREAD = 0.2
_SAMPLES = 300
_PRCC_DRAWS = 100


def reproduction_at(
    replay: Replay, rows: np.ndarray, time: float, states: np.ndarray | None = None
) -> np.ndarray:
    """R for each row of values: in its state, or else at full susceptibility."""
    layout = replay.design.plain_layout
    if states is None:
        states = rows[:, [replay.problem.columns.index("population")]] * layout.reference
    times = np.full(len(rows), float(time))
    radii = radius_along(layout, np.ascontiguousarray(states), np.ascontiguousarray(rows), times)
    return np.asarray(radii * rows[:, -1])


def r0_sensitivity(replay: Replay) -> pd.DataFrame:
    """A row for each parameter that R0 depends on, the strongest first.

    Each draw has its own elasticities, and its own PRCC from varying all parameters by up to 20%
    around it. All draws share one Latin hypercube, so the intervals are the posterior's.
    """
    model = replay.design.model
    middle = int((*replay.fit.window.phase_starts, replay.fit.window.days)[1] // 2)
    rows = np.array([replay.schedule(draw)[middle] for draw in range(len(replay))])
    orders = np.array([replay.order(draw) for draw in range(len(replay))])

    def r0(draws: np.ndarray, factors: Mapping[str, np.ndarray | float]) -> np.ndarray:
        varied = rows[draws]
        for name, factor in model.at_order(factors, orders[draws]).items():
            varied[:, replay.problem.columns.index(name)] *= factor
        return reproduction_at(replay, varied, middle)

    every = np.arange(len(replay))
    centre, slopes = r0(every, {}), {}
    for name in (TRANSMISSION, *model.parameters):
        above, below = (r0(every, {name: 1 + sign * _RELATIVE_STEP}) for sign in (1, -1))
        change = (above - below) / (2 * _RELATIVE_STEP)
        slope = np.divide(change, centre, out=np.zeros_like(centre), where=centre > 0).round(7)
        if slope.any():
            slopes[name] = slope
    if not slopes:
        return pd.DataFrame()

    samples = max(_SAMPLES, 10 * len(slopes))
    unit = latin_hypercube(dict.fromkeys(slopes, (0, 1)), samples, replay.fit.seed)
    positions, correlations = {name: unit[name].to_numpy() for name in slopes}, []
    for draw in thinned(len(replay), _PRCC_DRAWS):
        factors = {
            name: 1
            - _SPREAD
            + at * (_highest(replay, name, rows[draw], orders[draw]) - 1 + _SPREAD)
            for name, at in positions.items()
        }
        found = prcc(unit, r0(np.full(samples, draw), factors)).to_dict()
        correlations.append([found[name] for name in slopes])

    meanings = {name: one.description for name, one in model.parameters.items()}
    table = pd.DataFrame(
        {
            "parameter": [FACTOR if name == TRANSMISSION else name for name in slopes],
            "description": [meanings.get(name, "factor on all transmission") for name in slopes],
            **interval("elasticity", np.column_stack(list(slopes.values()))),
            **interval("prcc", np.array(correlations)),
        }
    )
    return table.sort_values(
        "elasticity_median", key=abs, ascending=False, kind="stable", ignore_index=True
    )


def _highest(replay: Replay, name: str, row: np.ndarray, order: float) -> float:
    """The largest factor to try: a share must stay at or below 1."""
    model = replay.design.model
    if name == TRANSMISSION or not model.parameters[name].is_share:
        return 1 + _SPREAD
    share = row[replay.problem.columns.index(name)] ** (1 / order if model.rates_to_order else 1)
    return float(1 / max(share, 1 / (1 + _SPREAD)))
