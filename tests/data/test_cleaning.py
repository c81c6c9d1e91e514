import numpy as np
import pytest
from data.made_up import blocks, day, flagged, growing, prepared, wave, with_weekdays
from hypothesis import given, settings
from hypothesis import strategies as st


def test_weekly_rows_are_spread_over_their_weeks():
    result = prepared([700] * 10, range(6, 70, 7))
    assert blocks(result.window) == [(7 * week, 7 * week + 6, 700) for week in range(10)]
    assert set(result.table["cases_7d"].dropna()) == {100}
    assert result.table["cases"].sum() == 7000


@pytest.mark.parametrize("weeks", [1, 2, 6])
def test_daily_rows_that_turn_weekly(weeks):
    days = [*range(42), *range(48, 42 + 7 * weeks, 7)]
    result = prepared([100] * 42 + [700] * weeks, days)
    assert {count for *_, count in blocks(result.window)} == {700}
    assert len(result.window.leading) == 6 + weeks
    assert flagged(result, "cadence_change") == ([48] if weeks > 2 else [])


def test_an_absent_week_is_a_gap():
    result = prepared([700] * 9, [6, 13, 20, 27, 41, 48, 55, 62, 69])
    assert blocks(result.window)[3:5] == [(21, 27, 700), (35, 41, 700)]


def test_monthly_rows_cover_their_months():
    result = prepared([3100, 3000, 3100, 3000, 3100], [30, 60, 91, 121, 152])
    assert set(result.window.leading.per_day[1:]) == {100}


def test_cadence_can_be_set():
    result = prepared([700] * 10, range(6, 70, 7), cleaning={"cadence_days": 1})
    assert blocks(result.window)[:2] == [(6, 6, 700), (13, 13, 700)]


@pytest.mark.parametrize("weekend", [0, np.nan])
def test_weekends_without_a_report(weekend):
    result = prepared([100, 100, 100, 100, weekend, weekend, 300] * 10)
    assert {count for *_, count in blocks(result.window)} == {700}
    assert result.window.phase_starts == (0,)
    assert flagged(result, "no_report")[:4] == [4, 5, 11, 12]
    assert result.table["cases"].isna().sum() == 20


def test_data_that_end_on_a_weekend_end_at_the_last_report():
    window = prepared(([100, 100, 100, 100, 0, 0, 300] * 10)[:-1]).window
    assert (window.last_report, window.until, window.stale) == (day(66), day(68), False)
    assert blocks(window)[-1] == (60, 66, 700)


def test_weekly_batches_with_tokens_between_them():
    values = [0, 3, 0, 0, 0, 0, 7000] * 10 + [0, 2]
    result = prepared(values)
    assert blocks(result.window)[-9:] == [(7 * week, 7 * week + 6, 7003) for week in range(1, 10)]
    assert not flagged(result, "backlog")
    assert result.table["cases"].sum() == sum(values)


def test_a_late_weekly_batch_still_covers_its_week():
    values = np.array([0, 0, 0, 0, 0, 0, 7000] * 10)
    values[[34, 36]] = 0, 7000
    result = prepared(values)
    assert blocks(result.window) == [(7 * week, 7 * week + 6, 7000) for week in range(10)]
    assert flagged(result, "redated") == [36]


@pytest.mark.parametrize("level", [500, 4])
def test_reporting_that_stops(level):
    result = prepared([level] * 60 + [0] * 30)
    assert (result.window.last_report, result.window.stale) == (day(59), True)
    assert set(result.window.leading.per_day) == {level}
    assert flagged(result, "stopped") == list(range(60, 90))


def test_stale_means_over_four_weeks():
    assert not prepared([500] * 60 + [0] * 28).window.stale
    assert prepared([500] * 60 + [0] * 29).window.stale
    assert not prepared([500] * 60 + [0] * 29, cleaning={"stale_days": 40}).window.stale


@pytest.mark.parametrize("tail", [[9, 5, 3, 1, 0, 1], [9, 5, 2, 1], [20, 9, 5]])
def test_the_zeros_of_a_fading_outbreak_are_data(tail):
    values = [2, 4, 9, 20, 45, 80, 90, 70, 50, 30, *tail, *[0] * 40]
    result = prepared(values)
    assert (result.window.last_report, result.window.stale) == (day(len(values) - 1), False)
    assert blocks(result.window)[-1][2] == 0
    assert not result.table["cases"].isna().any()


def test_half_a_year_of_zeros_is_no_longer_reporting():
    window = prepared([2, 4, 9, 20, 45, 80, 50, 30, 9, 5, 2, 1] + [0] * 200).window
    assert (window.last_report, window.stale) == (day(11 + 28), True)


def test_the_rule_for_zeros_can_be_overruled():
    values = [500] * 60 + [0] * 30
    assert prepared(values, cleaning={"zeros": "data"}).window.last_report == day(89)
    assert flagged(prepared([1, 0, 1] * 20, cleaning={"zeros": "no_report"}), "no_report")[0] == 1
    assert not flagged(prepared([1, 0, 1] * 20), "no_report")


def test_a_silence_is_pooled_only_if_its_counts_arrive():
    caught_up = prepared([500] * 28 + [0] * 20 + [10_500] + [500] * 28)
    assert (28, 48, 10_500) in blocks(caught_up.window)
    lost = prepared([500] * 28 + [0] * 20 + [500] * 29)
    assert set(lost.window.leading.per_day) == {500}
    assert lost.window.leading.count.sum() == 500 * 57


def test_blanks_and_absent_rows_are_the_same_gap():
    values = wave()
    kept = [index for index in range(120) if not 30 <= index <= 50]
    blank = prepared(np.where(np.isin(np.arange(120), kept), values, np.nan))
    absent = prepared(values[kept], kept)
    assert blank.window.fingerprint() == absent.window.fingerprint()
    assert blank.table.equals(absent.table)
    for first, last, count in blocks(blank.window):
        assert last < 30 or first > 50
        assert count == values[first : last + 1].sum()


def test_absent_rows_can_mean_zero():
    result = prepared([3, 2, 4], [0, 2, 9], cleaning={"blanks": "zero"})
    assert result.table["cases"].tolist() == [3, 0, 2, 0, 0, 0, 0, 0, 0, 4]


def test_a_fall_that_the_next_report_undoes():
    result = prepared([158_050, 155_860, 158_183], header="cumulative_cases")
    assert flagged(result, "negative") == [1]
    assert flagged(result, "opening_total") == [0]
    assert result.window.leading.count.sum() == 133
    assert result.window.before == {"cases": 158_050}
    assert any("2,190" in note.text for note in result.notes)


def test_a_lasting_fall_comes_off_earlier_counts():
    values = np.full(140, 1000)
    values[100] = -1500
    result = prepared(values.cumsum(), header="total_cases")
    assert result.table["cases"].sum() == values.sum()
    assert result.table["cases"].min() >= 980
    assert flagged(result, "negative") == [100]
    changed = np.flatnonzero(result.table["cases"].fillna(0) != values)
    assert flagged(result, "adjusted") == changed[:-1].tolist()
    assert np.allclose(result.window.leading.per_day, 1000, rtol=0.021)
    ignored = prepared(values.cumsum(), header="total_cases", cleaning={"corrections": "ignore"})
    assert set(ignored.window.leading.per_day) == {1000}


@pytest.mark.parametrize("when", [0, 40, 66, 69])
def test_a_backlog_changes_nothing_that_is_fitted(when):
    usual = with_weekdays(np.full(70, 30_000))
    values = usual.copy()
    values[when] = 823_225
    result = prepared(values)
    assert flagged(result, "backlog") == [when]
    assert result.window.fingerprint() == prepared(usual).window.fingerprint()
    assert result.table["cases"].sum() == values.sum()


def test_a_weekly_backlog_is_left_out():
    result = prepared([700] * 5 + [9000] + [700] * 4, range(6, 70, 7))
    assert [count for *_, count in blocks(result.window)] == [700] * 9


@pytest.mark.parametrize("doubling_days", [2, 3, 7])
def test_a_steep_wave_is_no_backlog_on_any_day(doubling_days):
    rate = np.log(2) / doubling_days
    values = with_weekdays(growing([0] * 30 + [rate] * 21 + [-rate] * 21))
    for last in range(30, len(values)):
        result = prepared(values[: last + 1], counts="new")
        assert not flagged(result, "backlog") + flagged(result, "partial")
        assert result.window.leading.count.sum() == values[: last + 1].sum()


def test_backlogs_can_be_overruled():
    values = [1000] * 30 + [9000] + [1000] * 30
    assert not flagged(prepared(values, cleaning={"keep_dates": [day(30)]}), "backlog")
    assert not flagged(prepared(values, cleaning={"backlog_factor": None}), "backlog")
    values[30] = 2000
    named = prepared(values, cleaning={"backlog_dates": [day(30)]})
    assert set(named.window.leading.per_day) == {1000}
    dropped = prepared(values, cleaning={"drop_dates": [day(30)]})
    assert dropped.window.leading.count.sum() == 60_000


def test_a_partial_last_day():
    values = [*with_weekdays(np.full(60, 1000)), 150]
    result = prepared(values)
    assert (flagged(result, "partial"), result.window.last_report) == ([60], day(59))
    assert prepared(values, cleaning={"last_day": "keep"}).window.last_report == day(60)
    assert prepared(values[:-1], cleaning={"last_day": "drop"}).window.last_report == day(58)


def test_a_sunday_that_is_always_low_is_not_partial():
    assert prepared([1000, 1000, 1000, 1000, 1000, 500, 150] * 8).window.last_report == day(55)


def test_fractions_are_rounded_and_their_total_kept():
    result = prepared([10.25] * 60)
    assert result.window.leading.count.sum() == 615
    assert len(flagged(result, "rounded")) == 60


def test_deaths_share_the_days_without_a_report():
    deaths = {"new_deaths": [1, 0, 1, 0, 0, 0, 2] * 10}
    result = prepared([100, 100, 100, 100, 0, 0, 300] * 10, others=deaths)
    assert result.table["deaths"][:7].fillna(-1).tolist() == [1, 0, 1, 0, -1, -1, 2]
    assert {count for *_, count in blocks(result.window, "deaths")} == {4}


cells = st.one_of(
    st.integers(0, 30), st.sampled_from([0, np.nan]), st.integers(-200, 10**6), st.floats(0, 50)
)
rows = st.lists(
    st.tuples(st.sampled_from([1, 1, 1, 1, 2, 7, 7, 30]), cells), min_size=1, max_size=70
)
seeded = settings(max_examples=120, derandomize=True, deadline=None, database=None)


@seeded
@given(rows, st.sampled_from(["flow", "level"]), st.sampled_from(["growth", "jump"]))
@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_any_series_gives_a_sound_window(rows, kind, rule):
    steps, values = zip(*rows, strict=True)
    result = prepared(
        values,
        np.cumsum(steps),
        "cases",
        counts="new",
        series={"cases": kind},
        phases={"rule": rule},
    )
    for window in (result.window, result.trailing(3)):
        one = window.leading
        assert one.count.dtype == np.int64
        assert (one.count >= 0).all()
        assert (one.begin < one.end).all()
        assert (one.begin >= np.append(0, one.end[:-1])).all()
        assert window.too_little_data or one.end[-1] == window.days
        assert list(window.phase_starts) == sorted(set(window.phase_starts))
    assert (result.table["cases"].dropna() >= 0).all()
    assert result.phases["days"].sum() == result.table["phase"].count() == result.window.days
    assert all(note.text for note in result.notes)


@seeded
@given(st.lists(st.one_of(st.just(0), st.integers(-30, 500)), min_size=1, max_size=70))
def test_totals_are_kept_and_both_ways_of_counting_agree(values):
    values = [0, 90, *values]
    totals = np.maximum(np.cumsum(values), [0] + [1] * (len(values) - 1))
    new = prepared(np.diff(totals, prepend=0))
    cumulative = prepared(totals, header="cumulative_cases")
    assert new.table.equals(cumulative.table)
    assert new.window.fingerprint() == cumulative.window.fingerprint()
    assert new.table["cases"].sum() == totals[-1]


@seeded
@given(st.lists(cells, min_size=2, max_size=70), st.data())
def test_nothing_after_until_matters(values, data):
    last = data.draw(st.integers(0, len(values) - 1))
    whole, cut = prepared(values, until=day(last)), prepared(values[: last + 1])
    assert whole.window.fingerprint() == cut.window.fingerprint()
    assert whole.table.equals(cut.table)
    assert whole.notes == cut.notes
