"""The posterior's centre and curvature, by Gauss-Newton steps. They only guide the sampler."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import linalg, optimize

from fracepi.inference import layout as k
from fracepi.inference.density import Density
from fracepi.inference.design import Design
from fracepi.inference.expectation import expect, expect_each
from fracepi.inference.likelihood import JUMP_DEGREES, belief
from fracepi.inference.sampling import NoStartError
from fracepi.solver.memory import Array
from fracepi.solver.stepping import Integers

_NUDGE = 1e-6
_STRIDE = 0.02
_DOUBT = 1.0
_ROUGH_NOISE = 0.2
_ROUGH_DRIFT = 0.15


class Term(NamedTuple):
    """The part of the log density that one fitted scale, such as a series' noise, governs."""

    slot: int
    power: float  # Its curvature falls by exp(-2 * power) for each unit of the slot.
    size: int
    curvature: Array
    pull: Array


@dataclass(frozen=True)
class Curvature:
    total: Array
    terms: list[Term]


def scale_slots(design: Design) -> Integers:
    """The slots of the fitted noises and drifts."""
    used = np.unique(np.concatenate([design.evidence.noise, design.evidence.drift]))
    slots = design.layout.slots[used, k.SLOT]
    return slots[slots >= 0]


def global_slots(design: Design) -> Integers:
    """The order first, then the other quantities that the counts mostly leave to their priors."""
    slots = design.layout.slots[:, k.SLOT]
    pinned = [k.FIRST, k.SEED, k.RATIO]
    if design.quantities.first_is_factor:
        column = design.structure.problem.columns.index(design.structure.transmission_rates[0])
        pinned.append(design.layout.fitted[0, column])
    return np.setdiff1d(slots[slots >= 0], [*slots[pinned], *scale_slots(design)])


def latent_slots(design: Design) -> Integers:
    outer = [*global_slots(design), *scale_slots(design)]
    return np.setdiff1d(np.arange(design.dimension), outer)


def _features(design: Design, walks: Array, expected: Array, offset: float = 0.0) -> Array:
    """The log expected counts, then the walk's drifts, its jumps and its start's z-score."""
    entries = np.concatenate([design.evidence.drifts, design.evidence.jumps])
    changes = walks[..., entries] - walks[..., entries - 1]
    first = (walks[..., :1] - design.evidence.first[:, 0]) / design.evidence.first[:, 1]
    return np.concatenate([np.log(expected + offset), changes, first], axis=-1)


def _jacobian(design: Design, position: Array, offset: float = 0.0) -> Array:
    moved = position + _NUDGE * np.eye(len(position) + 1, len(position), k=-1)
    _, walks, expected = expect_each(design.layout, moved)
    features = _features(design, walks, expected, offset)
    return np.nan_to_num((features[1:] - features[0]).T / _NUDGE)


def curvature_at(design: Design, position: Array) -> Curvature:
    """Fisher's information, with outliers and large jumps weighed down."""
    evidence, counts = design.evidence, design.evidence.counts
    values, walk, expected, *_ = expect(design.layout, position)
    sizes = [len(counts), len(evidence.drifts), len(evidence.jumps)]
    _, drifts, jumps, _ = np.split(_features(design, walk, expected), np.cumsum(sizes))
    noise = evidence.noise_at(values, expected)
    variance = 1 / expected + noise**2
    weights = np.concatenate(
        [
            belief(counts, expected, noise) / variance,
            (values[evidence.drift] * evidence.drift_stretch) ** -2,
            (JUMP_DEGREES + 1) / (JUMP_DEGREES * values[k.JUMP] ** 2 + jumps**2),
        ]
    )
    misfits = np.concatenate([counts / expected - 1, -drifts, -jumps])
    governed = np.concatenate([noise**2 / variance, np.ones(len(drifts) + len(jumps))])
    scales = np.concatenate([evidence.noise, evidence.drift, np.full(len(jumps), k.JUMP)])
    jacobian, first = np.split(_jacobian(design, position), [sum(sizes)])
    scores = weights * misfits
    # A doubtful count keeps its weight, or the sampler would stall wherever it is believed.
    weights[: len(counts)] = np.minimum(_DOUBT * weights[: len(counts)], 1 / variance)
    total = first.T @ first + np.diag(np.arange(len(position)) < design.quantities.normals)
    if (easing := design.layout.slots[k.EASING, k.SLOT]) >= 0:
        lever = np.log((expected + 1) / evidence.typical) * governed[: len(counts)]
        total[easing, easing] += (lever**2).sum() * (0.4 * design.priors[k.EASING].scale) ** 2
    terms = []
    for scale in np.unique(scales):
        chosen = scales == scale
        part = jacobian[chosen].T * weights[chosen] @ jacobian[chosen]
        total += part
        if design.priors[scale].is_fitted:
            power = design.priors[scale].scale * governed[chosen].mean()
            slot = int(design.layout.slots[scale, k.SLOT])
            terms.append(Term(slot, power, chosen.sum(), part, scores[chosen] @ jacobian[chosen]))
    return Curvature(total, terms)


def _first_guesses(design: Design) -> list[Array]:
    """Knots that steer the incidence towards the counts, with more and more of it reported."""
    leading, first = design.window.leading, design.quantities.standards
    middles = (leading.begin + leading.end) / 2
    ahead = design.breaks[2:] + design.generation_interval / 2
    target = np.interp(ahead, middles, np.log(leading.per_day + 0.3))
    guess = np.zeros(design.dimension)
    guess[first : first + len(target)] = design.layout.gains[1:] * target
    guess[design.quantities.normals : first] = 0.4 * design.window.from_outbreak_start
    slots = design.layout.slots[:, k.SLOT]
    if design.quantities.delayed:
        deaths = design.window.series[design.quantities.delayed]
        ratio = np.log((deaths.count.sum() + 0.5) / (leading.count.sum() + 0.5))
        guess[first + len(target) :] = ratio
    guesses = []
    for lift in (0.0, 1.0, 2.5):
        for slowing in (0.0, 1.5, 3.0):
            guesses.append(guess.copy())
            guesses[-1][[slot for slot in slots[[k.SERIES, k.SHARE]] if slot >= 0]] = lift
            guesses[-1][[slot for slot in slots[[k.ORDER]] if slot >= 0]] = 1.0
            guesses[-1][first : first + len(target)] -= slowing
    return guesses


def _rough_fit(design: Design) -> Array:
    """Robust least squares on log counts, which can start far away, as the likelihood cannot."""
    evidence, standards = design.evidence, design.quantities.normals
    changes = np.concatenate(
        [_ROUGH_DRIFT * evidence.drift_stretch, np.full(len(evidence.jumps), 0.4)]
    )
    changes = np.append(changes, np.ones(len(evidence.first)))
    spread = np.concatenate([np.sqrt(1 / (evidence.counts + 1) + _ROUGH_NOISE**2), changes])
    target = np.concatenate([np.log(evidence.counts + 0.5), 0 * changes])

    def residuals(position: Array) -> Array:
        _, walk, expected, *_ = expect(design.layout, position)
        features = _features(design, walk, expected, offset=0.5)
        return np.concatenate([(features - target) / spread, position[:standards]])

    def slopes(position: Array) -> Array:
        fitted = _jacobian(design, position, offset=0.5) / spread[:, None]
        return np.vstack([fitted, np.eye(standards, len(position))])

    guesses = _first_guesses(design)
    costs = np.array([np.abs(residuals(guess)).sum() for guess in guesses])
    if not np.isfinite(costs).any():
        raise NoStartError
    guess = guesses[np.argmin(np.where(np.isfinite(costs), costs, np.inf))]
    options = {"loss": "soft_l1", "f_scale": 3.0, "ftol": 1e-3, "max_nfev": 80}
    return np.asarray(optimize.least_squares(residuals, guess, slopes, **options).x)


def climb(density: Density, position: Array, logp: float, step: Array) -> Array | None:
    """The position after as much of the step as raises the density, if any does."""
    for share in (1.0, 0.4, 0.1, 0.02):
        if density(position + share * step)[0] > logp:
            return position + share * step
    return None


def inverse(matrix: Array) -> Array:
    values, vectors = linalg.eigh(matrix)
    return np.asarray(vectors / np.maximum(values, 1e-6) @ vectors.T)


def polish(design: Design, density: Density, position: Array, free: Integers) -> Array:
    """The mode over the free slots."""
    for _ in range(12):
        logp, gradient = density(position)
        step = np.zeros(len(position))
        step[free] = (
            inverse(curvature_at(design, position).total[np.ix_(free, free)]) @ gradient[free]
        )
        better = climb(density, position, logp, step)
        if better is None or step @ gradient < 0.05:
            break
        position = better
    return position


def _volume_slope(design: Design, position: Array, curvature: Array) -> Array:
    """The slope, in each global, of the log volume that the latents have around their mode."""
    latents, slope = latent_slots(design), np.zeros(len(position))
    block = np.ix_(latents, latents)
    covariance = inverse(curvature[block])
    for slot in global_slots(design):
        moved = position.copy()
        moved[slot] += _STRIDE
        moved[latents] -= _STRIDE * covariance @ curvature[latents, slot]
        change = curvature_at(design, moved).total[block] - curvature[block]
        slope[slot] = -(covariance * change).sum() / (2 * _STRIDE)
    return np.nan_to_num(slope).clip(-len(latents) / 4, len(latents) / 4)


def find_centre(design: Design, density: Density) -> Array:
    """The latents' mode, at the globals and scales that maximise Laplace's marginal likelihood.

    A joint mode would shrink every drift to nothing (MacKay 1992), and favour fast rates.
    """
    position = _rough_fit(design)
    position[scale_slots(design)] = 1.0
    volume, rough = np.zeros(len(position)), position.copy()

    def marginal(at: Array) -> tuple[float, Array]:
        logp, gradient = density(at)
        return logp + volume @ at, gradient + volume

    for iteration in range(40):
        curvature = curvature_at(design, position)
        if iteration % 6 == 2:
            volume[:] = _volume_slope(design, position, curvature.total)
        logp, gradient = marginal(position)
        covariance = inverse(curvature.total)
        step = covariance @ gradient
        step[scale_slots(design)] = 0
        better = climb(marginal, position, logp, step)
        position = position if better is None else better
        is_settled = better is None or step @ gradient < 0.1
        gradient = density(position)[1]
        for term in curvature.terms:
            used = float((covariance * term.curvature).sum())
            stiffness = 1 + 2 * term.power**2 * max(term.size - used, used)
            move = np.clip((gradient[term.slot] + term.power * used) / stiffness, -0.5, 0.5)
            position[term.slot] += move
            is_settled &= abs(move) < 0.03
        if is_settled and iteration > 8:
            break
    # Near a failing solve the volume's slope is noise, and can lead anywhere.
    return position if density(position)[0] > density(rough)[0] - len(position) else rough
