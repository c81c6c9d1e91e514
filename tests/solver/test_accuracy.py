"""The implicit solver against closed forms, SciPy and pycaputo."""

import math

import numpy as np
import pytest
from pycaputo.controller import make_fixed_controller
from pycaputo.derivatives import CaputoDerivative
from pycaputo.events import StepCompleted
from pycaputo.fode.caputo import Trapezoidal
from pycaputo.stepping import evolve
from pymittagleffler import mittag_leffler
from sample_models import SEASONAL, from_flows, sir
from scipy.integrate import solve_ivp

from fracepi.errors import InputError
from fracepi.models.equilibria import equilibria
from fracepi.models.loading import built_in_models, load_model, parse_model
from fracepi.solver.operators import OPERATORS, coefficients
from fracepi.solver.problem import Problem
from fracepi.solver.simulation import simulate

ORDERS = {"classical": 1.0, "caputo": 0.8, "cf": 0.8, "abc": 0.8}
START = [999_990.0, 10.0, 0.0]


def decay(operator, order, days, step, model=None):
    """Without transmission, I solves D I = -I / 2 from 1."""
    values = {"beta": 0, "gamma": 0.5}
    return simulate(model or sir(), operator, order, days, step, values, {"I": 1}).I.to_numpy()


def exact_decay(a, b, k, days):
    argument = -0.5 * b * np.arange(days + 1.0) ** k / (1 + 0.5 * a)
    return mittag_leffler(argument, k, 1.0).real / (1 + 0.5 * a)


def sir_slope(_time, state):
    infection = 0.3 * state[0] * state[1] / state.sum()
    return np.array([-infection, infection - 0.1 * state[1], 0.1 * state[1]])


@pytest.mark.parametrize(
    ("operator", "expected"),
    [("classical", math.exp(-2)), ("caputo", 0.260719), ("cf", 0.212279), ("abc", 0.289756)],
)
def test_known_values_of_linear_decay(operator, expected):
    assert decay(operator, ORDERS[operator], 4, 1 / 512)[4] == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("operator", ["caputo", "cf", "abc"])
@pytest.mark.parametrize("order", [0.1, 0.5, 0.9, 0.999, 1.0])
def test_linear_decay_is_mittag_leffler(operator, order):
    expected = exact_decay(*coefficients(operator, order), 20)
    np.testing.assert_allclose(decay(operator, order, 20, 1 / 256), expected, atol=5e-5)


def test_the_memory_lasts_for_years():
    expected = exact_decay(0, 1, 0.7, 3000)
    np.testing.assert_allclose(decay("caputo", 0.7, 3000, 1 / 8)[100:], expected[100:], rtol=1e-4)


def test_abc_without_normalisation():
    found = decay("abc", 0.8, 10, 1 / 256, sir().with_overrides(normalisation="one"))
    np.testing.assert_allclose(found, exact_decay(0.2, 0.8, 0.8, 10), atol=1e-5)


def test_rates_raised_to_the_order_rescale_time():
    found = decay("caputo", 0.6, 10, 1 / 256, sir().with_overrides(rates_to_order=True))
    expected = mittag_leffler(-((0.5 * np.arange(11.0)) ** 0.6), 0.6, 1.0).real
    np.testing.assert_allclose(found, expected, atol=5e-5)


@pytest.mark.parametrize("operator", ORDERS)
def test_order_of_convergence(operator):
    """The t^k in the solution limits the trapezoid rule to order 1 + k."""
    a, b, k = coefficients(operator, ORDERS[operator])
    exact = exact_decay(a, b, k, 4)[4]
    coarse, fine = (
        abs(decay(operator, ORDERS[operator], 4, h)[4] - exact) for h in (1 / 32, 1 / 64)
    )
    assert math.log2(coarse / fine) == pytest.approx(1 + k, abs=0.1)


@pytest.mark.parametrize("operator", OPERATORS)
def test_every_operator_at_order_one_is_the_ordinary_equation(operator):
    expected = solve_ivp(sir_slope, (0, 150), START, t_eval=range(151), rtol=1e-10, atol=1e-10).y.T
    found = simulate(sir(), operator, 1.0, 150, 1 / 32)[["S", "I", "R"]]
    np.testing.assert_allclose(found, expected, rtol=1e-4)


def test_time_inputs_and_functions_against_scipy():
    doses = np.linspace(-200, 1000, 81)

    def slope(t, state):
        s, e, i, r, _ = state
        season = 1 + 0.2 * math.cos(2 * math.pi * t / 365) + 0.05 * math.sin(t / 7)
        infection = 0.6 * season * math.exp(-i / 1e5) * s * i / 1e5
        recovery = 0.2 * i + 0.05 * min(i, 4000)
        relapse = 0.01 * r * math.sqrt(1 + math.log(1 + i / 1e5))
        jabs = max(-200 + 15 * t, 0) * s / 1e5
        return [
            relapse - infection - jabs,
            infection - e / 3,
            e / 3 - recovery,
            recovery - relapse,
            jabs,
        ]

    start = [99000, 300, 200, 400, 100]
    expected = solve_ivp(slope, (0, 80), start, t_eval=range(81), rtol=1e-10, atol=1e-8).y.T
    found = simulate(parse_model(SEASONAL), days=80, step=1 / 64, parameters={"doses": doses})
    np.testing.assert_allclose(found.drop(columns="day"), expected, rtol=5e-5)


@pytest.mark.parametrize("order", [0.6, 0.9])
def test_caputo_equals_pycaputo(order):
    def jacobian(_time, state):
        nudges = 1e-20j * np.eye(3)
        return np.array([sir_slope(0, state + nudge).imag * 1e20 for nudge in nudges]).T

    method = Trapezoidal(
        ds=(CaputoDerivative(order),) * 3,
        control=make_fixed_controller(1.0, tstart=0.0, tfinal=150.0),
        source=sir_slope,
        source_jac=jacobian,
        y0=(np.array(START),),
    )
    expected = [event.y for event in evolve(method, dtinit=1.0) if isinstance(event, StepCompleted)]
    problem = Problem(sir())
    found = problem.solve("caputo", order, START, problem.schedule(150)).states
    np.testing.assert_allclose(found, expected[:151], rtol=1e-6)


@pytest.mark.parametrize("name", built_in_models())
def test_every_published_model_runs_under_every_operator(name):
    model = load_model(name).for_calibration()
    for operator in OPERATORS:
        order = 1.0 if operator == "classical" else 0.9
        table = simulate(model, operator, order, 400).drop(columns="day")
        assert (table.to_numpy() >= 0).all()
        # At influenza's R0 of 1.3, most people escape.
        assert table.S.min() < (0.7 if name == "influenza" else 0.6) * table.S[0]


def test_a_stiff_model_is_refined_to_the_true_solution():
    model = load_model("seir").with_preset("morocco-mass-action")

    def slope(_time, state):
        s, e, i, r = state
        infection = (0.072 * i + 0.3367 * e) * s
        flows = [10 - infection, infection - 0.3333 * e, 0.3333 * e - 0.0714 * i, 0.0714 * i]
        return np.array(flows) - 0.01 * np.array([s, e, i, r])

    expected = solve_ivp(slope, (0, 20), [798, 5, 1, 0], "Radau", range(21), rtol=1e-9, atol=1e-9).y
    np.testing.assert_allclose(simulate(model, days=20).I, expected[2], rtol=2e-3)


def test_a_model_without_a_solution_gives_nan_or_a_message():
    problem = Problem(sir())
    solution = problem.solve("classical", 1, START, problem.schedule(50, {"beta": 50}))
    assert not solution.ok
    assert np.isnan(solution.states).all()
    with pytest.raises(InputError, match="no finite, non-negative solution"):
        simulate(sir("gamma * I", "gamma * 1000"), days=5)


@pytest.mark.parametrize("operator", ["abc", "cf", "caputo"])
def test_a_rate_that_lacks_its_division_by_n_does_not_pass_for_no_epidemic(operator):
    with pytest.raises(InputError, match="mass-action rates"):
        simulate(sir(" / N", ""), operator, 0.9, 30, initial={"S": 1e8, "I": 10})


def test_a_compartment_may_be_drained_to_exactly_nothing():
    table = simulate(sir("gamma * I", "gamma"), days=100, parameters={"beta": 0, "gamma": 0.1})
    assert table.I.iloc[[50, 100]].tolist() == pytest.approx([5, 0], abs=1e-9)


def test_matignons_condition_tells_which_orders_settle():
    """Staged waning and a steep incidence make the endemic state an unstable spiral at order 1."""
    flows = [
        ("S", "I", "2 * S * I / N * (1 + 10 * I / N)", "new"),
        ("I", "A", "I"),
        *((source, target, f"0.3 * {source}") for source, target in ("AB", "BC", "CS")),
    ]
    model = from_flows(["I"], {"S": 990, "I": 10, "A": 0, "B": 0, "C": 0}, {}, flows)
    endemic = equilibria(model)[-1]
    assert 0.5 < endemic.critical_order < 1
    nearby = endemic.state | {"I": 1.01 * endemic.state["I"]}
    verdicts = set()
    for operator in ("caputo", "cf", "abc"):
        for order in (0.75, 0.995):
            late = simulate(model, operator, order, 600, 0.05, initial=nearby).I[-100:]
            is_stable = endemic.stable_under(*coefficients(operator, order))
            assert (np.ptp(late) < 1e-3 * late.mean()) == is_stable
            verdicts.add(is_stable)
    assert verdicts == {True, False}
