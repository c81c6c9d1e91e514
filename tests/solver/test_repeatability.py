"""No solve depends on an earlier one, and memory runs through a change of phase."""

import pickle

import numpy as np
import pytest
from sample_models import SIR, sir

from fracepi.models.loading import load_model
from fracepi.solver.problem import TRANSMISSION, Problem
from fracepi.solver.simulation import simulate


@pytest.mark.parametrize("operator", ["caputo", "abc"])
def test_two_equal_phases_are_one_phase(operator):
    by_phase = np.concatenate([np.full(60, 0.3), np.full(91, 0.3)])
    two = simulate(sir(), operator, 0.8, 150, parameters={"beta": by_phase})
    np.testing.assert_array_equal(two, simulate(sir(), operator, 0.8, 150))


def test_a_new_phase_remembers_the_last():
    through = simulate(
        sir(), "caputo", 0.8, 150, parameters={"beta": np.repeat([0.3, 0.2], [60, 91])}
    )
    np.testing.assert_allclose(through[:60], simulate(sir(), "caputo", 0.8, 59), rtol=1e-6)
    state = through.iloc[60].drop("day").to_dict()
    restarted = simulate(sir(), "caputo", 0.8, 90, parameters={"beta": 0.2}, initial=state)
    assert abs(restarted.I[10] / through.I[70] - 1) > 0.05


def test_the_transmission_factor_scales_new_infections_only():
    problem = Problem(sir())
    scaled, direct = (
        problem.solve("abc", 0.9, [999, 1, 0], problem.schedule(80, values)).states
        for values in ({TRANSMISSION: 1.5}, {"beta": 0.45})
    )
    np.testing.assert_allclose(scaled, direct, rtol=1e-10)


def test_a_then_b_then_a_again_bit_for_bit():
    problem = Problem(sir())

    def solved(problem, operator, order, days):
        solution = problem.solve(operator, order, [999, 1, 0], problem.schedule(days))
        gradient = solution.pullback(np.ones_like(solution.states) * [0, 1, 0])
        return b"".join(np.array(part).tobytes() for part in (solution.states, *gradient))

    first = solved(problem, "abc", 0.8, 120)
    assert solved(problem, "caputo", 0.6, 300) != first
    assert solved(problem, "abc", 0.8, 120) == first
    assert solved(pickle.loads(pickle.dumps(problem)), "abc", 0.8, 120) == first


def test_an_edited_file_is_not_served_from_the_cache(tmp_path):
    path = tmp_path / "model.yaml"
    path.write_text(SIR)
    before = simulate(load_model(path))
    doubled = simulate(load_model(path), parameters={"gamma": 0.2})
    path.write_text(SIR.replace("gamma * I", "2 * gamma * I"))
    after = simulate(load_model(path))
    np.testing.assert_allclose(after, doubled, rtol=1e-10)
    assert after.I.max() < 0.5 * before.I.max()
