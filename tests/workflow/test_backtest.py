from pathlib import Path

import numpy as np
import pytest
from library_run import plan_for, run_config, run_stages, save_plan
from small_study import day, growing, write_study

from fracepi.cli import main
from fracepi.errors import InputError
from fracepi.pipeline.steps.backtest import publish_scores
from fracepi.results import read_table

COUNTS = growing(98, 0.03)


@pytest.fixture
def config_of(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def config(counts=COUNTS, **keys):
        places = counts if isinstance(counts, dict) else {"NA": counts}
        return write_study(tmp_path, places, **{"operators": ["classical"]} | keys)

    return config


def plan_backtest(config):
    return plan_for(config, "backtest")


def score(config):
    save_plan(config, "backtest")
    run_stages("backtest")
    publish_scores("")


def test_nothing_after_its_date_can_reach_a_forecast(config_of):
    def saved_work(counts):
        backtest = plan_backtest(config_of(counts, backtest={"dates": [day(62)]}))
        return list(backtest.tasks.values())

    past, work = COUNTS[:63], saved_work(COUNTS)
    for future in ([10 * count for count in COUNTS[63:]], [-900, 0, 0, 90_000], []):
        assert saved_work(past + future) == work
    assert saved_work([*past[:-1], past[-1] + 1]) != work


def test_a_backtest_makes_the_fit_that_a_run_forecast_from(config_of):
    backtest = plan_backtest(config_of(forecast_window_weeks=6, backtest={"dates": day(62)}))
    run = plan_for(config_of(forecast_window_weeks=6, until=day(62)))
    [plan] = run.places["NA"].fits.values()
    assert [task.key for task in backtest.fits] == [plan.recent]


@pytest.mark.parametrize(("days", "chosen"), [(98, [27, 41, 55, 69]), (30, [15, 22])])
def test_recent_dates_are_chosen_where_there_is_enough_to_fit(config_of, days, chosen):
    backtest = plan_backtest(config_of(COUNTS[:days]))
    labels = [backtest.tasks[key].label for key in backtest.backtests["NA"]]
    assert labels == [f"NA {day(number)}" for number in chosen]


def test_a_place_with_too_few_data_is_left_out_unless_it_is_the_only_one(config_of):
    backtest = plan_backtest(config_of({"NA": COUNTS, "Quiet": [0] * 98}))
    assert list(backtest.backtests) == ["NA"]
    assert [text.split(".")[0] for text in backtest.warnings] == ["Quiet is left out"]
    with pytest.raises(InputError, match="too few data"):
        plan_backtest(config_of(COUNTS[:12]))


@pytest.mark.parametrize("number", [-1, 81])
def test_a_date_outside_the_data_names_their_range(config_of, number):
    with pytest.raises(InputError, match=f"backtest.dates.*from {day(0)} to {day(80)}"):
        plan_backtest(config_of(until=day(80), backtest={"dates": [day(number)]}))


def test_a_date_with_nothing_to_score_gives_empty_tables(config_of):
    score(config_of(COUNTS[:5], backtest={"dates": [day(4)]}))
    assert read_table(Path("results/backtest/fits.csv"))["status"].tolist() == ["too_little_data"]
    scores = read_table(Path("results/backtest/scores.csv"))
    assert scores.empty and "wis_log" in scores


def test_the_command_scores_each_model_and_repeats_no_work(config_of, tmp_path, capsys):
    config_of()
    arguments = ["backtest", "--cores", "1", "--dates", f"{day(3)},{day(76)}"]
    assert main(arguments) == 0
    assert "[2/2]" in capsys.readouterr().out
    folder = tmp_path / "results/backtest"
    scored = read_table(folder / "places/NA/scored.csv")
    late = scored[scored["reference_date"] == str(day(76))].set_index(["model_id", "horizon"])
    weeks = np.reshape(COUNTS[70:], (4, 7)).sum(axis=1)
    assert late.loc["sir-classical", "observed"].tolist() == weeks[1:].tolist()
    assert late.loc["baseline", "median"].tolist() == [weeks[0]] * 3
    scores = read_table(folder / "scores.csv").set_index(["model_id", "horizon"])
    assert scores.loc["sir-classical", "n"].tolist() == [2, 2, 2, 1]
    assert scores.loc[("sir-classical", 2), "relative_wis"] < 1
    assert len(read_table(folder / "forecasts.csv")) == 2 * 2 * 4 * 23

    assert main([*arguments, "--dry-run"]) == 0
    assert "Nothing to be done" in capsys.readouterr().out


def test_a_runs_weights_come_from_its_backtests_fits(config_of):
    keys = {"operators": ["caputo"], "backtest": {"dates": [day(55), day(62), day(69)]}}
    backtest = plan_backtest(config_of(**keys))
    run = plan_for(config_of(**keys, pooled_weights="backtest", until=day(69)))
    assert {task.key for task in run.fits} == {task.key for task in backtest.fits}
    outcomes = run.tasks[run.places["NA"].forecast].spec["outcomes"]
    assert outcomes == [["cases", str(day(n)), sum(COUNTS[n - 6 : n + 1])] for n in (62, 69)]


def test_the_pooled_forecast_is_weighted_by_the_weeks_known_on_its_date(config_of, tmp_path):
    keys = {"operators": ["caputo"], "pooled_weights": "backtest", "window_weeks": 5}
    config = config_of(**keys, backtest={"dates": [day(3), day(55), day(69)]}, until=day(90))
    score(config)
    folder = Path("results/backtest")
    weights = read_table(folder / "weights.csv").set_index(["reference_date", "model_id"])
    assert weights.loc[str(day(55)), "weight"].tolist() == [0.5, 0.5]
    scored = read_table(folder / "scored.csv").set_index("model_id")
    known = scored[scored["target_end_date"] <= str(day(69))].groupby("model_id")["wis_log"]
    last = weights.loc[str(day(69))]
    skill = 1 / known.mean()[last.index]
    assert last["weeks_scored"].tolist() == [4 + 2] * 2
    assert last["weight"].tolist() == pytest.approx((skill / skill.sum()).tolist(), abs=1e-5)
    # No fit can be made on the first date, so the baseline stands in.
    first = scored[scored["reference_date"] == str(day(3))]["wis"]
    assert first["pooled"].tolist() == first["baseline"].tolist()
    assert len(scored.loc["pooled"]) == len(scored.loc["sir-caputo"])

    config = config_of(**keys, backtest={"dates": [day(3), day(55)]}, until=day(69))
    results = run_config(config, tmp_path)
    of_run = read_table(results / "NA/pooled/weights.csv")
    assert of_run["weight"].tolist() == last["weight"].tolist()
    past = read_table(folder / "forecasts.csv").set_index(["model_id", "reference_date"])
    past = past.sort_index().loc["pooled", str(day(69))]
    assert (
        read_table(results / "NA/pooled/forecast.csv")["value"].tolist() == past["value"].tolist()
    )


def test_a_place_that_has_not_reported_by_a_date_gets_no_forecast(config_of):
    config = config_of({"NA": COUNTS, "Late": [""] * 20 + COUNTS[20:]}, backtest={"dates": day(4)})
    score(config)
    assert set(read_table(Path("results/backtest/scored.csv"))["location"]) == {"NA"}
    assert read_table(Path("results/backtest/places/Late/forecasts.csv")).empty
