"""Finding a posterior's modes from a few good guesses, or from many starts where there are none."""

from typing import NamedTuple

import numpy as np
from scipy import stats

from fracepi.arrays import Array
from fracepi.inference.sampling.mode import Landscape

_TRIED, _FOLLOWED = 400, 14
_MOST_MODES = 4
_ROUGHLY_WORSE = 25.0  # In the cost of the rough fit, which allows for much noise.
_NEGLIGIBLE = 9.0  # In the log of a mode's mass.
LEAST_SHARE = 0.005  # A mode with less of the posterior is left out.
_ABOVE_WALL, _FARTHEST_WALL = 0.25, -5.5  # In the prior's standard deviations.


class Mode(NamedTuple):
    land: Landscape  # With the latents that suit it.
    centre: Array
    curvature: Array
    log_mass: float  # By Laplace's method, up to a constant.
    rivals: tuple[Array, ...] = ()  # The centres of other modes, at each of which a chain starts.

    def holds_any(self, positions: Array) -> bool:
        """Whether one of these lies where most of a normal posterior around it would."""
        slots = np.concatenate([self.land.globals, self.land.latents])
        gaps = (positions - self.centre)[..., slots]
        distances = (gaps @ self.curvature[np.ix_(slots, slots)] * gaps).sum(axis=-1)
        return bool(distances.min() < stats.chi2.ppf(0.99, len(slots)))


def mode_near(land: Landscape, rough: Array) -> Mode:
    land = land.with_latents_at(rough) if land.density.hints.has_ridges else land
    centre = land.centre(rough)
    curvature = land.curvature(centre).total
    log_mass = land.density.logp(centre) - np.linalg.slogdet(curvature)[1] / 2
    return Mode(land, centre, curvature, float(np.nan_to_num(log_mass, nan=-np.inf)))


def _beside_the_wall(mode: Mode) -> Array | None:
    """A start for a second search. Just above a wall, the counts may have another explanation."""
    density, start = mode.land.density, mode.centre.copy()
    if not density.wall:
        return None
    slot, least = density.wall
    start[slot] = least(density.draws(mode.centre[None]))[0][0] + _ABOVE_WALL
    is_apart = _FARTHEST_WALL < start[slot] < mode.centre[slot] - 2 * _ABOVE_WALL
    return mode.land.polished(start) if is_apart and np.isfinite(density.logp(start)) else None


def _with_any_rival(first: Mode) -> Mode:
    """Of two that matter, the first leads: it is the wider, so its whitening covers both."""
    if (start := _beside_the_wall(first)) is None:
        return first
    second = mode_near(first.land, start)
    smaller, larger = sorted([second, first], key=lambda one: one.log_mass)
    if larger.holds_any(smaller.centre) or smaller.log_mass < larger.log_mass + np.log(LEAST_SHARE):
        return larger
    return first._replace(rivals=(second.centre,))


def find_modes(land: Landscape, rng: np.random.Generator) -> list[Mode]:
    """Those that may hold some of the posterior, the largest first."""
    guesses = land.guesses()
    if not land.density.hints.has_ridges:
        return [_with_any_rival(mode_near(land, land.rough_fits(guesses, 1)[0][1]))]
    drawn = rng.standard_normal((_TRIED, land.density.size))
    drawn[:, land.scales], drawn[:, land.latents] = 1.0, 0.0
    fits = land.rough_fits(np.vstack([guesses, drawn]), _FOLLOWED, first=len(guesses))
    modes: list[Mode] = []
    seen: list[Array] = []
    for cost, rough in fits:
        is_new = all(np.abs(rough - other).max() > 0.2 for other in seen)
        if is_new and cost < fits[0][0] + _ROUGHLY_WORSE:
            seen.append(rough)
            modes.append(mode_near(land, rough))
    kept: list[Mode] = []
    for mode in sorted(modes, key=lambda one: -one.log_mass):
        is_large = not kept or mode.log_mass > kept[0].log_mass - _NEGLIGIBLE
        if is_large and not any(one.holds_any(mode.centre) for one in kept):
            kept.append(mode)
    return kept[:_MOST_MODES]
