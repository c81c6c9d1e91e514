import pytest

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
