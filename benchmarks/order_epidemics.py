"""Made-up epidemics of a known order, whose transmission has no phases.

Some have what the fitted models lack: regions that peak apart, a changing share that is reported,
and hospital stays that are not exponential.
"""

from functools import cache

import numpy as np
import pandas as pd
from scipy import special, stats

from fracepi.locations import shipped
from fracepi.models.loading import load_model
from fracepi.models.model import Model
from fracepi.models.next_generation import r0
from fracepi.solver.problem import TRANSMISSION, Problem

BEDS = shipped("config/hospital/beds.yaml")
_DAYS = np.arange(601)
_WEEKDAYS = np.array([0.85, 1.1, 1.15, 1.15, 1.1, 0.95, 0.7])
# Each has a mean of 10 days.
_STAYS = {"even_stays": stats.gamma(3, scale=10 / 3), "long_stays": stats.lognorm(1, scale=6.07)}


@cache
def _problem(name: str) -> tuple[Model, Problem]:
    model = load_model(name).for_calibration()
    return model, Problem(model, [one.expression for one in model.observe.values()])


def _wave(
    name: str, order: float, shape: str, population: float, height: float, rng: np.random.Generator
) -> tuple[np.ndarray, int]:
    """Each series by day, and the day on which the first passes about `height`.

    In a `wave` the susceptibles run out. Otherwise transmission falls smoothly below 1 around that
    day. In all, it also swells and ebbs.
    """
    model, problem = _problem(name)
    swell = 0.06 * np.sin(2 * np.pi * (_DAYS / rng.uniform(60, 120) + rng.random()))
    first = np.log(rng.uniform(2.2, 3.2))
    initial = dict.fromkeys(model.compartments, 0.0) | {"S": population, "E": 20.0, "I": 10.0}

    def expected(log_r: np.ndarray) -> np.ndarray:
        factor = np.exp(log_r) / r0(model, {"population": population})
        schedule = problem.schedule(600, {"population": population, TRANSMISSION: factor})
        found = problem.solve("caputo", order, list(initial.values()), schedule, 2).outputs
        flow = (found[:-1:2, 0] + 2 * found[1::2, 0] + found[2::2, 0]) / 4
        return np.column_stack([flow, found[2::2, 1]])

    means = expected(first + swell)
    reached = int(np.argmax(means[:, 0] > height * rng.uniform(1, 6)))
    if shape not in ("wave", "growth"):
        fall = first - np.log(rng.uniform(0.55, 0.75))
        means = expected(
            first + swell - fall * special.expit((_DAYS - reached) / rng.uniform(3, 8))
        )
    return means, reached


def _whole(
    name: str, order: float, shape: str, population: float, height: float, rng: np.random.Generator
) -> np.ndarray:
    """To a month more after the peak than before it, or for `growth` to before any peak."""
    regions = 4 if shape == "regions" else 1
    means = np.zeros((600, 2))
    for region in range(regions):
        wave, reached = _wave(name, order, shape, population / regions, height / regions, rng)
        later = int(rng.integers(45)) if region else 0
        means[later:] += wave[: 600 - later]
    return means[: reached if shape == "growth" else 2 * int(means[:, 0].argmax()) + 30]


def _rising(days: int, first: float, last: float, rng: np.random.Generator) -> np.ndarray:
    middle, width = rng.uniform(0.3, 0.7) * days, rng.uniform(10, 25)
    return first + (last - first) * special.expit((np.arange(days) - middle) / width)


def _reported(means: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    size = rng.uniform(20, 100)
    return rng.poisson(rng.gamma(size, means * np.resize(_WEEKDAYS, len(means)) / size))


def dated(**columns: np.ndarray) -> pd.DataFrame:
    table = pd.DataFrame(columns)
    return table.assign(date=pd.date_range("2020-03-02", periods=len(table)))


def cases(order: float, shape: str, population: float, rng: np.random.Generator) -> pd.DataFrame:
    means = _whole("seiaqhr", order, shape, population, 1000, rng)[:, 0]
    share = _rising(len(means), 0.15, 0.6, rng) if shape == "testing" else 0.5
    return dated(new_cases=_reported(share * means, rng))


def hospital(order: float, shape: str, population: float, rng: np.random.Generator) -> pd.DataFrame:
    """`mid_epidemic` is known only from a day between the curb and two weeks after the peak."""
    admitted, beds = _whole(str(BEDS), order, shape, population, 100, rng).T
    if shape in _STAYS:
        beds = np.convolve(admitted, _STAYS[shape].sf(np.arange(len(beds)) + 0.5))[: len(beds)]
    share = _rising(len(beds), 0.7, 0.9, rng) if shape == "testing" else 0.8
    in_bed = rng.poisson(beds * rng.lognormal(0, 0.02, len(beds)))
    table = dated(new_admissions=_reported(share * admitted, rng), in_bed=in_bed)
    return table[admitted.argmax() + rng.integers(-14, 15) :] if shape == "mid_epidemic" else table
