"""An exact change of variables under which the posterior is close to a standard normal.

The sampler is fastest on a round bell, and the posterior is a long, bent ridge. This maps the
sampler's *point* to the density's *position*, and a poor map costs only speed. The point has three
parts, in this order (see `Hints`):

- *Globals*, such as the order and the stage rates, are only shifted, scaled and skewed.
- *Scales*, such as a series' noise, are treated likewise.
- *Latents*, such as each week's growth, are fixed closely by the counts once the rest is known. So
  each is measured from its best value given the globals, in units of its standard deviation given
  the scales and the first global.

One global may have a *wall*, a value below which the density is next to 0. For example, if too
small a share of cases were reported, the counts would need more infections than there are people.
The point then holds a `distance` that `height` maps to above the wall, so that steps shorten as
they near it. The map still reaches every value, in case the wall was placed wrongly.
"""

from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

import numpy as np
import pytensor.tensor as pt
from scipy import special

from fracepi.arrays import Array
from fracepi.graphs.forms import Tensor, building_graphs
from fracepi.inference.sampling.density import Density

_MEAN_ROOT = 1.35  # Of x^2 + 1, for a standard normal x.
_LEAK, _WALL_AT = 0.008, -4.0
_STEPS_AT, _STEP_HEIGHT = np.array([1.0, -1.0, -3.0]), 5.0
_DISTANCES = np.linspace(-40, 40, 801)
# After the globals and scales, a feature can multiply these. `LEAD` is the first global's quantile.
ONE, LEAD, LEAD_SQUARED, WALL_STEPS = -6, -5, -4, (-3, -2, -1)


class Whitening(NamedTuple):
    """Arrays, or tensors for them. "Outer" entries are the globals and the scales."""

    entries: Any  # The point's entry for each slot of the position.
    centre: Any  # In the point's order, as is all below.
    skews: Any  # By outer entry, within (-1, 1): steps shorten towards a steep side.
    spread: Any  # Lower triangular, from the point to the outer entries.
    # Rows that pick the first global and the one with a wall, or are 0; and the wall's slopes.
    picks: Any
    # The mean and inverse spread of the first global's quantile, the wall's place at 0, its slope
    # in that quantile, and the centre's distance from it.
    numbers: Any
    stiffening: Any  # By scale and outer entry: how the log of the curvature that it governs moves.
    shares: Any  # By latent and scale: the scale's share of the curvature at the centre.
    pulls: Any  # Likewise, its part of the gradient there.
    pairs: Any  # Two rows of factors, whose products are the features.
    stretches: Any  # Each latent's log stretch, in the first global's quantile and its square.
    # To the latents from: their standardised values, the features and, if there are columns for
    # them, those values times the first global's quantile and times its square.
    basis: Any

    @property
    def log_volume(self) -> float:
        """The constant part of the log Jacobian."""
        square = self.basis[:, : len(self.basis)]
        return float(np.log(np.diag(self.spread)).sum() + np.linalg.slogdet(square)[1])


class Mapped(NamedTuple):
    position: Array
    features: Array
    tilt: Array
    stretch: Array  # By latent, as is the next.
    precision: Array


def height(distance: Any, softplus: Callable[[Any], Any] = lambda x: np.logaddexp(0, x)) -> Any:
    """How far above the wall a distance is."""
    return _LEAK * (distance - _WALL_AT) + (1 - _LEAK) * softplus(distance)


def distance_at(heights: Array) -> Array:
    """Roughly the inverse of `height`."""
    return np.interp(heights, height(_DISTANCES), _DISTANCES)


def _to_position(whitening: Whitening, point: Tensor) -> tuple[Tensor, list[Tensor]]:
    """The log Jacobian, up to `log_volume`, and what `Mapped` holds."""
    outer = whitening.skews.shape[0]
    lead_mean, lead_scale, wall_at, wall_slope, central = (whitening.numbers[i] for i in range(5))
    root = pt.sqrt(point[:outer] ** 2 + 1)
    bent = point[:outer] + whitening.skews * (root - _MEAN_ROOT)
    values = whitening.centre[:outer] + whitening.spread @ bent
    picked, on_wall = whitening.picks @ values, whitening.picks[1]
    quantile, distance = pt.erfc(-picked[0] / np.sqrt(2)) / 2, picked[1]
    wall = wall_at + wall_slope * quantile + picked[2]
    values += on_wall * (wall + height(distance, pt.softplus) - distance)
    slopes = 1 + whitening.skews * point[:outer] / root
    slopes *= 1 - on_wall * (1 - _LEAK) * pt.sigmoid(-distance)

    lead = (quantile - lead_mean) * lead_scale
    steps = _STEP_HEIGHT * (pt.sigmoid(_STEPS_AT - distance) - pt.sigmoid(_STEPS_AT - central))
    factors = pt.concatenate([bent, pt.stack([1.0, lead, lead**2]), steps])
    features = factors[whitening.pairs[0]] * factors[whitening.pairs[1]]

    gains = pt.expm1(whitening.stiffening @ bent)
    precision = 1 + whitening.shares @ gains
    latents = (whitening.pulls @ gains) / precision + point[outer:] / pt.sqrt(precision)
    tilt = 3 * pt.tanh(lead / 3)  # The tilts are known only so far out.
    stretch = tilt * (whitening.stretches[0] + tilt * whitening.stretches[1])
    inputs = pt.concatenate(
        [latents * pt.exp(stretch), features, tilt * latents, tilt**2 * latents]
    )
    moved = whitening.centre[outer:] + whitening.basis @ inputs[: whitening.basis.shape[1]]
    log_jacobian = pt.log(slopes).sum() + (stretch - pt.log(precision) / 2).sum()
    position = pt.concatenate([values, moved])[whitening.entries]
    return log_jacobian, [position, features, tilt, stretch, precision]


@cache
def _graph(kinds: tuple[tuple[str, int], ...]) -> tuple[Any, ...]:
    with building_graphs():
        whitening = Whitening(
            *(pt.tensor(dtype=kind, shape=(None,) * rank) for kind, rank in kinds)
        )
        point, logp, position_bar = pt.dvector(), pt.dscalar(), pt.dvector()
        log_jacobian, mapped = _to_position(whitening, point)
        gradient = pt.grad(log_jacobian, point, known_grads={mapped[0]: position_bar})
    return whitening, point, mapped, [logp, position_bar], [logp + log_jacobian, gradient]


class Whitened:
    """A density as a function of the sampler's point."""

    def __init__(self, density: Density, whitening: Whitening) -> None:
        self.density, self.whitening = density, whitening
        tensors, point, mapped, plain, whitened = _graph(
            tuple((a.dtype.name, a.ndim) for a in whitening)
        )
        tape = density.with_gradient.tape.copy(with_steps=False)
        tape.known.update(zip(tensors, whitening, strict=True))
        tape.add_input(point, np.zeros(density.size))
        tape.record(mapped[:1])
        self._mapped, self._position = tape.function(mapped), tape.function(mapped[:1])
        tape.include(density.with_gradient, mapped[0], plain)
        self.with_gradient = tape.function(whitened)

    def __call__(self, points: Array) -> list[Array]:
        """The log density and its gradient at each row."""
        self.density.check_time()
        return self.with_gradient.for_rows(points)

    def mapped(self, points: Array) -> Mapped:
        """Each part has a first axis of rows."""
        return Mapped(*self._mapped.for_rows(points))

    def position(self, points: Array) -> Array:
        """Of one point, or of many along the last axis."""
        (rows,) = self._position.for_rows(points.reshape(-1, points.shape[-1]))
        return np.reshape(rows, points.shape)

    def points(self, positions: Array) -> Array:
        """The inverse of `position`, by row. It is rough near a wall, and only starts and tunes."""
        shape, ordered = self.whitening, np.empty(positions.shape)
        ordered[:, shape.entries] = positions
        count, size = len(shape.skews), len(shape.basis)
        values = ordered[:, :count]
        if shape.picks[1].any():
            lead, level, slope = shape.picks @ values.T
            wall = shape.numbers[2] + shape.numbers[3] * special.ndtr(lead) + slope
            values = values + np.outer(distance_at(level - wall) - level, shape.picks[1])
        bent = np.linalg.solve(shape.spread, (values - shape.centre[:count]).T).T
        bent, slack = bent + shape.skews * _MEAN_ROOT, 1 - shape.skews**2
        outer = (bent - shape.skews * np.sqrt(bent**2 + slack)) / slack
        # Given those, the latents are linear in theirs, and triangular along the basis.
        middle = self.mapped(np.pad(outer, [(0, 0), (0, size)]))
        ordered[:, shape.entries] -= middle.position
        given = np.hstack([ordered[:, count:].T, shape.basis[:, size + middle.features.shape[1] :]])
        latents, tilts = np.hsplit(np.linalg.solve(shape.basis[:, :size], given), [len(outer)])
        for row in range(size):
            if tilts.size:
                first, second = tilts[row].reshape(2, size)[:, :row] @ latents[:row]
                latents[row] -= middle.tilt * (first + middle.tilt * second)
            latents[row] /= np.exp(middle.stretch[:, row])
        return np.hstack([outer, latents.T * np.sqrt(middle.precision)])
