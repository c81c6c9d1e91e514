import pickle
import re

import pytest
from sample_models import SEASONAL, SIR, sir

from fracepi.errors import InputError
from fracepi.models.expressions import symbol
from fracepi.models.loading import load_model, parse_model
from fracepi.models.model import Control, Start

S, E, I, R, BETA, GAMMA, U = map(symbol, ["S", "E", "I", "R", "beta", "gamma", "u"])  # noqa: E741
LAYERED = """burden: I
presets:
  town: {default: true, parameters: {gamma: 0.125}, initial: {S: 990}}
  city: {parameters: {beta: 0.5}, flows: {recovery: gamma * I**2}}
calibration:
  parameters: {beta: 3 * gamma}
  observe: {cases: {reporting: [0.1, 0.9]}, ill: {stock: I, optional: true}}
  initial: {R: {range: [0.1, 0.3], share: true}, I: 5}
  population_share: 0.5
"""


def test_the_smallest_file_gives_the_textbook_equations():
    model = sir()
    infection = (1 - U) * BETA * S * I / (S + I + R)
    assert model.rhs == (-infection, infection - GAMMA * I, GAMMA * I)
    assert model.values() == {"beta": 0.3, "gamma": 0.1, "u": 0, "population": 1e6}
    assert model.parameters["gamma"].range == (0.07, 0.14)
    assert model.observe["cases"].expression == infection
    assert (model.susceptible, model.burden) == ("S", I)
    assert model.controls == {"u": Control("u", 0.8, 50000)}


def test_inputs_levels_and_formulas():
    model = parse_model(SEASONAL)
    assert model.inputs == ("doses",)
    assert model.values()["doses"] == 300
    assert "season" not in model.parameters
    assert model.flows[0].rate.has(symbol("t"), symbol("swing"))
    assert model.parameters["lambda"].by_phase
    assert model.parameters["lambda"].value == 1 / 3
    assert [(s.kind, s.reporting) for s in model.observe.values()] == [
        ("flow", (0.2, 0.8)),
        ("level", 0.1),
    ]
    assert model.expression("onset / N") == symbol("lambda") * E / sum(model.state_symbols)


def test_a_parameter_with_a_complement_is_a_share():
    model = sir("(1 - u)", "(1 - p)", "  beta:", "  p: {value: 0.6, range: [0.4, 0.9]}\n  beta:")
    assert [name for name, p in model.parameters.items() if p.is_share] == ["p"]
    with pytest.raises(InputError, match="from 0 to 1"):
        model.values({"p": 1.5})


def test_a_preset_replaces_the_default_one():
    model = sir("burden: I\n", LAYERED)
    assert model.values() == {"beta": 0.3, "gamma": 0.125, "u": 0, "population": 1000}
    assert model.parameters["gamma"].range == (0.07, 0.14)
    city = model.with_preset("city")
    assert city.values() == {"beta": 0.5, "gamma": 0.1, "u": 0, "population": 1e6}
    assert city.rhs[2] == GAMMA * I**2
    with pytest.raises(InputError, match="Did you mean 'city'"):
        model.with_preset("cty")


def test_calibration_changes_only_the_fitted_model():
    model = sir("burden: I\n", LAYERED)
    fitted = model.for_calibration()
    assert (list(model.observe), model.fit_initial, model.population_share) == (["cases"], {}, 1)
    assert list(fitted.parameters) == ["gamma"]
    assert fitted.flows[0].rate == model.flows[0].rate.subs(BETA, 3 * GAMMA)
    assert fitted.observe["cases"].reporting == (0.1, 0.9)
    assert fitted.observe["ill"].optional
    assert fitted.fit_initial == {"R": Start(None, (0.1, 0.3), True), "I": Start(5)}
    assert fitted.population_share == 0.5


def test_overrides_win_in_either_order():
    model = sir("burden: I\n", LAYERED)
    changes = {"parameters": {"beta": {"value": 0.4}, "gamma": 0.2}, "population_share": (0.1, 0.4)}
    fitted = model.for_calibration().with_overrides(**changes)
    assert fitted == model.with_overrides(**changes).for_calibration()
    assert {name: (p.value, p.range) for name, p in fitted.parameters.items()} == {
        "beta": (0.4, None),
        "gamma": (0.2, None),
    }
    assert fitted.population_share == (0.1, 0.4)


def test_overrides_switch_series_on_and_off():
    fitted = load_model("seiaqhr").for_calibration()
    changed = fitted.with_overrides(
        observe={"recovered": True, "deaths": False, "cases": {"stock": "H"}},
        parameters={"theta": {"by_phase": True}},
    )
    assert {name: (s.kind, s.optional) for name, s in changed.observe.items()} == {
        "cases": ("level", False),
        "recovered": ("flow", False),
    }
    assert changed.parameters["theta"].range == fitted.parameters["theta"].range
    assert changed.parameters["theta"].by_phase
    with pytest.raises(InputError, match=r"the config.*parameters\.teta.*'theta'"):
        fitted.with_overrides(parameters={"teta": 1})


def test_the_fingerprint_follows_meaning_and_not_wording():
    plain = sir().fingerprint()
    assert sir("value: 0.3}", "value: 3e-1, description: contacts}  # a day").fingerprint() == plain
    assert pickle.loads(pickle.dumps(sir())).fingerprint() == plain
    changed = [
        sir("0.14", "0.15"),
        sir("gamma * I", "1.000001 * gamma * I"),
        sir("burden: I", "burden: I\nnormalisation: one"),
        sir("burden: I", "burden: I\ncalibration: {population_share: 0.5}"),
    ]
    assert len({plain, *(model.fingerprint() for model in changed)}) == 5


def test_a_name_is_safe_in_a_path(tmp_path):
    assert sir("name: sir", "name: ../my model").name == "my_model"
    assert sir("name: sir", "name: grippe\u0301").name == "gripp\u00e9"
    path = tmp_path / "flu 2.yaml"
    path.write_text(SIR.replace("name: sir\n", ""))
    assert load_model(path).name == "flu_2"


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("gamma * I", "gama * I", "flows.recovery.rate: .*Did you mean 'gamma'"),
        ("gamma * I", "gamma * I^2", r"flows.recovery.rate: .*Write \*\*"),
        ("gamma * I", "-gamma * I", "flows.recovery.rate: .*Drop the sign"),
        ("gamma * I", "min(I, 5) * gamma", "flows.recovery: .*in quotes"),
        (", rate: gamma * I", "", "flows.recovery: 'rate' is missing"),
        ("to: R", "to: Z", "flows.recovery.to: 'Z' is not a compartment. Choose from: S, I, R"),
        ("to: R", "to: I", "flows.recovery: .*to itself"),
        ("from: I, to: R, ", "", "flows.recovery: .*nowhere"),
        (", new_infection: true", "", "flows: .*Add new_infection: true"),
        ("new_infection: true", "new_infection: maybe", "flows.infection.new_infection: .*true or"),
        ("to: I, rate", "to: R, rate", "flows.infection: .*infected compartment"),
        ("* I / N", "", "flows.infection: .*depends on an infected"),
        ("value: 0.3", "value: -0.3", "parameters.beta.value: -0.3 is negative"),
        ("value: 0.3", "value: .nan", "parameters.beta.value: "),
        ("value: 0.3", "value: 0,3", "parameters.beta: .*like 0.25"),
        ("value: 0.3", "valeu: 0.3", "parameters.beta: .*Did you mean 'value'"),
        ("value: 0.3", "value: 2 * beta", "parameters.beta.value: .*defined by itself"),
        ("value: 0.3", "value: 0.3, by_phase: true", "parameters.beta: .*needs a range"),
        ("value: 0.1", "value: beta / 3", "parameters.gamma: .*formula"),
        ("[0.07, 0.14]", "[0.14, 0.07]", r"parameters.gamma.range: .*\[low, high\]"),
        ("[0.07, 0.14]", "[0, 0.14]", "parameters.gamma.range: .*cannot start at 0"),
        ("  beta:", "  N: 5\n  beta:", "parameters.N: .*reserved"),
        ("  beta:", "  S: 5\n  beta:", "parameters.S: .*already declared"),
        ("[S, I, R]", "[S, I, R, I]", "compartments: 'I' is listed twice"),
        ("[S, I, R]", "[S, I, R, 2x]", "compartments: '2x' cannot be a name"),
        ("[S, I, R]", str([f"C{i}" for i in range(61)]), "compartments: .*limit of 60"),
        ("[I]", "[J]", "infected: 'J' is not a compartment"),
        ("cases: infection", "cases: I", "observe.cases: .*stock"),
        ("cases: infection", "cases: {flow: infection, reporting: 2}", "observe.cases.reporting: "),
        ("I: 10", "I: -10", "initial.I: -10 is negative"),
        ("I: 10", "X: 10", "initial.X: "),
        ("cost: 50000", "cost: 0", "controls.u.cost: "),
        ("burden: I", "presets: {a: {parameters: {bta: 1}}}", "presets.a.parameters.bta: .*'beta'"),
        ("burden: I", "presets: {a: {initial: {I: -1}}}", "presets.a.initial.I: "),
        ("burden: I", "calibration: {parameters: {beta: x}}", "calibration.parameters.beta: "),
    ],
    ids=range(35),
)
def test_a_wrong_file_is_named_with_its_key_and_remedy(old, new, message):
    with pytest.raises(InputError, match=f"^sir.yaml, {message}"):
        sir(old, new)


@pytest.mark.parametrize("text", ["", "date,cases\n2020-01-01,3", "- a\n- b"])
def test_another_kind_of_file_is_not_a_model(text):
    with pytest.raises(InputError, match="not a model file"):
        parse_model(text)


@pytest.mark.parametrize("wrong", ["null", "[]", "{}", "[[1]]", "{a: {b: 1}}", "true", "-1", "x y"])
def test_a_value_of_the_wrong_kind_never_crashes(wrong):
    text = SEASONAL.replace(",\n             ", ",") + "presets: {a: {initial: {E: 1}}}\n"
    text += "calibration: {initial: {E: {range: [1, 9]}}, population_share: 0.5}\n"
    refused = 0
    for match in re.finditer(r"(?<=: )(\[[^\]]*\]|\{[^{}]*\}|[\w.]+(?=[,}\n]))", text):
        try:
            parse_model(text[: match.start()] + wrong + text[match.end() :])
        except InputError:
            refused += 1
    assert refused > 10


def test_an_unknown_model_suggests_a_built_in_one():
    with pytest.raises(InputError, match="Did you mean 'seiaqhr'"):
        load_model("seiaqh")
