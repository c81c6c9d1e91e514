from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest

from fracepi.data.preparation import load_series
from fracepi.forecast.recent import skipped_share
from fracepi.forecast.weeks import outcomes, past_weeks

FIRST = date(2021, 3, 1)


def day(number):
    return FIRST + timedelta(days=number)


def prepared(counts, **settings):
    frame = pd.DataFrame({"date": pd.date_range(FIRST, periods=len(counts)), "new_cases": counts})
    return load_series(frame, population=1e6, **settings)


def weeks_of(counts, ends):
    made = prepared(counts)
    return outcomes(made.series["cases"], [day(end) for end in ends], made.until)


def test_a_week_is_what_was_reported_in_it_backlogs_included():
    counts = 100.0 + np.arange(42) % 5
    counts[17] = 5000
    expected = [counts[7:14].sum(), counts[14:21].sum(), counts[35:].sum(), np.nan]
    np.testing.assert_equal(weeks_of(counts, [13, 20, 41, 42]), expected)


def test_a_week_with_a_gap_or_with_reports_still_to_come_has_no_outcome():
    counts = np.full(42, 100.0)
    counts[[16, 17, 40, 41]] = np.nan
    np.testing.assert_equal(weeks_of(counts, [13, 20, 41]), [700, np.nan, np.nan])


def test_a_weekly_source_completes_a_week_with_its_batch():
    counts = np.tile([0, 0, 700.0, 0, 0, 0, 0], 8)
    assert weeks_of(counts, [48, 55]).tolist() == [700, 700]
    assert prepared(counts).window.awaited == {"cases": 4}


def test_a_daily_source_that_is_late_awaits_nothing():
    assert prepared([100] * 52 + [0] * 4).window.awaited == {"cases": 0}


def test_the_past_is_counted_back_from_until_to_the_first_count():
    made = prepared([0] * 20 + [3] * 17)
    assert past_weeks(made.series["cases"], made.until).tolist() == [9, 21, 21]


def test_a_recent_skipped_week_weighs_more_than_an_old_one():
    def share(skipped):
        counts = np.tile([0, 0, 0, 0, 0, 0, 700.0], 26)
        for week in skipped:
            counts[[7 * week + 6, 7 * week + 13]] = 0, 1400
        return skipped_share(prepared(counts).window, "cases")

    assert share([]) == 0 < share([5]) < 1 / 26 < share([23])
    assert share([5, 23]) == pytest.approx(share([5]) + share([23]))
