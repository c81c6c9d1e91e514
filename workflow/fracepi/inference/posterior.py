"""From draws of the position to named, dated quantities in ArviZ's layout."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy import stats

from fracepi.inference import layout as k
from fracepi.inference.design import Design
from fracepi.inference.expectation import expect_each
from fracepi.inference.likelihood import JUMP_DEGREES, draw_counts, log_likelihood
from fracepi.inference.reproduction import reproduction_numbers
from fracepi.solver.memory import Array

QUANTILES = (0.025, 0.05, 0.25, 0.5, 0.75, 0.95, 0.975)
_BAND_DRAWS = 500
_DERIVED = ("r0", "r_phase", "r_segment", "r_last", "growth_rate", "generation_interval")
_TAKEN = (*_DERIVED, "transmission_factor", "fatality_ratio", "chain", "draw", "phase", "segment")


def variable_names(design: Design) -> list[str]:
    """Each value's name in the posterior. A parameter gives way to a name of fracepi's own."""
    names = [prior.name for prior in design.priors]
    of_model = set(design.quantities.fitted.ravel())
    taken = {*_TAKEN, *(name for index, name in enumerate(names) if index not in of_model)}
    return [
        f"parameter_{name}" if index in of_model and name in taken else name
        for index, name in enumerate(names)
    ]


def thinned(count: int, most: int) -> Any:
    """Evenly spaced indices."""
    return np.linspace(0, count - 1, min(most, count)).round().astype(int)


@dataclass(frozen=True)
class Draws:
    """Draws in rows, with positions for `design.plain_layout`."""

    design: Design
    positions: Array
    values: Array
    walks: Array
    expected: Array

    @classmethod
    def at(cls, design: Design, positions: Array, plain: bool = False) -> "Draws":
        layout = design.plain_layout if plain else design.layout
        values, walks, expected = expect_each(layout, np.ascontiguousarray(positions))
        positions = positions if plain else design.plain_positions(positions, walks)
        return cls(design, positions, values, walks, expected)

    @property
    def noise(self) -> Array:
        return self.design.evidence.noise_at(self.values, self.expected)

    @cached_property
    def variables(self) -> dict[str, tuple[tuple[str, ...], Array]]:
        """Each quantity's dimensions after the draw, and its values."""
        design = self.design
        last = np.array([design.window.days * design.substeps])
        factors, full, effective, growth, interval = reproduction_numbers(
            design.plain_layout, self.positions, last
        )
        lengths = np.diff(design.breaks)
        phases = np.arange(len(design.window.phase_starts))
        weights = (design.phase_of_segment[:, None] == phases) * lengths[:, None]
        by_phase = np.exp(np.log([full, factors]) @ (weights / weights.sum(axis=0)))
        found: dict[str, tuple[tuple[str, ...], Array]] = {
            "r0": ((), by_phase[0, :, 0]),
            "order": ((), self.values[:, k.ORDER]),
            "r_phase": (("phase",), by_phase[0]),
            "r_segment": (("segment",), full),
            "r_last": ((), effective[:, 0]),
            "growth_rate": ((), growth),
            "generation_interval": ((), interval),
            "transmission_factor": (("phase",), by_phase[1]),
        }
        names = np.array(variable_names(design))
        for name, prior in dict(zip(names.tolist(), design.priors, strict=True)).items():
            columns = self.values[:, names == name]
            if prior.is_fitted:
                found[name] = (("phase",), columns) if columns.shape[1] > 1 else ((), columns[:, 0])
        if design.quantities.delayed:
            found["fatality_ratio"] = (("ratio_date",), np.exp(self.walks[:, len(lengths) :]))
        return found

    def log_prior(self) -> dict[str, Array]:
        """In the position's coordinates, for power-scaling."""
        evidence, walks = self.design.evidence, self.walks
        drifts, jumps = (walks[:, i] - walks[:, i - 1] for i in (evidence.drifts, evidence.jumps))
        scales = self.values[:, evidence.drift] * evidence.drift_stretch
        jump = stats.t.logpdf(jumps, JUMP_DEGREES, scale=self.values[:, [k.JUMP]])
        standards = self.positions[:, : self.design.quantities.standards]
        return {
            "quantities": stats.norm.logpdf(standards).sum(axis=1),
            "jumps": jump.sum(axis=1),
            "drifts": stats.norm.logpdf(drifts, scale=scales).sum(axis=1),
        }

    def effective_r(self) -> xr.Dataset:
        """Quantiles of the effective R at the end of each day."""
        design, days = self.design, np.arange(1, self.design.window.days + 1)
        positions = self.positions[thinned(len(self.positions), _BAND_DRAWS)]
        daily = reproduction_numbers(design.plain_layout, positions, days * design.substeps)[2]
        return xr.Dataset(
            {
                "r": (("quantile", "date"), np.quantile(daily, QUANTILES, axis=0)),
                "prob_growing": ("date", (daily > 1).mean(axis=0)),
            },
            {"quantile": list(QUANTILES), "date": dates(design, days)},
        )


def dates(design: Design, times: Any) -> pd.DatetimeIndex:
    """The calendar days that end at these times."""
    return pd.Timestamp(design.window.start) + pd.to_timedelta(np.round(times) - 1, unit="D")


def as_tree(draws: Draws, statistics: dict[str, Any], rng: np.random.Generator) -> xr.DataTree:
    design, counts = draws.design, draws.design.evidence.counts
    shape = statistics["diverging"].shape
    series = design.window.series
    coordinates = {
        "chain": np.arange(shape[0]),
        "draw": np.arange(shape[1]),
        "phase": dates(design, np.add(design.window.phase_starts, 1)),
        "segment": dates(design, design.breaks[:-1] + 1),
        "ratio_date": dates(design, np.maximum(design.ratio_times, 1)),
        **{f"{name}_date": dates(design, one.end) for name, one in series.items()},
    }

    def dataset(variables: dict[str, tuple[tuple[str, ...], Any]]) -> xr.Dataset:
        data = xr.Dataset(
            {
                name: (("chain", "draw", *dims), values.reshape(*shape, *values.shape[1:]))
                for name, (dims, values) in variables.items()
            }
        )
        return data.assign_coords(
            {dim: coordinates[dim] for dim in coordinates if dim in data.dims}
        )

    def by_series(table: np.ndarray) -> xr.Dataset:
        parts = design.slices().items()
        return dataset({name: ((f"{name}_date",), table[:, part]) for name, part in parts})

    observed = {
        name: xr.DataArray(one.count, {f"{name}_date": coordinates[f"{name}_date"]})
        for name, one in series.items()
    }
    pointwise = log_likelihood(counts, draws.expected, draws.noise).astype(np.float32)
    replicated = draw_counts(draws.expected, draws.noise, rng).astype(np.float32)
    return xr.DataTree.from_dict(
        {
            "posterior": dataset(draws.variables),
            "unconstrained_posterior": dataset({"position": (("slot",), draws.positions)}),
            "sample_stats": dataset({name: ((), v.ravel()) for name, v in statistics.items()}),
            "log_likelihood": by_series(pointwise),
            "log_prior": dataset({name: ((), v) for name, v in draws.log_prior().items()}),
            "posterior_predictive": by_series(replicated),
            "observed_data": xr.Dataset(observed),
            "effective_r": draws.effective_r(),
        }
    )


def prior_draws(design: Design, count: int, rng: np.random.Generator) -> Draws:
    """Draws from the prior, less the few at which the solver fails, as the posterior is."""
    evidence, standards = design.evidence, design.quantities.standards
    positions = np.zeros((count, design.dimension))
    positions[:, :standards] = rng.standard_normal((count, standards))
    first = Draws.at(design, positions, plain=True)
    changes = np.zeros(first.walks.shape)
    scales = first.values[:, evidence.drift] * evidence.drift_stretch
    changes[:, evidence.drifts] = scales * rng.standard_normal(scales.shape)
    jumps = rng.standard_t(JUMP_DEGREES, (count, len(evidence.jumps)))
    changes[:, evidence.jumps] = first.values[:, [k.JUMP]] * jumps
    split = [len(design.phase_of_segment)]
    walks = [
        start[:, :1] + part[:, 1:].cumsum(axis=1)
        for start, part in zip(
            np.hsplit(first.walks, split), np.hsplit(changes, split), strict=True
        )
        if part.size
    ]
    positions[:, standards:] = np.hstack(walks)
    solved = np.isfinite(Draws.at(design, positions, plain=True).expected).all(axis=1)
    return Draws.at(design, positions[solved], plain=True)
