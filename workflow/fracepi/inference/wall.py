"""The least share of infections that can have been reported, and a scale that never reaches it.

Below that share the counts need more infections than there are people, and the density falls off a
cliff. The sampler moves a distance from this wall instead, which near it goes as the log of the
susceptibles left. A slight slope remains beyond the wall, so a wrong guess at it costs only speed.
"""

import math
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy import special

from fracepi.inference import layout as k
from fracepi.inference.design import Design
from fracepi.inference.expectation import expect
from fracepi.inference.posterior import thinned
from fracepi.solver.memory import Array
from fracepi.solver.native import compiler, source_digest
from fracepi.solver.stepping import Integers

compiled = compiler(source_digest(Path(__file__)), allocates=False)

_LEAK, _WALL_AT = 0.008, -4.0
_DRAWS = 200


class Wall(NamedTuple):
    entry: int  # Of the share among the globals, or -1 if there is no wall.
    slopes: Array  # Of the wall's place: a constant, the first global's quantile, and each global.


NO_WALL = Wall(-1, np.zeros(0))


@compiled
def height(distance: float) -> tuple[float, float, float]:
    """How far above the wall a distance is, with its first two derivatives."""
    rising = 1 / (1 + math.exp(-distance))
    positive = max(distance, 0.0) + math.log1p(math.exp(-abs(distance)))
    return (
        _LEAK * (distance - _WALL_AT) + (1 - _LEAK) * positive,
        _LEAK + (1 - _LEAK) * rising,
        (1 - _LEAK) * rising * (1 - rising),
    )


@compiled
def place(slopes: Array, globals_: Array) -> float:
    total = slopes[0] + slopes[1] * math.erfc(-globals_[0] / math.sqrt(2)) / 2
    for i in range(slopes.size - 2):
        total += slopes[2 + i] * globals_[i]
    return float(total)


def with_distances(wall: Wall, outer: Array) -> Array:
    """Rows that begin with the globals, with the share replaced by its distance from the wall."""
    measured = outer.copy()
    if wall.entry >= 0:
        grid = np.linspace(-40, 40, 1601)
        heights = [row[wall.entry] - place(wall.slopes, row) for row in outer]
        measured[:, wall.entry] = np.interp(heights, [height(at)[0] for at in grid], grid)
    return measured


def find_wall(design: Design, positions: Array, globals_: Integers) -> Wall:
    """Depletion goes inversely with the share, so each draw tells where it would be whole."""
    fitted = [index for index in (k.SERIES, k.SHARE) if design.priors[index].is_fitted]
    if not fitted:
        return NO_WALL
    share, slot = design.priors[fitted[0]], design.layout.slots[fitted[0], k.SLOT]
    positions = positions[thinned(len(positions), _DRAWS)]
    susceptibles = [expect(design.layout, position)[5][:, -2] for position in positions]
    left = np.array([people.min() / people[0] for people in susceptibles])
    if not (left < 1).all():
        return NO_WALL
    least = share.value(positions[:, slot]) * (1 - left)
    places = (special.logit(least) - share.location) / share.scale
    entry, others = (
        int(np.searchsorted(globals_, slot)),
        positions[:, globals_] * (globals_ != slot),
    )
    quantile = special.ndtr(others[:, 0]) * design.priors[k.ORDER].is_fitted
    known = np.column_stack([np.ones(len(positions)), quantile, others])
    nearness = 1 / (left + 0.1)
    slopes = np.linalg.lstsq(known * nearness[:, None], places * nearness, rcond=1e-6)[0]
    slopes[2 + entry] = 0
    slopes[0] -= max((known @ slopes - positions[:, slot]).max(), 0)
    return Wall(entry, slopes)
