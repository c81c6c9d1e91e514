"""Regions of a density that differ in shape, each with its own steps.

Counts often have two readings: the last is a turn or an outlier, or a wave ended because
transmission fell or because few were left to infect. A chain that is tuned to one seldom enters the
other, and then sticks. So the direction that the chains cross most slowly is divided in two.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.polynomial.polynomial import polyval
from scipy import linalg, special

from fracepi.arrays import Array
from fracepi.inference.sampling.mass_matrix import fitted_scales

_LAG = 8  # Draws. By then a chain has forgotten all but what is slow.
_FIRST_STEP = 0.35
_LEAST_MASS = 0.01
_DURATIONS = (2.0, 6.0)
# On a normal density, the draws' mean gradient tells just how far their mean is from the centre.
_TRUST_IN_GRADIENTS = 0.7


class Region(NamedTuple):
    """Its log odds against all earlier regions are a parabola of these `terms` in one direction."""

    direction: Array
    terms: Array
    centre: Array
    scales: Array  # The symmetric root of the inverse mass matrix.
    inverse: Array  # Of that.
    log_volume: float = 0.0
    step: float = _FIRST_STEP
    duration: float = _DURATIONS[0]
    mass: float = 1.0  # Roughly its share of the density.

    @classmethod
    def standard(cls, size: int) -> "Region":
        return cls(np.zeros(size), np.zeros(3), np.zeros(size), np.eye(size), np.eye(size))

    def fitted(self, points: Array, gradients: Array) -> "Region":
        scales, widest = fitted_scales(points, gradients, self.scales)
        pull = scales @ (scales @ gradients.mean(axis=0))
        return self._replace(
            centre=points.mean(axis=0) + _TRUST_IN_GRADIENTS * pull,
            scales=scales,
            inverse=linalg.inv(scales),
            log_volume=np.linalg.slogdet(scales)[1],
            duration=float(np.clip(1.75 * widest, *_DURATIONS)),
        )

    def carried(self, before: Array, after: Array) -> "Region":
        """Into new variables, given the same draws in both. It has yet to be fitted there."""
        known = np.column_stack([np.ones(len(after)), after])
        shift, *direction = np.linalg.lstsq(known, before @ self.direction)[0]
        _, slope, bend = self.terms
        terms = np.array([polyval(shift, self.terms), slope + 2 * bend * shift, bend])
        standard = Region.standard(len(direction))
        return standard._replace(
            direction=np.array(direction), terms=terms, step=self.step, mass=self.mass
        )

    def log_odds(self, points: Array) -> Array:
        along, (level, slope, bend) = points @ self.direction, self.terms.tolist()
        return np.asarray(level + along * (slope + along * bend))

    def counterpart(self, point: Array, other: "Region") -> Array:
        """The point that lies in the other region as this one does here."""
        return np.asarray(other.centre + other.scales @ (self.inverse @ (point - self.centre)))


def log_shares(regions: Sequence[Region], points: Array) -> Array:
    """By region, how far each point belongs to it. A point's shares add up to 1.

    Each takes its share of what the later ones leave, so a new region can divide any earlier one.
    """
    odds = np.array([one.log_odds(points) for one in regions])
    taken = np.logaddexp(0, odds)
    taken[0] = odds[0]
    return np.asarray(odds - taken[::-1].cumsum(axis=0)[::-1])


def weighed(regions: Sequence[Region], points: Array) -> list[Region]:
    """With the masses that these draws give them."""
    masses = np.exp(log_shares(regions, points)).mean(axis=1) + _LEAST_MASS
    return [one._replace(mass=mass) for one, mass in zip(regions, masses.tolist(), strict=True)]


def _slowest_direction(points: Array) -> tuple[Array, float]:
    """The direction that the chains remember best, and its correlation at the lag.

    This is the method of Molgedey and Schuster (1994, doi:10.1103/PhysRevLett.72.3634).
    """
    centred = points - points.mean(axis=(0, 1))
    every, early, late = map(np.concatenate, (centred, centred[:, :-_LAG], centred[:, _LAG:]))
    covariance = every.T @ every / len(every) + 1e-9 * np.eye(every.shape[1])
    lagged = early.T @ late / len(early)
    correlations, directions = linalg.eigh((lagged + lagged.T) / 2, covariance)
    return directions[:, -1], float(correlations[-1])


def _log_odds_of_the_fewer(values: Array) -> Array:
    """A parabola's terms, from two normal laws that are fitted to values of unit variance."""
    ordered, below = np.sort(values), np.arange(1, len(values))
    # The first guess is the cut that leaves the least variance on its two sides.
    apart = np.cumsum(ordered - ordered.mean())[:-1] ** 2 / (below * below[::-1])
    is_above = values > ordered[apart.argmax()]
    share = 1.0 * (is_above == (is_above.mean() < 0.5))
    for _ in range(3):
        weights = np.array([1 - share, share]) + 1e-12
        sizes = weights.sum(axis=1)
        means = weights @ values / sizes
        variances = (weights * (values - means[:, None]) ** 2).sum(axis=1) / sizes + 1e-3
        level = np.log(sizes) - np.log(variances) / 2 - means**2 / variances / 2
        terms = np.diff([level, means / variances, -0.5 / variances]).ravel()
        share = special.expit(polyval(values, terms))
    return terms


def slow_region(first: Region, points: Array, least: float) -> Region | None:
    """From points by chain and draw, if they have a correlation beyond `least` and chance."""
    chains, draws, size = points.shape
    if draws <= 2 * _LAG:
        return None
    direction, correlation = _slowest_direction(points)
    if correlation < max(least, 2 * np.sqrt(size / (chains * draws))):
        return None
    terms = _log_odds_of_the_fewer(np.concatenate(points) @ direction)
    return first._replace(direction=direction, terms=terms)
