"""What R0 is made of: its transmission routes, and its elasticities."""

from collections.abc import Mapping

import numpy as np
import scipy.linalg

from fracepi.models.model import Model
from fracepi.models.next_generation import matrices_function, r0, r0_function, transmitting

_RELATIVE_STEP = 1e-4


def r0_routes(model: Model, values: Mapping[str, float] | None = None) -> dict[str, float]:
    """The part of R0 that each infectious compartment passes on. The parts sum to R0.

    With several kinds of new infection, each kind is weighted by its reproductive value.
    """
    total = r0(model, values)
    new, moves = matrices_function(model)(model.values(values))
    if total == 0:
        return {}
    stays = np.linalg.inv(moves)
    roots, left, right = scipy.linalg.eig(new @ stays, left=True)
    leading = np.argmax(roots.real)
    parts = (np.abs(left[:, leading]) @ new) * (stays @ np.abs(right[:, leading]))
    if parts.sum() == 0:  # a repeated root, whose two eigenvectors do not overlap
        parts = new.sum(axis=0) * (stays @ np.abs(right[:, leading]))
    return {
        name: float(total * part / parts.sum())
        for name, part, column in zip(transmitting(model), parts, new.T, strict=True)
        if column.any()
    }


def elasticities(model: Model, values: Mapping[str, float] | None = None) -> dict[str, float]:
    """(dR0 / dx) x / R0 for each parameter x, by central differences. None exist at R0 = 0."""
    given = model.values(values)
    centre = r0(model, given)
    if centre == 0 or not model.parameters:
        return {}
    steps = _RELATIVE_STEP * np.eye(len(model.parameters))
    varied = {
        name: given[name] * (1 + np.stack([step, -step]))
        for name, step in zip(model.parameters, steps, strict=True)
    }
    above, below = r0_function(model)({**given, **varied})
    slopes = np.round((above - below) / (2 * _RELATIVE_STEP * centre), 7) + 0.0  # never -0.0
    return dict(zip(model.parameters, slopes.tolist(), strict=True))
