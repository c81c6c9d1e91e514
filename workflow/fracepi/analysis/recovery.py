"""Counts simulated from the prior, and what a refit recovers of the values behind them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.special import logit

from fracepi.data.blocks import why_too_little
from fracepi.data.window import Window
from fracepi.errors import InputError
from fracepi.inference import layout as k
from fracepi.inference.design import Design
from fracepi.inference.fitting import fit_design
from fracepi.inference.likelihood import draw_counts
from fracepi.inference.posterior import Draws, prior_draws, variable_names
from fracepi.inference.result import Fit
from fracepi.solver.memory import Array

_POOL = 4000
_NEAR = 0.1
_DERIVED = {
    "r0": "R in the first phase, at full susceptibility",
    "r_last": "effective R on the last day",
    "generation_interval": "mean generation interval at order 1, in days",
}
_LEVELS = {"q05": 0.05, "q25": 0.25, "median": 0.5, "q75": 0.75, "q95": 0.95}
_TINY = 1e-12


@dataclass(frozen=True)
class Quantity:
    variable: str
    phase: int | None
    kind: int
    description: str
    is_free: bool
    """Whether it can vary apart from the others. R0 stands in for R in the first week."""

    @property
    def name(self) -> str:
        return self.variable if self.phase is None else f"{self.variable}[{self.phase}]"

    def of(self, values: Array) -> Array:
        return values if self.phase is None else values[:, self.phase - 1]

    def linked(self, values: Array) -> Array:
        """On the scale of its prior, where a product of two quantities is a straight line."""
        if self.kind == k.UNIFORM:
            return values
        if self.kind == k.LOGIT_NORMAL:
            return np.asarray(logit(values.clip(_TINY, 1 - _TINY)))
        return np.log(np.maximum(values, np.finfo(float).tiny))


@dataclass(frozen=True, eq=False)
class Simulations:
    """Prior draws with their counts, the tenth most like the design's own counts first.

    The choice looks only at the counts, so it leaves the intervals' coverage as it should be.
    """

    design: Design
    seed: int

    @cached_property
    def _pool(self) -> tuple[Draws, Array]:
        rng = np.random.default_rng(self.seed)
        draws = prior_draws(self.design, _POOL, rng)
        return draws, draw_counts(draws.expected, draws.noise, rng)

    @cached_property
    def _ranking(self) -> list[int]:
        counts = self._pool[1]
        gaps = np.log1p(counts) - np.log1p(self.design.evidence.counts)
        distances = (gaps**2).sum(axis=1)
        # The nearest stay in their random order, or the true values would hardly differ.
        distances = np.maximum(distances, np.quantile(distances, _NEAR))
        return [
            int(index)
            for index in np.argsort(distances, kind="stable")
            if not why_too_little(self.design.with_counts(counts[index]).window.series)
        ]

    @cached_property
    def quantities(self) -> list[Quantity]:
        design, variables = self.design, self._pool[0].variables
        priors = dict(zip(variable_names(design), design.priors, strict=True))
        r0_is_free = priors.pop("r_first").is_fitted
        found = [
            Quantity(name, None, k.LOG_NORMAL, meaning, name == "r0" and r0_is_free)
            for name, meaning in _DERIVED.items()
            if np.nanstd(variables[name][1]) > 1e-9 * np.nanmean(variables[name][1])
        ]
        for name, prior in priors.items():
            if prior.is_fitted:
                values = variables[name][1]
                phases = range(1, values.shape[1] + 1) if values.ndim > 1 else [None]
                found += [Quantity(name, p, prior.kind, prior.description, True) for p in phases]
        return found

    def refit(self, run: int, seed: int) -> Fit:
        if run >= len(self._ranking):
            raise InputError(
                f"Only {len(self._ranking)} of {_POOL} draws from the prior give enough counts to "
                "fit. Check the population, the reporting fractions and `priors.r0`."
            )
        return fit_design(self.design.with_counts(self._pool[1][self._ranking[run]]), seed)

    def estimates(self, run: int, fit: Fit) -> pd.DataFrame:
        """Each quantity's true value beside its posterior."""
        rows = []
        for quantity in self.quantities:
            imagined = quantity.of(self._pool[0].variables[quantity.variable][1])
            truth, draws = imagined[self._ranking[run]], quantity.of(fit.draws(quantity.variable))
            left = quantity.linked(draws).var() / np.nanvar(quantity.linked(imagined))
            rows.append(
                {
                    "parameter": quantity.name,
                    "truth": truth,
                    **{level: np.quantile(draws, share) for level, share in _LEVELS.items()},
                    "rank": np.mean(draws < truth),
                    "contraction": 1 - left,
                    "description": quantity.description,
                }
            )
        return pd.DataFrame(rows)

    def correlations(self, fit: Fit) -> pd.DataFrame:
        free = [quantity for quantity in self.quantities if quantity.is_free]
        linked = {one.name: one.linked(one.of(fit.draws(one.variable))) for one in free}
        return pd.DataFrame(linked).corr()


def counts_table(window: Window) -> pd.DataFrame:
    """A row for each block of each series."""
    blocks = [
        (name, window.date_at(end), end - begin, count)
        for name, one in window.series.items()
        for begin, end, count in zip(one.begin, one.end, one.count, strict=True)
    ]
    return pd.DataFrame(blocks, columns=["series", "end", "days", "count"])
