from dataclasses import replace

import pytest
from guarded_study import COUNTS, MODEL

from fracepi.data.preparation import load_series
from fracepi.inference.fitting import fit
from fracepi.inference.settings import FitSettings
from fracepi.models.loading import parse_model

SIR = """
name: sir
compartments: [S, I, R]
infected: [I]
parameters:
  beta: {value: 0.3, range: [0.2, 0.6]}
  gamma: {value: 0.1, range: [0.07, 0.14]}
flows:
  infection: {from: S, to: I, rate: (1 - u) * beta * S * I / N, new_infection: true}
  recovery: {from: I, to: R, rate: gamma * I}
observe: {cases: infection, in_bed: {stock: I}}
initial: {S: 999990, I: 10}
controls: {u: {max: 0.8, cost: 50000}}
burden: I
"""


@pytest.fixture(scope="session")
def sir():
    return parse_model(SIR, "sir.yaml")


@pytest.fixture
def sir_file(tmp_path):
    path = tmp_path / "sir.yaml"
    path.write_text(SIR)
    return path


@pytest.fixture(scope="session")
def small_fit(tmp_path_factory):
    """Six weeks of growth, fitted with an SIR model that has precautions and a control."""
    file = tmp_path_factory.mktemp("counts") / "counts.csv"
    file.write_text(COUNTS)
    window = load_series(str(file), "North", series={"cases": "flow"}, optional=()).window
    result = fit(window, parse_model(MODEL, "sir.yaml").for_calibration(), "classical")
    assert result.status == "ok", result.reason
    return result


@pytest.fixture(scope="session")
def with_operator(small_fit):
    """The same draws under another operator. A fixed order takes no place in a draw."""

    def convert(operator, steps_per_day=None, **overrides):
        settings = FitSettings(priors={"order": 0.85}, steps_per_day=steps_per_day)
        model = small_fit.model.with_overrides(**overrides)
        return replace(small_fit, operator=operator, settings=settings, model=model)

    return convert
