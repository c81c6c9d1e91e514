"""The compiled density and the changes of variables, against independent computations."""

import time
import warnings
from dataclasses import replace

import numpy as np
import pytest
from sample_models import SEASONAL
from scipy import stats

import fracepi
from fracepi.inference import layout as k
from fracepi.inference.density import build_model, compile_density, density_of
from fracepi.inference.design import Design
from fracepi.inference.evidence import log_evidence
from fracepi.inference.expectation import expect, solve_position
from fracepi.inference.geometry import first_whitening, whitening_from_draws
from fracepi.inference.likelihood import draw_counts, log_likelihood, mean_dispersion
from fracepi.inference.mode import find_centre, global_slots
from fracepi.inference.posterior import Draws
from fracepi.inference.sampling import Attempt, Chains, NoStartError, sample, whitened
from fracepi.inference.settings import FitSettings
from fracepi.inference.wall import find_wall, place
from fracepi.inference.whitening import log_volume, to_position, to_positions
from fracepi.models.loading import parse_model
from fracepi.models.next_generation import r0
from fracepi.solver.problem import TRANSMISSION, Problem

DAYS = np.arange(63)
CASES = 20 * np.exp(0.1 * np.minimum(DAYS, 30) - 0.04 * np.maximum(DAYS - 30, 0))
EVERYTHING = {
    "parameters": {"eta2": {"by_phase": True}},
    "initial": {"R": {"range": [0.1, 0.3], "share": True}},
    "population_share": [0.3, 0.9],
    "rates_to_order": True,
}


def slopes(function, point, nudge=1e-5):
    steps = nudge * np.eye(len(point))
    return np.array([(function(point + s) - function(point - s)) / (2 * nudge) for s in steps])


@pytest.fixture(scope="module")
def window(window_of):
    window = window_of(CASES, 200_000, deaths=np.append(np.zeros(9), CASES[:-9]) / 30)
    assert len(window.phase_starts) == 2 and list(window.series) == ["cases", "deaths"]
    return window


@pytest.fixture(scope="module", params=["classical", "caputo", "cf", "abc", "everything"])
def design(request, window):
    model = fracepi.load_model("seiaqhr").for_calibration()
    if request.param != "everything":
        return Design(model, window, request.param, FitSettings())
    settings = FitSettings(steps_per_day=3, priors={"phase_spread": (0.2, 1)})
    return Design(model.with_overrides(**EVERYTHING), window, "abc", settings)


@pytest.fixture(scope="module")
def position(design):
    centre = find_centre(design, density_of(design))
    return centre + 0.03 * np.random.default_rng(1).standard_normal(len(centre))


def test_gradient_matches_finite_differences(design, position):
    density = density_of(design)
    expected = slopes(lambda at: density(at)[0], position)
    np.testing.assert_allclose(density(position)[1], expected, rtol=1e-4, atol=1e-3)


def test_density_is_prior_times_likelihood_times_jacobian(design, position):
    draws = Draws.at(design, position[None])
    jacobian = slopes(lambda at: Draws.at(design, at[None]).positions[0], position)
    expected = (
        sum(draws.log_prior().values())[0]
        + log_likelihood(design.evidence.counts, draws.expected, draws.noise).sum()
        + np.linalg.slogdet(jacobian)[1]
    )
    assert density_of(design)(position)[0] == pytest.approx(expected, abs=1e-5)


def test_stored_positions_give_the_same_epidemic(design, position):
    draws = Draws.at(design, position[None])
    again = Draws.at(design, draws.positions, plain=True)
    np.testing.assert_allclose(again.expected, draws.expected, rtol=1e-8)


def test_whitening_is_an_exact_change_of_variables(design):
    density, rng = density_of(design), np.random.default_rng(2)
    nearby = 0.5 * rng.standard_normal((60, design.dimension))
    positions = to_positions(first_whitening(design, density, rng), nearby)
    whitening = whitening_from_draws(design, density, positions, rng)
    assert whitening.wall.entry >= 0
    point = 0.7 * rng.standard_normal(design.dimension)
    volume = np.linalg.slogdet(slopes(lambda at: to_position(whitening, at)[0], point))[1]
    assert to_position(whitening, point)[1] + log_volume(whitening) == pytest.approx(
        volume, abs=1e-5
    )
    target = whitened(density, whitening)
    np.testing.assert_allclose(target(point)[1], slopes(lambda at: target(at)[0], point), atol=1e-3)


def test_the_wall_is_where_the_reports_need_everyone(window_of, sir):
    """In an SIR model, a share of `reports / population` leaves nobody to infect."""
    model = sir.with_overrides(observe={"cases": {"reporting": [0.1, 0.9]}})
    window = window_of(CASES, 200_000)
    design, rng = Design(model, window, "classical", FitSettings()), np.random.default_rng(3)
    whitening = first_whitening(design, density_of(design), rng)
    positions = to_positions(whitening, 0.5 * rng.standard_normal((60, design.dimension)))
    wall = find_wall(design, positions, global_slots(design))
    least = design.priors[k.SERIES].value(place(wall.slopes, whitening.centre))
    assert least == pytest.approx(window.leading.count.sum() / 200_000, rel=0.05)


def test_pymc_evaluates_the_same_model_without_numba(window, sir):
    design = Design(sir, window, "abc", FitSettings())
    position = find_centre(design, density_of(design))
    parts = dict(
        zip(["standard", "knots"], np.split(position, [design.quantities.normals]), strict=True)
    )
    model = build_model(design)
    logp, gradient = density_of(design)(position)
    assert model.compile_logp(mode="FAST_COMPILE")(parts) == pytest.approx(logp)
    np.testing.assert_allclose(model.compile_dlogp(mode="FAST_COMPILE")(parts), gradient, atol=1e-5)


def test_compiled_density_never_falls_back_to_python(window, sir):
    with warnings.catch_warnings():
        warnings.filterwarnings("error", message=".*object mode.*")
        function = compile_density(Design(sir, window, "abc", FitSettings()))
    names = [type(node.op).__name__ for node in function.maker.fgraph.toposort()]
    assert (names.count("Expect"), names.count("ExpectAdjoint")) == (1, 1)


def test_r_and_expected_cases_match_the_plain_solver(window):
    model = fracepi.load_model("seiaqhr").for_calibration()
    design = Design(model, window, "abc", FitSettings())
    position = find_centre(design, density_of(design))
    found = {
        name: values[0] for name, (_, values) in Draws.at(design, position[None]).variables.items()
    }
    values = {name: found[name] for name in ("theta", "eta1", "eta2")} | {"population": 200_000}
    factor = found["r_segment"] / r0(model, values)
    daily = np.append(factor[0], np.repeat(factor, np.diff(design.breaks)))
    problem = Problem(model, [model.observe["cases"].expression])
    schedule = problem.schedule(window.days, {**values, TRANSMISSION: daily})
    start = solve_position(design.layout, position)[1].initial[:7]
    assert start.sum() == pytest.approx(200_000)
    flow = (
        found["reporting_cases"]
        * problem.solve("abc", found["order"], start, schedule).outputs[:, 0]
    )
    cases = window.leading
    totals = [np.trapezoid(flow[a : b + 1]) for a, b in zip(cases.begin, cases.end, strict=True)]
    np.testing.assert_allclose(expect(design.layout, position)[2][: len(cases)], totals, rtol=1e-5)


def test_inputs_and_seasons_have_the_right_gradient(window_of):
    window = replace(window_of(CASES, 200_000), inputs={"doses": np.linspace(0, 500, 64)})
    design = Design(parse_model(SEASONAL), window, "caputo", FitSettings())
    density = density_of(design)
    position = find_centre(design, density) + 0.02
    expected = slopes(lambda at: density(at)[0], position)
    np.testing.assert_allclose(density(position)[1], expected, rtol=1e-4, atol=1e-3)


def test_a_failed_solve_is_nan(window, sir):
    """Recovery at 10 a day takes I below 0 at a step of a day, but not at the default step."""
    fast = sir.with_overrides(parameters={"gamma": 10})
    for steps, fails in ((1, True), (None, False)):
        design = Design(fast, window, "classical", FitSettings(steps_per_day=steps))
        position = np.zeros(design.dimension)
        position[design.layout.slots[k.FIRST, k.SLOT]] = -3
        assert np.isnan(density_of(design)(position)[0]) == fails


def test_likelihood_is_a_distribution_that_the_draws_follow():
    counts, mean, noise = np.arange(200_000.0), np.array(12.0), np.array(0.3)
    probabilities = np.exp(log_likelihood(counts, mean, noise))
    assert probabilities.sum() == pytest.approx(1, abs=1e-5)
    ordinary, rough = (
        stats.nbinom.pmf(counts[:30], 1 / dispersion, 1 / (1 + 12 * dispersion))
        for dispersion in (0.09, 6.25 * 0.09 + 5.25 / 32)
    )
    np.testing.assert_allclose(probabilities[:30], 0.845 * ordinary + 0.15 * rough, atol=5e-4)
    drawn = draw_counts(np.full(400_000, 12.0), noise, np.random.default_rng(1))
    assert (drawn > 60).mean() == pytest.approx(probabilities[61:].sum(), rel=0.15)
    assert (drawn < 10).mean() == pytest.approx(probabilities[:10].sum(), rel=0.02)
    usual = draw_counts(np.full(400_000, 12.0), noise, np.random.default_rng(2), outliers=False)
    assert usual.var() == pytest.approx(12 + 144 * mean_dispersion(12, 0.3), rel=0.02)


def test_bridge_sampling_finds_a_known_integral():
    law, rng = stats.t(6), np.random.default_rng(1)
    points = law.rvs((4, 500, 5), random_state=rng)
    chains = Chains(points, {"logp": law.logpdf(points).sum(axis=2) + 7.5})
    estimate, error = log_evidence(lambda at: (law.logpdf(at).sum() + 7.5, at), chains, 2, rng)
    assert error < 0.05 and abs(estimate - 7.5) < 4 * error


def test_a_density_with_no_finite_point_is_a_failure_to_start():
    with pytest.raises(NoStartError):
        sample(lambda at: (np.nan, at), 3, Attempt(2, 10, 10, 0.8), 1, time.monotonic() + 60)
