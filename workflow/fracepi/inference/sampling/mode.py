"""The posterior's centre and curvature, by Gauss-Newton steps. They only guide the sampler."""

from collections.abc import Iterable
from copy import copy
from typing import NamedTuple

import numpy as np
from scipy import linalg, optimize

from fracepi.arrays import Array, Integers
from fracepi.inference.sampling.chains import NoStartError
from fracepi.inference.sampling.density import Density
from fracepi.inference.sampling.laws import Residuals

_NUDGE = 1e-6
_STRIDE = 0.02
_MOST_ROUNDS = 8  # Of steps in the globals. Each costs a curvature for every global.
_PINNED = 5.0  # The data narrow a latent at least this many times, given those before it.


class Scaled(NamedTuple):
    """The part of the log density that one scale, such as a series' noise, governs."""

    slot: int
    power: float  # Its curvature falls by exp(-2 * power) for each unit of the slot.
    size: int
    curvature: Array
    gradient: Array
    is_prior: bool


class Curvature(NamedTuple):
    total: Array
    parts: list[Scaled]


class Settled(NamedTuple):
    position: Array
    curvature: Array
    log_mass: float  # Of all the latents' values at these globals and scales, by Laplace's method.


def inverse(matrix: Array) -> Array:
    values, vectors = linalg.eigh(matrix)
    return np.asarray(vectors / np.maximum(values, 1e-6) @ vectors.T)


class Landscape:
    """A density, with its slots sorted by role."""

    def __init__(self, density: Density) -> None:
        self.density = density
        self.latents = self._slots(density.hints.latents)
        self.scales = self._slots(density.hints.scales)
        lead = self._slots([density.hints.lead or ""])
        others = np.setdiff1d(np.arange(density.size), [*self.latents, *self.scales, *lead])
        self.globals, self.has_lead = np.concatenate([lead, others]), len(lead) > 0

    def _slots(self, names: Iterable[str]) -> Integers:
        return np.array([slot for name in names for slot in self.density.slots.get(name, ())], int)

    def with_latents_at(self, position: Array) -> "Landscape":
        """With the globals that the data pin down there as latents. The rest run along ridges."""
        here, jacobian, _ = self._slopes(position)
        free, other = self.globals, copy(self)
        if len(free):
            weighted = jacobian[:, free] * np.sqrt(here.precision)[:, None]
            triangle, ranking = linalg.qr(weighted, mode="r", pivoting=True)
            count = max(np.count_nonzero(abs(triangle.diagonal()) > _PINNED), 1)
            pinned = free[ranking[: min(count, len(free) + len(self.scales) - 1)]]
            other.latents = np.append(self.latents, pinned)
            other.globals = self.globals[~np.isin(self.globals, pinned)]
            other.has_lead = self.has_lead and free[0] not in pinned
        return other

    def _slopes(self, position: Array) -> tuple[Residuals, Array, Array]:
        """The residuals there, and each slot's effect on the misfits and on their log spreads."""
        here = self.density.residuals(position)
        moved = self.density.residuals(position + _NUDGE * np.eye(len(position)))
        with np.errstate(all="ignore"):
            misfits, spreads = moved.misfit - here.misfit, np.log(moved.spread / here.spread)
        return here, *(
            np.nan_to_num(one.T / _NUDGE, posinf=0, neginf=0) for one in (misfits, spreads)
        )  # type: ignore[return-value]

    def curvature(self, position: Array) -> Curvature:
        """Fisher's information, with what lies in heavy tails weighed down."""
        here, jacobian, widening = self._slopes(position)
        weighted = jacobian.T * here.precision
        total, parts = weighted @ jacobian, []
        # A global that moves nothing but its own prior and some spreads is known through those.
        for slot in self.globals[np.count_nonzero(jacobian[:, self.globals], axis=0) == 1]:
            total[slot, slot] += (widening[:, slot] ** 2).sum()
        for slot in self.scales:
            rows = np.flatnonzero(widening[:, slot] > 0)
            power = widening[rows, slot].mean() if len(rows) else 0.0
            part, gradient = (
                weighted[:, rows] @ jacobian[rows],
                -weighted[:, rows] @ here.misfit[rows],
            )
            is_prior = bool(
                (rows < self.density.size).all()
            )  # The free variables' rows come first.
            parts.append(Scaled(slot, power, len(rows), part, gradient, is_prior))
        return Curvature(total, parts)

    def guesses(self) -> Array:
        guesses = np.zeros((len(self.density.hints.guesses), self.density.size))
        guesses[:, self.scales] = 1.0
        for guess, slots in zip(guesses, self.density.hints.guesses, strict=True):
            for name in slots.keys() & self.density.slots.keys():
                guess[self.density.slots[name]] = slots[name]
        return guesses

    def rough_fits(self, guesses: Array, count: int, first: int = 0) -> list[tuple[float, Array]]:
        """Robust least squares, which can start far away, as the likelihood cannot.

        It starts from the `first` guesses and then the best, and gives each end's cost and place.
        """
        solved = np.flatnonzero(np.isfinite(self.density.at_rows(guesses)[0]))
        if not len(solved):
            raise NoStartError
        found = self.density.residuals(guesses[solved])
        spread = np.median(found.spread, axis=0)
        misfits = np.abs(found.misfit / spread).sum(axis=1)
        fits = []
        for guess in guesses[solved[np.lexsort((misfits, solved >= first))[:count]]]:
            result = optimize.least_squares(
                lambda at: self.density.residuals(at).misfit / spread,
                guess,
                lambda at: self._slopes(at)[1] / spread[:, None],
                **{"loss": "soft_l1", "f_scale": 3.0, "ftol": 1e-3, "max_nfev": 80},
            )
            result.x[self.scales] = 1.0
            fits.append((float(result.cost), result.x))
        return sorted(fits, key=lambda one: one[0])

    def _newton_step(self, position: Array, curvature: Array) -> tuple[Array, float]:
        """After as much of a step in the latents as raises the density, with its squared length."""
        (before, gradient), step = self.density(position), np.zeros(len(position))
        block = curvature[np.ix_(self.latents, self.latents)]
        step[self.latents] = inverse(block) @ gradient[self.latents]
        for share in (1.0, 0.4, 0.1, 0.02):
            if self.density.logp(tried := position + share * step) > before:
                return tried, float(step @ gradient)
        return position.copy(), 0.0  # A copy, as `_settled` moves the scales in place.

    def polished(self, position: Array) -> Array:
        """The latents' mode, given the rest."""
        for _ in range(12):
            position, length = self._newton_step(position, self.curvature(position).total)
            if length < 0.05:
                break
        return position

    def _settled(self, position: Array) -> Settled:
        """The latents' mode and the scales that suit it, given the globals.

        A joint mode would shrink the scale of every walk to nothing, so the scales allow for the
        latents' spread (MacKay 1992).
        """
        for _ in range(12):
            curvature = self.curvature(position)
            position, length = self._newton_step(position, curvature.total)
            gradient, covariance = self.density(position)[1], inverse(curvature.total)
            is_settled = length < 1
            for part in curvature.parts:
                used = float((covariance * part.curvature).sum())
                stiffness = 1 + 2 * part.power**2 * max(part.size - used, used)
                move = np.clip((gradient[part.slot] + part.power * used) / stiffness, -1, 1)
                position[part.slot] += move
                is_settled &= abs(move) < 0.05
            if is_settled:
                break
        total = self.curvature(position).total
        log_volume = -np.linalg.slogdet(total[np.ix_(self.latents, self.latents)])[1] / 2
        return Settled(position, total, self.density.logp(position) + log_volume)

    def _volume_slope(self, position: Array, curvature: Array) -> Array:
        """The slope, in each global, of the log volume that the latents have around their mode."""
        latents, slope = self.latents, np.zeros(len(position))
        block = np.ix_(latents, latents)
        covariance = inverse(curvature[block])
        for slot in self.globals:
            moved = position.copy()
            moved[slot] += _STRIDE
            moved[latents] -= _STRIDE * covariance @ curvature[latents, slot]
            change = self.curvature(moved).total[block] - curvature[block]
            slope[slot] = -(covariance * change).sum() / (2 * _STRIDE)
        return np.nan_to_num(slope).clip(-len(latents) / 4, len(latents) / 4)

    def centre(self, rough: Array) -> Array:
        """The latents' mode, at the globals and scales of Laplace's greatest marginal likelihood.

        The density and the latents' volume can both be steep in a global, and nearly cancel. So
        every step is short, has their slopes from one place, and must raise that likelihood.
        """
        here = self._settled(rough)
        for _ in range(_MOST_ROUNDS):
            slope = self.density(here.position)[1] + self._volume_slope(*here[:2])
            slope[self.scales] = 0
            step = inverse(here.curvature) @ slope
            step[self.scales] = 0
            if not step @ slope > 0.2:
                break
            step /= np.abs(step[self.globals]).max(initial=1)
            starts = (here.position + share * step for share in (1.0, 0.3))
            tried = (self._settled(one) for one in starts if np.isfinite(self.density.logp(one)))
            if not (better := next((one for one in tried if one.log_mass > here.log_mass), None)):
                break
            here = better
        return here.position if np.isfinite(here.log_mass) else rough
