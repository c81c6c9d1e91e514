"""NUTS by nutpie, in whitened coordinates."""

import time
from dataclasses import dataclass
from typing import Any

import numba
import numpy as np
import nutpie
import pyarrow
from nutpie.compiled_pyfunc import from_pyfunc

from fracepi.inference.density import Density
from fracepi.inference.whitening import Whitening, to_point_gradient, to_position
from fracepi.solver.memory import Array

_STATISTICS = ("diverging", "energy", "logp", "n_steps", "step_size", "depth")


class NoStartError(Exception):
    """The solver fails wherever the search for a first point goes."""


@dataclass(frozen=True)
class Attempt:
    chains: int
    tune: int
    draws: int
    target_accept: float
    maxdepth: int = 6  # Longer trajectories mean a poor whitening, which is cheaper to redo.


@dataclass(frozen=True)
class Chains:
    points: Array  # By chain, draw and entry.
    statistics: dict[str, Any]  # By chain and draw.


def whitened(density: Density, whitening: Whitening) -> Density:
    """The types are fixed once, as working them out at each call would cost a tenth more."""
    types = (numba.typeof(whitening), numba.float64[::1])
    forward, backward = to_position.compile(types), to_point_gradient.compile((*types, types[1]))

    def at_point(point: Array) -> tuple[float, Array]:
        point = np.ascontiguousarray(point, dtype=float)
        position, log_jacobian = forward(whitening, point)
        logp, gradient = density(position)
        return float(logp) + log_jacobian, backward(whitening, point, gradient)

    return at_point


def sample(
    density: Density, dimension: int, attempt: Attempt, seed: int, deadline: float
) -> Chains:
    """Chains run on one core. Raises TimeoutError once `time.monotonic` passes `deadline`."""

    def first_point(chain_seed: int) -> Array:
        """As dispersed as the posterior should be, so that R-hat can see chains disagree."""
        rng = np.random.default_rng(chain_seed)
        point = rng.standard_normal(dimension)
        for _ in range(10):
            if density(point)[0] > centre - 2 * dimension - 20:
                break
            point = 0.7 * point
        return point

    # Also lets a fault surface: nutpie would take an exception for a rejection.
    centre = density(np.zeros(dimension))[0]
    model = from_pyfunc(
        dimension,
        make_logp_fn=lambda: density,
        make_expand_fn=lambda *_: lambda point: {"point": point},
        expanded_dtypes=[np.dtype(float)],
        expanded_shapes=[(dimension,)],
        expanded_names=["point"],
        make_initial_point_fn=first_point,
    )
    sampler = nutpie.sample(
        model,
        **vars(attempt),
        cores=1,
        seed=seed,
        progress_bar=False,
        blocking=False,
        return_raw_trace=True,
    )
    try:
        draws, statistics = sampler.wait(
            timeout=max(deadline - time.monotonic(), 1e-3)
        ).get_arrow_trace()
    except BaseException as error:
        sampler.cancel()
        if "initialization points failed" in str(error):
            raise NoStartError from error
        raise

    def kept(batches: list[Any], name: str) -> Any:
        columns = (pyarrow.array(batch.column(name))[attempt.tune :] for batch in batches)
        return np.array([column.flatten() if name == "point" else column for column in columns])

    points = kept(draws, "point").reshape(attempt.chains, attempt.draws, dimension)
    return Chains(points, {name: kept(statistics, name) for name in _STATISTICS})
