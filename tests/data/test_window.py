import pickle
from datetime import date

import numpy as np
import pytest
from data.made_up import blocks, day, flagged, growing, prepared, wave, with_weekdays

from fracepi.data.preparation import load_series, prepare
from fracepi.data.reading import open_source
from fracepi.errors import InputError

IN_BED = [2, 7, 22, 70, 200, 290, 270, 220, 180, 120, 70, 30, 12, 5]


def test_every_bundled_country_starts_with_its_first_growth():
    source = open_source("bundled")
    assert len(source.places) == 13
    for place in source.places.values():
        result = prepare(source.data(place))
        window = result.window
        assert window.from_outbreak_start
        assert window.before["cases"] < 30
        assert result.phases["growth_rate"][0] > 0.03
        assert 2 <= len(window.phase_starts) <= 6
        assert result.phases["days"].min() >= 14
        assert window.last_report == date(2020, 7, 27)
        assert window.leading.count.sum() + window.before["cases"] == result.table["cases"].sum()


def test_blocks_are_weeks_that_end_on_the_last_report_and_shorter_at_first():
    values = wave()
    found = blocks(prepared(values[:90]).window)
    lengths = [last - first + 1 for first, last, _ in found]
    assert found[-1][:2] == (83, 89)
    assert set(lengths[1:4]) == {3, 4}
    assert set(lengths[7:]) == {7}
    assert all(count == values[first : last + 1].sum() for first, last, count in found)


def test_block_days_can_be_set():
    window = prepared(wave(), block_days=2).window
    assert set(np.diff(window.leading.end)) == {2}


@pytest.mark.parametrize("lead_in", [[0] * 60, [1] + [0] * 30, [0] * 9 + [3] + [0] * 40])
@pytest.mark.parametrize("values", [wave(), growing([0.1] * 50, 40)])
def test_what_precedes_sustained_transmission_changes_nothing(lead_in, values):
    plain = prepared(values).window
    result = prepared([*lead_in, *values], range(-len(lead_in), len(values)))
    assert blocks(result.window) == blocks(plain)
    assert result.window.phase_starts == plain.phase_starts
    assert result.window.from_outbreak_start == plain.from_outbreak_start
    dropped = len(lead_in) + (plain.start - day(0)).days
    assert any(f"{dropped} days before" in note.text for note in result.notes)


def test_data_that_begin_mid_epidemic_are_fitted_from_their_first_day():
    window = prepared([*wave()[70:100], *wave(50_000)[10:]]).window
    assert (window.start, window.from_outbreak_start) == (day(0), False)


def test_a_given_start():
    window = prepared(wave(), start=day(40)).window
    assert (window.start, window.from_outbreak_start) == (day(40), False)
    assert window.before == {"cases": wave()[:40].sum()}
    assert (window.date_at(window.days), window.time_at(day(40))) == (window.last_report, 1)


@pytest.mark.parametrize(
    ("values", "reason"),
    [
        ([0] * 60, "no count"),
        ([np.nan] * 60, "no count"),
        ([0] * 30 + [1] + [0] * 29, "add up to 1"),
        ([10, 30, 20, 60, 90], "5 days"),
    ],
)
def test_too_little_data(values, reason):
    assert reason in prepared(values).window.too_little_data


def test_two_weeks_of_a_level_are_fitted_day_by_day():
    window = prepared(IN_BED, header="in_bed", series={"in_bed": "level"}, population=763).window
    assert blocks(window, "in_bed") == [(index, index, n) for index, n in enumerate(IN_BED)]
    assert (window.too_little_data, window.phase_starts) == (None, (0,))
    assert window.from_outbreak_start


def test_a_level_above_the_population_is_refused():
    result = prepared(IN_BED, header="in_bed", series={"in_bed": "level"}, population=100)
    with pytest.raises(InputError, match="more than its population"):
        _ = result.window


def test_steady_growth_with_a_weekday_pattern_is_one_phase():
    for days in range(70, 77):
        result = prepared(with_weekdays(growing([0.05] * days)))
        assert result.window.phase_starts == (0,)
        assert result.phases["growth_rate"][0] == pytest.approx(0.05, abs=1e-3)
        assert (np.diff(result.table["cases_7d"].dropna()) > 0).all()


@pytest.mark.parametrize("later_rate", [-0.04, 0.0, 0.1])
def test_a_planted_break_is_found(later_rate):
    result = prepared(with_weekdays(growing([0.05] * 45 + [later_rate] * 45)))
    (_, found) = result.window.phase_starts
    assert abs(found - 45) <= 2
    assert result.table["phase"].tolist() == [1] * found + [2] * (90 - found)


def test_a_brief_first_growth_is_a_phase_of_its_own():
    result = prepared(growing([0.25] * 9 + [-0.06] * 60, first=1.5))
    assert 7 <= result.phases["days"][0] <= 14
    assert result.phases["growth_rate"][0] > 0.1


def test_counting_noise_seldom_makes_a_phase():
    random = np.random.default_rng(1)
    phases = [len(prepared(random.poisson(5, 140)).window.phase_starts) for _ in range(40)]
    assert np.mean(phases) < 1.2


def test_the_jump_rule_breaks_after_the_last_of_a_run_of_jumps():
    totals = growing([np.log(1.4)] * 20 + [0.02] * 60, first=5)
    result = prepared(totals, header="total_cases", phases={"rule": "jump"})
    assert result.phases["start"].tolist() == [day(0), day(20)]


def test_phase_dates():
    result = prepared(wave(), phases={"dates": [day(70), day(30), day(400)]})
    assert result.phases["start"].tolist()[1:] == [day(30), day(70)]
    assert [note.date for note in result.notes if note.flag == "phase_date"] == [day(400)]


def test_data_after_until_times_ten():
    scaled = np.where(np.arange(120) > 80, 10, 1) * wave()
    one, other = (prepared(values, until=day(80)).window for values in (wave(), scaled))
    assert one.fingerprint() == other.fingerprint() != prepared(scaled).window.fingerprint()


@pytest.mark.parametrize("key", ["until", "start"])
def test_a_day_beyond_the_data_names_their_range(key):
    with pytest.raises(InputError, match=f"{key}: 2024-06-01.*2020-01-22 to 2020-07-27"):
        load_series("bundled", "Kenya", **{key: "2024-06-01"})


def test_trailing_windows_count_from_the_last_report():
    result = prepared([*wave()[:100], *[np.nan] * 50])
    window = result.trailing(6)
    assert (window.start, window.last_report, window.stale) == (day(58), day(99), True)
    assert not window.from_outbreak_start
    assert window.fingerprint() == prepared(wave()[:100], window_weeks=6).window.fingerprint()
    assert result.trailing(52).fingerprint() == result.window.fingerprint()


def test_a_window_is_at_most_170_weeks():
    result = prepared([100] * 1400)
    assert (result.window.days, result.window.stale) == (170 * 7, False)
    assert result.trailing(26).last_report == day(1399)


def test_a_series_over_the_limit_is_refused():
    with pytest.raises(InputError, match="20,000 days"):
        prepared([5, 3], [0, 20_000])


@pytest.mark.parametrize("others", [{}, {"deaths": [0] * 120}, {"deaths": [np.nan] * 120}])
def test_deaths_are_left_out_when_there_are_none(others):
    assert list(prepared(wave(), others=others).window.series) == ["cases"]


def test_each_series_has_its_own_gaps():
    beds = np.where(np.arange(120) < 80, 3 * wave(), np.nan)
    admitted = np.where(np.arange(120) >= 50, 10, np.nan)
    result = prepared(
        wave(),
        others={"Bedridden": beds, "New admissions": admitted},
        series={"cases": "flow", "beds": "level", "admissions": "flow"},
        columns={"beds": "bedridden"},
    )
    assert all(count == beds[last] for _, last, count in blocks(result.window, "beds"))
    assert blocks(result.window, "beds")[-1][1] == 79
    assert blocks(result.window, "admissions")[0] == (50, 56, 70)
    assert flagged(result, "beds:stopped") == list(range(80, 120))
    assert list(result.table.columns) == [
        *("date", "cases", "deaths", "cases_7d", "deaths_7d", "phase", "flag"),
        *("beds", "beds_7d", "admissions", "admissions_7d"),
    ]


def test_a_model_need_not_observe_cases():
    result = prepared(wave(), others={"admissions": wave(200)}, series={"admissions": "flow"})
    assert list(result.window.series) == ["admissions"]
    assert result.table["cases"].sum() == wave().sum()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"series": {"cases": "flow", "beds": "level"}}, "series 'beds'.*new_cases"),
        ({"series": {"cases": "level"}}, "series 'cases'"),
        ({"series": {"cases": "flow", "icu": "level"}}, "no values of 'icu'"),
        ({"inputs": ["doses"]}, "input 'doses'"),
        ({"columns": {"cases": "new_case_"}}, "Did you mean 'new_cases'"),
        ({"windo_weeks": 3}, "Did you mean 'window_weeks'"),
        ({"start": day(9), "until": day(3)}, "is after until"),
        ({"population": None}, "Set `population`"),
    ],
)
def test_what_is_lacking_is_named(options, message):
    with pytest.raises(InputError, match=message):
        _ = prepared(wave(), others={"icu": [np.nan] * 120}, **options).window


@pytest.mark.parametrize(
    ("gaps", "expected"),
    [
        ("linear", [0, 0, 10, 20, 30, 40, 40]),
        ("hold", [0, 0, 10, 10, 10, 40, 40]),
        ("zero", [0, 0, 10, 0, 0, 40, 0]),
    ],
)
def test_gaps_in_an_input(gaps, expected):
    doses = [np.nan, np.nan, 10, np.nan, np.nan, 40, np.nan]
    result = prepared([50] * 7, others={"doses": doses}, inputs=["doses"], input_gaps=gaps)
    assert result.table["doses"].tolist() == expected
    assert np.trapezoid(result.window.inputs["doses"]) == sum(expected)
    assert flagged(result, "doses:filled") == [3, 4, 6]


def test_an_input_from_a_running_total_and_past_the_data():
    totals = np.where(np.arange(43) % 7 == 0, 100.0 * np.arange(43), np.nan)
    window = prepared([50] * 43, others={"total_doses": totals}, inputs=["doses"]).window
    assert np.trapezoid(window.inputs["doses"]) == 4200
    assert window.inputs_through(60)["doses"][2:].tolist() == [100] * 59


def test_results_survive_pickling():
    result = load_series("bundled", "ghana")
    copy = pickle.loads(pickle.dumps(result))
    assert pickle.loads(pickle.dumps(copy.window)).fingerprint() == result.window.fingerprint()
    assert copy.table.equals(result.table)
