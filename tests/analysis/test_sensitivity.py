import numpy as np
import pandas as pd
import pytest
from scipy.stats import rankdata

from fracepi.analysis.runs import Run
from fracepi.analysis.sensitivity import latin_hypercube, prcc, prcc_of_output, prcc_of_r0
from fracepi.errors import InputError

CUBE = {"a": (0, 1), "b": (10, 30), "c": (-1, 1)}


def test_a_latin_hypercube_has_one_sample_in_each_slice_and_repeats_with_its_seed():
    design = latin_hypercube(CUBE, samples=20, seed=3)
    assert sorted(np.floor(design["b"])) == list(range(10, 30))
    pd.testing.assert_frame_equal(design, latin_hypercube(CUBE, samples=20, seed=3))


def test_prcc_equals_the_formula_from_the_inverse_correlation_matrix():
    design = latin_hypercube(CUBE, samples=200)
    design["c"] += design["a"]
    outcome = np.exp(design["a"]) - design["b"] / 5 + np.random.default_rng(2).normal(size=200)
    inverse = np.linalg.inv(np.corrcoef(rankdata(np.c_[design, outcome], axis=0).T))
    expected = -inverse[-1, :-1] / np.sqrt(inverse.diagonal()[:-1] * inverse[-1, -1])
    found = prcc(design, outcome)
    assert found[list(CUBE)].tolist() == pytest.approx(expected)
    assert found.index.tolist() == ["b", "a", "c"]


def test_prcc_copes_with_a_fixed_column_a_sole_cause_and_failed_runs():
    design = latin_hypercube(CUBE, samples=50).assign(fixed=2.0)
    found = prcc(design, np.where(design.index < 5, np.nan, -(design["a"] ** 3)))
    assert found["a"] == pytest.approx(-1)
    assert found.drop("a").isna().all()


def test_r0_rises_with_transmission_and_falls_with_recovery(sir):
    found = prcc_of_r0(sir)
    assert found["beta"] > 0.95
    assert found["gamma"] < -0.9


def test_an_output_can_vary_with_a_compartments_start(sir):
    ranges = {"beta": (0.29, 0.31), "I": (5, 50)}
    found = prcc_of_output(Run(sir, "abc", 0.9, days=10), "I + R", ranges, samples=60)
    assert found.index.tolist() == ["I", "beta"]
    assert (found > 0.5).all()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"ranges": {"betta": (0, 1)}}, "Did you mean 'beta'"),
        ({"ranges": {"beta": (1, 0.5)}}, "least, greatest"),
        ({"ranges": {"beta": (-1, 1)}}, "negative"),
        ({"ranges": {}}, "nothing to vary"),
        ({"samples": 3}, "at least 5 samples"),
    ],
)
def test_a_bad_design_is_explained(sir, options, message):
    with pytest.raises(InputError, match=message):
        prcc_of_r0(sir, **options)
