"""Choosing the whitening, from the posterior's curvature or from earlier draws."""

from itertools import combinations_with_replacement, product
from typing import NamedTuple

import numpy as np
from scipy import linalg, special, stats

from fracepi.arrays import Array, Mask, thinned
from fracepi.inference.sampling import whitening as w
from fracepi.inference.sampling.mode import Curvature, Landscape, inverse
from fracepi.inference.sampling.whitening import Whitened, Whitening

_POINTS_A_FEATURE = 3
_FADING = 8.0  # A point's weight falls by e for this much log density below the centre's.
_WALL_DRAWS = 200


class Wall(NamedTuple):
    """The least value of one global, as a linear function of the others. See `whitening`."""

    entry: int  # Among the outer entries.
    slopes: Array  # Of its place: in a constant, the first global's quantile and each outer entry.

    @staticmethod
    def terms(outer: Array) -> Array:
        return np.column_stack([np.ones(len(outer)), special.ndtr(outer[:, 0]), outer])

    def with_distances(self, outer: Array) -> Array:
        measured = outer.copy()
        heights = outer[:, self.entry] - self.terms(outer) @ self.slopes
        measured[:, self.entry] = w.distance_at(heights)
        return measured


def _find_wall(land: Landscape, positions: Array) -> Wall | None:
    density = land.density
    if not density.wall:
        return None
    (slot, least), positions = density.wall, positions[thinned(len(positions), _WALL_DRAWS)]
    places, weights = least(density.draws(positions))
    if (is_placed := np.isfinite(places)).mean() < 0.5:
        return None
    positions, places, weights = positions[is_placed], places[is_placed], weights[is_placed]
    outer = np.concatenate([land.globals, land.scales])
    used = np.append([True, land.has_lead], np.isin(outer, land.globals) & (outer != slot))
    known = Wall.terms(positions[:, outer]) * used
    slopes = np.linalg.lstsq(known * weights[:, None], places * weights, rcond=1e-6)[0] * used
    slopes[0] -= max((known @ slopes - positions[:, slot]).max(), 0)
    return Wall(int(np.argmax(outer == slot)), slopes)


def first_whitening(land: Landscape, centre: Array, rng: np.random.Generator) -> Whitening:
    curvature = land.curvature(centre)
    covariance = inverse(curvature.total)
    stiffness = [
        1
        + 2 * (one.power * (one.size - (covariance * one.curvature).sum())) ** 2 / max(one.size, 1)
        for one in curvature.parts
    ]
    spread = linalg.block_diag(
        linalg.cholesky(covariance[np.ix_(land.globals, land.globals)], lower=True),
        np.diag(np.power(stiffness, -0.5)),
    )
    return _build(land, centre, curvature, spread, None, rng)


def whitening_from_draws(
    land: Landscape, positions: Array, rng: np.random.Generator, is_main: Mask | slice = slice(None)
) -> Whitening:
    """If the latents have several modes, it follows that of the draws for which `is_main` holds."""
    outer, wall = np.concatenate([land.globals, land.scales]), _find_wall(land, positions)
    measure = wall.with_distances if wall else np.asarray
    measured, centre = measure(positions[:, outer]), positions.mean(axis=0)
    centre[land.latents] = positions[is_main].mean(axis=0)[land.latents]
    if wall:
        place = (wall.terms(centre[None, outer]) @ wall.slopes)[0]
        centre[outer[wall.entry]] = place + w.height(measured[:, wall.entry].mean())
    if not np.isfinite(land.density.logp(centre)):
        centre = positions[np.abs(positions - centre).sum(axis=1).argmin()]
    centre = land.polished(centre)
    deviations = measured - measure(centre[None, outer])
    covariance = deviations.T @ deviations / len(positions) + 1e-6 * np.eye(len(outer))
    spread = linalg.cholesky(covariance, lower=True)
    skewness = (linalg.solve_triangular(spread, deviations.T, lower=True) ** 3).mean(axis=1)
    by_chance = 0.05 + 3 / np.sqrt(len(positions))
    skews = np.sign(skewness) * np.clip(np.abs(skewness) / 1.5 - by_chance, 0, 0.7)
    return _build(land, centre, land.curvature(centre), spread, wall, rng)._replace(skews=skews)


def _latent_basis(land: Landscape, curvature: Curvature) -> tuple[Array, Array, Array]:
    """Axes for the latents, along each of which the standard deviation is 1.

    With them come each scale's share of the curvature along an axis, and its part of the gradient.
    """
    block, parts = np.ix_(land.latents, land.latents), curvature.parts
    values, vectors = linalg.eigh(curvature.total[block])
    basis = vectors / np.sqrt(np.maximum(values, 1e-2))
    # One rotation nearly diagonalises every part, as the priors' scales act on different latents.
    contrast = np.zeros(basis.shape)
    for index, part in enumerate(parts):
        contrast += ((-1) ** index if part.is_prior else 1e-3 * index) * part.curvature[block]
    basis = basis @ linalg.eigh(basis.T @ contrast @ basis)[1]
    shares, pulls = np.zeros((2, len(basis), len(parts)))
    for column, part in enumerate(parts):
        shares[:, column] = 0.999 * (basis * (part.curvature[block] @ basis)).sum(axis=0)
        pulls[:, column] = part.gradient[land.latents] @ basis
    # What the data fix comes first, so that the tilts move only what the priors tie to it.
    ranking = np.argsort(shares @ np.array([part.is_prior for part in parts], float))
    return basis[:, ranking], shares[ranking], pulls[ranking]


def _build(
    land: Landscape,
    centre: Array,
    curvature: Curvature,
    spread: Array,
    wall: Wall | None,
    rng: np.random.Generator,
) -> Whitening:
    slots, count, outer = (
        np.concatenate([land.globals, land.scales, land.latents]),
        len(land.globals),
        len(spread),
    )
    centre, picks, numbers = centre[slots], np.zeros((3, outer)), np.zeros(5)
    picks[0, :1], lead = 1, [w.LEAD] * land.has_lead
    pairs = list(combinations_with_replacement([w.ONE, *range(count), *lead], 2))
    if lead:
        quantiles = special.ndtr(centre[0] + spread[0, 0] * np.linspace(-2, 2, 9))
        numbers[:2] = quantiles.mean(), 1 / (quantiles.std() + 1e-3)
        pairs.append((w.LEAD, w.LEAD_SQUARED))
    if wall:
        centre[:outer] = wall.with_distances(centre[None, :outer])[0]
        picks[1, wall.entry], picks[2] = 1, wall.slopes[2:]
        numbers[2:] = *wall.slopes[:2], centre[wall.entry]
        pairs += product(w.WALL_STEPS, [w.ONE, *lead])
    basis, shares, pulls = _latent_basis(land, curvature)
    size, powers = len(basis), np.array([part.power for part in curvature.parts])
    whitening = Whitening(
        entries=np.argsort(slots),
        centre=centre,
        skews=np.zeros(outer),
        spread=spread,
        picks=picks,
        numbers=numbers,
        stiffening=-2 * powers[:, None] * spread[count:],
        shares=shares,
        pulls=pulls,
        pairs=np.transpose(pairs),
        stretches=np.zeros((2, size)),
        basis=np.hstack([basis, np.zeros((size, len(pairs)))]),
    )
    # To first order, the latents' mode follows the globals along this tangent.
    tangent = spread[:count, :count].copy()
    if wall:
        wall_moves = (
            wall.slopes[2 : 2 + count] @ tangent
            + wall.slopes[1] * stats.norm.pdf(centre[0]) * tangent[0]
        )
        tangent[wall.entry] = wall_moves + special.expit(centre[wall.entry]) * tangent[wall.entry]
    coupling = curvature.total[np.ix_(land.latents, land.globals)] @ tangent
    whitening.basis[:, size + 1 : size + 1 + count] = -basis @ (basis.T @ coupling)
    _follow_the_mode(land, whitening, rng, reach=1.0)
    if lead:
        whitening = _with_tilts(land, whitening)
        _follow_the_mode(land, whitening, rng, reach=2.0)
    return whitening


def _at_central_scales(whitening: Whitening, globals_: Array) -> Array:
    """Points with these globals and the centre's scales, which the whitening follows apart."""
    count, points = globals_.shape[1], np.zeros((len(globals_), len(whitening.centre)))
    scales = slice(count, len(whitening.spread))
    shifts = whitening.spread[scales, :count] @ globals_.T
    points[:, :count] = globals_
    points[:, scales] = np.linalg.solve(whitening.spread[scales, scales], -shifts).T
    return points


def _with_tilts(land: Landscape, whitening: Whitening) -> Whitening:
    """Let the latents' spreads and correlations change with the first global.

    The Cholesky factor of their covariance is found at four of its values, and fitted by parabolas.
    """
    size, outer, at = len(land.latents), len(whitening.spread), Whitened(land.density, whitening)
    probits = np.outer([-2.2, -1.0, 1.0, 2.2], np.eye(len(land.globals))[0])
    basis, points, factors = whitening.basis[:, :size], _at_central_scales(whitening, probits), []
    is_solved, found = np.isfinite(_ascend(at, points, outer, steps=20)), at.mapped(points)
    for position in found.position[is_solved]:
        curvature = land.curvature(position).total[np.ix_(land.latents, land.latents)]
        covariance = inverse(basis.T @ curvature @ basis + 1e-3 * np.eye(size))
        factor = linalg.cholesky(covariance, lower=True)
        np.fill_diagonal(factor, np.log(np.diag(factor)))
        factors.append(factor.ravel())
    known = found.tilt[is_solved, None] ** np.array([1, 2])
    normal = known.T @ known + np.diag([0.01, 0.3])
    tilts = linalg.solve(normal, known.T @ np.reshape(factors, (len(known), size * size)))
    tilts = tilts.reshape(2, size, size)
    return whitening._replace(
        stretches=tilts.diagonal(axis1=1, axis2=2),
        basis=np.hstack([whitening.basis, *(basis @ np.tril(tilts, -1))]),
    )


def _follow_the_mode(
    land: Landscape, whitening: Whitening, rng: np.random.Generator, reach: float
) -> None:
    """Teach the whitening, in place, where the latents' best values lie as the globals move.

    They are found at random values of the globals, and regressed on the *features*: products of two
    globals. The first global is tried `reach` times as far out as the others.
    """
    size, count, at = len(land.latents), whitening.pairs.shape[1], Whitened(land.density, whitening)
    tried = 1.2 * rng.standard_normal((_POINTS_A_FEATURE * count + 20, len(land.globals)))
    tried[0] = 0
    tried[:, :1] *= reach
    points = _at_central_scales(whitening, tried)
    before, features, *_ = at.mapped(points)
    heights = _ascend(at, points, len(whitening.spread), steps=10)
    moves = (at.position(points) - before)[:, land.latents]
    weighted = features.T * np.nan_to_num(np.exp(np.minimum(heights - heights[0], 0) / _FADING))
    normal = weighted @ features + 0.05 * np.eye(count)
    whitening.basis[:, size : size + count] += linalg.solve(
        normal, weighted @ moves, assume_a="pos"
    ).T


def _ascend(at: Whitened, points: Array, outer: int, steps: int) -> Array:
    """Move each row's latents uphill by Barzilai-Borwein steps. It gives the log densities."""
    heights, gradients = at(points)
    slopes, rates = gradients[:, outer:], np.full(len(points), 0.8)
    for _ in range(steps):
        if not len(rows := np.flatnonzero(np.vecdot(slopes, slopes) > 0.05)):
            break
        slope, rate, trials = slopes[rows], rates[rows], points[rows]
        trials[:, outer:] += rate[:, None] * slope
        found, gradients = at(trials)
        with np.errstate(all="ignore"):
            bend = np.vecdot(slope, slope - gradients[:, outer:]) / np.vecdot(slope, slope)
            longer = np.where(bend > 0, np.minimum(rate / bend, 4.0), 2 * rate)
        is_better = found > heights[rows]
        rates[rows], moved = np.where(is_better, longer, rate / 3), rows[is_better]
        points[moved], heights[moved] = trials[is_better], found[is_better]
        slopes[moved] = gradients[is_better, outer:]
    return heights
