import numpy as np
import pandas as pd
import pytest
from scipy import stats

from fracepi.forecast.pool import pool, weights_of


def scores(**errors):
    rows = [
        (name, "North", "2021-03-07", target, horizon, horizon, error)
        for name, by_target in errors.items()
        for target, by_week in by_target.items()
        for horizon, error in enumerate(by_week)
    ]
    columns = ["model_id", "location", "reference_date", "target", "horizon", "target_end_date"]
    return pd.DataFrame(rows, columns=[*columns, "wis_log"])


def test_the_pool_is_the_weighted_mixture():
    rng = np.random.default_rng(0)
    members = {
        name: {"cases": rng.normal(mean, 1, (20_000, 1))} for name, mean in [("a", 0), ("b", 3)]
    }
    weights = weights_of(members, scores(a={"cases": [0.1]}, b={"cases": [0.3]}))
    found = stats.kstest(
        pool(members, weights)["cases"].ravel(),
        lambda x: 0.75 * stats.norm.cdf(x) + 0.25 * stats.norm.cdf(x - 3),
    )
    assert found.statistic < 0.012


def test_a_draw_stays_one_course_of_its_fit():
    course = np.arange(100.0)[:, None] + [0, 1000]
    members = {
        "a": {"cases": course, "deaths": -course},
        "b": {"cases": course[:90] + 0.5, "deaths": -course[:90] - 0.5, "beds": course[:90]},
    }
    pooled = pool(members, weights_of(members, None))
    assert (np.diff(pooled["cases"]) == 1000).all() and (pooled["cases"] % 1).mean() == 0.25
    np.testing.assert_array_equal(pooled["deaths"], -pooled["cases"])
    np.testing.assert_array_equal(pooled["beds"], course[:90])


@pytest.mark.parametrize(
    ("of_a", "of_b", "expected"),
    [
        ({"cases": [1, 3, 50], "deaths": [9]}, {"cases": [4, 8], "deaths": [1]}, [0.75, 0.25]),
        ({"cases": [1]}, {}, [0.5, 0.5]),
        ({"cases": [0]}, {"cases": [0]}, [0.5, 0.5]),
    ],
)
def test_weights_rest_on_what_all_fits_forecast(of_a, of_b, expected):
    members = {"a": {"cases": None, "deaths": None}, "b": {"cases": None}}
    assert weights_of(members, scores(a=of_a, b=of_b))["weight"].tolist() == pytest.approx(expected)
