"""What a fit says of the recent past, which the outlook starts from."""

from dataclasses import dataclass

import numpy as np

from fracepi.arrays import Array
from fracepi.data.window import Observations, Window
from fracepi.inference.model.noise import mean_dispersion
from fracepi.inference.model.timeline import WEEK
from fracepi.inference.replay import Replay

_LARGEST_SURPRISE = 1.0
_MEMORY_WEEKS = 12


@dataclass(frozen=True)
class Recent:
    """Arrays are by draw. R and transmission are logarithms."""

    log_r: Array  # Effective, at the last report, over the R that would hold counts level.
    latest_change: Array  # In transmission, over the steps that may hold a new phase.
    below_highest: Array  # How far transmission is below its highest in the window.
    squared_changes: Array  # Summed over the window.
    noise: dict[str, Array]
    surprise: dict[str, float]


def _surprise(series: Observations, expected: Array, noise: Array) -> float:
    """The last count's log excess over its expectation, less the part that is counting noise.

    A fit has no later count to tell a turn from noise, and so it follows a turn only in part.
    """
    first = int(np.argmax(series.end > series.end[-1] - WEEK)) if series.kind == "flow" else -1
    mean = float(np.nanmedian(expected[:, first:].sum(axis=1))) + 0.5
    variance = mean_dispersion(mean, float(np.median(noise)))
    excess = np.log((series.count[first:].sum() + 0.5) / mean) * variance / (variance + 1 / mean)
    return float(np.clip(excess, -_LARGEST_SURPRISE, _LARGEST_SURPRISE))


def _log_r_over_level(replay: Replay) -> Array:
    """Counts stay level at an R of 1; with memory, at more after a rise and less after a fall."""
    fit = replay.fit
    log_r = np.log(np.maximum(fit.draws("r_last")[replay.chosen], 1e-6))
    if not fit.design.operator.has_memory or fit.design.is_as_written:
        return log_r
    ahead = Replay(fit, len(replay), fit.window.days + 4 * WEEK)

    def growth(change: Array) -> Array:
        daily = ahead.expected_ahead(np.outer(change, np.ones(4)))[fit.window.leading.name]
        return np.log(daily[:, -1] / daily[:, -1 - 3 * WEEK])

    # One secant step, between the last R and a little past 1.
    trial = -log_r.clip(-1, 1) - np.copysign(0.05, log_r)
    held, changed = growth(0 * trial), growth(trial)
    with np.errstate(divide="ignore", invalid="ignore"):
        distance = trial * held / (changed - held)
    # The level R is between 1 and the last, unless something else, such as depletion, decides.
    return np.nan_to_num(distance).clip(np.minimum(log_r, 0), np.maximum(log_r, 0))


def recent_past(replay: Replay) -> Recent:
    fit, window = replay.fit, replay.fit.window
    full = np.log(fit.draws("r_segment")[replay.chosen])
    # The recent steps follow the last counts' noise, and are no sign of how R has behaved.
    steps = np.diff(full) * ~fit.design.is_recent
    few = Replay(fit, 200, replay.days)
    held = few.expected_ahead(np.zeros((len(few), few.later_segments)))
    expected = {name: days[:, : window.days] for name, days in held.items()}
    noise = {
        name: replay.noise(name, np.nanmedian(days[:, -1:], axis=0))
        for name, days in expected.items()
    }
    return Recent(
        log_r=_log_r_over_level(replay),
        latest_change=np.diff(full) @ fit.design.is_recent,
        below_highest=full.max(axis=1) - full[:, -1],
        squared_changes=(steps**2).sum(axis=1),
        noise=noise,
        surprise={
            name: _surprise(window.series[name], counts, noise[name])
            for name, counts in few.expected_counts().items()
        },
    )


def skipped_share(window: Window, name: str) -> float:
    """The share of weeks whose counts came late or have yet to, with recent weeks weighing most."""
    series, until = window.series[name], window.time_at(window.until)
    lengths = series.end - series.begin
    if series.kind != "flow" or np.median(lengths) > WEEK:
        return 0
    skipped = np.append(
        np.maximum(np.round(lengths / WEEK) - 1, 0), (until - series.end[-1]) // WEEK
    )
    weeks_ago = (until - np.append(series.end, until)) / WEEK
    all_weeks = np.exp(-np.arange(until / WEEK) / _MEMORY_WEEKS).sum()
    return min(float(skipped @ np.exp(-weeks_ago / _MEMORY_WEEKS) / all_weeks), 1 / 3)
