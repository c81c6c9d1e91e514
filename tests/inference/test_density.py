"""The sampler's density and its changes of variables, against independent computations."""

import time
from functools import cache

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import pytest
from sample_designs import CASES, design_named
from scipy import special, stats

import fracepi
from fracepi.graphs import forms
from fracepi.graphs.tape import for_draws
from fracepi.inference.hints import hints_for
from fracepi.inference.model.build import build, solve_in
from fracepi.inference.model.design import Design
from fracepi.inference.posterior import Quantities
from fracepi.inference.sampling.chains import Chains
from fracepi.inference.sampling.density import Density, Hints
from fracepi.inference.sampling.evidence import log_evidence
from fracepi.inference.sampling.mode import Landscape
from fracepi.inference.sampling.precondition import first_whitening, whitening_from_draws
from fracepi.inference.sampling.sample import sample
from fracepi.inference.sampling.search import find_modes
from fracepi.inference.sampling.whitening import Whitened
from fracepi.inference.settings import FitSettings, SamplerSettings
from fracepi.solver._compiled.steps import CALL
from fracepi.solver.counts import simulate_counts
from fracepi.solver.ops import SolveSegments

DESIGNS = ["seiaqhr-classical", "seiaqhr-caputo", "seiaqhr-cf", "seiaqhr-abc"]
DESIGNS += ["everything", "seasonal", "vectors", "seir-timing", "renewal-timing", "mid-epidemic"]


def slopes(function, point, nudge=1e-4):
    steps = nudge * np.eye(len(point))
    return np.array([(function(point + s) - function(point - s)) / (2 * nudge) for s in steps])


def density_of(design):
    quantities = Quantities(build(design).model, design)
    prior, model = quantities.from_prior(50, np.random.default_rng(1))["prior"], quantities.model
    return Density(model, prior, hints_for(model, solve_in(model))), quantities


@cache
def near_the_centre(name):
    density, quantities = density_of(design_named(name))
    nudge = 0.03 * np.random.default_rng(1).standard_normal(density.size)
    return density, quantities, find_modes(Landscape(density), None)[0].centre + nudge


@pytest.mark.parametrize("name", DESIGNS)
def test_gradient_matches_finite_differences(name):
    density, _, position = near_the_centre(name)
    np.testing.assert_allclose(
        density(position)[1], slopes(density.logp, position), rtol=1e-4, atol=1e-3
    )


@pytest.mark.parametrize("name", DESIGNS)
def test_density_is_the_models_times_the_jacobian(name):
    density, quantities, position = near_the_centre(name)
    jacobian = slopes(
        lambda at: np.hstack([v[0] for v in density.draws(at[None]).values()]), position
    )
    found = quantities.from_draws(density.draws(position[None]), np.random.default_rng(1))
    expected = found["sample_stats"]["lp"][0] + np.linalg.slogdet(jacobian)[1]
    assert density.logp(position) == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("name", ["seiaqhr-classical", "everything"])
def test_whitening_is_an_exact_change_of_variables(name):
    density, rng = near_the_centre(name)[0], np.random.default_rng(2)
    first = Whitened(
        density, first_whitening(land := Landscape(density), find_modes(land, rng)[0].centre, rng)
    )
    positions = np.array([first.position(p) for p in 0.5 * rng.standard_normal((60, density.size))])
    at = Whitened(density, whitening_from_draws(land, positions, rng))
    assert at.whitening.picks[1].any()  # It has a wall.
    point = 0.7 * rng.standard_normal(density.size)
    volume = np.linalg.slogdet(slopes(at.position, point))[1]
    found, gradient = at.with_gradient(point)
    found += at.whitening.log_volume
    assert found == pytest.approx(density.logp(at.position(point)) + volume, abs=1e-5)
    np.testing.assert_allclose(gradient, slopes(lambda p: at.with_gradient(p)[0], point), atol=1e-3)
    points = np.array([point, -point])
    np.testing.assert_allclose(at.points(at.position(points)), points, atol=0.01)


@pytest.mark.parametrize("operator", ["classical", "abc"])
def test_the_search_in_a_long_window_keeps_the_rates_within_their_priors(operator, window_of):
    """Counts say little of the rates, though each of a hundred weeks pulls on them both ways."""
    days = np.arange(700)
    waves = 2000 * np.exp(2 * np.sin(days / 25) + np.sin(days / 11) / 2)
    window = window_of(np.random.default_rng(0).poisson(waves), 1e9)
    density = density_of(Design(fracepi.load_model("seiaqhr"), window, operator, FitSettings()))[0]
    (mode,) = find_modes(Landscape(density), None)
    for name in ("theta", "eta1", "eta2"):
        assert abs(mode.centre[density.slots[name]]) < 1.5


def test_a_wave_that_may_have_infected_nearly_everyone_has_both_modes_searched(sir, window_of):
    def reported_shares(cases):
        window = window_of(cases, 1_000_000)
        design = Design(fracepi.load_model("seiaqhr"), window, "classical", FitSettings())
        density = density_of(design)[0]
        (mode,) = find_modes(Landscape(density), None)
        return density.draws(np.array([mode.centre, *mode.rivals]))["reporting_cases"]

    wave = simulate_counts(sir, "classical", 1, 100, noise=0.1, seed=4)["new_cases"].to_numpy()
    by_transmission, by_depletion = reported_shares(50_000 * wave / wave.sum())
    # Reports of 5% of the people, and the model's cases are only those with symptoms.
    assert 0.05 < by_depletion < 0.12 and by_transmission > 0.2
    (only,) = reported_shares(50_000 * np.exp(np.arange(100) / 40) / 450)
    assert only > 0.2


def test_a_gradient_is_one_solve_and_never_calls_python():
    tape = near_the_centre("seiaqhr-abc")[0].with_gradient.tape
    solves = {v.owner for v in tape.known if v.owner and isinstance(v.owner.op, SolveSegments)}
    assert len(solves) == 1
    assert all(len(step.rows) for step in tape.sheet.steps if step.code == CALL)


def test_places_windows_and_fractional_operators_share_one_gradient(window_of):
    design = design_named("seiaqhr-abc")
    density_of(design)
    before = len(forms._prepared)
    counts = np.append(CASES, CASES[20:50])
    other = window_of(counts * 7, 9_000_000, deaths=counts / 9)
    assert len(other.phase_starts) > len(design.window.phase_starts)
    density_of(Design(design.model, other, "caputo", FitSettings()))
    assert len(forms._prepared) == before


def test_the_wall_is_where_the_reports_need_everyone(window_of, sir):
    """In an SIR model, a share of `reports / population` leaves nobody to infect."""
    model = sir.with_overrides(observe={"cases": {"reporting": [0.1, 0.9]}})
    design = Design(model, window_of(CASES, 200_000), "classical", FitSettings())
    density = density_of(design)[0]
    place = density.hints.wall[1](
        density.draws(find_modes(Landscape(density), None)[0].centre[None])
    )[0][0]
    least = design.priors["reporting_cases"].quantile(special.ndtr(place))
    assert least == pytest.approx(design.window.leading.count.sum() / 200_000, rel=0.05)


def test_a_few_draws_that_cannot_place_the_wall_do_not_lose_it():
    def places(draws):
        return np.where(draws["share"] > 2, np.nan, -3.0), np.ones(len(draws["share"]))

    with pm.Model() as model:
        pm.Normal("seen", pm.Normal("share") + pm.Normal("x"), observed=0.0)
    positions = np.random.default_rng(1).standard_normal((200, 2))
    prior = dict(zip(("share", "x"), positions.T, strict=True))
    density = Density(model, prior, Hints(latents=["x"], wall=("share", places)))
    assert np.isnan(places(density.draws(positions))[0]).any()
    whitening = whitening_from_draws(Landscape(density), positions, np.random.default_rng(2))
    assert whitening.picks[1].any()


def test_a_failed_solve_is_nan(window_of, sir):
    """Recovery at 10 a day takes I below 0 at a step of a day, but not at the default step."""
    fast = sir.with_overrides(parameters={"gamma": 10})
    for steps, fails in ((1, True), (None, False)):
        design = Design(
            fast, window_of(CASES, 200_000), "classical", FitSettings(steps_per_day=steps)
        )
        model = build(design).model
        point = {"r_first": [0.3], "first_reports": [20.0], "break_softness": [0.5]}
        point |= {name: [np.zeros(length)] for name, length in design.latents.items()}
        [states] = for_draws([model["states"]], {model[n]: v for n, v in point.items()})
        assert np.isnan(states).all() == fails


def test_the_sampler_needs_no_epidemic():
    """Eight schools, centred, with a simplex beside it. The answers are sums over a grid."""
    effects, errors = (
        np.array([28.0, 8, -3, 7, -1, 1, 18, 12]),
        np.array([15.0, 10, 16, 11, 9, 11, 10, 18]),
    )
    with pm.Model() as model:
        mean, spread = pm.Normal("mean", 0, 10), pm.LogNormal("spread", 1, 1)
        pm.Normal("effects", pm.Normal("schools", mean, spread, shape=8), errors, observed=effects)
        pm.Multinomial("votes", 10, pm.Dirichlet("shares", np.ones(3)), observed=[7, 2, 1])
    rng = np.random.default_rng(1)
    prior = {
        v.name: drawn
        for v, drawn in zip(model.free_RVs, for_draws(model.free_RVs, {}, rng, 200), strict=True)
    }
    density = Density(model, prior, Hints(latents=["schools"], scales=["spread"]))
    outcome = sample(density, lambda draws: {"posterior": draws}, SamplerSettings(), rng)
    assert outcome.diagnostics.misses == []
    logs = np.linspace(-5, 6, 500)
    covariances = [100 + np.diag(errors**2 + np.exp(2 * one)) for one in logs]
    weights = [stats.multivariate_normal(cov=one).pdf(effects) for one in covariances] * stats.norm(
        1
    ).pdf(logs)
    posterior = outcome.groups["posterior"]
    assert np.log(posterior["spread"]).mean() == pytest.approx(
        np.average(logs, weights=weights), abs=0.15
    )
    np.testing.assert_allclose(
        posterior["shares"].mean(axis=(0, 1)), np.array([8, 3, 2]) / 13, atol=0.02
    )
    evidence = np.log(np.trapezoid(weights, logs) / special.comb(12, 2))
    assert outcome.details["log_evidence"] == pytest.approx(evidence, abs=0.15)


def test_a_branch_that_is_not_taken_leaves_the_gradient_finite():
    with pm.Model() as model:
        rate = pm.Normal("rate", 0.125, 0.25)
        pm.TruncatedNormal("measured", rate, 0.02, lower=0, observed=[0.1, 0.11])
        pm.Potential("far_out", pt.switch(rate > 1, pt.sqrt(rate - 1), 0.0))
    density, position = Density(model, {"rate": np.ones(2)}, Hints()), np.zeros(1)
    assert density(position)[1] == pytest.approx(slopes(density.logp, position))


def test_bridge_sampling_finds_a_known_integral():
    law, rng = stats.t(6), np.random.default_rng(1)
    points = law.rvs((4, 500, 5), random_state=rng)
    chains = Chains(points, {"logp": law.logpdf(points).sum(axis=2) + 7.5})
    estimate, error = log_evidence(lambda at: (law.logpdf(at).sum(1) + 7.5, at), chains, 2, rng)
    assert error < 0.05 and abs(estimate - 7.5) < 4 * error


def test_the_deadline_stops_the_search_for_the_mode():
    density = density_of(design_named("seiaqhr-classical"))[0]
    density.deadline = time.monotonic() - 1
    with pytest.raises(TimeoutError):
        find_modes(Landscape(density), None)
