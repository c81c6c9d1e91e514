"""The five published models, against formulas worked out by hand from their papers."""

from types import SimpleNamespace

import numpy as np
import pytest
import sympy

from fracepi.models.equilibria import equilibria
from fracepi.models.expressions import symbol
from fracepi.models.formulas import r0_formula
from fracepi.models.loading import built_in_models, load_model
from fracepi.models.next_generation import matrices_function, r0
from fracepi.models.printing import equations, plain
from fracepi.models.reproduction import elasticities, r0_routes

PUBLISHED = [name for name in built_in_models() if name not in ("renewal", "influenza")]


def seiaqhr_routes(v):
    entering = (1 - v.h) * v.beta * v.theta * v.Omega / (v.mu * (v.mu + v.theta + v.eta1))
    return {
        "I": entering * v.p / (v.mu + v.eta2),
        "I_A": entering * (1 - v.p) * v.alpha / (v.mu + v.delta2 + v.gamma2),
    }


def seiqcr_routes(v):
    exits = (v.mu + v.beta2 + v.epsilon) * (v.gamma + v.mu + v.delta)
    return {"I": v.theta * v.epsilon * v.beta1 / (v.mu * exits)}


def seeiaqlrd_routes(v):
    early = (1 - v.m * v.zeta) / (v.kappa2 + v.q)
    ill = early * v.rho * v.kappa2 / (v.tau_I + v.gamma_I + v.delta_I)
    mild = early * (1 - v.rho) * v.kappa2 / (v.tau_A + v.gamma_A)
    return {
        "E2": early * v.beta_E2,
        "I": ill * v.beta_I,
        "A": mild * v.beta_A,
        "Q": early * v.q * v.beta_Q / (v.gamma_Q + v.delta_Q),
        "L": (ill * v.tau_I + mild * v.tau_A) * v.beta_L / (v.gamma_L + v.delta_L),
    }


def seiaqvr_routes(v):
    entering = v.beta * (v.Gamma + v.mu * (1 - v.eta)) / (v.mu + v.Gamma) * v.phi / (v.phi + v.mu)
    return {
        "I_A": entering * (1 - v.alpha) / (v.rho + v.sigma + v.mu + v.delta),
        "I_S": entering * v.alpha / (v.theta + v.tau + v.mu + v.delta),
    }


def seir_routes(v):
    exposed = 1 / (v.gamma1 + v.mu)
    return {"E": v.beta2 * exposed, "I": v.beta1 * v.gamma1 * exposed / (v.gamma2 + v.mu)}


@pytest.mark.parametrize("name", built_in_models())
def test_r0_by_route_and_as_a_formula(name):
    model = load_model(name)
    formula = model.expression(plain(r0_formula(model)))
    for preset in model.presets:
        values = model.with_preset(preset).values()
        expected = globals()[f"{name}_routes"](SimpleNamespace(**values))
        assert r0_routes(model, values) == pytest.approx(expected, rel=1e-9)
        at_values = formula.subs({key: values[key.name] for key in formula.free_symbols})
        assert float(at_values) == pytest.approx(sum(expected.values()))


@pytest.mark.parametrize(
    ("name", "preset", "expected"),
    [
        ("seiaqhr", "south-africa-1", 8.290),
        ("seiaqhr", "egypt-2", 1.825),
        ("seiaqhr", "nigeria-2", 1.374),
        ("seiaqhr", "senegal-3", 1.623),
        ("seiaqhr", "ethiopia-1", 2.452),
        ("seiaqhr", "kenya-2", 2.417),
        ("seiqcr", "nigeria", 1.96),
        ("seiqcr", "nigeria-low-r0", 1.16),
    ],
)
def test_presets_give_the_printed_r0(name, preset, expected):
    assert r0(load_model(name).with_preset(preset)) == pytest.approx(expected, rel=0.005)


def test_mass_action_multiplies_r0_by_the_population():
    model = load_model("seir")
    assert r0(model.with_preset("morocco-mass-action")) == pytest.approx(1000 * r0(model))
    assert r0(model.with_preset("morocco-mass-action").for_calibration()) < 3


def test_printed_elasticities():
    found = elasticities(load_model("seiaqhr"))
    expected = {"beta": 1, "Omega": 1, "alpha": 0.271, "eta2": -0.729, "mu": -1, "rho1": 0}
    assert {name: found[name] for name in expected} == pytest.approx(expected, abs=5e-4)
    assert found["h"] == pytest.approx(-3 / 7, abs=1e-6)


@pytest.mark.parametrize("preset", ["nigeria-2", "kenya-1", "south-africa-2"])
def test_the_endemic_state_of_seiaqhr(preset):
    model = load_model("seiaqhr").with_preset(preset)
    v, number = SimpleNamespace(**model.values()), r0(model)
    free, endemic = equilibria(model)
    lost = v.mu + v.theta + v.eta1 - v.rho2 * v.eta1 / (v.mu + v.rho1 + v.rho2)
    assert endemic.state["S"] == pytest.approx(v.Omega / (v.mu * number))
    assert endemic.state["E"] == pytest.approx(v.Omega * (number - 1) / (number * lost))
    assert (free.stable, endemic.stable) == (False, True)


@pytest.mark.parametrize("name", built_in_models())
def test_printed_equations_read_back(name):
    model = load_model(name)
    for text, side in zip(equations(model).values(), model.rhs, strict=True):
        assert (model.expression(text) - side).expand() == 0


@pytest.mark.parametrize("name", PUBLISHED)
def test_calibration_suits_reported_counts_anywhere(name):
    model = load_model(name).for_calibration()
    for population in (1e3, 1.4e9):
        assert 2 < r0(model, {"population": population}) < 3
    new, moves = matrices_function(model)({})
    stays = np.linalg.inv(moves)
    assert 5 < (new @ stays @ stays)[0, 0] / (new @ stays)[0, 0] < 8  # the generation interval
    assert moves.diagonal().min() > 0.15
    assert 3 <= sum(p.range is not None for p in model.parameters.values()) <= 5
    assert {s.name: s.optional for s in model.observe.values()}.items() <= {
        ("cases", False),
        ("deaths", True),
    }


@pytest.mark.parametrize("name", PUBLISHED)
def test_most_infections_become_cases(name):
    model = load_model(name).for_calibration()
    rates = dict(zip(model.compartments, model.rhs, strict=True))
    values = {symbol(key): value for key, value in model.values().items()}
    infection = next(flow for flow in model.flows if flow.new_infection)
    values[symbol(model.susceptible)] = 0
    infected = [symbol(key) for key in model.infected]
    rows = [*(rates[key] for key in model.infected), model.observe["cases"].expression]
    slopes = np.array(sympy.Matrix(rows).subs(values).jacobian(infected), dtype=float)
    days_spent = np.linalg.inv(-slopes[:-1])[:, model.infected.index(infection.target)]
    assert 0.5 < slopes[-1] @ days_spent <= 1
