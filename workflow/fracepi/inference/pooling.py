"""What several places say of the order together, from their saved draws. See docs/pooling.md.

The places share nothing else, so their likelihoods of the order multiply.
"""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from fracepi.arrays import Array
from fracepi.inference.order_density import OrderDensity, Sample, trapezoid_weights
from fracepi.inference.verdict import judge
from fracepi.solver.operators import Operator

LEVELS = {"q05": 0.05, "median": 0.5, "q95": 0.95}
_POINTS, _MEANS, _SPREADS = 701, 251, 24
_SPREAD_SCALE = 0.1  # Of the half-normal prior of the standard deviation between places.
_FEWEST_DRAWS = 10
_MOST_ROUNDS = 2  # Of drawing more.
_DIFFER = np.log(20)


class Pooled(NamedTuple):
    together: dict[str, Any]
    places: list[dict[str, Any]]
    warnings: list[str]


def _levels(name: str, grid: Array, masses: Array) -> dict[str, float]:
    middles = (masses.cumsum() - masses / 2) / masses.sum()
    return {f"{name}_{key}": float(np.interp(p, middles, grid)) for key, p in LEVELS.items()}


def _shared(grid: Array, log_ratio: Array) -> tuple[Array, float]:
    """The posterior's masses, and the log of its evidence."""
    weights = trapezoid_weights(grid)
    log_total = float(special.logsumexp(log_ratio, b=weights))
    return weights * np.exp(log_ratio - log_total), log_total


def _hierarchy(grid: Array, logs: Array) -> tuple[dict[str, float], Array, float]:
    """Orders are normal around a mean, and at a bound where they would pass it.

    It gives the mean's and the spread's levels, each place's masses, and the log evidence.
    """
    means = np.linspace(grid[0], grid[-1], _MEANS)
    spreads = _SPREAD_SCALE * special.ndtri(0.5 + (np.arange(_SPREADS) + 0.5) / (2 * _SPREADS))
    edges = np.concatenate([[-np.inf], (grid[1:] + grid[:-1]) / 2, [np.inf]])
    below = special.ndtr((edges - means[:, None, None]) / spreads[:, None])
    chances = np.diff(below).reshape(-1, len(grid))  # By mean and spread, then by order.
    peaks = logs.max(axis=1, keepdims=True)
    likelihoods = np.exp(logs - peaks)
    each = np.maximum(likelihoods @ chances.T, np.finfo(float).tiny)
    joint = np.log(each).sum(axis=0) + np.log(trapezoid_weights(means) / _SPREADS).repeat(_SPREADS)
    masses = special.softmax(joint)
    table = masses.reshape(len(means), _SPREADS)
    levels = _levels("mean_order", means, table.sum(axis=1))
    levels |= _levels("spread", spreads, table.sum(axis=0))
    shrunken = (masses / each) @ chances * likelihoods
    return levels, shrunken, float(special.logsumexp(joint) + peaks.sum())


def pool(densities: Mapping[str, OrderDensity], operator: Operator, drifts: bool) -> Pooled:
    """Over the orders that all their priors allow. A Bayes factor needs those to reach 1."""
    lows, highs = zip(*(one.bounds for one in densities.values()), strict=True)
    # Finest at the top, against which a posterior without memory is pressed.
    grid = min(highs) - (min(highs) - max(lows)) * np.linspace(1, 0, _POINTS) ** 2
    logs = np.array([one.log_ratio(grid) for one in densities.values()])

    def for_memory(log_ratio: Array) -> float:
        return _shared(grid, log_ratio)[1] - log_ratio[-1] if grid[-1] == 1 else np.nan

    masses, log_evidence = _shared(grid, total := logs.sum(axis=0))
    order = _levels("order", grid, masses)
    middle = order["order_median"]
    error = float(np.linalg.norm([one.error(1.0, middle) for one in densities.values()]))
    contraction = 1 - 12 * (masses @ (grid - masses @ grid) ** 2) / np.ptp(grid) ** 2
    interval = order["order_q05"], order["order_q95"]
    verdict, explanation = judge(operator, interval, for_memory(total), error, contraction, drifts)
    levels, shrunken, of_hierarchy = _hierarchy(grid, logs)
    together = {
        "places": len(densities),
        **order,
        "log_bayes_factor": for_memory(total),
        "order_verdict": verdict,
        "log_bayes_factor_error": error,
        **levels,
        "log_bayes_factor_differ": of_hierarchy - log_evidence,
        "explanation": explanation,
    }
    places = [
        {
            "place": place,
            **{f"order_{key}": float(np.quantile(one.draws, p)) for key, p in LEVELS.items()},
            **_levels("shrunken", grid, own_masses),
            "log_bayes_factor": for_memory(own),
            "order_without": _levels("", grid, _shared(grid, total - own)[0])["_median"],
            "log_bayes_factor_without": for_memory(total - own),
            "further_fits": len(one.samples) - 1,
            "too_few_draws": one.draws_near(middle) < _FEWEST_DRAWS,
        }
        for (place, one), own, own_masses in zip(densities.items(), logs, shrunken, strict=True)
    ]
    return Pooled(together, places, _warnings(together, places))


def pool_drawing_more(
    densities: Mapping[str, OrderDensity],
    operator: Operator,
    drifts: bool,
    draw: Callable[[str, tuple[float, float]], Sample | None],
) -> Pooled:
    """A place with too few draws near the shared order is asked to `draw` more within a range."""
    densities, pooled = dict(densities), pool(densities, operator, drifts)
    for _ in range(_MOST_ROUNDS):
        if not (few := [one["place"] for one in pooled.places if one["too_few_draws"]]):
            break
        low, high = pooled.together["order_q05"], pooled.together["order_q95"]
        for place in few:
            # In hundredths, so that a small change in the other places asks for the same draws.
            around = np.floor(100 * low - 0.5) / 100, np.ceil(100 * high + 0.5) / 100
            first, last = np.clip(around, *densities[place].bounds).tolist()
            is_new = all(one.bounds != (first, last) for one in densities[place].samples)
            if is_new and (more := draw(place, (first, last))):
                densities[place] = densities[place].with_more(more)
        pooled = pool(densities, operator, drifts)
    return pooled


def _some(places: list[str]) -> str:
    return ", ".join(places[:5]) + f" and {len(places) - 5} more" * (len(places) > 5)


def _warnings(together: dict[str, Any], places: list[dict[str, Any]]) -> list[str]:
    warnings = []
    if together["log_bayes_factor_differ"] > _DIFFER:
        warnings.append("The places' orders differ, so a shared order describes none of them well.")
    if few := [one["place"] for one in places if one["too_few_draws"]]:
        warnings.append(
            f"Too few draws of {_some(few)} lie near the shared order, even after further fits, "
            "so it is only rough."
        )
    deciding = [one["place"] for one in places if one["log_bayes_factor_without"] < 0]
    if together["order_verdict"] == "fractional" and deciding:
        warnings.append(f"The evidence for memory rests on {_some(deciding)} alone.")
    return warnings
