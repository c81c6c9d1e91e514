"""The adjoint against finite differences, and properties of randomly made models."""

import numpy as np
import pytest
from sample_models import SEASONAL, random_model

from fracepi.models.loading import parse_model
from fracepi.models.next_generation import r0
from fracepi.solver.operators import OPERATORS
from fracepi.solver.problem import TRANSMISSION, Problem
from fracepi.solver.simulation import simulate

SEEDS = (0, 1, 2)
PLAIN = [name for name, one in OPERATORS.items() if not one.is_fractal]


def order_for(operator):
    return 1.0 if operator == "classical" else 0.85


def check_gradients(problem, operator, schedule, substeps):
    """Each input is nudged alone; a column of the schedule by a different amount each day."""
    random = np.random.default_rng(0)
    order, initial = order_for(operator), np.array(list(problem.model.initial.values())) + 1
    solution = problem.solve(operator, order, initial, schedule, substeps)
    on_states = random.random(solution.states.shape) / solution.states.max(axis=0)
    on_outputs = random.random(solution.outputs.shape) / solution.outputs.max(axis=0)
    gradient = solution.pullback(on_states, on_outputs)

    def check(expected, d_order=0.0, d_initial=0.0, d_schedule=0.0):
        totals = []
        for h in (1e-6, -1e-6):
            moved = problem.solve(
                operator,
                order + h * d_order,
                initial + h * d_initial,
                schedule + h * d_schedule,
                substeps,
            )
            totals.append((on_states * moved.states).sum() + (on_outputs * moved.outputs).sum())
        assert (totals[0] - totals[1]) / 2e-6 == pytest.approx(expected, rel=1e-5, abs=1e-5)

    if operator != "classical":
        above, below = (OPERATORS[operator].coefficients(order + h) for h in (1e-6, -1e-6))
        check(gradient.coefficients @ np.subtract(above, below) / 2e-6, d_order=1.0)
    for nudge in np.diag(initial):
        check(gradient.initial @ nudge, d_initial=nudge)
    for column in np.eye(schedule.shape[1]):
        nudge = column * schedule * random.random(schedule.shape)
        check((gradient.schedule * nudge).sum(), d_schedule=nudge)


@pytest.mark.parametrize("operator", PLAIN)
@pytest.mark.parametrize(("days", "substeps"), [(1, 1), (2, 1), (60, 1), (40, 3)])
def test_every_input_has_the_right_gradient(operator, days, substeps):
    model = parse_model(SEASONAL)
    problem = Problem(model, [series.expression for series in model.observe.values()])
    varying = {"u": np.linspace(0.1, 0.2, days + 1), TRANSMISSION: np.linspace(1.3, 0.9, days + 1)}
    check_gradients(problem, operator, problem.schedule(days, varying), substeps)


@pytest.mark.parametrize("order", [0.6, 0.85])
def test_a_start_that_arrived_lately_goes_on_as_if_it_had_been_solved_from_then(order):
    """Without flows, memory leaves of a sudden arrival its age to the power `order - 1`."""
    model = parse_model(
        "name: still\ncompartments: [S, I]\ninfected: [I]\nparameters: {b: 0, g: 0, inflow: 0}\n"
        "flows:\n  arrival: {from: S, to: I, rate: inflow + b * S * I, new_infection: true}\n"
        "  recovery: {from: I, to: S, rate: g * I}"
    )
    problem, arrival = Problem(model), np.eye(76)[1]
    whole = problem.solve("caputo", order, [9, 0], problem.schedule(75, {"inflow": arrival}))
    start = whole.states[15]
    later = problem.solve("caputo", order, [start, start - [9, 0]], problem.schedule(60))
    np.testing.assert_allclose(later.states, whole.states[15:], rtol=1e-3)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("operator", PLAIN)
class TestRandomModels:
    def test_gradients(self, seed, operator):
        model = random_model(seed)
        problem = Problem(model)
        check_gradients(problem, operator, problem.schedule(80, {"scale": 2.5 / r0(model)}), 1)

    def test_the_population_is_conserved(self, seed, operator):
        model = random_model(seed)
        table = simulate(
            model, operator, order_for(operator), 300, parameters={"scale": 3 / r0(model)}
        )
        assert table.R.max() > 0.1 * model.values()["population"]
        totals = table.drop(columns="day").sum(axis=1)
        np.testing.assert_allclose(totals, model.values()["population"], rtol=1e-10)

    @pytest.mark.parametrize("target", [0.95, 1.05])
    def test_infection_grows_exactly_when_r0_is_above_one(self, seed, operator, target):
        model = random_model(seed)
        few = dict.fromkeys(model.infected, 1e-4)
        values = {"scale": target / r0(model)}
        table = simulate(model, operator, order_for(operator), 300, parameters=values, initial=few)
        infected = table[list(model.infected)].sum(axis=1)
        assert (infected[300] > infected[200]) == (target > 1)
