"""What further data would settle the order, judged from refits of simulated counts."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import optimize, special

from fracepi.data.window import Observations, Window
from fracepi.inference.settings import FitSettings
from fracepi.models.model import Model, symbol
from fracepi.solver.operators import operator_named

COLUMNS = ("further", "amount", "standard_error", "settles", "advice")
# With this standard error, an order of 0.8 is found `fractional` about four times in five.
SETTLING_ERROR = 0.05
_MOST_PLACES, _MOST_WEEKS = 200, 160
_ERRORS = (1e-4, 10.0)


def fits_memory(operator: str, settings: FitSettings) -> bool:
    return operator_named(operator).has_memory and isinstance(settings.priors.order, tuple)


def with_linked_level(model: Model, window: Window) -> tuple[Model, Window] | None:
    """Also observing the compartments that the leading flow fills, unless a level is observed."""
    leading = model.observe[window.leading.name]
    filled = [one.target for one in model.flows if one.target and leading.expression.has(one.rate)]
    # People must leave again, or the level is only the flow's running total.
    filled = [
        name
        for name in dict.fromkeys(filled)
        if any(flow.source == name and flow.rate.has(symbol(name)) for flow in model.flows)
    ]
    if not filled or any(one.kind == "level" for one in window.series.values()):
        return None
    name, flow = "_".join(["in", *filled]), window.leading
    counted = {"stock": " + ".join(filled), "reporting": np.array(leading.reporting).tolist()}
    guess = np.round(window.period * flow.per_day).astype(int)
    level = Observations(name, "level", flow.end - 1, flow.end, guess)
    linked = model.with_overrides(origin="fracepi check", observe={name: counted})
    return linked, replace(window, series=window.series | {name: level})


def standard_error(contractions: pd.Series, width: float) -> float:
    """Of a normal likelihood that removes as much of a flat prior's variance, on average."""

    def left(error: float) -> float:
        places = (np.arange(40) + 0.5) / 40
        seen = (places[:, None] + error / width * special.ndtri(places)).ravel()
        ends = (np.array([[0], [1]]) - seen) * width / error
        # That of a truncated normal law. SciPy's takes the pairs of ends one by one.
        heights = np.exp(-(ends**2) / 2) / np.sqrt(2 * np.pi) / np.diff(special.ndtr(ends), axis=0)
        variances = 1 - np.diff(ends * heights, axis=0) - np.diff(heights, axis=0) ** 2
        return float(12 * variances.mean() * (error / width) ** 2)

    wanted = np.clip(1 - contractions.mean(), left(_ERRORS[0]), left(_ERRORS[1]))
    return float(optimize.brentq(lambda error: left(error) - wanted, *_ERRORS, rtol=1e-3))


def advice(error: float, weeks: int, linked: tuple[str, float] | None) -> pd.DataFrame:
    """`linked` is a further level's compartments, and the order's standard error with it."""
    if error <= SETTLING_ERROR:
        text = f"Counts like these tell the order to within about {2 * error:.2g}."
        return pd.DataFrame([("nothing", None, error, True, text)], columns=list(COLUMNS))
    times = (error / SETTLING_ERROR) ** 2
    places, needed = math.ceil(times), math.ceil(times * weeks)
    rows: list[tuple[Any, ...]] = []
    text = f"About {places} places with {weeks} such weeks each, pooled, are likely to settle it."
    if not (is_enough := places <= _MOST_PLACES):
        text = "More such places will not settle it: each says almost nothing."
    rows.append(("places", places, error / math.sqrt(places), is_enough, text))

    text = f"About {needed - weeks} more weeks of one place are likely to, if its counts go on "
    text += "rising and falling as much."
    if not (is_enough := needed <= _MOST_WEEKS):
        text = "Three years of such counts from one place will not. A steep fall would say more."
    rows.append(("weeks", needed - weeks, SETTLING_ERROR, is_enough, text))

    if linked:
        level, with_it = linked
        pooled = math.ceil((with_it / SETTLING_ERROR) ** 2)
        text = f"With a weekly count of the people in {level} as well, "
        text += "one place is likely to." if pooled == 1 else f"about {pooled} places would."
        if with_it >= error or pooled > _MOST_PLACES:
            text = f"A weekly count of the people in {level} would add little."
        rows.append(("series", level, with_it, pooled == 1, text))
    return pd.DataFrame(rows, columns=list(COLUMNS))
