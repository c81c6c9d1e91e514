"""How far one thing must change to bring a fit's latest effective R below 1."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.optimize import brentq

from fracepi.analysis.changes import check_known, check_not_transmission_rate
from fracepi.analysis.settings import ThresholdSettings
from fracepi.inference.replay import Replay
from fracepi.models.model import Model

# A rate is searched within this factor of its present value, either way.
_REACH = 20
# Left out, unless asked for, is whatever cannot move the median R by this share.
_LEAST_EFFECT = 0.05
_GRID_POINTS = 12


class _Lever(NamedTuple):
    kind: str
    name: str
    description: str
    is_share: bool
    current: float
    low: float
    high: float


def check_range(model: Model, name: str, between: tuple[float, float]) -> None:
    check_known(model, name, (*model.parameters, *model.controls))
    check_not_transmission_rate(model, name)
    model.values({name: between[1]})


def thresholds(replay: Replay, settings: ThresholdSettings | None = None) -> pd.DataFrame:
    """The values of transmission, each parameter and each control that would bring R below 1.

    Each is changed alone, on the last day of the data, and to the same value in all the `replay`'s
    draws. `settings` are the config's `thresholds` section. There is a row for each of its
    probabilities.
    """
    settings = settings or ThresholdSettings()
    model, today = replay.design.model, replay.fit.window.days
    for name, between in settings.between.items():
        check_range(model, name, between)
    draws = range(len(replay))
    rows = np.array([replay.schedule(draw)[today] for draw in draws])
    states = np.array([one.states[today * one.substeps] for one in map(replay.solve, draws)])
    orders = np.array([replay.order(draw) for draw in draws])
    unchanged = replay.reproduction_at(rows, today, states)

    def varying(name: str) -> Callable[[float], np.ndarray]:
        def reproduction(value: float) -> np.ndarray:
            varied = rows.copy()
            varied[:, replay.problem.columns.index(name)] = model.at_order({name: value}, orders)[
                name
            ]
            # Where a stage is never left, R has no finite value.
            return np.nan_to_num(replay.reproduction_at(varied, today, states), nan=1e9, posinf=1e9)

        return reproduction

    found = []
    for lever in _levers(replay, rows, orders, settings):
        is_factor = lever.kind == "transmission"
        reproduction = unchanged.__mul__ if is_factor else varying(lever.name)
        grid = _grid(lever)
        on_grid = np.array([reproduction(value) for value in grid])
        effect = np.ptp(np.median(on_grid, axis=1))
        if effect < _LEAST_EFFECT * np.median(unchanged) and lever.name not in settings.between:
            continue
        found += [
            lever._asdict()
            | {"date": replay.fit.window.last_report, "probability": probability}
            | _crossing(reproduction, grid, on_grid, lever.current, probability)
            | {"already_met": bool(np.mean(unchanged < 1) >= probability)}
            for probability in sorted(set(settings.probabilities))
        ]
    return pd.DataFrame(found)


def _levers(
    replay: Replay, rows: np.ndarray, orders: np.ndarray, settings: ThresholdSettings
) -> Iterator[_Lever]:
    model, given = replay.design.model, settings.between
    yield _Lever("transmission", "transmission", "factor on transmission", False, 1, 0, _REACH)
    for name, parameter in model.parameters.items():
        if name in replay.design.structure.transmission_rates:
            continue
        values = rows[:, replay.problem.columns.index(name)]
        current = float(np.median(model.at_order({name: values}, 1 / orders)[name]))
        usual = (0, 1) if parameter.is_share else (current / _REACH, current * _REACH)
        low, high = given.get(name, usual)
        if low < high:
            details = (parameter.description, parameter.is_share)
            yield _Lever("parameter", name, *details, current, low, high)
    for name, control in model.controls.items():
        yield _Lever("control", name, "", False, 0, *given.get(name, (0, control.max)))


def _grid(lever: _Lever) -> np.ndarray:
    even = np.linspace(lever.low, lever.high, _GRID_POINTS)
    geometric = np.geomspace(max(lever.low, lever.high / _REACH**2), lever.high, _GRID_POINTS)
    return np.unique([*even, *geometric, np.clip(lever.current, lever.low, lever.high)])


def _crossing(
    reproduction: Callable[[float], np.ndarray],
    grid: np.ndarray,
    on_grid: np.ndarray,
    current: float,
    probability: float,
) -> dict[str, Any]:
    """The value nearest the present one at which this quantile of R is 1."""

    def excess(draws: np.ndarray) -> Any:
        return np.quantile(draws, probability, axis=-1, method="inverted_cdf") - 1

    excesses = excess(on_grid)
    crossings = np.flatnonzero(np.diff(excesses < 0))
    ends, threshold = [0, -1], np.nan
    if crossings.size:
        left = crossings[np.abs((grid[crossings] + grid[crossings + 1]) / 2 - current).argmin()]
        ends = [left, left + 1]
        threshold = brentq(lambda x: excess(reproduction(x)), *grid[ends], xtol=1e-9 * grid[-1])
    falls = excesses[ends[1]] < excesses[ends[0]]
    return {"direction": "at_least" if falls else "at_most", "threshold": threshold}
