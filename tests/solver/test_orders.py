"""Separate orders, fractal-fractional operators, units of time and large models."""

import math

import numpy as np
import pytensor
import pytensor.tensor as pt
import pytest
from pycaputo.controller import make_fixed_controller
from pycaputo.derivatives import CaputoDerivative
from pycaputo.events import StepCompleted
from pycaputo.fode.caputo import Trapezoidal
from pycaputo.stepping import evolve
from pymittagleffler import mittag_leffler
from sample_models import age_groups, sir
from scipy.integrate import quad, solve_ivp

from fracepi.cli import main
from fracepi.errors import InputError
from fracepi.models.loading import parse_model
from fracepi.solver.operators import coefficients
from fracepi.solver.simulation import simulate
from fracepi.solver.trajectory import trajectory

ORDERS = {"S": 1.0, "I": 0.8, "R": 0.9}
DECAY = {"parameters": {"beta": 0, "gamma": 0.1}, "initial": {"I": 1}}
YEARLY = """\
time_unit: years
infected: [I]
parameters: {beta: 0, gamma: 0.5, births: 6, mu: 0.02}
equations:
  S: births - mu * S - beta * S * I / N
  I: beta * S * I / N - gamma**order * I
  R: t * I
initial: {S: births / mu, I: 1}
"""


@pytest.mark.parametrize("raised", [False, True])
def test_separate_orders_equal_pycaputo(raised):
    orders = np.array(list(ORDERS.values()))
    beta, gamma = (rate ** (orders if raised else np.ones(3)) for rate in (0.3, 0.1))

    def slopes(_time, y):
        contact = y[0] * y[1] / y.sum()
        return np.array([-beta[0] * contact, beta[1] * contact - gamma[1] * y[1], gamma[2] * y[1]])

    method = Trapezoidal(
        ds=tuple(map(CaputoDerivative, orders)),
        control=make_fixed_controller(1.0, tstart=0.0, tfinal=120.0),
        source=slopes,
        source_jac=lambda _, y: (
            np.array([slopes(0, y + e).imag * 1e20 for e in 1e-20j * np.eye(3)]).T
        ),
        y0=(np.array([999_990.0, 10.0, 0.0]),),
    )
    expected = [event.y for event in evolve(method, dtinit=1.0) if isinstance(event, StepCompleted)]
    with pytest.warns(UserWarning, match="not conserved"):
        table = simulate(sir().with_overrides(rates_to_order=raised), "caputo", ORDERS, 120)
    np.testing.assert_allclose(table[list(ORDERS)], expected[:121], rtol=1e-6)


@pytest.mark.filterwarnings("ignore:With separate orders")
@pytest.mark.parametrize("operator", ["caputo", "abc", "ff_caputo", "ff_cf", "ff_abc"])
def test_the_gradient_in_each_order_and_in_the_dimension(operator):
    point, is_fractal = pt.dvector(), operator.startswith("ff_")
    model, at = sir().with_overrides(rates_to_order=True), np.array([0.95, 0.8, 0.9])
    dimension = {"fractal_dimension": point[2]} if is_fractal else {}
    found = trajectory(model, operator, {("S", "R"): point[0], "I": point[1]}, 40, **dimension)
    total = (found[:, 1:] * np.random.default_rng(0).random((41, 2))).sum()
    evaluate = pytensor.function([point], [total, pt.grad(total, point)], "FAST_COMPILE")
    changes = [evaluate(at + nudge)[0] - evaluate(at - nudge)[0] for nudge in 1e-6 * np.eye(3)]
    np.testing.assert_allclose(evaluate(at)[1], np.array(changes) / 2e-6, rtol=1e-5)


@pytest.mark.parametrize(("order", "dimension"), [(1, 0.7), (0.8, 0.9), (0.7, 0.8)])
def test_fractal_caputo_decay_is_the_function_of_kilbas_and_saigo(order, dimension):
    power, days = order + dimension - 1, np.array([5, 20, 40])
    term, expected = np.ones(3), np.ones(3)
    for n in range(80):
        ratio = math.exp(math.lgamma(n * power + dimension) - math.lgamma((n + 1) * power + 1))
        term = term * -0.1 * dimension * ratio * days**power
        expected += term
    table = simulate(sir(), "ff_caputo", order, 40, 1 / 16, fractal_dimension=dimension, **DECAY)
    np.testing.assert_allclose(table.I[days], expected, rtol=5e-4)


@pytest.mark.parametrize("operator", ["cf", "abc"])
def test_fractal_births_have_their_closed_form(operator):
    model = parse_model(YEARLY.replace("years", "day").replace("births / mu", "100"))
    given = {"parameters": {"mu": 0}, "fractal_dimension": 0.8}
    table, days = simulate(model, f"ff_{operator}", 0.7, 30, 1 / 16, **given), np.array([2, 30.0])
    a, b, k = coefficients(operator, 0.7)
    integral = math.gamma(1.8) / math.gamma(k + 0.8) * days ** (k - 0.2)
    np.testing.assert_allclose(table.S[days] - 100, 6 * (a * 0.8 * days**-0.2 + b * integral), 1e-4)


@pytest.mark.parametrize("operator", ["caputo", "abc"])
def test_a_yearly_model_is_solved_in_years(operator):
    table = simulate(parse_model(YEARLY), operator, 0.7, 3000)
    (a, b, k), rate, years = coefficients(operator, 0.7), 0.5**0.7, table.day[100::100] / 365.25
    exact = mittag_leffler((-rate * b * years**k / (1 + rate * a)).to_numpy(), k, 1.0).real
    np.testing.assert_allclose(table.I[100::100], exact / (1 + rate * a), rtol=1e-4)


def test_t_is_in_the_model_s_unit_and_a_formula_start_follows_the_parameters():
    last = simulate(parse_model(YEARLY), days=1461, parameters={"births": 8}).iloc[-1]
    assert last["R"] == pytest.approx(quad(lambda t: t * math.exp(-t / 2), 0, 4)[0], rel=1e-5)
    assert last["S"] == pytest.approx(400)
    births = pt.dscalar()
    found = trajectory(parse_model(YEARLY), days=2, parameters={"births": births})[0, 0]
    assert pt.grad(found, births).eval({births: 8}, mode="FAST_COMPILE") == pytest.approx(50)


def test_sixty_compartments_agree_with_scipy():
    model, contacts = age_groups(15)

    def slopes(_time, y):
        s, e, i, _ = y.reshape(-1, 4).T
        new = 0.4 * (contacts @ i) * s / y.sum()
        recovered = 0.06**0.5 * i
        return np.column_stack([-new, new - 0.3 * e, 0.3 * e - recovered, recovered]).ravel()

    start = np.array(list(model.initial.values()))
    exact = solve_ivp(slopes, (0, 60), start, rtol=1e-10, atol=1e-8).y[:, -1]
    np.testing.assert_allclose(simulate(model, days=60, step=0.02).iloc[-1, 1:], exact, rtol=1e-3)


def test_a_large_model_s_adjoint_agrees_with_finite_differences():
    model, point = age_groups(6)[0], pt.dvector()
    given = {"parameters": {"beta": point[1]}, "initial": {"E2": point[2]}, "factor": point[3]}
    found = trajectory(model, "abc", point[0], 30, outputs=["infection1", "I3"], **given)
    total, at = pt.log(found[1:]).sum(), np.array([0.9, 0.4, 50, 1.1])
    evaluate = pytensor.function([point], [total, pt.grad(total, point)], "FAST_COMPILE")
    changes = [evaluate(at + nudge)[0] - evaluate(at - nudge)[0] for nudge in 1e-6 * np.diag(at)]
    np.testing.assert_allclose(evaluate(at)[1], changes / (2e-6 * at), rtol=1e-5)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"order": {"S": 1, "I": 0.8}}, "No order is given for R"),
        ({"order": {**ORDERS, "i": 1}}, "no compartment 'i'"),
        ({"order": 0.9, "fractal_dimension": 0.9}, "has no fractal dimension"),
        ({"operator": "ff_abc", "order": 0.4, "fractal_dimension": 0.5}, "add up to at least 1"),
        ({"parameters": {"order": 0.8}}, "an argument of its own"),
    ],
)
def test_bad_orders_are_named(given, message):
    with pytest.raises(InputError, match=message):
        simulate(sir(), **{"operator": "caputo", **given})


def test_the_command_takes_orders_and_warns(capsys):
    assert (
        main(["simulate", "seir", "--operator", "caputo", "--orders", "E,I=0.8", "--days", "9"])
        == 0
    )
    printed = capsys.readouterr()
    with pytest.warns(UserWarning):
        expected = simulate("seir", "caputo", {("E", "I"): 0.8, ("S", "R"): 1}, 9)
    assert float(printed.out.split(",")[-1]) == pytest.approx(expected.R[9])
    assert "not conserved" in printed.err
