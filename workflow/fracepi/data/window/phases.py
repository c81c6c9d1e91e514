"""Cutting a window into phases."""

from itertools import pairwise

import numpy as np

from fracepi.data.clean.reports import runs
from fracepi.data.types import Floats
from fracepi.data.window.settings import PhaseSettings

_WEEK = 7


def shortest_phase(days: int, settings: PhaseSettings) -> int:
    return settings.min_days or min(max(days // 4, _WEEK), 2 * _WEEK)


def weekly_totals(daily: Floats) -> Floats:
    """The total of the 7 days from each day on. NaN where over two of them are unknown."""
    if len(daily) < _WEEK:
        return np.zeros(0)
    weeks = np.lib.stride_tricks.sliding_window_view(daily, _WEEK)
    known = (~np.isnan(weeks)).sum(axis=1)
    return np.asarray(_WEEK * np.nansum(weeks, axis=1) / np.where(known >= 5, known, np.nan))


def _growth(totals: Floats, days: int) -> tuple[Floats, Floats]:
    """The daily growth rate at each time, from the weeks on both sides, and its standard error."""
    rate, error = np.full((2, days + 1), np.nan)
    before, after = totals[:-_WEEK] + 0.5, totals[_WEEK:] + 0.5
    rate[_WEEK : days - _WEEK + 1] = np.log(after / before) / _WEEK
    error[_WEEK : days - _WEEK + 1] = np.sqrt(1 / after + 1 / before) / _WEEK
    return rate, error


def _bend(totals: Floats, start: int, near: int, earliest: int, latest: int) -> int:
    """The time near a detected change where two straight lines fit the log counts best."""
    first_days = np.arange(max(start, near - 3 * _WEEK), min(near + 2 * _WEEK, len(totals)))
    first_days = first_days[~np.isnan(totals[first_days])]
    times = first_days + _WEEK / 2
    logs = np.log(totals[first_days] + 0.5)
    # Counting noise, on top of the noise that large counts have as well.
    weights = (1 / (totals[first_days] + 0.5) + 0.01) ** -0.5
    candidates = np.arange(max(near - _WEEK, earliest), min(near + _WEEK, latest) + 1)
    line = np.linalg.qr(np.column_stack([weights, weights * times]))[0]
    hinges = weights[:, None] * np.maximum(times[:, None] - candidates, 0)
    hinges -= line @ (line.T @ hinges)
    gains = ((weights * logs) @ hinges) ** 2 / ((hinges**2).sum(axis=0) + 1e-9)
    return int(candidates[gains.argmax()])


def _next_change(
    rate: Floats, error: Floats, start: int, shortest: int, settings: PhaseSettings
) -> int | None:
    """The first time from which the growth rate stays away from the phase's so far."""
    own = rate[start + _WEEK :]
    if len(own) < shortest:
        return None
    weights = np.nan_to_num(1 / (error[start + _WEEK :] ** 2 + settings.threshold**2))
    total = np.where(weights.cumsum() > 0, weights.cumsum(), np.nan)
    mean = np.cumsum(weights * np.nan_to_num(own)) / total
    mean_error = np.cumsum(weights * np.nan_to_num(error[start + _WEEK :])) / total
    times = np.arange(start + shortest, len(rate) - shortest)
    # Rates within half a week of a time already feel a change there.
    seen = np.maximum(times - start - _WEEK - _WEEK // 2, 0)
    ahead = times[:, None] + np.arange(shortest)
    change = rate[ahead] - mean[seen, None]
    known = np.maximum((~np.isnan(change)).sum(axis=1), 1)
    agreed = np.abs(np.nansum(np.sign(change) * (np.abs(change) > settings.threshold), axis=1))
    # A mean of rates is a slope between its two ends, so its error falls with the distance.
    noise_ahead = np.nansum(error[ahead], axis=1) / known / (1 + known / _WEEK)
    noise_so_far = (mean_error / (1 + np.arange(len(own)) / _WEEK))[seen]
    least = np.hypot(settings.threshold, settings.noise * np.hypot(noise_ahead, noise_so_far))
    is_clear = np.abs(np.nansum(change, axis=1)) / known > least
    found = times[(agreed == known) & (2 * known >= shortest) & is_clear]
    return int(found[0]) if found.size else None


def _end_of_brief_growth(daily: Floats, settings: PhaseSettings) -> int | None:
    """The peak of an outbreak whose growth was too brief to count as a phase, if it was."""
    if not growth_rate(daily) < settings.threshold / 2:
        return None
    totals = np.nan_to_num(weekly_totals(daily))
    peak = int(totals.argmax())
    time = max(peak + _WEEK // 2, settings.min_days or _WEEK)
    # The highest week of a flat series is no peak.
    is_peak = totals[peak] > 2 * min(totals[0], totals[-1])
    has_grown = is_peak and totals[peak] > totals[0] + np.sqrt(totals[peak])
    return time if has_grown and len(daily) - time >= (settings.min_days or _WEEK) else None


def by_growth(daily: Floats, from_outbreak_start: bool, settings: PhaseSettings) -> tuple[int, ...]:
    days = len(daily)
    if days <= 2 * _WEEK:
        return (0,)
    shortest, totals = shortest_phase(days, settings), weekly_totals(daily)
    rate, error = _growth(totals, days)

    def after(start: int) -> int:
        # A time is judged by the rates up to a phase beyond it, and most changes come soon.
        soon = start + 8 * shortest
        time = _next_change(rate[:soon], error[:soon], start, shortest, settings)
        if time is None and soon < len(rate):
            time = _next_change(rate, error, start, shortest, settings)
        return (
            days if time is None else _bend(totals, start, time, start + shortest, days - shortest)
        )

    starts, end = [0], after(0)
    if from_outbreak_start:
        # R0 is the first phase's, so that phase must hold the growth and not the decline.
        end = _end_of_brief_growth(daily[:end], settings) or end
    while end < days:
        starts.append(end)
        end = after(end)
    return tuple(starts)


def by_jumps(daily: Floats, before: float, settings: PhaseSettings) -> tuple[int, ...]:
    """The rule of Kolebaje et al.: a day that raises the total by over 30% ends a phase.

    Jumps less than a phase's length apart count as one, at the last of them.
    """
    days, shortest = len(daily), shortest_phase(len(daily), settings)
    counts = np.nan_to_num(daily)
    earlier = before + np.cumsum(counts) - counts
    ends = [last + 1 for _, last in runs((earlier > 0) & (counts > settings.jump * earlier))]
    lasts = [end for end, later in pairwise([*ends, np.inf]) if later - end >= shortest]
    return (0, *(int(end) for end in lasts if shortest <= end <= days - shortest))


def growth_rate(daily: Floats) -> float:
    """The slope of the log of the 7-day average, or of a single week's own counts."""
    totals = weekly_totals(daily) if len(daily) > _WEEK else daily
    known = np.flatnonzero(~np.isnan(totals))
    if len(known) < 2:
        return np.nan
    return float(np.polyfit(known, np.log(totals[known] + 0.5), 1)[0])
