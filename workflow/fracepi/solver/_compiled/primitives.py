"""Small loops with their adjoints, each over a stack of points, matrices or series.

PyTensor has no spectral radius, its inverse raises where a sampler needs NaN, and its scan takes
longer to compile than a whole fit's graph. The numbers may be `lanes`.
"""

import math

import numpy as np

from fracepi.arrays import Array, Integers
from fracepi.solver._compiled.kernels import ADJOINT, FORWARD, OUTPUTS, kernel_for
from fracepi.solver._compiled.lanes import anywhere, where
from fracepi.solver._compiled.native import at, call, compiled

_MOST_ITERATIONS = 2000
_TOLERANCE = 1e-13


@compiled
def formulas(points: Array, kernels: Integers) -> Array:
    values = np.empty((len(points), kernels[OUTPUTS]), points.dtype)
    kernel = kernel_for(points, kernels, FORWARD)
    for n in range(len(points)):
        call(kernel, (at(points, n * points.shape[1]), at(values, n * values.shape[1])))
    return values


@compiled
def formulas_adjoint(points: Array, kernels: Integers, values: Array, bar: Array) -> Array:
    points_bar, kernel = np.zeros(points.shape, points.dtype), kernel_for(points, kernels, ADJOINT)
    for n in range(len(points)):
        row = n * points.shape[1]
        call(kernel, (at(points, row), at(bar, n * bar.shape[1]), at(points_bar, row)))
    return points_bar


@compiled
def inverse(matrices: Array) -> Array:
    """In place, by Gauss-Jordan without pivots, which a matrix of transition rates never needs."""
    size = matrices.shape[1]
    for n in range(len(matrices)):
        for pivot in range(size):
            scale, matrices[n, pivot, pivot] = 1 / matrices[n, pivot, pivot], 1.0
            for j in range(size):
                matrices[n, pivot, j] *= scale
            for i in range(size):
                ratio = matrices[n, i, pivot]
                if i != pivot and anywhere(ratio != 0):
                    matrices[n, i, pivot] = 0.0
                    for j in range(size):
                        matrices[n, i, j] -= ratio * matrices[n, pivot, j]
    return matrices


@compiled
def leading_eigenvector(matrices: Array) -> Array:
    """Of non-negative matrices, by the power method. It sums to 1, or is even if all is 0."""
    size = matrices.shape[1]
    vectors, image = np.empty((len(matrices), size), matrices.dtype), np.empty(size, matrices.dtype)
    for n in range(len(matrices)):
        for i in range(size):
            vectors[n, i] = 1 / size
        change = math.inf
        for iteration in range(_MOST_ITERATIONS):
            radius = 0.0
            for i in range(size):
                image[i] = 0.0
                for j in range(size):
                    image[i] += matrices[n, i, j] * vectors[n, j]
                radius += image[i]
            is_moving, change = (radius > 0) & (change > _TOLERANCE), 0.0
            if not anywhere(is_moving):
                break
            for i in range(size):
                move = where(is_moving, image[i] / radius - vectors[n, i], 0.0)
                change += abs(move)
                # Half steps, or a cycle between hosts and vectors would never settle.
                vectors[n, i] += move / 2 if iteration else move
    return vectors


@compiled
def leading_eigenvector_adjoint(matrices: Array, vectors: Array, bar: Array) -> Array:
    """Through the fixed point `v = K v / sum(K v)`, by the same half steps."""
    size, kind = matrices.shape[1], matrices.dtype
    total, image_bar = np.empty(size, kind), np.empty(size, kind)
    matrices_bar = np.zeros(matrices.shape, kind)
    for n in range(len(matrices)):
        radius = 0.0
        for i in range(size):
            total[i] = bar[n, i]
            for j in range(size):
                radius += matrices[n, i, j] * vectors[n, j]
        is_moving = radius > 0
        for _ in range(_MOST_ITERATIONS):
            along = change = length = 0.0
            for i in range(size):
                along += total[i] * vectors[n, i]
            for i in range(size):
                image_bar[i] = where(radius > 0, (total[i] - along) / radius, 0.0)
            for j in range(size):
                move = bar[n, j] - total[j]
                for i in range(size):
                    move += image_bar[i] * matrices[n, i, j]
                    matrices_bar[n, i, j] = image_bar[i] * vectors[n, j]
                total[j] += where(is_moving, move / 2, 0.0)
                change, length = change + abs(move), length + abs(total[j])
            is_moving = is_moving & (change > _TOLERANCE * length)
            if not anywhere(is_moving):
                break
    return matrices_bar


@compiled
def recurrence(series: Array, decay: Array) -> Array:
    """In place, `y[t] = x[t] + decay * y[t - 1]`: a convolution with an exponential."""
    for n in range(len(series)):
        for time in range(1, series.shape[1]):
            series[n, time] += decay[n] * series[n, time - 1]
    return series


@compiled
def recurrence_adjoint(series: Array, decay: Array, sums: Array, bar: Array) -> tuple[Array, Array]:
    decay_bar = np.zeros(decay.size, decay.dtype)
    for n in range(len(series)):
        for time in range(series.shape[1] - 1, 0, -1):
            decay_bar[n] += bar[n, time] * sums[n, time - 1]
            bar[n, time - 1] += decay[n] * bar[n, time]
    return bar, decay_bar


@compiled
def convolution(series: Array, weights: Array) -> Array:
    """`y[t] = sum_j weights[j] x[t - j]`, from the first time that has all of that past."""
    past = weights.size - 1
    sums = np.zeros(series.size - past, series.dtype)
    for lag in range(weights.size):
        earlier, weight = series[past - lag :], weights[lag]
        for time in range(sums.size):
            sums[time] += weight * earlier[time]
    return sums


@compiled
def convolution_adjoint(
    series: Array, weights: Array, sums: Array, bar: Array
) -> tuple[Array, Array]:
    series_bar = np.zeros(series.size, series.dtype)
    weights_bar, past = np.zeros(weights.size, weights.dtype), weights.size - 1
    for lag in range(weights.size):
        earlier, earlier_bar = series[past - lag :], series_bar[past - lag :]
        weight, total = weights[lag], 0.0
        for time in range(bar.size):
            earlier_bar[time] += weight * bar[time]
            total += earlier[time] * bar[time]
        weights_bar[lag] = total
    return series_bar, weights_bar
