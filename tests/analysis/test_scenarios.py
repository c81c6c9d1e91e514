"""Scenarios on a fit, against the same equations solved another way."""

import math
from dataclasses import replace

import numpy as np
import pytest
from guarded_study import MODEL
from small_study import day

from fracepi.analysis.scenarios import run_scenario, scenario_schedules
from fracepi.analysis.settings import Change
from fracepi.errors import InputError
from fracepi.inference.replay import Replay
from fracepi.models.loading import parse_model

OPERATORS = ["classical", "caputo", "cf", "abc"]


def changes(*given):
    return [Change.model_validate(one) for one in given]


def replay_of(fit, draws=20, ahead=28):
    return Replay(fit, draws, fit.window.days + ahead)


def cases(result):
    return result.effects.set_index("series").loc["cases"]


def daily_cases(order, initial, transmission, removal, days, per_day=20):
    """The Caputo SIR model by the predictor-corrector of Diethelm, Ford and Freed."""
    step, count = 1 / per_day, days * per_day

    def slope(node, state):
        infection = transmission(node * step) * state[0] * state[1] / state.sum()
        return np.array([-infection, infection - removal * state[1], removal * state[1]])

    lags = np.arange(count + 2.0)
    first, second = np.diff(lags**order), np.diff(lags ** (order + 1), 2)
    slopes = np.zeros((count + 1, 3))
    slopes[0] = slope(0, initial)
    for n in range(count):
        guess = initial + step**order / math.gamma(order + 1) * first[n::-1] @ slopes[: n + 1]
        start = (n ** (order + 1) - (n - order) * (n + 1) ** order) * slopes[0]
        past = start + second[:n][::-1] @ slopes[1 : n + 1]
        state = initial + step**order / math.gamma(order + 2) * (past + slope(n + 1, guess))
        slopes[n + 1] = slope(n + 1, state)
    return (-(slopes[1:, 0] + slopes[:-1, 0]) / 2).reshape(days, per_day).mean(axis=1)


@pytest.mark.parametrize("operator", ["classical", "caputo"])
def test_a_counterfactual_matches_an_independent_solution(with_operator, operator):
    # At a step of a day, the step's own error just after so sudden a change is up to 2%.
    replay = replay_of(with_operator(operator, steps_per_day=4), draws=3)
    window, columns = replay.fit.window, replay.problem.columns
    lockdown = changes({"from": day(20), "until": day(33), "set": {"h": 0.6}})
    result = run_scenario(replay, lockdown)
    times = np.arange(replay.days + 1)
    dated = np.array([day(20) <= window.date_at(time) <= day(33) for time in times])
    averted = []
    for draw in range(3):
        schedule, found = replay.schedule(draw), []
        removal = schedule[0, columns.index("gamma")] + 0.05
        for share in (0.25, np.where(dated, 0.6, 0.25)):
            rate = 0.4 * (1 - share) * schedule[:, -1]
            start = (replay.order(draw), replay.initial(draw))
            found.append(
                daily_cases(*start, lambda t, r=rate: np.interp(t, times, r), removal, replay.days)
            )
        assert result.pair.changed.expected["cases"][draw] == pytest.approx(found[1], rel=0.005)
        averted.append(found[0].sum() - found[1].sum())
    assert cases(result).averted_median == pytest.approx(np.median(averted), rel=0.01)
    assert result.summary["counterfactual"]


@pytest.mark.parametrize("operator", OPERATORS)
@pytest.mark.parametrize(
    "nothing",
    [{}, {"from": day(10), "set": {"h": 0.25}, "scale": {"gamma": 1}, "controls": {"u": 0}}],
)
def test_no_change_averts_exactly_nothing(with_operator, operator, nothing):
    result = run_scenario(replay_of(with_operator(operator)), changes(nothing))
    assert (result.effects.filter(like="averted") == 0).all(axis=None)
    assert (result.effects.total_median > 0).all()
    assert list(result.paths["median"]) == list(result.paths.baseline_median)


@pytest.mark.parametrize("operator", OPERATORS)
def test_less_transmission_lowers_r_by_the_same_factor_and_leaves_the_past(with_operator, operator):
    replay = replay_of(with_operator(operator))
    today, less = replay.fit.window.days, changes({"transmission": 0.7})
    for draw, schedule in enumerate(scenario_schedules(replay, less)):
        ratio = replay.reproduction(schedule) / replay.reproduction(replay.schedule(draw))
        assert ratio == pytest.approx([1] * (today + 1) + [0.7] * 28, rel=1e-12)
    result = run_scenario(replay, less)
    before, after = (one.expected["cases"] for one in (result.pair.baseline, result.pair.changed))
    assert (after[:, :today] == before[:, :today]).all()
    assert (after[:, today:] < before[:, today:]).all()
    assert result.summary["first_day"] == day(42) and not result.summary["counterfactual"]


def test_the_baseline_is_the_fit(small_fit):
    replay = replay_of(small_fit)
    baseline = run_scenario(replay, changes({})).pair.baseline
    latest = baseline.effective_r[:, small_fit.window.days - 1]
    assert latest == pytest.approx(small_fit.draws("r_last")[replay.chosen], rel=1e-9)
    expected = baseline.expected["cases"][:, : small_fit.window.days].sum(axis=1)
    assert np.median(expected) == pytest.approx(small_fit.window.leading.count.sum(), rel=0.1)


def test_four_ways_to_halve_transmission_agree(small_fit):
    ways = [
        [{"transmission": 0.5}],
        [{"scale": {"beta": 0.5}}],
        [{"set": {"h": 0.625}}],
        [{"controls": {"u": 0.5}}],
        [{"transmission": 0.8}, {"transmission": 0.625}],
    ]
    averted = [cases(run_scenario(replay_of(small_fit), changes(*way))).averted_q05 for way in ways]
    assert averted[0] > 0
    assert averted == pytest.approx([averted[0]] * len(ways), rel=1e-9)


def test_the_peak_and_the_chance_that_r_is_below_1(small_fit):
    replay = replay_of(small_fit)
    result = run_scenario(replay, changes({"from": day(49), "transmission": 0.3}))
    row, summary = cases(result), result.summary
    growing = np.mean(small_fit.draws("r_last")[replay.chosen] > 1)
    assert (row.peak_date_median, row.baseline_peak_date_median) == (day(49), day(69))
    assert (row.prob_peak_at_end, row.baseline_prob_peak_at_end) == (0, growing)
    assert summary["prob_r_below_1"] == 1
    assert summary["baseline_prob_r_below_1"] == pytest.approx(1 - growing)
    assert summary["prob_r_below_1_q05"] == pytest.approx(20 / (20 + 1.645**2), rel=1e-3)
    assert summary["description"] == f"From {day(49)}, transmission is 70% lower."


def test_a_share_stops_at_1_and_a_fast_rate_gets_a_finer_step(small_fit):
    replay = replay_of(small_fit)
    stopped = run_scenario(replay, changes({"scale": {"h": 10}})).pair.changed.expected["cases"]
    assert (stopped[:, small_fit.window.days + 1 :] == 0).all()
    swift = run_scenario(replay, changes({"set": {"tau": 8}})).pair.changed.expected["cases"]
    assert (swift >= 0).all() and (swift[:, small_fit.window.days + 3] < 1e-3).all()


def test_totals_stop_at_the_population(with_operator):
    replay = replay_of(with_operator("caputo"), draws=3, ahead=700)
    row = cases(run_scenario(replay, changes({"transmission": 10})))
    assert row.capped and row.total_q95 == replay.fit.window.population


def test_values_are_raised_to_the_order_where_the_model_asks(with_operator):
    replay = replay_of(with_operator("caputo", rates_to_order=True), draws=2)
    given = changes({"set": {"tau": 0.05}, "scale": {"gamma": 2}})
    ratio = scenario_schedules(replay, given)[0][-1, 2:4] / replay.schedule(0)[-1, 2:4]
    assert ratio == pytest.approx([2**0.85, 1])


def test_a_date_past_the_replay_is_refused(small_fit):
    with pytest.raises(InputError, match=f"after the last day counted, {day(69)}"):
        run_scenario(replay_of(small_fit), changes({"from": day(70)}))


def test_an_input_can_be_changed_and_a_level_is_counted_in_person_days(small_fit):
    text = MODEL.replace("beta * S", "contact * beta * S")
    text = text.replace(
        "{cases: infection}", "{in_bed: {stock: I}}\ninputs: {contact: {default: 1}}"
    )
    beds = replace(small_fit.window.leading, name="in_bed", kind="level")
    window = replace(small_fit.window, series={"in_bed": beds}, inputs={"contact": np.ones(43)})
    model = parse_model(text, "sir.yaml").for_calibration()
    tree = small_fit.tree.copy()
    tree["posterior"]["noise_in_bed"] = tree["posterior"]["noise_cases"]
    replay = replay_of(replace(small_fit, model=model, window=window, data=tree), draws=3)
    by_input, by_factor = (
        run_scenario(replay, changes(one)).effects.set_index("series").loc["in_bed"]
        for one in ({"set": {"contact": 0.5}}, {"transmission": 0.5})
    )
    assert by_input.averted_median == pytest.approx(by_factor.averted_median)
    in_bed = [replay.solve(draw).states[43:, 1].sum() for draw in range(3)]
    assert by_input.baseline_total_median == pytest.approx(np.median(in_bed))
    assert by_input.kind == "level" and by_input.averted_median > 0
