"""A fit's draws as inputs to its model, to be continued past the data or changed."""

from collections.abc import Sequence
from functools import cached_property, lru_cache

import numpy as np
import pytensor.tensor as pt

from fracepi.arrays import Array, thinned
from fracepi.errors import InputError
from fracepi.graphs.forms import Tensor
from fracepi.graphs.tape import Function, Tape, for_draws
from fracepi.inference.model.build import Built, build
from fracepi.inference.model.design import Design
from fracepi.inference.model.next_generation import greatest_r, infection_free
from fracepi.inference.model.noise import overdispersion
from fracepi.inference.model.observation import LEAST_EXPECTED
from fracepi.inference.result import Fit
from fracepi.solver.orders import Orders
from fracepi.solver.problem import Solution
from fracepi.solver.simulation import solve_refined

_ROWS_AT_ONCE = 50


@lru_cache(maxsize=8)
def _continued(design: Design, days: int, substeps: int) -> Built:
    return build(design.continued(days, substeps))


class Replay:
    """So many evenly spaced `draws` of a `fit`, solved again with their memory intact.

    They run for `days` from the window's start, and by default to its end. Past the data,
    transmission and the fatality ratio keep their last values unless told otherwise.
    """

    def __init__(self, fit: Fit, draws: int = 200, days: int | None = None) -> None:
        if fit.details.get("cannot_replay"):
            raise InputError(
                "This fit's model was changed between its priors and its reports, so fracepi "
                "cannot continue it past the data. For forecasts and scenarios, change only "
                "variables that have a prior, or add to the model."
            )
        self.fit, self.days = fit, max(days or 0, fit.window.days)
        self.design = fit.design.continued(self.days, fit.design.substeps)
        self.problem = self.design.structure.problem
        self.chosen = thinned(len(fit.draws("r0")), draws)  # Rows of `fit.draws`.
        self._drawn = {name: values[self.chosen] for name, values in fit.estimates.inputs().items()}
        self._r_functions: dict[bool, Function] = {}
        self.later_segments = len(self.design.timeline.phase) - len(fit.design.timeline.phase)

    def __len__(self) -> int:
        return len(self.chosen)

    def value(self, name: str) -> Array:
        """A quantity that has a prior, by draw, whether it was fitted or fixed."""
        if name in self._drawn:
            return self._drawn[name]
        return np.full(len(self), self.design.priors[name].location)

    def _given(self, built: Built, changes: Array | None = None) -> dict[Tensor, Array]:
        later = np.zeros((len(self), self.later_segments)) if changes is None else changes
        fitted = self._drawn.get("log_r_steps", later[:, :0])
        steps = np.hstack([fitted, np.diff(later, prepend=0)])
        drawn, model = self._drawn | {"log_r_steps": steps}, built.model
        return {model[name]: values for name, values in drawn.items() if name in model.named_vars}

    def expected_counts(self) -> dict[str, Array]:
        """What the fit expected of each count that it read, by draw."""
        built = build(self.fit.design)
        return self._expected(built, {built.model[n]: v for n, v in self._drawn.items()})

    def _expected(self, built: Built, given: dict[Tensor, Array]) -> dict[str, Array]:
        names = list(self.design.window.series)
        found = for_draws([built.model[f"expected_{name}"] for name in names], given)
        return dict(zip(names, found, strict=True))

    def expected_ahead(self, changes: Array) -> dict[str, Array]:
        """Expected reports by draw and day, given log R's change in each later segment.

        A draw that the solver fails on is NaN.
        """
        built = _continued(self.fit.design, self.days, self.design.substeps)
        return self._expected(built, self._given(built, changes))

    def expected_between(self, bounds: tuple[int, ...], changes: Array) -> dict[str, Array]:
        """The same for each block between these times, at the fit's own step."""
        design = self.fit.design
        built = build(design.continued(self.days, design.grid.steps_per_day, bounds))
        return self._expected(built, self._given(built, changes))

    def expected_along(
        self, draws: Sequence[int], solutions: Sequence[Solution]
    ) -> dict[str, Array]:
        """The same along a solution for each draw: a flow's total, or a level at the day's end."""
        daily = {name: np.empty((len(draws), self.days)) for name in self.design.window.series}
        for substeps in {one.substeps for one in solutions}:
            rows = [row for row, one in enumerate(solutions) if one.substeps == substeps]
            built = _continued(self.fit.design, self.days, substeps)
            given = {one: values[draws][rows] for one, values in self._given(built).items()}
            given[built.epidemic.outputs] = np.array([solutions[row].outputs for row in rows])
            for name, values in self._expected(built, given).items():
                daily[name][rows] = values - LEAST_EXPECTED
        return daily

    def expected(self, draw: int, solution: Solution) -> dict[str, Array]:
        return {name: v[0] for name, v in self.expected_along([draw], [solution]).items()}

    @cached_property
    def _solver_inputs(self) -> tuple[Array, Array]:
        built = _continued(self.fit.design, self.days, self.design.substeps)
        run, daily = built.epidemic, slice(None, None, self.design.substeps)
        initial, rows, factor = for_draws([run.initial, run.rows, run.factor], self._given(built))
        return initial, np.dstack([rows[:, daily], factor[:, daily]])

    def noise(self, name: str, per_day: Array) -> Array:
        """By draw, a week's coefficient of variation beyond Poisson noise at this daily level."""
        window = self.fit.window
        weekly = per_day * (window.period if window.series[name].kind == "flow" else 1)
        stated, easing = self.value(f"noise_{name}"), self.value("noise_easing")
        return np.asarray(overdispersion(stated, easing, weekly, self.design.typical_week(name)))

    def order(self, draw: int) -> float:
        return float(self.value("order")[draw])

    def orders(self, draw: int) -> Orders:
        """As the solver takes them."""
        names = [*self.design.order_groups, *self.design.priors.keys() & {"fractal_dimension"}]
        return self.design.orders({name: float(self.value(name)[draw]) for name in names})

    def initial(self, draw: int) -> Array:
        return np.array(self.start(draw)[0])

    def start(self, draw: int) -> Array:
        """As the solver takes it: `initial`, and any part of that which fades from memory."""
        return np.array(self._solver_inputs[0][draw])

    def schedule(self, draw: int) -> Array:
        """A row a day in `problem.columns`, already raised to the order if the model asks it."""
        return np.array(self._solver_inputs[1][draw])

    def solve(self, draw: int, schedule: Array | None = None) -> Solution:
        """At the fit's own step, or a finer one where that fails."""
        schedule = self.schedule(draw) if schedule is None else schedule
        inputs = (self.fit.operator, self.orders(draw), self.start(draw), schedule)
        solution = self.problem.solve(*inputs, self.design.substeps)
        return solution if solution.ok else solve_refined(self.problem, *inputs, solution.substeps)

    def _own_r(self, at_full_susceptibility: bool) -> Function:
        point, tape, structure = (
            [pt.dmatrix(), pt.dmatrix(), pt.dvector()],
            Tape(),
            self.design.structure,
        )
        shapes = (len(self.design.model.compartments),), (len(self.problem.columns) - 1,), ()
        for variable, shape in zip(point, shapes, strict=True):
            tape.add_input(variable, np.ones((_ROWS_AT_ONCE, *shape)))
        states, rows, times = point
        if at_full_susceptibility:
            states = infection_free(structure, rows, rows[:, -1])
        return tape.function([greatest_r(structure, states, rows, times)])

    def reproduction_at(
        self, rows: Array, times: Array | float, states: Array | None = None
    ) -> Array:
        """R for each row of a schedule: in its state, or else at full susceptibility."""
        if (is_full := states is None) not in self._r_functions:
            self._r_functions[is_full] = self._own_r(is_full)
        states = (
            np.zeros((len(rows), len(self.design.model.compartments))) if states is None else states
        )
        times, own_r = np.broadcast_to(times, len(rows)), self._r_functions[is_full]
        blocks = np.resize(np.arange(len(rows)), (-(-len(rows) // _ROWS_AT_ONCE), _ROWS_AT_ONCE))
        (own,) = own_r.for_rows(states[blocks], rows[blocks, :-1], times[blocks])
        return np.asarray(own.ravel()[: len(rows)] * rows[:, -1])

    def reproduction(self, schedule: Array, solution: Solution | None = None) -> Array:
        """R at each row's time: effective along a solution, or else at full susceptibility."""
        states = None if solution is None else solution.states[:: solution.substeps]
        return self.reproduction_at(schedule, np.arange(len(schedule), dtype=float), states)
