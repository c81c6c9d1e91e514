"""How transmission and fatality move on after the data end."""

from dataclasses import dataclass

import numpy as np

from fracepi.inference import layout as k
from fracepi.inference.design import WEEK
from fracepi.inference.replay import Replay
from fracepi.solver.memory import Array

_DEGREES = 4
_LARGEST_SHOCK = 1.0
_HIGHEST_R = 3.0  # Or today's, if that is higher.


@dataclass(frozen=True)
class Outlook:
    """Each week, the log effective R moves towards `settles_at`, and takes a heavy-tailed shock.

    The defaults were chosen on forecasts made up to 2022-03-07; see docs/forecasts.md.
    """

    settles_at: float = -0.05
    kept_above: float = 0.65  # The share of the distance to it that is left after a week.
    kept_below: float = 0.8
    shock: float = 0.06  # The shocks' least scale, to which...
    shock_per_drift: float = 0.7  # ...this multiple of the fitted drift is added in quadrature.
    fatality_per_drift: float = 1.0
    noise_per_noise: float = 1.0
    least_noise: float = 0.03

    def changes(self, replay: Replay, rng: np.random.Generator) -> Array:
        """Log R's change from its last fitted value, by draw and later segment."""
        last = np.log(np.maximum(replay.fit.draws("r_last")[replay.chosen], 1e-6))
        # In the time of one generation, so that a fast disease is not thrown further each week.
        pace = min(replay.fit.design.generation_interval / 6, 1.0)
        scale = np.hypot(self.shock * pace, self.shock_per_drift * replay.values[:, k.DRIFT])
        log_r, changes = last, np.empty((len(replay), replay.later_segments))
        for week in range(replay.later_segments):
            distance = log_r - self.settles_at
            kept = np.where(distance > 0, self.kept_above, self.kept_below)
            shock = scale * rng.standard_t(_DEGREES, len(replay))
            log_r = self.settles_at + kept * distance + shock.clip(-_LARGEST_SHOCK, _LARGEST_SHOCK)
            log_r = np.minimum(log_r, np.maximum(last, np.log(_HIGHEST_R)))
            changes[:, week] = log_r - last
        return changes

    def fatality(self, replay: Replay, days: int, rng: np.random.Generator) -> Array:
        """The fatality ratio's multiplier, by draw and later day."""
        daily = self.fatality_per_drift * replay.values[:, [k.RATIO_DRIFT]] / np.sqrt(WEEK)
        return np.asarray(np.exp((daily * rng.standard_normal((len(replay), days))).cumsum(axis=1)))

    def noise(self, fitted: Array) -> Array:
        return np.asarray(np.hypot(self.least_noise, self.noise_per_noise * fitted))
