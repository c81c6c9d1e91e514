"""What a fit needs to know of a model's equations, worked out once for all places."""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
import sympy

from fracepi.arrays import Array
from fracepi.models.infection_free import infection_free_state, settles, settling, uninfected_change
from fracepi.models.model import Model, symbol
from fracepi.models.next_generation import transmitting
from fracepi.models.numeric import jacobian
from fracepi.models.strains import Strain, strains_of
from fracepi.solver.formulas import Formulas
from fracepi.solver.problem import TRANSMISSION, Problem

# A compartment that is left more slowly, in a day, holds the immune and starts empty. The bound is
# lower for a model whose time is in months or years.
_SLOWEST_STAGE = 0.02
# The trapezoid rule rings once a stage empties at over twice the step's rate.
_FASTEST_EXIT_A_STEP = 1.5


def _slope(expression: sympy.Expr, name: str) -> sympy.Expr:
    """The derivative with denominators held still: `beta S / N` from `beta S I / N`.

    It is exact where nobody is infected, and elsewhere counts the infected in N, as R(t) must.
    """
    total = sympy.S.Zero
    for term in sympy.Add.make_args(expression):
        numerator, denominator = sympy.fraction(term)
        total += numerator.diff(symbol(name)) / denominator
    return total


@dataclass(frozen=True)
class Structure:
    """A model with the series that are observed of it. Its outputs are the series, the number
    susceptible and the new infections.
    """

    model: Model
    series: tuple[str, ...]
    tells_strains_apart: bool = True

    def observed(self, name: str) -> sympy.Expr:
        """A model without a death flow gives its cases, of which deaths are a share."""
        observe = self.model.observe
        return observe[name if name in observe else "cases"].scaled

    @cached_property
    def infections(self) -> sympy.Expr:
        """Of people, unless only others are infected."""
        flows = [flow for flow in self.model.flows if flow.new_infection]
        of_people = [flow for flow in flows if flow.target in self.model.people]
        return sympy.Add(*(flow.rate for flow in of_people or flows))

    @cached_property
    def problem(self) -> Problem:
        outputs = [
            *map(self.observed, self.series),
            symbol(self.model.susceptible),
            self.infections * symbol(TRANSMISSION),
        ]
        return Problem(self.model, outputs)

    def longest_step(self, values: dict[str, float]) -> float:
        """In days, at which the trapezoid rule does not ring at these values."""
        return _FASTEST_EXIT_A_STEP / max(*self._exit_rates(values).values(), 1e-9)

    def steps_per_day(self, values: dict[str, float]) -> int:
        return math.ceil(1 / self.longest_step(values) - 1e-12)

    def _exit_rates(self, values: dict[str, float]) -> dict[str, float]:
        """How fast each compartment empties while nobody is infected."""
        point = {**values, **self.reference_state(values["population"]), "t": 0.0}
        numbers = {symbol(name): value for name, value in point.items()}
        return {name: float(rate.xreplace(numbers)) for name, rate in self._exits.items()}

    @cached_property
    def _exits(self) -> dict[str, sympy.Expr]:
        return {
            name: sympy.Add(*(_slope(f.loss, name) for f in self.model.flows if f.source == name))
            for name in self.model.compartments
        }

    @cached_property
    def reference(self) -> Array:
        """The infection-free state, as shares of the population."""
        state = np.array(list(map(infection_free_state(self.model).get, self.model.compartments)))
        return np.asarray(state / (state * self.is_person).sum())

    @cached_property
    def is_person(self) -> Array:
        return np.isin(self.model.compartments, self.model.people).astype(float)

    @cached_property
    def settling(self) -> Formulas | None:
        """The change of each compartment while nobody is infected, then the slopes of those.

        It is there only if the fitted births and deaths set the infection-free state.
        """
        model = self.model
        if not (model.is_as_written and settles(model)):
            return None
        change = dict(zip(settling(model), uninfected_change(model), strict=True))
        sides = tuple(change.get(name, sympy.S.Zero) for name in model.compartments)
        return Formulas(self._point, (*sides, *jacobian(sides, model.compartments)))

    @property
    def _point(self) -> tuple[sympy.Symbol, ...]:
        return tuple(map(symbol, (*self.model.compartments, *self.problem.columns[:-1], "t")))

    @cached_property
    def strains(self) -> tuple[Strain, ...]:
        """The first is one that the leading series counts."""
        found = strains_of(self.model) if self.tells_strains_apart else ()
        return tuple(sorted(found, key=lambda one: 0 not in self._counting(one)))

    def _counting(self, strain: Strain) -> list[int]:
        """The series that a strain's infections reach."""
        reached = set(strain.compartments)
        moves = [(f.source, f.target) for f in self.model.flows if f.target in self.carriers]
        while more := {target for source, target in moves if source in reached} - reached:
            reached |= more  # type: ignore[arg-type]
        series = enumerate(map(self.observed, self.series))
        return [i for i, one in series if any(_slope(one, name) != 0 for name in reached)]

    def series_of(self, strain: Strain) -> int:
        """The one that best tells a strain's size. A later `deaths` follows the cases."""
        own = [i for i in self._counting(strain) if not i or self.series[i] != "deaths"]
        return min(own, key=self.strains_counted, default=0)

    def strains_counted(self, series: int) -> int:
        return sum(series in self._counting(one) for one in self.strains)

    def reference_state(self, population: float) -> dict[str, float]:
        return dict(zip(self.model.compartments, self.reference * population, strict=True))

    @cached_property
    def _downstream(self) -> set[str]:
        """Where the infected can go before they are susceptible again."""
        flows = self.model.flows
        at_risk = {flow.source for flow in flows if flow.new_infection} - set(self.model.infected)
        reached = set(self.model.infected)
        while more := {f.target for f in flows if f.source in reached} - {None} - at_risk - reached:
            reached |= more  # type: ignore[arg-type]
        return reached

    @cached_property
    def carriers(self) -> tuple[str, ...]:
        """The compartments that infections pass through on their way to being observed."""
        exits = self._exit_rates(self.model.values())
        slowest = _SLOWEST_STAGE * min(7 / self.model.unit_days, 1)
        return tuple(
            name
            for name in self.model.compartments
            if name in transmitting(self.model)
            or (name in self._downstream and exits[name] > slowest)
        )

    def filled_by_others(self, series: str) -> list[str]:
        """The carriers in a level that do not transmit, and whose start no file or config sets."""
        others = (*transmitting(self.model), *self.model.fit_initial)
        counted = self.observed(series)
        return [name for name in self.carriers if counted.has(symbol(name)) and name not in others]

    @cached_property
    def immunity_wanes(self) -> bool:
        immune = self._downstream - set(self.carriers)
        return any(
            f.source in immune and f.target == self.model.susceptible for f in self.model.flows
        )

    @cached_property
    def linearisation(self) -> Formulas:
        """From a state, a row of values and a time to a matrix with a column for each carrier.

        Its rows are F, then V, then two for each series: its slope without transmission, and what
        a transmission factor of 1 adds.
        """
        row = {name: index for index, name in enumerate(self.carriers)}
        size, factor = len(row), symbol(TRANSMISSION)
        entries = sympy.zeros(2 * (size + len(self.series)), size)
        for name, column in row.items():
            for flow in (one for one in self.model.flows if one.rate.has(symbol(name))):
                slope = _slope(flow.rate, name)
                if flow.source in row:
                    entries[size + row[flow.source], column] += _slope(flow.loss, name)
                if flow.target in row and flow.new_infection:
                    entries[row[flow.target], column] += slope
                elif flow.target in row:
                    entries[size + row[flow.target], column] -= slope
            for index, series in enumerate(self.series):
                slope = _slope(self.observed(series), name)
                without, with_it = (slope.xreplace({factor: value}) for value in sympy.S((0, 1)))
                entries[2 * (size + index), column] = without
                entries[2 * (size + index) + 1, column] = with_it - without
        return Formulas(self._point, tuple(entries))

    def scales_transmission(self, names: tuple[str, ...]) -> bool:
        """Whether doubling these together doubles new infections, and changes nothing else."""
        doubled = {symbol(name): 2 * symbol(name) for name in names}
        return bool(names) and all(
            sympy.expand(flow.rate.xreplace(doubled) - (2 if flow.new_infection else 1) * flow.rate)
            == 0
            for flow in self.model.flows
        )

    @cached_property
    def transmission_rates(self) -> tuple[str, ...]:
        """The parameters that the transmission factor multiplies: one, or one for each route."""
        if self.model.is_as_written:
            return ()
        elsewhere = sympy.Add(*(f.rate for f in self.model.flows if not f.new_infection))
        infections = sympy.Add(*(f.rate for f in self.model.flows if f.new_infection))
        parameters = sorted(self.model.parameters.values(), key=lambda one: one.range is None)
        names = tuple(
            one.name
            for one in parameters
            if infections.has(symbol(one.name))
            and not elsewhere.has(symbol(one.name))
            and not one.is_share
            and one.name not in dict(self.model.recipe.strain_flows)
        )
        groups = (*((name,) for name in names), names)
        return next(filter(self.scales_transmission, groups), ())


@lru_cache(maxsize=32)
def structure_of(model: Model, series: tuple[str, ...], tells_strains_apart: bool) -> Structure:
    return Structure(model, series, tells_strains_apart)
