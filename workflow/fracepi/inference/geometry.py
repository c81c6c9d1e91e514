"""Choosing the whitening, from the posterior's curvature or from earlier draws."""

import numpy as np
from scipy import linalg, special

from fracepi.inference import layout as k
from fracepi.inference.density import Density
from fracepi.inference.design import Design
from fracepi.inference.mode import (
    Curvature,
    curvature_at,
    find_centre,
    global_slots,
    inverse,
    latent_slots,
    polish,
    scale_slots,
)
from fracepi.inference.sampling import whitened
from fracepi.inference.wall import NO_WALL, Wall, find_wall, height, place, with_distances
from fracepi.inference.whitening import (
    Whitening,
    feature_count,
    fill_features,
    outer_values,
    tilt_feature,
    to_position,
)
from fracepi.solver.memory import Array

_POINTS_A_FEATURE = 3
_FADING = 8.0  # A point's weight falls by e for this much log density below the centre's.


def first_whitening(design: Design, density: Density, rng: np.random.Generator) -> Whitening:
    centre = find_centre(design, density)
    curvature = curvature_at(design, centre)
    covariance, globals_ = inverse(curvature.total), global_slots(design)
    stiffness = [
        1 + 2 * term.power**2 * (term.size - (covariance * term.curvature).sum()) ** 2 / term.size
        for term in curvature.terms
    ]
    spread = linalg.block_diag(
        linalg.cholesky(covariance[np.ix_(globals_, globals_)], lower=True),
        np.diag(np.power(stiffness, -0.5)),
    )
    return _build(design, density, centre, curvature, spread, NO_WALL, rng)


def whitening_from_draws(
    design: Design, density: Density, positions: Array, rng: np.random.Generator
) -> Whitening:
    globals_, scales = global_slots(design), scale_slots(design)
    outer, wall = np.concatenate([globals_, scales]), find_wall(design, positions, globals_)
    measured = with_distances(wall, positions[:, outer])
    centre = positions.mean(axis=0)
    if wall.entry >= 0:
        above = height(measured[:, wall.entry].mean())[0]
        centre[outer[wall.entry]] = place(wall.slopes, centre[outer]) + above
    if not np.isfinite(density(centre)[0]):
        centre = positions[np.abs(positions - centre).sum(axis=1).argmin()]
    centre = polish(design, density, centre, latent_slots(design))
    deviations = measured - with_distances(wall, centre[None, outer])
    covariance = deviations.T @ deviations / len(positions) + 1e-6 * np.eye(len(outer))
    spread = linalg.cholesky(covariance, lower=True)
    whitening = _build(design, density, centre, curvature_at(design, centre), spread, wall, rng)
    standardised = linalg.solve_triangular(spread, deviations.T, lower=True)
    skewness = (standardised**3).mean(axis=1)
    # A little skewness is chance.
    skews = np.sign(skewness) * np.clip(np.abs(skewness) / 1.5 - 0.1, 0, 0.7)
    return whitening._replace(skews=skews)


def _build(
    design: Design,
    density: Density,
    centre: Array,
    curvature: Curvature,
    spread: Array,
    wall: Wall,
    rng: np.random.Generator,
) -> Whitening:
    globals_, latents = global_slots(design), latent_slots(design)
    slots = np.concatenate([globals_, scale_slots(design), latents])
    block = np.ix_(latents, latents)
    values, vectors = linalg.eigh(curvature.total[block])
    basis = vectors / np.sqrt(np.maximum(values, 1e-2))
    # One rotation nearly diagonalises every term, as the two drifts act on different latents.
    drifts = design.layout.slots[[k.DRIFT, k.RATIO_DRIFT], k.SLOT]
    contrast = np.zeros(basis.shape)
    for term in curvature.terms:
        sign = (term.slot == drifts[0]) - 1.0 * (term.slot == drifts[1])
        contrast += (sign or 1e-3 * term.slot) * term.curvature[block]
    basis = basis @ linalg.eigh(basis.T @ contrast @ basis)[1]
    shares, pulls = np.zeros((2, len(latents), len(curvature.terms)))
    for column, term in enumerate(curvature.terms):
        shares[:, column] = 0.999 * (basis * (term.curvature[block] @ basis)).sum(axis=0)
        pulls[:, column] = term.pull[latents] @ basis
    # What the counts fix comes first, so that the tilts move only what the priors tie to it.
    ranking = np.argsort(shares @ [term.slot in drifts for term in curvature.terms])
    basis, shares, pulls = basis[:, ranking], shares[ranking], pulls[ranking]

    order = np.zeros(0)
    if design.priors[k.ORDER].is_fitted:
        quantiles = special.ndtr(centre[0] + spread[0, 0] * np.linspace(-2, 2, 9))
        order = np.array([quantiles.mean(), quantiles.std() + 1e-9])
    shear = np.zeros((len(latents), feature_count(len(globals_), bool(order.size))))
    whitening = Whitening(
        wall=wall,
        slots=slots,
        centre=with_distances(wall, centre[None, slots])[0],
        skews=np.zeros(len(spread)),
        spread=np.ascontiguousarray(spread),
        order=order,
        powers=np.array([term.power for term in curvature.terms], dtype=float),
        shares=shares,
        pulls=pulls,
        tilts=np.zeros((2, 0, 0)),
        basis=np.ascontiguousarray(np.hstack([basis, shear])),
    )
    # To first order, the latents' mode follows the globals along this tangent.
    nudged = [outer_values(whitening, at)[0] for at in 1e-4 * np.eye(len(spread) + 1, k=-1)]
    tangent = 1e4 * (np.array(nudged[1:]) - nudged[0]).T[: len(globals_), : len(globals_)]
    coupling = curvature.total[np.ix_(latents, globals_)] @ tangent
    linear = [len(latents) + 1 + i * (i + 3) // 2 for i in range(len(globals_))]
    whitening.basis[:, linear] = -basis @ (basis.T @ coupling)
    _bend(whitening, density, rng, reach=1.0)
    if order.size:
        whitening = whitening._replace(tilts=_tilts(design, density, whitening))
        _bend(whitening, density, rng, reach=2.0)
    return whitening


def _at_central_scales(whitening: Whitening, globals_: Array) -> Array:
    """The point with these globals and the centre's scales, which the whitening follows apart."""
    scales = slice(len(globals_), len(whitening.spread))
    point = np.zeros(len(whitening.slots))
    point[: len(globals_)] = globals_
    shift = whitening.spread[scales, : len(globals_)] @ globals_
    point[scales] = np.linalg.solve(whitening.spread[scales, scales], -shift)
    return point


def _tilts(design: Design, density: Density, whitening: Whitening) -> Array:
    """Quadratics in the order for the Cholesky factor of the standardised latents' covariance."""
    size, outer = len(whitening.basis), len(whitening.spread)
    latents, basis = whitening.slots[outer:], whitening.basis[:, :size]
    along_order = np.eye(outer - len(whitening.powers))[0]
    powers, factors = [], []
    for probit in (-2.2, -1.0, 1.0, 2.2):
        point = _at_central_scales(whitening, probit * along_order)
        if not np.isfinite(_ascend(whitened(density, whitening), point, outer, steps=20)):
            continue
        curvature = curvature_at(design, to_position(whitening, point)[0]).total
        standardised = basis.T @ curvature[np.ix_(latents, latents)] @ basis
        factor = linalg.cholesky(inverse(standardised + 1e-3 * np.eye(size)))
        np.fill_diagonal(factor, np.log(np.diag(factor)))
        tilt = tilt_feature(whitening, point)
        powers.append([tilt, tilt**2])
        factors.append(factor.ravel())
    known = np.reshape(powers, (-1, 2))
    normal = known.T @ known + np.diag([0.01, 0.3])
    solved = linalg.solve(normal, known.T @ np.reshape(factors, (len(known), size * size)))
    return np.ascontiguousarray(solved.reshape(2, size, size))


def _bend(whitening: Whitening, density: Density, rng: np.random.Generator, reach: float) -> None:
    """Add, in place, a regression of the latents' conditional modes on the features.

    The first global, which is the order if that is fitted, is tried `reach` times as far out.
    """
    size, outer = len(whitening.basis), len(whitening.spread)
    count, target = whitening.basis.shape[1] - size, whitened(density, whitening)
    tried = 1.2 * rng.standard_normal(
        (_POINTS_A_FEATURE * count + 20, outer - len(whitening.powers))
    )
    tried[0] = 0
    tried[:, :1] *= reach
    points = [_at_central_scales(whitening, globals_) for globals_ in tried]
    features, moves = np.empty((len(points), count)), np.empty((len(points), size))
    heights = np.empty(len(points))
    for index, point in enumerate(points):
        fill_features(whitening, point, outer_values(whitening, point)[1], features[index])
        before = to_position(whitening, point)[0]
        heights[index] = _ascend(target, point, outer, steps=10)
        moves[index] = (to_position(whitening, point)[0] - before)[whitening.slots[outer:]]
    weights = np.nan_to_num(np.exp(np.minimum(heights - heights[0], 0) / _FADING))
    weighted = features.T * weights
    normal = weighted @ features + 0.05 * np.eye(count)
    whitening.basis[:, size:] += linalg.solve(normal, weighted @ moves, assume_a="pos").T


def _ascend(density: Density, point: Array, outer: int, steps: int) -> float:
    """Move the latents towards their mode, by Barzilai-Borwein steps. Returns the log density."""
    logp, gradient = density(point)
    slope, rate = gradient[outer:], 0.8
    for _ in range(steps):
        if not slope @ slope > 0.05:
            break
        trial = point.copy()
        trial[outer:] += rate * slope
        trial_logp, gradient = density(trial)
        if not trial_logp > logp:
            rate /= 3
            continue
        bend = slope @ (slope - gradient[outer:])
        rate = min(float(rate * (slope @ slope) / bend), 4.0) if bend > 0 else 2 * rate
        point[:], logp, slope = trial, trial_logp, gradient[outer:]
    return float(logp)
