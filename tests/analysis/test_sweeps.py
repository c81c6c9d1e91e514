import numpy as np
import pandas as pd
import pytest

from fracepi import load_model, simulate
from fracepi.analysis.reproduction import effective_r, r0_grid, r0_threshold
from fracepi.analysis.runs import Run
from fracepi.analysis.sweeps import find_peak, order_sweep, parameter_sweep
from fracepi.errors import InputError
from fracepi.models.next_generation import r0


def test_a_peak_is_found_between_days():
    days = np.arange(10.0)
    assert find_peak(pd.Series(50 - (days - 4.3) ** 2, days)) == pytest.approx((50, 4.3, True))


def test_a_curve_that_still_rises_has_not_reached_its_peak():
    assert find_peak(pd.Series([1.0, 2, 3])) == (3, 2, False)
    assert find_peak(pd.Series([3.0, 2, 1])) == (3, 0, True)


def test_swept_peaks_match_the_formula_for_sir(sir):
    peaks = parameter_sweep(Run(sir, days=200, step=0.25), "beta", [0.2, 0.3, 0.5]).peaks("I")
    ratio = peaks.index.to_numpy() / 0.1
    expected = 1e6 * (1 - (1 + np.log(ratio * 0.99999)) / ratio)
    assert peaks["size"].tolist() == pytest.approx(expected, rel=1e-3)
    assert peaks["day"].is_monotonic_decreasing


def test_the_phase_plane_of_sir_keeps_its_invariant(sir):
    sweep = order_sweep(Run(sir, "caputo", days=200, step=0.25), [1, 0.8])
    drifts = {
        order: np.ptp(path["S"] + path["I"] - 1e6 / 3 * np.log(path["S"]))
        for order, path in sweep.phase_plane("S", "I").items()
    }
    assert drifts[1] < 200 < 1e4 < drifts[0.8]


def test_a_run_raises_rates_to_the_order_as_simulate_does():
    model = load_model("seiaqvr").with_preset("ghana-rates-to-order")
    expected = simulate(model, "abc", 0.8, 50)["E"]
    assert Run(model, "abc", 0.8, 50).curve("E")[np.arange(51.0)].tolist() == expected.tolist()


def test_the_grid_and_the_thresholds_of_r0_are_beta_over_gamma(sir):
    grid = r0_grid(sir, ("beta", [0.2, 0.4, 0.6]), ("gamma", [0.1, 0.2]))
    np.testing.assert_allclose(grid, [[2, 4, 6], [1, 2, 3]])
    assert r0_threshold(sir, "u", (0, 1)) == pytest.approx(2 / 3)
    assert r0_threshold(sir, "gamma", (0, 1), level=2, values={"beta": 0.5}) == pytest.approx(0.25)
    assert r0_threshold(sir, "beta", (0.2, 0.6)) is None
    with pytest.raises(InputError, match="least, greatest"):
        r0_threshold(sir, "beta", (0.6, 0.2))


def test_effective_r_follows_the_susceptible_share_under_standard_incidence(sir):
    run = Run(sir, "abc", 0.9, days=200)
    np.testing.assert_allclose(effective_r(run), 3 * run.curve("S / N"))


def test_effective_r_follows_the_susceptible_count_under_mass_action():
    run = Run(load_model("seiaqhr"), days=500)
    np.testing.assert_allclose(effective_r(run), r0(run.model) * run.curve("S * mu / Omega"))
