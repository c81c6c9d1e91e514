import io
import json
from itertools import product

import numpy as np
import pandas as pd
import pytest

from fracepi import load_model, simulate
from fracepi.analysis.control import (
    control_objective,
    minimise,
    optimal_control,
    reweighted,
    subset_optima,
)
from fracepi.analysis.control_cost import Draw
from fracepi.analysis.runs import Run
from fracepi.analysis.settings import ControlWeights
from fracepi.cli import main
from fracepi.errors import InputError

OPERATORS = [("classical", 1.0), ("caputo", 0.85), ("cf", 0.85), ("abc", 0.85)]


def draws_of(model, operator, days, count):
    rng = np.random.default_rng(5)
    runs = [
        Run(
            model,
            operator,
            1.0 if operator == "classical" else rng.uniform(0.8, 1),
            days,
            parameters={"beta": model.values()["beta"] * rng.lognormal(0, 0.15)},
        )
        for _ in range(count)
    ]
    return [Draw(*run.inputs()) for run in runs]


@pytest.mark.parametrize("operator", [name for name, _ in OPERATORS])
@pytest.mark.parametrize(("start", "substeps"), [(0, 1), (12, 3)])
def test_the_gradient_matches_finite_differences(operator, start, substeps):
    # The controls are nearly free, so that the gradient is the adjoint's part.
    model = reweighted(load_model("seiaqvr"), ControlWeights(cost={"u1": 1, "u2": 2}))
    draws = draws_of(model, operator, 30, 2)
    objective = control_objective(model, operator, draws, start=start, substeps=substeps)
    plan = np.random.default_rng(1).uniform(0.01, 0.1, objective.shape)
    value, gradient = objective.value_and_gradient(plan)
    nudges = 1e-5 * np.eye(plan.size).reshape(-1, *plan.shape)
    slopes = [(objective.value(plan + h) - objective.value(plan - h)) / 2e-5 for h in nudges]
    assert value == pytest.approx(objective.value(plan))
    np.testing.assert_allclose(gradient.ravel(), slopes, atol=1e-6 * np.abs(slopes).max())


@pytest.mark.parametrize(("operator", "order"), OPERATORS)
@pytest.mark.parametrize("cost", [50, 5e4, 5e6])
def test_the_optimum_is_in_bounds_and_beats_every_constant(sir, operator, order, cost):
    model = reweighted(sir, ControlWeights(cost={"u": cost}))
    best = optimal_control(Run(model, operator, order, 200))
    constants = [np.full((201, 1), level) for level in np.linspace(0, 0.8, 41)]
    assert best.converged
    assert best.cost <= min(map(best.objective.value, constants))
    assert best.cost < best.cost_uncontrolled
    assert best.schedule["u"].between(0, 0.8).all()


@pytest.mark.parametrize(("operator", "order"), OPERATORS)
def test_the_costs_are_those_of_a_fine_simulation(sir, operator, order):
    best = optimal_control(Run(sir, operator, order, 200))
    levels = best.schedule["u"].to_numpy()
    for schedule, cost in ((levels, best.cost), (0 * levels, best.cost_uncontrolled)):
        infected = simulate(sir, operator, order, 200, 0.1, {"u": schedule})["I"]
        assert np.trapezoid(infected + 50000 * schedule**2 / 2) == pytest.approx(cost, rel=3e-3)


@pytest.mark.parametrize(("name", "operator"), [("seeiaqlrd", "cf"), ("seiaqvr", "abc")])
def test_more_controls_never_cost_more_and_no_constant_is_cheaper(name, operator):
    model = load_model(name)
    optima = subset_optima(Run(model, operator, 0.9, 200))
    assert len(optima) == 2 ** len(model.controls) - 1
    for subset, best in optima.items():
        assert tuple(best.schedule) == subset
        assert all(best.cost <= optima[key].cost for key in optima if set(key) < set(subset))
        grid = product([0, 0.005, 0.02, 0.07, 0.15, 0.25, 0.5, 1], repeat=len(subset))
        assert best.cost <= min(best.objective.value(best.objective.limits * x) for x in grid)


def test_one_schedule_serves_many_draws_and_leaves_the_past_alone(sir):
    draws = draws_of(sir, "abc", 240, 40)
    before = [draw.schedule.copy() for draw in draws]
    best = minimise(control_objective(sir, "abc", draws, start=40))
    plan, objective = best.schedule.to_numpy(), best.objective
    assert best.schedule.index[[0, -1]].tolist() == [40, 240]
    assert best.burdens.shape == (40,)
    assert (best.burdens < best.burdens_uncontrolled).all()
    np.testing.assert_array_equal(before, [draw.schedule for draw in draws])

    pairs = zip(objective.solutions(plan), objective.solutions(0 * plan), strict=True)
    for controlled, free in pairs:
        np.testing.assert_array_equal(controlled.states[:41], free.states[:41])

    for draw in draws[:3]:
        alone = minimise(control_objective(sir, "abc", [draw], start=40))
        assert best.cost < objective.value(alone.schedule.to_numpy())
    inside = (plan > 0) & (plan < objective.limits)
    gradient = objective.value_and_gradient(plan)[1]
    assert np.abs(gradient[inside]).max() < 0.01 * 50000 * plan.max()


def test_a_fast_control_gets_a_shorter_step():
    model = reweighted(load_model("seiaqvr"), ControlWeights(max={"u2": 6}, cost={"u2": 1}))
    best = optimal_control(Run(model, days=20), ["u2"])
    assert best.objective.substeps > 2
    assert best.schedule["u2"].max() > 2


def test_control_cannot_start_after_the_last_day(sir):
    with pytest.raises(InputError, match="from 0 to 29"):
        control_objective(sir, "abc", draws_of(sir, "abc", 30, 1), start=30)


def test_the_command_prints_one_schedule_as_json_or_csv(sir_file, capsys):
    arguments = ["control", str(sir_file), "--operator", "abc", "--order", "0.9", "--days", "150"]
    assert main([*arguments, "--json"]) == 0
    result = json.loads(capsys.readouterr().out)
    assert 0 < result["cost"] < result["cost_uncontrolled"]
    assert main(arguments) == 0
    table = pd.read_csv(io.StringIO(capsys.readouterr().out))
    assert table["day"].tolist() == list(range(151))
    assert table["u"].tolist() == pytest.approx(result["controls"]["u"])


def test_the_command_takes_values_and_weights(sir, sir_file, capsys):
    flags = "--set I=500 --set beta=0.4 --cost u=10 --max u=0.2 --burden 3*I --days 20 --json"
    assert main(["control", str(sir_file), *flags.split()]) == 0
    result = json.loads(capsys.readouterr().out)
    free = simulate(sir, days=20, step=0.1, parameters={"beta": 0.4}, initial={"I": 500})
    assert result["cost_uncontrolled"] == pytest.approx(3 * np.trapezoid(free["I"]), rel=0.01)
    assert max(result["controls"]["u"]) == pytest.approx(0.2)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--cost w=1", "no control 'w'"),
        ("--only w", "no control 'w'"),
        ("--cost u", "name=value"),
        ("--cost u=-1", "negative"),
        ("--max u=0", "greater than 0"),
        ("--burden log(I-20) --days 30", "the burden is defined"),
        ("--set u=0.5", "is a control"),
        ("--burden J", "'J'"),
        ("--days 0", "number of days"),
        ("--operator abc --order 1.5", "order"),
    ],
)
def test_the_command_explains_bad_input(sir_file, capsys, flags, message):
    assert main(["control", str(sir_file), *flags.split()]) == 2
    assert message in capsys.readouterr().err


def test_a_model_without_controls_is_told_what_to_add(capsys):
    assert main(["control", "seir"]) == 2
    assert "needs both `controls`" in capsys.readouterr().err
