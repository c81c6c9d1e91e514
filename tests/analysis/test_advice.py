"""What would settle the order, against normal likelihoods whose errors are known."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from fracepi.analysis.advice import SETTLING_ERROR, advice, standard_error, with_linked_level
from fracepi.analysis.made_up import made_up_window
from fracepi.inference.verdict import judge
from fracepi.locations import shipped
from fracepi.models.loading import load_model
from fracepi.solver.operators import OPERATORS


def posteriors(seen, error):
    return stats.truncnorm((0.5 - seen) / error, (1 - seen) / error, seen, error)


@pytest.mark.parametrize("error", [0.02, 0.1, 0.3])
def test_the_standard_error_comes_back_from_what_it_removes(error):
    rng = np.random.default_rng(1)
    seen = rng.normal(rng.uniform(0.5, 1, 2000), error)
    contractions = pd.Series(1 - 48 * posteriors(seen, error).var())
    assert standard_error(contractions, 0.5) == pytest.approx(error, rel=0.05)


def test_the_settling_error_finds_memory_four_times_in_five():
    found = []
    for seen in stats.norm(0.8, SETTLING_ERROR).ppf(np.linspace(0.01, 0.99, 99)):
        law = posteriors(seen, SETTLING_ERROR)
        facts = law.ppf([0.05, 0.95]), -np.log(0.5 * law.pdf(1)), 0, 1 - 48 * law.var()
        found.append(judge(OPERATORS["caputo"], *facts, True)[0] == "fractional")
    assert np.mean(found) == pytest.approx(0.8, abs=0.06)


def test_places_and_weeks_go_with_the_square_of_the_error():
    table = advice(0.149, 10, ("H", 0.04)).set_index("further")
    assert table["amount"].to_dict() == {"places": 9, "weeks": 79, "series": "H"}
    assert table["settles"].all()
    assert not advice(standard_error(pd.Series([-0.05, 0.02]), 0.5), 10, None)["settles"].any()
    assert advice(0.03, 10, None)["further"].tolist() == ["nothing"]


def test_the_linked_level_is_what_the_leading_flow_fills():
    model = load_model("seiqcr").for_calibration()
    linked, window = with_linked_level(model, made_up_window(model, 10, None))
    assert str(linked.observe["in_C"].expression) == "C"
    assert window.series["in_C"].kind == "level"
    beds = load_model(shipped("config/hospital/beds.yaml"))
    assert with_linked_level(beds, made_up_window(beds, 10, None)) is None
