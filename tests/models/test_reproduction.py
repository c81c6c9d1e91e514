"""R0, equilibria and the existence constants, on models with known answers."""

import math

import numpy as np
import pytest
import sympy
from sample_models import SEASONAL, from_flows, random_model, sir

from fracepi.errors import InputError
from fracepi.models.equilibria import equilibria
from fracepi.models.existence import existence
from fracepi.models.formulas import formulas, r0_formula
from fracepi.models.infection_free import infection_free_state
from fracepi.models.loading import parse_model
from fracepi.models.next_generation import r0, r0_function, transmitting
from fracepi.models.numeric import at_states
from fracepi.models.printing import plain
from fracepi.models.reproduction import elasticities, r0_routes
from fracepi.solver.operators import coefficients

INFECTION = ("S", "I", "beta * S * I / N", "new")
RECOVERY = ("I", "R", "gamma * I")
DEATHS = [(name, None, f"mu * {name}") for name in "SIR"]


def sir_with(*flows, **parameters):
    values = {"beta": 0.3, "gamma": 0.1, "mu": 0.01, **parameters}
    return from_flows(["I"], {"S": 990, "I": 10, "R": 0}, values, flows)


def formula_value(model):
    formula, values = r0_formula(model), model.values() | infection_free_state(model)
    return float(formula.subs({name: values[name.name] for name in formula.free_symbols}))


def test_sir():
    model = sir()
    assert r0(model) == pytest.approx(3)
    assert r0(model, {"u": 0.5}) == pytest.approx(1.5)
    assert plain(r0_formula(model)) == "beta/gamma"
    assert elasticities(model) == {"beta": 1, "gamma": -1}
    assert [(state.kind, state.stable) for state in equilibria(model)] == [("disease_free", False)]
    assert equilibria(model, {"beta": 0.05})[0].stable


def test_values_broadcast_and_a_stage_without_an_exit_has_no_r0():
    found = r0_function(sir())({"beta": np.array([[0.2], [0.4]]), "gamma": np.array([0.1, 0.2, 0])})
    np.testing.assert_allclose(found, [[2, 1, np.nan], [4, 2, np.nan]])
    with pytest.raises(InputError, match="leads out of each of I"):
        r0(sir(), {"gamma": 0})


def test_without_births_the_immune_stay_immune():
    model = sir("S: 999990, I: 10", "S: 590, I: 10, R: 400")
    assert infection_free_state(model) == pytest.approx({"S": 600, "I": 0, "R": 400})
    assert [r0(model), formula_value(model)] == pytest.approx([1.8] * 2)


@pytest.mark.parametrize(
    ("birth", "size"),
    [
        ("30", 3000),
        ("mu * N", 1000),
        ("mu * population", 1000),
        ("0.02 * N", 1000),  # growth without end: there is no equilibrium to take
        ("0.05 * N * (1 - N / 5000)", 4000),
    ],
)
def test_mass_action_is_taken_at_the_equilibrium_that_births_give(birth, size):
    model = sir_with(("S", "I", "beta * S * I", "new"), RECOVERY, (None, "S", birth), *DEATHS)
    assert r0(model) == pytest.approx(0.3 * size / 0.11)
    assert formula_value(model) == pytest.approx(r0(model))


def test_births_that_replace_deaths_keep_the_total():
    model = sir_with(
        INFECTION, RECOVERY, (None, "S", "mu * N"), ("S", "R", "v * S"), *DEATHS, v=0.01
    )
    free, endemic = equilibria(model)
    assert free.state == pytest.approx({"S": 500, "I": 0, "R": 500})
    assert plain(formulas(model).infection_free["S"]) == "mu*population/(mu + v)"
    assert endemic.state["S"] == pytest.approx(1000 * 0.11 / 0.3)
    assert sum(endemic.state.values()) == pytest.approx(1000)


def test_host_and_vector():
    flows = [
        ("S", "I", "a * S * Y / 1000", "new"),
        ("X", "Y", "b * X * I / 1000", "new"),
        ("I", "S", "gamma * I"),
        ("Y", "X", "mu * Y"),
    ]
    parameters = {"a": 0.2, "b": 0.1, "gamma": 0.05, "mu": 0.1}
    model = from_flows(["I", "Y"], {"S": 990, "I": 10, "X": 3900, "Y": 100}, parameters, flows)
    assert r0(model) == pytest.approx(math.sqrt(0.2 * 0.1 * 4 / (0.05 * 0.1)))
    assert formula_value(model) == pytest.approx(4)
    assert r0_routes(model) == pytest.approx({"I": 2, "Y": 2})
    assert equilibria(model)[1].state["I"] == pytest.approx(1000 * 15 / 17)


def test_shed_pathogen_transmits_and_the_isolated_do_not():
    flows = [
        ("S", "I", "S * (beta * I / N + b * W)", "new"),
        ("I", "H", "gamma * I"),
        (None, "W", "2 * I"),
        ("W", None, "0.5 * W"),
    ]
    initial = {"S": 990, "I": 10, "H": 0, "W": 0}
    model = from_flows(["I", "H", "W"], initial, {"beta": 0.1, "b": 1e-4, "gamma": 0.2}, flows)
    assert transmitting(model) == ("I", "W")
    assert r0_routes(model) == pytest.approx({"I": 0.5, "W": 2})


def test_the_fitter_of_two_strains_sets_r0():
    flows = [INFECTION, RECOVERY, ("S", "J", "b * S * J / N", "new"), ("J", "R", "gamma * J")]
    initial = {"S": 990, "I": 5, "J": 5, "R": 0}
    model = from_flows(["I", "J"], initial, {"beta": 0.2, "b": 0.5, "gamma": 0.1}, flows)
    assert plain(r0_formula(model)) == "max(b/gamma, beta/gamma)"
    assert r0_routes(model) == pytest.approx({"I": 0, "J": 5})


def test_rates_that_vary_are_taken_at_the_start():
    model = parse_model(SEASONAL)
    assert [r0(model), formula_value(model)] == pytest.approx([0.6 * 1.2 * 0.995 / 0.25] * 2)
    assert not equilibria(model)[0].at_rest


def test_a_rate_without_a_slope_is_explained():
    with pytest.raises(InputError, match="'infection' has no slope in I"):
        r0(sir("* I / N", "* sqrt(I) / N"))


def test_a_backward_bifurcation_has_two_endemic_states_below_the_threshold():
    flows = [("S", "I", "beta * S * I / N * (1 + 5 * I / N)", "new"), ("I", "S", "gamma * I")]
    model = from_flows(["I"], {"S": 999, "I": 1}, {"beta": 0.08, "gamma": 0.1}, flows)
    states = equilibria(model)
    shares = sorted(np.roots([-5, 4, 1 - 0.1 / 0.08]))
    assert [state.state["I"] / 1000 for state in states] == pytest.approx([0, *shares])
    assert [state.stable for state in states] == [True, False, True]


def test_a_count_of_the_dead_grows_at_the_endemic_state():
    flows = [
        (None, "S", "10"),
        ("S", None, "0.01 * S"),
        ("S", "I", "1e-3 * S * I", "new"),
        ("I", "D", "0.1 * I"),
    ]
    endemic = equilibria(from_flows(["I"], {"S": 999, "I": 1, "D": 0}, {}, flows))[1]
    assert endemic.state == pytest.approx({"S": 100, "I": 90, "D": math.inf})


def test_existence_constants_by_hand():
    model = sir_with(("S", "I", "beta * S * I / 1000", "new"), RECOVERY)
    scale = 0.2 + 0.8 / math.gamma(0.8)
    found = existence(model, coefficients("abc", 0.8), horizon=2)
    contraction = 0.3 * (0.2 + 2**0.8 / math.gamma(0.8)) / scale
    assert {name: b.lipschitz for name, b in found.equations.items()} == pytest.approx(
        {"S": 0.3, "I": 0.2, "R": 0}
    )
    assert found.equations["S"].hyers_ulam == pytest.approx(1 / (1 - contraction))
    assert found.system.lipschitz == pytest.approx(0.6)
    assert found.system.hyers_ulam is None
    at_limit = existence(model, coefficients("abc", 0.8), found.certified_days)
    assert at_limit.equations["S"].contraction == pytest.approx(1)


def numerical_r0(model):
    """From finite differences of the flows, with no symbolic derivative."""
    names = model.compartments
    rates = at_states(sympy.Matrix([flow.rate for flow in model.flows]), names, model.values())
    free = np.array(list(infection_free_state(model).values()))
    nudges = 1e-3 * np.array([[name == stage for name in names] for stage in model.infected])
    slopes = (rates(free + nudges) - rates(free - nudges))[..., 0].T / 2e-3
    gains = np.array([[flow.target == stage for flow in model.flows] for stage in model.infected])
    losses = np.array([[flow.source == stage for flow in model.flows] for stage in model.infected])
    is_new = np.array([flow.new_infection for flow in model.flows])
    new, moves = (gains & is_new) @ slopes, losses @ slopes - (gains & ~is_new) @ slopes
    return np.abs(np.linalg.eigvals(new @ np.linalg.inv(moves))).max()


@pytest.mark.parametrize("seed", range(12))
def test_random_models(seed):
    model = random_model(seed)
    number = r0(model)
    assert number == pytest.approx(numerical_r0(model), rel=1e-7)
    assert sum(r0_routes(model).values()) == pytest.approx(number)
    assert elasticities(model)["scale"] == pytest.approx(1)
    if r0_formula(model) is not None:
        assert formula_value(model) == pytest.approx(number)
    has_waning = model.flows[-1].source == "R"
    for target in (0.97, 1.03):
        free, *endemic = equilibria(model, {"scale": target / number})
        assert free.stable == (target < 1)
        assert all(state.at_rest for state in endemic)
        if "S1" not in model.compartments:
            assert len(endemic) == (has_waning and target > 1)
