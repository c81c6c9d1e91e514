"""The mass matrix: how far a step of Hamiltonian Monte Carlo goes in each direction.

Wide directions need long steps. Both the draws' covariance and the inverse of their gradients'
measure the widths, and this takes the geometric mean of the two, as nutpie does. For a normal
density that is exact from few draws, since chance moves the two in opposite ways.
"""

import numpy as np
from scipy import linalg

from fracepi.arrays import Array

_EARLIER_WEIGHT = 60  # The earlier map counts as this many draws.
_LONGEST_GRADIENT = 3.0  # Times the median. One draw in a stiff corner must not decide the map.


def _power(symmetric: Array, exponent: float) -> Array:
    values, vectors = linalg.eigh(symmetric)
    # Rounding can make the least of them negative.
    return np.asarray(vectors * np.maximum(values, 1e-12 * values[-1]) ** exponent @ vectors.T)


def _covariance(rows: Array) -> Array:
    centred, earlier = rows - rows.mean(axis=0), _EARLIER_WEIGHT * np.eye(rows.shape[1])
    return np.asarray((centred.T @ centred + earlier) / (len(rows) + _EARLIER_WEIGHT))


def fitted_scales(points: Array, gradients: Array, earlier: Array) -> tuple[Array, float]:
    """A symmetric map, and the draws' widest spread under it, less what chance would give."""
    slopes = gradients @ earlier
    lengths = np.linalg.norm(slopes, axis=1, keepdims=True) + 1e-9
    slopes *= np.minimum(_LONGEST_GRADIENT * np.median(lengths) / lengths, 1)
    spread, root = _covariance(points @ linalg.inv(earlier)), _power(_covariance(slopes), 0.5)
    between, change = _power(root @ spread @ root, 0.5), linalg.solve(root, earlier)
    chance = 1 + np.sqrt(points.shape[1] / len(points))
    widest = np.sqrt(linalg.eigvalsh(between)[-1]) / chance
    return _power(change.T @ between @ change, 0.5), float(widest)
