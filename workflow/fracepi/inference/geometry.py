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
    inverse,
    polish,
    scale_slots,
)
from fracepi.inference.whitening import (
    Whitening,
    feature_count,
    fill_features,
    tilt_feature,
    to_position,
)
from fracepi.solver.memory import Array
from fracepi.solver.stepping import Integers

_POINTS_A_FEATURE = 3
# Points whose best log density is this far below the centre's are never visited.
_OUT_OF_REACH = 25.0


def _global_slots(design: Design) -> Integers:
    """The order first, then the other quantities that the counts mostly leave to their priors."""
    slots = design.layout.slots[:, k.SLOT]
    pinned = [k.FIRST, k.SEED, k.RATIO]
    if design.quantities.first_is_factor:
        column = design.structure.problem.columns.index(design.structure.transmission_rates[0])
        pinned.append(design.layout.fitted[0, column])
    return np.setdiff1d(slots[slots >= 0], [*slots[pinned], *scale_slots(design)])


def _latent_slots(design: Design) -> Integers:
    outer = [*_global_slots(design), *scale_slots(design)]
    return np.setdiff1d(np.arange(design.dimension), outer)


def first_whitening(design: Design, density: Density, rng: np.random.Generator) -> Whitening:
    centre = find_centre(design, density)
    curvature = curvature_at(design, centre)
    covariance, globals_ = inverse(curvature.total), _global_slots(design)
    stiffness = [
        1 + 2 * term.power**2 * (term.size - (covariance * term.curvature).sum()) ** 2 / term.size
        for term in curvature.terms
    ]
    spread = linalg.block_diag(
        linalg.cholesky(covariance[np.ix_(globals_, globals_)], lower=True),
        np.diag(np.power(stiffness, -0.5)),
    )
    return _build(design, density, centre, curvature, spread, rng)


def whitening_from_draws(
    design: Design, density: Density, positions: Array, rng: np.random.Generator
) -> Whitening:
    globals_, scales = _global_slots(design), scale_slots(design)
    centre = positions.mean(axis=0)
    if not np.isfinite(density(centre)[0]):
        centre = positions[np.abs(positions - centre).sum(axis=1).argmin()]
    centre = polish(design, density, centre, _latent_slots(design))
    outer = np.concatenate([globals_, scales])
    deviations = positions[:, outer] - centre[outer]
    covariance = deviations.T @ deviations / len(positions) + 1e-6 * np.eye(len(outer))
    spread = linalg.cholesky(covariance, lower=True)
    return _build(design, density, centre, curvature_at(design, centre), spread, rng)


def _build(
    design: Design,
    density: Density,
    centre: Array,
    curvature: Curvature,
    spread: Array,
    rng: np.random.Generator,
) -> Whitening:
    globals_, latents = _global_slots(design), _latent_slots(design)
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
        slots=slots,
        centre=centre[slots],
        spread=np.ascontiguousarray(spread),
        order=order,
        powers=np.array([term.power for term in curvature.terms], dtype=float),
        shares=shares,
        pulls=pulls,
        tilts=np.zeros((2, 0, 0)),
        basis=np.ascontiguousarray(np.hstack([basis, shear])),
    )
    coupling = curvature.total[np.ix_(latents, globals_)] @ spread[: len(globals_), : len(globals_)]
    _fit_shear(whitening, density, -basis @ (basis.T @ coupling), rng)
    return whitening._replace(tilts=_tilts(design, density, whitening)) if order.size else whitening


def _tilts(design: Design, density: Density, whitening: Whitening) -> Array:
    """Quadratics in the order for the Cholesky factor of the standardised latents' covariance."""
    size, outer = len(whitening.basis), len(whitening.spread)
    latents, basis = whitening.slots[outer:], whitening.basis[:, :size].copy()
    powers, factors = [], []
    for probit in (-2.0, -1.0, 1.0, 2.0):
        point = np.zeros(len(whitening.slots))
        point[0] = probit
        position = to_position(whitening, point)[0]
        scales = whitening.slots[outer - len(whitening.powers) : outer]
        position[scales] = whitening.centre[outer - len(scales) : outer]
        if not np.isfinite(_ascend(density, position, latents, basis)):
            continue
        curvature = curvature_at(design, position).total[np.ix_(latents, latents)]
        factor = linalg.cholesky(inverse(basis.T @ curvature @ basis + 1e-3 * np.eye(size)))
        np.fill_diagonal(factor, np.log(np.diag(factor)))
        tilt = tilt_feature(whitening, point)
        powers.append([tilt, tilt**2])
        factors.append(factor.ravel())
    known = np.reshape(powers, (-1, 2))
    normal = known.T @ known + np.diag([0.01, 0.3])
    solved = linalg.solve(normal, known.T @ np.reshape(factors, (-1, size * size)))
    return np.ascontiguousarray(solved.reshape(2, size, size))


def _fit_shear(
    whitening: Whitening, density: Density, tangent: Array, rng: np.random.Generator
) -> None:
    """Regress the latents' conditional modes on the globals' features, in place."""
    size, globals_ = tangent.shape
    latents, basis = whitening.slots[len(whitening.spread) :], whitening.basis[:, :size].copy()
    count = whitening.basis.shape[1] - size
    points = np.zeros((_POINTS_A_FEATURE * count + 20, len(whitening.slots)))
    points[1:, :globals_] = 1.2 * rng.standard_normal((len(points) - 1, globals_))
    features, modes = np.empty((len(points), count)), np.empty((len(points), size))
    heights, centre = np.empty(len(points)), to_position(whitening, points[0])[0]
    for index, point in enumerate(points):
        fill_features(whitening, point, features[index])
        # The scales stay at the centre, since the whitening follows them apart.
        position = centre.copy()
        position[whitening.slots[:globals_]] += (
            whitening.spread[:globals_][:, :globals_] @ point[:globals_]
        )
        position[latents] += tangent @ point[:globals_]
        heights[index] = _ascend(density, position, latents, basis)
        modes[index] = position[latents] - whitening.centre[len(whitening.spread) :]
    weights = np.nan_to_num(np.exp(np.minimum(heights - heights[0], 0) / _OUT_OF_REACH * 3))
    weighted = features.T * weights
    # The tangent is what the fit falls back on where few points could be solved.
    linear = np.zeros((count, size))
    linear[[1 + i * (i + 3) // 2 for i in range(globals_)]] = tangent.T
    normal = weighted @ features + 0.01 * np.eye(count)
    bend = linalg.solve(normal, weighted @ (modes - features @ linear), assume_a="pos")
    whitening.basis[:, size:] = (linear + bend).T


def _ascend(density: Density, position: Array, latents: Integers, basis: Array) -> float:
    """Move the latents towards their mode, by Barzilai-Borwein steps. Returns the log density."""
    logp, gradient = density(position)
    slope, rate = gradient[latents] @ basis, 0.8
    for _ in range(12):
        if not slope @ slope > 0.05:
            break
        trial = position.copy()
        trial[latents] += basis @ (rate * slope)
        trial_logp, gradient = density(trial)
        if not trial_logp > logp:
            rate /= 3
            continue
        following = gradient[latents] @ basis
        bend = slope @ (slope - following)
        rate = min(rate * (slope @ slope) / bend, 4.0) if bend > 0 else 2 * rate
        position[:], logp, slope = trial, trial_logp, following
    return float(logp)
