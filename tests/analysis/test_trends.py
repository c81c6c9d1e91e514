import numpy as np
import pytest

from fracepi.analysis.trends import Trend, cubic_maxima, fit_trend
from fracepi.errors import InputError

DAYS = np.arange(1.0, 121)


@pytest.mark.parametrize(
    ("kind", "coefficients", "counts"),
    [
        ("cubic", (5, -2, 0.3, 0.01), 5 - 2 * DAYS + 0.3 * DAYS**2 + 0.01 * DAYS**3),
        ("power_law", (0.07, 2.5), 0.07 * DAYS**2.5),
        ("gaussian", (9e4, 140, 45), 9e4 * np.exp(-(((DAYS - 140) / 45) ** 2))),
    ],
)
def test_a_trend_recovers_its_own_curve_across_a_gap(kind, coefficients, counts):
    gappy = np.where((DAYS > 30) & (DAYS < 40), np.nan, counts)
    trend = fit_trend(kind, DAYS, gappy)
    assert trend.coefficients == pytest.approx(coefficients, rel=1e-4)
    assert trend(DAYS) == pytest.approx(counts, rel=1e-3)


def test_two_gaussian_terms_find_two_waves():
    counts = 300 * np.exp(-(((DAYS - 30) / 9) ** 2)) + 800 * np.exp(-(((DAYS - 85) / 15) ** 2))
    trend = fit_trend("gaussian", DAYS, counts, terms=2)
    assert trend.coefficients == pytest.approx((300, 30, 9, 800, 85, 15), rel=1e-4)


def test_a_power_law_skips_days_without_cases():
    trend = fit_trend("power_law", [0, 1, 2, 3, 4], [0, 0, 12, 27, 48])
    assert trend.coefficients == pytest.approx((3, 2))


def test_errors_are_positive_for_an_overestimate():
    errors = Trend("cubic", (110, 0, 0, 0)).errors([1, 2], [100, 110])
    assert errors.rmse == pytest.approx(50**0.5)
    assert errors.mpe == pytest.approx(5)


def test_only_a_turn_downwards_is_a_maximum():
    # The slope is 3 (t - 2) (t - 6).
    assert cubic_maxima(Trend("cubic", (0, 36, -12, 1))) == pytest.approx([2])
    assert cubic_maxima(Trend("cubic", (0, 1, 0, 1))) == []


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("cubik", DAYS, DAYS), "Did you mean 'cubic'"),
        (("cubic", [1, 2, 3], [1, 2, 3]), "4 days or more"),
        (("cubic", DAYS, DAYS[1:]), "one of each"),
        (("power_law", DAYS, 0 * DAYS), "2 days or more"),
    ],
)
def test_a_trend_that_cannot_be_fitted_says_why(arguments, message):
    with pytest.raises(InputError, match=message):
        fit_trend(*arguments)
