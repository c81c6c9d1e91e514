"""The `forecast` settings, against courses that can be worked out."""

from datetime import date

import numpy as np
import pandas as pd
import pytest
from scipy import special
from small_study import FIRST_DAY, MODEL, growing

import fracepi
from fracepi.config import Config
from fracepi.errors import InputError
from fracepi.forecast.settings import ForecastSettings
from fracepi.locations import shipped
from fracepi.models.loading import parse_model
from fracepi.models.outlook import Outlook
from fracepi.yaml_text import parse_yaml

STILL = {"drift": 0, "recent_jump": 0}


def series(cases, population=5e8):
    table = pd.DataFrame({"date": pd.date_range(FIRST_DAY, periods=len(cases)), "new_cases": cases})
    return fracepi.load_series(table, population=population, phases={"rule": "dates"})


def medians(fit, weeks=4, **outlook):
    weekly = fracepi.predict(fit, weeks, **outlook).weekly
    return weekly.query("output_type_id == 0.5")["value"].to_numpy(float)


@pytest.fixture(scope="module")
def steady():
    """It grows by 0.42 a week up to 25 April, and its file says that it will rest at -0.2."""
    model = parse_model(MODEL + "forecast: {persistence: 0, resting_growth: -0.2, volatility: 0}")
    return fracepi.fit(series(growing(56, 0.06)), model, priors=STILL)


def test_the_file_s_outlook_holds_unless_the_config_changes_it(steady):
    assert np.diff(np.log(medians(steady)))[1:] == pytest.approx(-0.2, abs=0.04)
    assert np.diff(np.log(medians(steady, resting_growth=0)))[1:] == pytest.approx(0, abs=0.04)
    assert np.diff(np.log(medians(steady, hold=True))) == pytest.approx(0.42, abs=0.03)


def test_growth_follows_a_calendar(steady):
    calendar = {"04-01": 0.1, "05-15": 0.1, "05-17": -0.15, "12-01": -0.15}
    growth = np.diff(np.log(medians(steady, 6, resting_growth=calendar)))
    assert growth[[1, 4]] == pytest.approx([0.1, -0.15], abs=0.04)


def test_a_calendar_goes_round_the_year():
    outlook = Outlook(resting_growth={"12-22": 0.5, "01-11": -0.5})
    assert outlook.resting_on([date(2026, 1, 1), date(2024, 12, 27)]) == pytest.approx([0, 0.25])


def test_a_saved_config_changes_only_the_keys_that_it_names():
    saved = ForecastSettings(forecast={"volatility": 0.2}).model_dump(mode="json")
    found = Outlook(volatility=0.1, persistence=0.9).under(ForecastSettings(**saved).forecast)
    assert (found.volatility, found.persistence) == (0.2, 0.9)


@pytest.mark.parametrize(
    ("section", "said"),
    [
        ("{persistance: 0.5}", "Did you mean 'persistence'"),
        ("{persistence: 2}", "persistence"),
        ("{resting_growth: 30}", "For 30%, write 0.26"),
        ("{resting_growth: {24-12: 0.1}}", "month-day"),
        ("{resting_growth: {1-5: 0.1, 01-05: 0.2}}", "listed twice"),
        ("{resting_growth: fast}", "give a number"),
    ],
)
def test_a_slip_in_a_model_file_s_section_is_named(section, said):
    with pytest.raises(InputError, match=said):
        parse_model(f"{MODEL}forecast: {section}")


def test_the_influenza_config_has_a_season():
    keys = parse_yaml(shipped("config/influenza.yaml").read_text(), "influenza.yaml")
    autumn, spring = Config(**keys).forecast.resting_on([date(2030, 11, 15), date(2031, 4, 1)])
    assert autumn > 0.2 > -0.1 > spring


def caputo_sir(order, days, people, per_day=8):
    """Each day's infections, by the explicit rectangle rule on the integral equation."""
    nodes, start = days * per_day, np.array([people - 60, 60.0])
    weights = np.diff((np.arange(nodes + 1) / per_day) ** order) / special.gamma(order + 1)
    slopes, infections = np.zeros((nodes, 2)), np.zeros(nodes)
    for n in range(nodes):
        susceptible, infected = start + weights[:n][::-1] @ slopes[:n]
        infections[n] = 0.45 * susceptible * infected / people
        slopes[n] = -infections[n], infections[n] - 0.2 * infected
    return infections.reshape(days, per_day).mean(axis=1)


def test_a_forecast_with_memory_follows_the_slow_tail():
    means = caputo_sir(0.8, 112, 300_000)
    counts = series(np.random.default_rng(1).poisson(means[:84]), 300_000)
    fit = fracepi.fit(counts, parse_model(MODEL), "caputo", priors=STILL)
    truth = means[84:].reshape(4, 7).sum(axis=1)
    assert medians(fit, hold=True) == pytest.approx(truth, rel=0.05)
    # Without memory, the last week's decline would go on.
    last, before = means[77:84].sum(), means[70:77].sum()
    assert last * (last / before) ** 4 < 0.9 * truth[-1]
