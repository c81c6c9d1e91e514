"""What every sampler is asked for, and what it gives."""

from dataclasses import dataclass
from typing import Any

from fracepi.arrays import Array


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
