"""A fit's draws as inputs to the solver, to be continued past the data or changed."""

from functools import cached_property

import numpy as np

from fracepi.inference import layout as k
from fracepi.inference import start as s
from fracepi.inference.design import WEEK
from fracepi.inference.expectation import delayed, expect_each, solve_position
from fracepi.inference.posterior import thinned
from fracepi.inference.reproduction import radius_along
from fracepi.inference.result import Fit
from fracepi.solver.memory import Array
from fracepi.solver.problem import Solution
from fracepi.solver.simulation import solve_refined


class Replay:
    """Evenly spaced draws, solved from the window's start to time `days` with memory intact.

    Past the data, transmission and the fatality ratio keep their last values unless told otherwise.
    """

    def __init__(self, fit: Fit, draws: int = 200, days: int | None = None) -> None:
        self.fit, self.days = fit, max(days or 0, fit.window.days)
        self.design = fit.design.continued(self.days)
        self.problem = self.design.structure.problem
        stored = fit.tree["unconstrained_posterior"]["position"].to_numpy()
        stored = stored.reshape(-1, stored.shape[-1])
        self.chosen = thinned(len(stored), draws)  # Rows of `fit.draws`.
        self.values, walks, _ = expect_each(fit.design.plain_layout, stored[self.chosen])
        segments = len(fit.design.phase_of_segment)
        self.later_segments = len(self.design.phase_of_segment) - segments
        self._standards = stored[self.chosen, : self.design.quantities.standards]
        self._log_r, self._log_ratio = walks[:, :segments], walks[:, segments:]

    def __len__(self) -> int:
        return len(self.chosen)

    def _positions(self, changes: Array | None = None) -> Array:
        later = np.zeros((len(self), self.later_segments)) if changes is None else changes
        return np.hstack([self._standards, self._log_r[:, 1:], self._log_r[:, -1:] + later])

    @cached_property
    def _ratio(self) -> Array:
        """The fatality ratio by draw and day."""
        middles, times = np.arange(self.days) + 0.5, self.fit.design.ratio_times
        return np.exp([np.interp(middles, times, knots) for knots in self._log_ratio])

    def expected_ahead(self, changes: Array) -> dict[str, Array]:
        """Expected reports by draw and day, given log R's change in each later segment.

        A draw that the solver fails on is NaN.
        """
        expected = expect_each(self.design.plain_layout, self._positions(changes))[2]
        daily = {name: expected[:, part] for name, part in self.design.slices().items()}
        if name := self.design.quantities.delayed:
            daily[name] = daily[name] * self._ratio / self.values[:, [k.RATIO]]
        return daily

    @cached_property
    def _inputs(self) -> list[tuple[Array, Array, Array]]:
        layout, inputs = self.design.plain_layout, []
        daily = slice(None, None, self.design.substeps)
        for position in self._positions():
            _, run, start, *_ = solve_position(layout, position)
            schedule = np.column_stack([run.rows[run.row_of_node[daily]], run.factor[daily]])
            inputs.append((run.initial[: layout.reference.size], schedule, start))
        return inputs

    def noise(self, name: str, per_day: Array) -> Array:
        """By draw, a week's coefficient of variation beyond Poisson noise at this daily level."""
        series = self.fit.window.series
        index = list(series).index(name)
        weekly = per_day * (WEEK if series[name].kind == "flow" else 1)
        relative = (weekly + 1) / (self.design.quantities.typical[index] + 1)
        stated = self.values[:, k.SERIES + len(series) + index]
        return np.asarray(stated * relative ** -self.values[:, k.EASING])

    def order(self, draw: int) -> float:
        return float(self.values[draw, k.ORDER])

    def initial(self, draw: int) -> Array:
        return self._inputs[draw][0].copy()

    def schedule(self, draw: int) -> Array:
        """A row a day in `problem.columns`, already raised to the order if the model asks it."""
        return self._inputs[draw][1].copy()

    def solve(self, draw: int, schedule: Array | None = None) -> Solution:
        """At the fit's own step, or a finer one where that fails."""
        schedule = self.schedule(draw) if schedule is None else schedule
        inputs = (self.fit.operator, self.order(draw), self.initial(draw), schedule)
        solution = self.problem.solve(*inputs, self.design.substeps)
        return solution if solution.ok else solve_refined(self.problem, *inputs, solution.substeps)

    def expected(self, draw: int, solution: Solution) -> dict[str, Array]:
        """Expected reports on each of `days` days: a flow's total, or a level at the day's end."""
        start, substeps, daily = self._inputs[draw][2], solution.substeps, {}
        for index, (name, series) in enumerate(self.design.window.series.items()):
            nodes = solution.outputs[:, index] * start[s.SCALES + index]
            if name == self.design.quantities.delayed:
                nodes = delayed(nodes, 1 / substeps, self.values[draw, k.DELAY], start[s.PRIMED])[2]
            means = ((nodes[1:] + nodes[:-1]) / 2).reshape(-1, substeps).mean(axis=1)
            daily[name] = means if series.kind == "flow" else nodes[substeps::substeps]
        if name := self.design.quantities.delayed:  # type: ignore[assignment]
            daily[name] = daily[name] * self._ratio[draw]
        return daily

    def reproduction(self, schedule: Array, solution: Solution | None = None) -> Array:
        """R at each row's time: effective along a solution, or else at full susceptibility."""
        layout = self.design.plain_layout
        if solution is None:
            states = schedule[:, [self.problem.columns.index("population")]] * layout.reference
        else:
            states = np.ascontiguousarray(solution.states[:: solution.substeps])
        times = np.arange(len(schedule), dtype=float)
        radii = radius_along(layout, states, np.ascontiguousarray(schedule), times)
        return np.asarray(radii * schedule[:, -1])
