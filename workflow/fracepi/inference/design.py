"""A model, a window and an operator laid out for fitting."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from fracepi.data.window import Window
from fracepi.inference import layout as k
from fracepi.inference import start as s
from fracepi.inference.fitting import with_rate_priors
from fracepi.inference.layout import Layout
from fracepi.inference.priors import Prior
from fracepi.inference.quantities import Quantities
from fracepi.inference.settings import FitSettings
from fracepi.inference.structure import Structure, structure_of
from fracepi.models.model import Model
from fracepi.solver.memory import Array, mode_table
from fracepi.solver.operators import operator_code
from fracepi.solver.stepping import Integers

WEEK = 7
_DAYS_A_RATIO_KNOT = 14
# A segment's feedback undoes this share of an error in the incidence that it starts from.
_FEEDBACK = 0.55
# Where a week has fewer counts, the prior ties R more than they do, and feedback fades.
_FEW_COUNTS = 20
# The trapezoid rule rings once a stage empties at over twice the step's rate.
_FASTEST_EXIT_A_STEP = 1.5
_MOST_INFECTED = 0.9


class Evidence(NamedTuple):
    """The counts, and where the PyMC model finds its scales among the values."""

    counts: Array
    noise: Integers
    noise_stretch: Array  # Shorter blocks are noisier.
    typical: Array  # The count at which the noise is as stated.
    drifts: Integers  # The entries of the walk that drift from the one before...
    drift: Integers
    drift_stretch: Array
    jumps: Integers  # ...and those that jump.
    first: Array  # The location and scale of the first log R's prior, in a row if it is fitted.

    def noise_at(self, values: Array, expected: Array) -> Array:
        """Each count's coefficient of variation beyond Poisson noise."""
        eased = ((expected + 1) / self.typical) ** -values[..., [k.EASING]]
        return np.asarray(values[..., self.noise] * self.noise_stretch * eased)


@dataclass(frozen=True, eq=False)
class Design:
    given_model: Model
    window: Window
    operator: str
    settings: FitSettings

    @cached_property
    def model(self) -> Model:
        return with_rate_priors(self.given_model, self.settings)

    @cached_property
    def structure(self) -> Structure:
        return structure_of(self.model, tuple(self.window.series))

    @cached_property
    def quantities(self) -> Quantities:
        return Quantities(self.structure, self.window, self.operator, self.settings.priors)

    @property
    def priors(self) -> list[Prior]:
        return self.quantities.priors

    @cached_property
    def substeps(self) -> int:
        if self.settings.steps_per_day:
            return self.settings.steps_per_day
        highest = {name: p.range[1] for name, p in self.model.parameters.items() if p.range}
        values = self.model.values({**highest, "population": self.window.population})
        fastest = max(self.structure.exit_rates(values).values())
        return min(max(math.ceil(fastest / _FASTEST_EXIT_A_STEP), 1), 64)

    @cached_property
    def breaks(self) -> Integers:
        """The times that bound the segments: each phase in equal parts of about a week."""
        times = [0]
        for first, last in pairwise((*self.window.phase_starts, self.window.days)):
            parts = 1 if self.settings.priors.drift == 0 else max(round((last - first) / WEEK), 1)
            times += [first + round((last - first) * part / parts) for part in range(1, parts + 1)]
        return np.array(times)

    @cached_property
    def phase_of_segment(self) -> Integers:
        return np.searchsorted(self.window.phase_starts, self.breaks[:-1], side="right") - 1

    @cached_property
    def ratio_times(self) -> Array:
        if self.quantities.delayed is None:
            return np.zeros(0)
        drifts = self.settings.priors.fatality_drift != 0
        spans = max(round(self.window.days / _DAYS_A_RATIO_KNOT), 1) if drifts else 0
        return np.linspace(0, self.window.days, spans + 1)

    @property
    def dimension(self) -> int:
        knots = len(self.breaks) - 2 + max(len(self.ratio_times) - 1, 0)
        return self.quantities.standards + knots

    @cached_property
    def population(self) -> float:
        """The place's, or more if the reports need more infections than it has people.

        A model without waning immunity has no other way to allow for reinfections.
        """
        people, reporting = self.window.population, self.priors[k.SERIES]
        leading = self.window.leading
        if leading.kind == "level" or not reporting.is_fitted or self.structure.immunity_wanes:
            return people
        if self.model.population_share != 1 or self.model.susceptible in self.model.fit_initial:
            return people
        start, values = self._central_start(self._layout(people))
        per_infection = math.exp(start[s.LOG_REPORTED]) / values[k.SERIES]
        needed = leading.count.sum() / (per_infection * reporting.quantile(0.75))
        return max(people, float(needed) / _MOST_INFECTED)

    @property
    def notes(self) -> list[str]:
        """What a reader of the results must be told."""
        if self.population == self.window.population:
            return []
        return [
            "The reports need more infections than the place has people, and the model has no "
            f"waning immunity. It was given {self.population / self.window.population:.1f} times "
            "the population to stand for reinfections, so trust the effective R above R at full "
            "susceptibility."
        ]

    def _central_start(self, layout: Layout) -> tuple[Array, Array]:
        values, _ = s.natural_values(layout, np.zeros(self.dimension))
        start = np.empty(s.start_size(layout))
        s.begin(layout, values, s.new_work(layout), start)
        return start, values

    @cached_property
    def plain_layout(self) -> Layout:
        """Without feedback: the knots are log R."""
        return self._layout(self.population)

    @cached_property
    def generation_interval(self) -> float:
        """At the priors' medians."""
        return float(self._central_start(self.plain_layout)[0][s.INTERVAL])

    def _stages(self) -> float:
        """The shape of a gamma law with the generation interval's mean and variance."""
        layout, size = self.plain_layout, len(self.structure.carriers)
        work = s.new_work(layout)
        s.own_r0(layout, self._central_start(layout)[1], 0, 0, 0.0, work)
        new, moves = work[s.LINEAR, : 2 * size * size].reshape(2, size, size)
        once = np.linalg.solve(moves, work[s.TIME_IN, :size])
        total, mean, half_square = (
            (new @ days).sum()
            for days in (work[s.TIME_IN, :size], once, np.linalg.solve(moves, once))
        )
        return float(np.clip(mean**2 / (2 * half_square * total - mean**2), 0.5, 4))

    @cached_property
    def layout(self) -> Layout:
        gains = _FEEDBACK * np.minimum(self.generation_interval / np.diff(self.breaks), 1)
        leading = self.window.leading
        weekly = WEEK * np.interp(self.breaks[1:], leading.end, leading.per_day)
        gains *= weekly / (weekly + _FEW_COUNTS)
        slots, constants = self.plain_layout.slots.copy(), self.plain_layout.constants.copy()
        constants[k.GENERATION], constants[k.STAGES] = self.generation_interval, self._stages()
        if self.priors[k.FIRST].is_fitted:
            slots[k.FIRST, k.KIND] = k.FROM_GROWTH
        return self.plain_layout._replace(gains=gains, slots=slots, constants=constants)

    def _layout(self, population: float) -> Layout:
        model, structure, quantities = self.model, self.structure, self.quantities
        kernels, nodes = structure.problem.kernels, self.window.days * self.substeps
        code = operator_code(self.operator, model.normalisation)
        sizes = [
            kernels.step.address,
            kernels.adjoint.address,
            structure.linear_kernel,
            code,
            quantities.standards,
            len(structure.series),
            structure.series.index(quantities.delayed) if quantities.delayed else -1,
            len(model.parameters) if model.rates_to_order else 0,
            quantities.first_is_factor,
            model.compartments.index(model.susceptible),
            len(self.ratio_times),
        ]
        spacing = self.window.days / max(len(self.ratio_times) - 1, 1)
        phases = np.minimum(self.phase_of_segment, len(quantities.fitted) - 1)
        rows, phase_of_row, row_of_node = self._rows(population)
        return Layout(
            sizes=np.array(sizes, dtype=np.int64),
            constants=np.array([1 / self.substeps, population, spacing, 0.0, 1.0]),
            slots=quantities.slots,
            links=np.array([[prior.location, prior.scale] for prior in self.priors]),
            table=mode_table(code, nodes),
            rows=rows,
            fitted=quantities.fitted,
            phase_of_row=phase_of_row,
            row_of_node=row_of_node,
            reference=structure.reference,
            starts=quantities.starts,
            carriers=np.array([model.compartments.index(name) for name in structure.carriers]),
            segments=np.column_stack([self.breaks[1:] * self.substeps, phases]),
            gains=np.zeros(len(phases)),
            blocks=self._blocks(),
        )

    def _rows(self, population: float) -> tuple[Array, Integers, Integers]:
        """A row for each node if there are inputs, and otherwise one for each phase's values."""
        problem, phases = self.structure.problem, len(self.quantities.fitted)
        times = np.arange(self.window.days * self.substeps + 1) / self.substeps
        phase_of_node = np.searchsorted(self.window.phase_starts[1:phases], times)
        row = problem.schedule(0, {"population": population})[:, :-1]
        if not self.model.inputs:
            return np.repeat(row, phases, axis=0), np.arange(phases), phase_of_node
        rows = np.repeat(row, len(times), axis=0)
        for name in self.model.inputs:
            daily = self.window.inputs[name]
            rows[:, problem.columns.index(name)] = np.interp(times, np.arange(len(daily)), daily)
        return rows, phase_of_node, np.arange(len(times))

    def _blocks(self) -> Integers:
        blocks = []
        for index, series in enumerate(self.window.series.values()):
            first = series.begin * self.substeps if series.kind == "flow" else -1
            columns = np.broadcast_arrays(index, first, series.end * self.substeps)
            blocks.append(np.column_stack(columns))
        return np.concatenate(blocks).astype(np.int64)

    @cached_property
    def evidence(self) -> Evidence:
        series = list(self.window.series.values())
        lengths = np.concatenate([noise_days(one.kind, one.end - one.begin) for one in series])
        segments, knots = len(self.phase_of_segment), len(self.ratio_times)
        later = np.arange(1, segments)
        is_jump = np.diff(self.phase_of_segment) > 0
        middles = (self.breaks[1:] + self.breaks[:-1]) / 2
        gaps = np.concatenate([np.diff(middles)[~is_jump], np.diff(self.ratio_times)])
        return Evidence(
            counts=np.concatenate([one.count for one in series]).astype(float),
            noise=k.SERIES + len(series) + self.layout.blocks[:, 0],
            noise_stretch=np.sqrt(WEEK / lengths),
            typical=1 + self.quantities.typical[self.layout.blocks[:, 0]] * lengths / WEEK,
            drifts=np.concatenate([later[~is_jump], segments + np.arange(1, knots)]),
            drift=np.repeat([k.DRIFT, k.RATIO_DRIFT], [int((~is_jump).sum()), max(knots - 1, 0)]),
            drift_stretch=np.sqrt(gaps / WEEK),
            jumps=later[is_jump],
            first=self.layout.links[k.FIRST : k.FIRST + self.priors[k.FIRST].is_fitted],
        )

    def slices(self) -> dict[str, slice]:
        """Each series' part of the counts."""
        ends = np.cumsum([0, *map(len, self.window.series.values())])
        return dict(zip(self.window.series, (slice(*pair) for pair in pairwise(ends)), strict=True))

    def plain_positions(self, positions: Array, walks: Array) -> Array:
        """The same draws for `plain_layout`."""
        first, segments = self.quantities.standards, len(self.phase_of_segment)
        plain = positions.copy()
        plain[..., first : first + segments - 1] = walks[..., 1:segments]
        for location, scale in self.evidence.first:
            plain[..., first - 1] = (walks[..., 0] - location) / scale
        return plain

    def continued(self, days: int) -> "Design":
        """The same fit out to a later time, in weekly segments, with a count for every day.

        Deaths are at the first fatality ratio throughout, for the caller to rescale.
        """
        ends = np.arange(1, days + 1)
        series = {
            name: replace(one, begin=ends - 1, end=ends, count=0 * ends)
            for name, one in self.window.series.items()
        }
        inputs = self.window.inputs_through(days)
        other = replace(self, window=replace(self.window, days=days, series=series, inputs=inputs))
        later = [*range(self.window.days + WEEK, days, WEEK), days][: days - self.window.days]
        vars(other).update(
            quantities=self.quantities,
            population=self.population,
            breaks=np.array([*self.breaks, *later]),
            ratio_times=self.ratio_times[:1],
        )
        return other

    def with_counts(self, counts: Array) -> "Design":
        """Other counts on the same days, under the same priors."""
        series = {
            name: replace(self.window.series[name], count=counts[part].astype(np.int64))
            for name, part in self.slices().items()
        }
        other = replace(self, window=replace(self.window, series=series))
        vars(other).update(quantities=self.quantities, population=self.population)
        return other


def noise_days(kind: str, lengths: Integers) -> Integers:
    """The days over which a count's noise averages out, up to a week."""
    return np.minimum(lengths, WEEK) if kind == "flow" else np.full(len(lengths), WEEK)
