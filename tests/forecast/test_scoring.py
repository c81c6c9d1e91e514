from datetime import date

import numpy as np
import pandas as pd
import pytest

from fracepi.forecast.baseline import baseline_counts
from fracepi.forecast.hubverse import quantile_rows
from fracepi.forecast.scoring import bias, compare_operators, score, summarise
from fracepi.forecast.scoring import weighted_interval_score as wis
from fracepi.forecast.settings import HUB_QUANTILES

DAY = date(2021, 1, 2)
EVEN = 1000 * np.array(HUB_QUANTILES)


def from_intervals(outcome, quantiles):
    """The WIS as Bracher et al. define it."""
    total = abs(outcome - quantiles[11]) / 2
    for i in range(11):
        alpha, low, high = 2 * HUB_QUANTILES[i], quantiles[i], quantiles[-1 - i]
        missed = max(low - outcome, 0) + max(outcome - high, 0)
        total += alpha / 2 * (high - low + 2 / alpha * missed)
    return total / 11.5


def uniform_forecast(model_id, top, day=DAY, weeks=1):
    counts = np.linspace(0, top, 1001)[:, None].repeat(weeks, axis=1)
    return quantile_rows("NA", day, "cases", counts).assign(model_id=model_id)


def outcomes_of(forecasts, count):
    weeks = forecasts[["location", "target", "target_end_date"]].drop_duplicates()
    return weeks.assign(observed=count)


def test_the_wis_is_the_weighted_sum_of_interval_scores():
    rng = np.random.default_rng(1)
    quantiles, outcomes = np.sort(rng.gamma(2, 50, (40, 23))), rng.gamma(1, 150, 40)
    expected = [from_intervals(*pair) for pair in zip(outcomes, quantiles, strict=True)]
    assert wis(outcomes, quantiles) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("outcome", "expected"), [(0, 1), (260, 0.5), (500, 0), (740, -0.5), (5000, -1)]
)
def test_bias_is_positive_for_a_forecast_that_is_too_high(outcome, expected):
    assert bias(np.array([outcome]), EVEN[None]) == pytest.approx([expected])


def test_only_weeks_with_an_outcome_are_scored():
    forecasts = uniform_forecast("a", 1000, weeks=3)
    scored = score(forecasts, outcomes_of(forecasts, [750, 751, 0])[:2])
    assert scored["horizon"].tolist() == [1, 2]
    assert scored["coverage_50"].tolist() == [1, 0]
    assert scored["coverage_95"].tolist() == [1, 1]
    assert scored["wis_log"][0] == pytest.approx(from_intervals(np.log(751), np.log1p(EVEN)))


def test_a_relative_score_uses_only_shared_forecasts():
    forecasts = pd.concat(
        [uniform_forecast("a", 1000), uniform_forecast("baseline", 2000, weeks=2)]
    )
    table = summarise(score(forecasts, outcomes_of(forecasts, [400, 99999])), ["target"])
    ratio = from_intervals(400, EVEN) / from_intervals(400, 2 * EVEN)
    assert table["relative_wis"].tolist() == pytest.approx([ratio, 1])
    assert table["n"].tolist() == [1, 2]


@pytest.mark.parametrize(
    ("top", "ok_dates", "verdict"),
    [(1000, 5, "better"), (9000, 5, "worse"), (1000, 3, "no_clear_difference")],
)
def test_an_operator_is_judged_on_dates_when_both_fits_were_ok(top, ok_dates, verdict):
    days = [date(2021, month, 1) for month in range(1, 6)]
    tops = {"my-sir-abc": top, "my-sir-classical": 3000}
    forecasts = pd.concat([uniform_forecast(id, tops[id], day) for id in tops for day in days])
    fits = forecasts[["model_id", "location", "reference_date"]].drop_duplicates()
    fits["status"] = ["ok"] * (5 + ok_dates) + ["timed_out"] * (5 - ok_dates)
    [row] = compare_operators(score(forecasts, outcomes_of(forecasts, 400)), fits).itertuples()
    assert (row.model, row.n_dates, row.verdict) == ("my-sir", ok_dates, verdict)


def test_the_baseline_is_a_symmetric_random_walk_from_the_last_week():
    rng = np.random.default_rng(1)
    history = 10_000 + rng.normal(5, 20, 4000).cumsum()
    counts = baseline_counts(history, 4, rng)
    assert np.median(counts, axis=0) == pytest.approx([history[-1]] * 4)
    assert counts.std(axis=0) == pytest.approx(np.hypot(5, 20) * np.sqrt([1, 2, 3, 4]), rel=0.05)
    late = baseline_counts(np.append(history, np.nan), 3, rng)
    assert late.std(axis=0) == pytest.approx(counts.std(axis=0)[1:], rel=0.05)


def test_the_baseline_is_never_negative_and_takes_a_single_week():
    rng = np.random.default_rng(1)
    assert baseline_counts(np.array([900.0, 400, 3]), 4, rng).min() == 0
    assert (baseline_counts(np.array([7.0]), 4, rng) == 7).all()
