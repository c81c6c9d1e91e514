"""The PyMC model, against recorded values and independent computations."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pymc as pm
import pytest
from sample_designs import design_named, series
from sample_models import SIR
from scipy import stats

import fracepi
from fracepi.errors import InputError
from fracepi.graphs.tape import for_draws
from fracepi.inference.model.build import build
from fracepi.inference.model.noise import Reports, mean_dispersion, usual_counts
from fracepi.inference.posterior import Quantities
from fracepi.models.loading import parse_model
from fracepi.models.next_generation import r0
from fracepi.solver.problem import TRANSMISSION, Problem

# From a separate implementation, in numba: that of fracepi 0.1.0 at commit 3902143.
RECORDED = json.loads((Path(__file__).parent / "stored" / "log-densities.json").read_text())
WITH_DEATHS = SIR.replace(
    "observe: {cases: infection}",
    "  death: {from: I, rate: 0.004 * I}\nobserve: {cases: infection, deaths: {flow: death%s}}",
)
QUICKLY = {"compile_kwargs": {"mode": "FAST_COMPILE"}, "random_seed": 1}


def as_recorded(name):
    design = design_named(name)
    priors = design.settings.priors.model_copy(update={"jump": 0.3})
    settings = design.settings.model_copy(update={"priors": priors})
    return replace(design, settings=settings, stepwise=True)


def values_at(model, point, variables):
    given = {one: np.array([point[one.name]]) for one in model.free_RVs}
    return [one[0] for one in for_draws(variables, given)]


@pytest.mark.parametrize("name", RECORDED)
def test_the_density_has_its_recorded_value(name):
    design, recorded = as_recorded(name), RECORDED[name]
    draws = {key: np.array([value]) for key, value in recorded["point"].items()}
    found = Quantities(build(design).model, design).from_draws(draws, np.random.default_rng(1))
    assert found["sample_stats"]["lp"][0] == pytest.approx(recorded["logp"], abs=1e-3)
    for key in ("r0", "r_last", "growth_rate", "generation_interval"):
        assert found["posterior"][key][0] == pytest.approx(recorded[key], rel=1e-7)


def test_pymc_itself_gives_the_recorded_density():
    model, recorded = build(as_recorded("seiaqhr-abc")).model, RECORDED["seiaqhr-abc"]
    plain = pm.model.transform.conditioning.remove_value_transforms(model)
    logp = plain.compile_logp(mode="FAST_COMPILE")(recorded["point"])
    assert logp == pytest.approx(recorded["logp"], abs=1e-3)


def test_r_states_and_expected_cases_match_the_plain_solver():
    design, point = as_recorded("seiaqhr-abc"), RECORDED["seiaqhr-abc"]["point"]
    (model, run), equations, cases = build(design), design.model, design.window.leading
    variables = [
        run.initial[0],
        *(model[name] for name in ("r_segment", "expected_cases", "states")),
    ]
    start, r_segment, expected, states = values_at(model, point, variables)
    assert start.sum() == pytest.approx(200_000)
    values = {name: point[name] for name in ("theta", "eta1", "eta2")} | {"population": 200_000}
    factor = r_segment / r0(equations, values)
    daily = np.append(factor[0], np.repeat(factor, np.diff(design.timeline.breaks)))
    problem = Problem(equations, [equations.observe["cases"].expression])
    schedule = problem.schedule(design.window.days, {**values, TRANSMISSION: daily})
    solution = problem.solve("abc", point["order"], start, schedule)
    flow = point["reporting_cases"] * solution.outputs[:, 0]
    totals = [np.trapezoid(flow[a : b + 1]) for a, b in zip(cases.begin, cases.end, strict=True)]
    np.testing.assert_allclose(expected, totals, rtol=1e-5)
    np.testing.assert_allclose(states, solution.states[1:], rtol=1e-5)


def test_pymc_draws_the_graph_the_prior_and_an_intervention():
    model = fracepi.build_model(series(), "seiaqhr", "abc")
    assert model.named_vars_to_dims["states"] == ("date", "compartment")
    assert "theta -> " in pm.model_to_graphviz(model).source
    fixed = pm.do(model, {"r_first": 1.5, "log_r_steps": np.zeros(len(model.coords["step"]))})
    drawn = pm.sample_prior_predictive(20, model=fixed, **QUICKLY)
    assert drawn.prior_predictive["cases"].dtype.kind == "i"
    assert drawn.prior["states"]["date"].dtype.kind == "M"
    assert np.nanmedian(drawn.prior["r_segment"]) == pytest.approx(1.5)
    assert np.ptp(drawn.prior["order"].values) > 0.2


def test_a_stated_share_of_deaths_is_used():
    """Without a delay or a drift, the reports are that share of the model's own deaths."""
    plain = {"death_delay": 0, "fatality_drift": 0}
    point = {**RECORDED["seir-classical"]["point"], "gamma": 0.1, "log_fatality_steps": []}

    def deaths(text, priors):
        model = fracepi.build_model(series(), parse_model(WITH_DEATHS % text), priors=priors)
        unmoved = {
            v.name: np.zeros(v.shape.eval(mode="FAST_COMPILE")) for v in model.free_RVs if v.ndim
        }
        return values_at(
            model, point | unmoved | {"break_softness": 0.5}, [model["expected_deaths"]]
        )[0]

    whole = deaths("", {"fatality_ratio": "model"})
    np.testing.assert_allclose(deaths(", reporting: 0.25", plain)[1:], whole[1:] / 4, rtol=1e-4)
    for text, fitted in (
        (", reporting: [0.2, 0.8]", "reporting_deaths"),
        (", reporting: [0.2, 0.8], fatality_ratio: [0.01, 0.1]", "fatality_ratio_first"),
        ("", "fatality_ratio_first"),
    ):
        free = {
            v.name for v in fracepi.build_model(series(), parse_model(WITH_DEATHS % text)).free_RVs
        }
        assert free & {"reporting_deaths", "fatality_ratio_first"} == {fitted}


def test_only_deaths_have_a_fatality_ratio():
    with pytest.raises(InputError, match="only a flow named 'deaths'"):
        parse_model(
            SIR.replace("cases: infection", "cases: {flow: infection, fatality_ratio: 0.1}")
        )


def test_a_parameter_gives_way_to_a_name_of_the_model():
    model = fracepi.build_model(series(), parse_model(SIR.replace("gamma", "states")))
    assert model["parameter_states"] in model.free_RVs and model["states"].ndim == 2


def test_the_noise_is_a_distribution_that_the_draws_follow():
    counts, rng = np.arange(200_000), np.random.default_rng(1)
    logp = pm.logp(Reports.dist(np.float64(12), np.float64(0.3)), counts)
    probabilities = np.exp(logp.eval(mode="FAST_COMPILE"))
    assert probabilities.sum() == pytest.approx(1, abs=1e-5)
    ordinary, rough = (
        stats.nbinom.pmf(counts[:30], 1 / dispersion, 1 / (1 + 12 * dispersion))
        for dispersion in (0.09, 6.25 * 0.09 + 5.25 / 32)
    )
    np.testing.assert_allclose(probabilities[:30], 0.845 * ordinary + 0.15 * rough, atol=5e-4)
    [drawn] = for_draws([Reports.dist(12.0, 0.3, size=4000)], {}, rng, 100)
    assert (drawn > 60).mean() == pytest.approx(probabilities[61:].sum(), rel=0.15)
    assert (drawn < 10).mean() == pytest.approx(probabilities[:10].sum(), rel=0.02)
    usual = usual_counts(np.full((100, 4000), 12.0), np.full(4000, 0.3), rng)
    assert usual.var() == pytest.approx(12 + 144 * mean_dispersion(12, 0.3), rel=0.02)
