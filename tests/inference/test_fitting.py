"""Whole fits to made-up epidemics."""

import json
import pickle
import subprocess
import sys
from dataclasses import replace

import arviz
import numpy as np
import pandas as pd
import pytest
from pydantic import ValidationError
from sample_models import SIR

import fracepi
from fracepi.errors import InputError
from fracepi.inference.comparison import compare
from fracepi.inference.fitting import fit
from fracepi.inference.netcdf import shortened
from fracepi.inference.replay import Replay
from fracepi.inference.result import load_fit
from fracepi.inference.sampling.diagnostics import Diagnostics, diagnose
from fracepi.inference.sampling.sample import is_futile
from fracepi.inference.settings import FitSettings
from fracepi.inference.tables import prior_sensitivity, write_tables
from fracepi.inference.verdict import order_verdict
from fracepi.models.loading import parse_model

GROWTH = 10 * np.exp(0.06 * np.arange(56))


def holds(result, name, truth):
    low, high = np.quantile(result.draws(name), [0.005, 0.995])
    return low < truth < high


@pytest.fixture(scope="module")
def with_memory(sir, wave):
    window = wave(0.8, 260)
    return {operator: fit(window, sir, operator) for operator in ("caputo", "classical")}


@pytest.fixture(scope="module")
def growing(sir, window_of):
    return fit(window_of(GROWTH), sir)


def test_r0_and_the_order_come_back(with_memory):
    result = with_memory["caputo"]
    assert result.status == "ok"
    assert holds(result, "r0", 3) and holds(result, "order", 0.8)
    assert result.summary["order_q95"] - result.summary["order_q05"] < 0.15
    assert order_verdict(result, with_memory["classical"]).verdict == "fractional"
    assert order_verdict(result, replace(result, status="not_converged")).verdict == "fractional"


def test_an_ordinary_wave_is_classical(sir, wave):
    window = wave(1.0, 150)
    # With the usual draws, chance alone parts the two Bayes factors by about 0.25.
    longer = FitSettings(sampler={"draws": 2000})
    fractional, classical = fit(window, sir, "caputo", longer), fit(window, sir)
    assert holds(classical, "r0", 3)
    both, alone = order_verdict(fractional, classical), order_verdict(fractional)
    assert both.verdict == alone.verdict == "classical"
    assert alone.log_bayes_factor == pytest.approx(both.log_bayes_factor, abs=0.4)


def test_growth_alone_identifies_no_order(sir, growing):
    fractional = fit(growing.window, sir, "caputo")
    assert fractional.status == "ok"
    assert order_verdict(fractional, growing).verdict == "not_identified"


def test_r0_follows_from_the_growth_rate(growing):
    implied = 1 + 0.06 / growing.draws("gamma")
    assert np.median(growing.draws("r0") / implied) == pytest.approx(1, abs=0.02)
    assert growing.summary["growth_rate"] == pytest.approx(0.06, abs=0.01)
    np.testing.assert_allclose(growing.draws("generation_interval"), 1 / growing.draws("gamma"))


def test_the_size_of_the_counts_does_not_move_r0(sir, window_of):
    curve = np.exp(-(((np.arange(70) - 45) / 25.0) ** 2))
    results = [
        fit(
            window_of(
                peak * curve,
                5e9,
                start="2020-03-02",
                phases={"rule": "dates", "dates": ["2020-03-30"]},
            ),
            sir,
        )
        for peak in (50, 500_000)
    ]
    assert [result.status for result in results] == ["ok", "ok"]
    small, large = (result.summary for result in results)
    assert small["r0_q05"] < large["r0_median"] < small["r0_q95"]


def test_an_undetected_outlier_does_not_drag(sir, growing):
    cases = growing.window.leading
    spoilt = replace(cases, count=np.where(np.arange(len(cases)) == 6, 25, 1) * cases.count)
    result = fit(replace(growing.window, series={"cases": spoilt}), sir)
    assert result.summary["r0_median"] == pytest.approx(growing.summary["r0_median"], rel=0.02)


def test_deaths_are_a_delayed_share_of_cases(sir, window_of):
    days = np.arange(-60, 98)
    cases = 3000 * np.exp(-(((days - 45) / 20.0) ** 2))
    lags = np.arange(60)
    deaths = 0.03 * np.convolve(cases, lags * np.exp(-lags / 7) / 49)[: len(days)]
    result = fit(window_of(cases[60:], deaths=deaths[60:]), sir)
    assert holds(result, "death_delay", 14)
    assert np.median(result.draws("fatality_ratio")) == pytest.approx(0.03, rel=0.15)


def test_a_seed_repeats_its_draws(sir, growing):
    np.testing.assert_array_equal(fit(growing.window, sir).draws("r0"), growing.draws("r0"))


def test_the_config_sets_priors_and_fixes_the_order(sir, growing):
    settings = FitSettings(priors={"order": 0.9, "rates": {"gamma": (0.2, 0.3)}, "drift": 0})
    result = fit(growing.window, sir, "abc", settings)
    assert set(result.draws("order")) == {0.9} and "drift" not in result.posterior
    assert 0.2 < np.median(result.draws("gamma")) < 0.3
    assert "fixed" in order_verdict(result, growing).explanation


@pytest.mark.parametrize(
    ("sampler", "status"),
    [({"draws": 20, "retries": 1}, "not_converged"), ({"time_limit_seconds": 0.001}, "timed_out")],
)
def test_a_failed_fit_withholds_its_numbers(sir, growing, sampler, status, tmp_path):
    fit(growing.window, sir, settings=FitSettings(sampler=sampler)).save(tmp_path / "posterior.nc")
    result = load_fit(tmp_path / "posterior.nc")
    assert (result.status, result.data, result.summary["r0_median"]) == (status, None, None)
    assert "sampler." in result.reason
    assert len(result.details.get("attempts", [])) == 2 * (status == "not_converged")
    assert compare({"failed": result}).empty


def test_a_fit_that_keeps_diverging_ends_early_and_advises_no_more_draws(sir, growing, monkeypatch):
    monkeypatch.setattr("fracepi.inference.sampling.diagnostics.MOST_DIVERGENT", -1)
    result = fit(growing.window, sir)
    assert "draws diverged. Try a shorter window" in result.reason
    assert len(result.details["attempts"]) == 4 < result.settings.sampler.retries


@pytest.mark.parametrize(
    ("divergences", "ends"),
    [
        ((30, 20, 40, 50), True),
        ((30, 40, 50), False),
        ((90, 60, 40, 20), False),
        ((30, 0, 0, 50), False),
        ((30, 30, 30, 30, 0), False),
    ],
)
def test_attempts_end_early_only_if_shorter_steps_do_not_help(divergences, ends):
    so_far = [Diagnostics(1.02, "r0", 500, "r0", count, 2000) for count in divergences]
    assert is_futile(so_far) == ends


def test_flat_priors_are_said_to_be_untested(growing):
    tree = growing.tree.copy(deep=True)
    tree["log_prior"] = 0 * tree["log_prior"].to_dataset() + 0.7
    flat, stated = map(prior_sensitivity, (replace(growing, data=tree), growing))
    assert set(flat["reading"]) == {"not tested: the priors are flat"}
    assert flat["likelihood"].equals(stated["likelihood"])
    assert (flat["prior"] < stated["prior"]).all()


def with_a_plain_outlier(result, spread):
    """In a fifth of the draws, the first count's log likelihood is within `spread` of its least."""
    tree = result.tree.copy(deep=True)
    values, rng = tree["log_likelihood"]["cases"].to_numpy()[..., 0], np.random.default_rng(1)
    is_outlier = rng.random(values.shape) < 0.2
    values[is_outlier] = -17.375 + spread * rng.random(is_outlier.sum())
    return tree


def test_rounding_leaves_arviz_a_tail_to_fit(growing):
    tree = with_a_plain_outlier(growing, 1e-4)
    exact, stored = (arviz.loo(one, var_name="cases").elpd for one in (tree, shortened(tree)))
    assert stored == pytest.approx(exact, abs=0.01)


def test_a_count_that_is_plainly_an_outlier_is_compared(growing):
    tied, apart = (
        compare({"fit": replace(growing, data=with_a_plain_outlier(growing, spread))}).iloc[0]
        for spread in (0, 1e-4)
    )
    assert tied["elpd_loo"] == pytest.approx(apart["elpd_loo"], abs=1e-3)
    assert tied["high_pareto_k"] == apart["high_pareto_k"]


def test_too_little_data_is_a_status(sir, window_of):
    result = fit(window_of(np.zeros(60)), sir)
    assert result.status == "too_little_data" and result.reason


def test_bad_priors_are_refused(sir, growing):
    with pytest.raises(InputError, match="gamma"):
        fit(growing.window, sir, settings=FitSettings(priors={"rates": {"gama": 0.1}}))
    for priors in ({"order": (0.5, 1.2)}, {"r0": (3, 2)}, {"noise": 0}, {"noise_easing": (1, 0)}):
        with pytest.raises(ValidationError):
            FitSettings(priors=priors)


def test_diagnostics_catch_each_kind_of_miss():
    rng, calm = np.random.default_rng(1), np.zeros((4, 1000), bool)
    good = rng.standard_normal((4, 1000))
    assert diagnose({"good": good, "fixed": 0 * good + 1}, calm).misses == []
    apart = diagnose({"good": good, "apart": good + np.arange(4)[:, None]}, calm)
    assert apart.rhat_of == "apart" and apart.rhat_max > 1.01
    assert diagnose({"sticky": np.repeat(good[:, :50], 20, axis=1)}, calm).ess_min < 400
    assert diagnose({"good": good}, good > 2).misses[0].endswith("diverged")


def test_a_saved_fit_opens_in_arviz_and_replays(with_memory, tmp_path):
    with_memory["caputo"].save(tmp_path / "posterior.nc")
    posterior = arviz.from_netcdf(tmp_path / "posterior.nc").posterior
    assert posterior["r_phase"]["phase"].dtype.kind == "M" and "order" in posterior
    result = load_fit(tmp_path / "posterior.nc")
    assert result.window.fingerprint() == with_memory["caputo"].window.fingerprint()
    replay = Replay(result, 3, result.window.days + 10)
    effective = replay.reproduction(replay.schedule(1), solution := replay.solve(1))
    assert effective[result.window.days] == pytest.approx(result.draws("r_last")[replay.chosen[1]])
    ahead = replay.expected_ahead(np.zeros((3, replay.later_segments)))["cases"][1]
    np.testing.assert_allclose(replay.expected(1, solution)["cases"], ahead, rtol=1e-5)


def test_a_fit_pickled_after_a_forecast_works_in_another_process(growing):
    total = fracepi.predict(growing).weekly["value"].sum()
    code = "import fracepi, pickle, sys; fit = pickle.load(sys.stdin.buffer); "
    code += "print(fracepi.predict(fit).weekly['value'].sum())"
    printed = subprocess.check_output([sys.executable, "-c", code], input=pickle.dumps(growing))
    assert float(printed) == total


def test_tables_are_in_the_models_units(with_memory, tmp_path):
    write_tables(with_memory["caputo"], tmp_path)
    parameters = pd.read_csv(tmp_path / "parameters.csv").groupby("parameter").first()
    assert parameters.loc["beta", "q025"] < 0.3 < parameters.loc["beta", "q975"]
    assert parameters.loc["order", "informed"]
    rt = pd.read_csv(tmp_path / "rt.csv")
    assert rt["median"].iloc[0] > 2 and rt["median"].iloc[-1] < 1
    assert json.loads((tmp_path / "fit.json").read_text())["coverage_90"] > 0.8


def test_comparison_agrees_with_arviz(with_memory):
    table = compare(with_memory).set_index("fit")
    theirs = arviz.loo(with_memory["caputo"].tree, var_name="cases")
    assert table.loc["caputo", "elpd_loo"] == pytest.approx(theirs.elpd, abs=0.5)
    gaps = table["elpd_loo"] - table["elpd_loo"].max()
    np.testing.assert_allclose(table["elpd_diff"], gaps, atol=1e-6)


def test_fast_growth_gets_a_shorter_step_or_a_warning(window_of):
    # With recovery at 0.5 a day, a growth of 1.1 a day is R0 = 1 + 1.1 / 0.5.
    model = parse_model(SIR.replace("{value: 0.1, range: [0.07, 0.14]}", "0.5"))
    window = window_of(20 * np.exp(1.1 * np.arange(14)), population=8e9)
    chosen, forced = (
        fit(window, model, settings=FitSettings(steps_per_day=steps, priors={"drift": 0}))
        for steps in (None, 1)
    )
    assert chosen.summary["r0_median"] == pytest.approx(3.2, rel=0.02)
    assert forced.summary["r0_median"] < 3.05
    assert "step is too long" in " ".join(forced.warnings)
    assert "step is too long" not in " ".join(chosen.warnings)
