"""What every sampler is asked for, and what it gives."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from fracepi.arrays import Array, Integers


class NoStartError(Exception):
    """The density fails wherever the search for a first point goes."""


@dataclass(frozen=True)
class Attempt:
    chains: int
    tune: int
    draws: int
    target_accept: float
    maxdepth: int = 5  # A trajectory has under 2 to this power steps, unless it is retried.
    tries: int = 4  # Of each trajectory.
    may_stop: bool = False  # Before it has all its draws, if a chain gets stuck.

    @property
    def most_steps(self) -> int:
        return (1 << self.maxdepth) - 1


@dataclass(frozen=True)
class Chains:
    points: Array  # By chain, draw and entry.
    statistics: dict[str, Any]  # By chain and draw, under ArviZ's names.

    def only(self, draws: Integers) -> "Chains":
        """These, from draw 0 on. Each answers for the divergences of those left out after it."""
        statistics = {name: values[:, draws] for name, values in self.statistics.items()}
        statistics["diverging"] = np.logical_or.reduceat(self.statistics["diverging"], draws, 1)
        return Chains(self.points[:, draws], statistics)

    def thinned(self, stride: int) -> "Chains":
        return self.only(np.arange(0, self.points.shape[1], stride))
