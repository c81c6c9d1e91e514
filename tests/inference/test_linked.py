"""Admissions and beds that are known only from the peak on, from an epidemic with memory."""

import numpy as np
import pandas as pd
import pytest
from scipy import special

import fracepi
from fracepi.inference.replay import Replay
from fracepi.inference.verdict import order_verdict
from fracepi.locations import shipped

BEDS = shipped("config/hospital/beds.yaml")


@pytest.fixture(scope="module")
def fit():
    factor = 1.4 * 0.22 ** special.expit((np.arange(201) - 70) / 5)
    run = fracepi.simulate(BEDS, "caputo", 0.8, 200, initial={"S": 5e7, "E": 50}, factor=factor)
    admitted, rng = 0.02 / 4 * run["I"].rolling(2).mean()[1:], np.random.default_rng(1)
    table = pd.DataFrame(
        {
            "date": pd.date_range("2020-03-02", periods=200),
            "new_admissions": rng.poisson(0.85 * admitted),
            "in_bed": rng.poisson(run["H"][1:]),
        }
    )
    series = fracepi.load_series(table[admitted.argmax() :], population=5e7, model=BEDS)
    assert not series.window.from_outbreak_start
    return fracepi.fit(series, BEDS, "caputo")


def test_the_order_is_found_without_the_past(fit):
    assert order_verdict(fit).verdict == "fractional"
    assert fit.summary["order_q05"] < 0.8 < fit.summary["order_q95"] < 0.9


def test_a_scenario_s_solve_remembers_the_same_past(fit):
    replay = Replay(fit, 3)
    fitted = replay.expected_ahead(np.zeros((3, 0)))["in_bed"][0]
    np.testing.assert_allclose(replay.expected(0, replay.solve(0))["in_bed"], fitted, rtol=1e-5)
    assert replay.start(0)[1].sum() == pytest.approx(0, abs=1e-6)
