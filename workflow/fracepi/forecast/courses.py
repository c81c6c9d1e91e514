"""Each draw's course of transmission and of reporting after the data end. See docs/forecasts.md."""

from datetime import timedelta

import numpy as np

from fracepi.arrays import Array
from fracepi.forecast.recent import Recent
from fracepi.forecast.settings import SCORED_WEEKS
from fracepi.inference.model.timeline import WEEK
from fracepi.inference.replay import Replay
from fracepi.models.outlook import Outlook

_DEGREES, _LARGEST_SHOCK = 3, 1.5
_MOST_RISE = 1.5  # In a week, over the volatility.
_HIGHEST_R = 3.0  # Or today's, if that is higher.


def _shocks(rng: np.random.Generator, scale: Array, weeks: int) -> Array:
    """Heavy-tailed, by draw and week. More weeks leave the first ones as they were."""
    standard = rng.spawn(1)[0].standard_t(_DEGREES, (weeks, len(scale)))
    return np.asarray((scale * standard).T.clip(-_LARGEST_SHOCK, _LARGEST_SHOCK))


def transmission_changes(
    outlook: Outlook, replay: Replay, recent: Recent, rng: np.random.Generator
) -> Array:
    """The log of transmission over its last fitted value, by draw and later week.

    Each week R goes part of the way to the value that gives the resting growth, and takes a shock.
    """
    window, weeks = replay.fit.window, replay.later_segments
    if outlook.hold:
        return np.zeros((len(replay), weeks))
    # A week's growth times this is log R. A slow disease's R is taken to move no more than that.
    generation = min(replay.fit.design.typical_infection.generation_interval / WEEK, 1.0)
    usual, unrest = outlook.volatility * generation, np.ones(len(replay))
    most_rise = np.inf
    if not outlook.is_seasonal and usual:
        most_rise = _MOST_RISE * usual  # An outbreak that is dying out does not turn in a week.
        # Where R has changed less than is usual, it goes on so. The usual counts as one more week.
        seen = np.sqrt((recent.squared_changes + usual**2) / (window.days / WEEK + 1))
        unrest = np.minimum(seen / usual, 1)
    pull = 1 - outlook.persistence ** (unrest**2)
    shocks = _shocks(rng, usual * (1 + unrest) / 2, weeks)
    middles = [window.last_report + timedelta(days=WEEK * week + 4) for week in range(weeks)]
    # Without seasons, nothing brings transmission back above its highest in the window.
    highest = np.inf if outlook.is_seasonal else recent.log_r + recent.below_highest + usual
    # The fit lets R follow the last counts closely, noise and all, so half of that is undone.
    log_r, path = recent.log_r - recent.latest_change / 2, []
    for resting, shock in zip(generation * outlook.resting_on(middles), shocks.T, strict=True):
        log_r = log_r + np.minimum(pull * (np.minimum(resting, highest) - log_r), most_rise) + shock
        log_r = np.minimum(log_r, np.maximum(recent.log_r, np.log(_HIGHEST_R)))
        path.append(log_r - recent.log_r)
    return np.column_stack(path)


def reporting_factor(
    outlook: Outlook, replay: Replay, recent: Recent, name: str, rng: np.random.Generator
) -> Array:
    """What multiplies a series' expected reports, by draw and day after the last report."""
    if outlook.hold:
        return np.ones((len(replay), 1))
    weeks = replay.later_segments
    steps = _shocks(rng, np.full(len(replay), outlook.reporting_volatility), weeks)
    if name == "deaths" and replay.design.has_fatality_ratio:
        steps[:, :SCORED_WEEKS] += outlook.fatality_trend
    # The last count's surprise may have been a blip, or the start of more.
    lasting = recent.surprise[name] * rng.spawn(1)[0].uniform(0, 2, (len(replay), 1))
    by_week = np.exp(lasting + steps.cumsum(axis=1))
    return np.repeat(by_week, WEEK, axis=1)[:, : replay.days - replay.fit.window.days]
