from dataclasses import replace
from datetime import timedelta

import numpy as np
import pandas as pd
import pytest
from small_study import FIRST_DAY, MODEL, day, growing

from fracepi.data.preparation import load_series
from fracepi.errors import InputError
from fracepi.forecast.backtest import forecasts_from
from fracepi.forecast.predictive import forecast
from fracepi.forecast.settings import HUB_QUANTILES, ForecastSettings
from fracepi.inference.fitting import fit
from fracepi.models.loading import parse_model
from fracepi.models.outlook import Outlook

POPULATION = 5_000_000


def prepared(cases, **settings):
    dates = pd.date_range(FIRST_DAY, periods=len(cases))
    frame = pd.DataFrame({"date": dates, "new_cases": cases})
    return load_series(frame, population=POPULATION, **settings)


def fitted(data):
    result = fit(data.window, parse_model(MODEL, "sir.yaml"))
    assert result.status == "ok", result.reason
    return result


def quantiles(result, weeks=4):
    weekly = forecast(result, settings=ForecastSettings(forecast_weeks=weeks)).weekly
    return weekly.pivot(index="horizon", columns="output_type_id", values="value")


@pytest.fixture(scope="module")
def counts():
    return np.array(growing(84, 0.05))


@pytest.fixture(scope="module")
def steady(counts):
    return fitted(prepared(counts, until=day(55)))


def test_steady_growth_is_forecast(steady, counts):
    table, truth = quantiles(steady), counts[56:].reshape(4, 7).sum(axis=1)
    assert list(table) == list(HUB_QUANTILES)
    assert (np.diff(table) >= 0).all()
    assert table[0.5][1] == pytest.approx(truth[0], rel=0.15)
    assert ((table[0.05] < truth) & (truth < table[0.95])).all()
    assert (np.diff(table[0.95] / table[0.05]) > 0).all()


def test_nothing_after_until_reaches_the_phases_the_posterior_or_the_forecast(steady, counts):
    altered = prepared(np.append(counts[:56], 10 * counts[56:]), until=day(55))
    pd.testing.assert_frame_equal(altered.phases, prepared(counts, until=day(55)).phases)
    other = fitted(altered)
    assert other.posterior.equals(steady.posterior)
    ours, theirs = (dict(vars(forecast(one))) for one in (steady, other))
    np.testing.assert_equal(ours.pop("draws"), theirs.pop("draws"))
    for name, table in ours.items():
        pd.testing.assert_frame_equal(table, theirs[name])


def test_doubling_every_three_days_stays_within_the_population():
    result = fitted(prepared(growing(28, np.log(2) / 3)))
    made = forecast(result, settings=ForecastSettings(forecast_weeks=13))
    assert made.weekly["value"].between(0, POPULATION).all()
    assert made.daily["q975"].between(0, POPULATION).all()
    assert (made.daily["capped"] == (made.daily["q975"] == POPULATION)).all()
    assert quantiles(result)[0.5][1] > 2 * result.window.leading.count[-7:].sum()


def test_an_outbreak_that_fades_out_gives_no_surge():
    wave = np.rint(40 * np.exp(-(((np.arange(41) - 20) / 12) ** 2)))
    table = quantiles(fitted(prepared([*wave, 2, 1, 0, 0, 0])))
    assert table[0.5].max() <= 5
    assert table[0.975].max() < wave[17:24].sum() / 2


def test_a_longer_horizon_leaves_the_first_weeks_alone_and_labels_the_rest(steady):
    pd.testing.assert_frame_equal(quantiles(steady, 26)[:4], quantiles(steady))
    daily = forecast(steady, settings=ForecastSettings(forecast_weeks=6)).daily
    assert daily.query("measure == 'daily'")["kind"].tolist() == 28 * ["forecast"] + 14 * [
        "projection"
    ]


def test_cumulative_counts_go_on_from_the_reported_total(steady, counts):
    first = forecast(steady).daily.groupby("measure")["median"].first()
    assert first["cumulative"] == counts[:56].sum() + first["daily"]


def test_paths_are_whole_courses(steady):
    paths = forecast(steady).paths.pivot(index="output_type_id", columns="horizon", values="value")
    assert paths.shape == (100, 4)
    assert paths.corr("spearman")[3][4] > 0.7


def test_weeks_count_from_until_even_if_reports_end_earlier(steady):
    later = steady.window.until + timedelta(days=7)
    late = forecast(steady, later).paths.query("horizon == 1")
    second = forecast(steady).paths.query("horizon == 2")
    assert set(late["target_end_date"]) == {later + timedelta(days=7)}
    # The week without a report makes it likelier that the next is skipped too.
    reported = late["value"].to_numpy() > 0
    assert 0.7 < reported.mean() < 1
    assert late["value"][reported].tolist() == second["value"][reported].tolist()
    with pytest.raises(InputError, match="before the last report"):
        forecast(steady, day(54))


def test_a_weekly_batch_holds_the_days_since_the_one_before(steady):
    window = replace(steady.window, until=day(60), awaited={"cases": 5})
    pd.testing.assert_frame_equal(quantiles(replace(steady, window=window)), quantiles(steady))


def test_a_failed_or_stale_fit_counts_as_the_baseline(steady):
    fits = {
        "good": steady,
        "failed": replace(steady, status="not_converged", data=None),
        "old": replace(steady, window=replace(steady.window, stale=True)),
    }
    forecasts, records, draws = forecasts_from(fits, {"cases": [10.0, 30, 20]}, 1, Outlook())
    values = forecasts.groupby("model_id")["value"].apply(list)
    assert values["failed"] == values["old"] == values["baseline"] != values["good"]
    assert records["status"].tolist() == ["ok", "not_converged", "stale"]
    assert list(draws) == ["good"]
