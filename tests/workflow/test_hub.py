"""Submissions to a hub. All but the last test fill the plan's forms with made-up draws."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from library_run import plan_for
from made_up_hub import LEVELS, model_task, optional, required, sampling, write_hub
from small_study import day, growing, write_study

from fracepi.cli import main
from fracepi.errors import InputError
from fracepi.forecast.hub.form import PlaceForm
from fracepi.forecast.hub.rows import submitted_rows
from fracepi.results import read_table

# Draw d of horizon h is 1000 h + d.
DRAWS = {"cases": np.arange(1001.0)[:, None] + 1000 * np.arange(1, 5)}


@pytest.fixture
def hub_plan(project, plan_of):
    def plan(*tasks, hub=None, of_round=None, **keys):
        own = write_hub(project, *tasks, **(of_round or {}))
        return plan_of(**own | {"hub": own["hub"] | (hub or {})} | keys)

    return plan


def forms(plan):
    saved = (plan.tasks[place.forecast].spec["hub"] for place in plan.places.values())
    return [PlaceForm(**form) for form in saved if form]


def rows_of(plan, draws=DRAWS):
    return pd.concat([submitted_rows(form, draws) for form in forms(plan)])


def medians(rows):
    own = rows[(rows["output_type_id"] == "0.5") & (rows["location"] == "06")]
    return own[["horizon", "target_end_date", "value"]].to_numpy().tolist()


def test_the_week_after_the_data_is_the_hubs_horizon_0(hub_plan):
    plan = hub_plan()
    assert plan.submission.file == f"team-model/{day(48)}-team-model.csv"
    assert plan.submission.due == day(45)
    rows = rows_of(plan)
    assert medians(rows) == [[str(h), str(day(48 + 7 * h)), str(1500 + 1000 * h)] for h in range(4)]
    assert set(rows["reference_date"]) == {str(day(48))}
    levels = rows.query("output_type == 'quantile'")["output_type_id"]
    assert levels.astype(float).tolist() == LEVELS * 8


def test_a_sample_is_one_path_of_one_place(hub_plan):
    samples = rows_of(hub_plan(model_task(outputs={"sample": sampling(300)})))
    paths = samples.query("output_type == 'sample'").groupby("output_type_id")
    assert len(paths) == 600
    for _, path in paths:
        assert path["location"].nunique() == 1
        assert np.diff(path["value"].astype(int)).tolist() == [1000] * 3


def test_a_round_dated_by_the_last_day_of_data_starts_at_horizon_1(hub_plan):
    plan = hub_plan(of_round={"submissions_due": {"end": 3}})
    assert plan.submission.round_id == str(day(41))
    assert medians(rows_of(plan))[0] == ["1", str(day(48)), "1500"]


def test_a_hub_of_rates_whose_rounds_fall_midweek(hub_plan):
    task = model_task(
        about={"target_units": "cases per 100,000 population"},
        outputs={"sample": sampling(joint_within=["target"]), "median": {"value": {}}},
        reference_date=optional(str(day(44)), str(day(51))),
        age_group=required("all"),
    )
    other = model_task("peak", variant=optional("A", "B"), reference_date=optional(str(day(44))))
    with pytest.raises(InputError, match=r"set `hub\.rate_per`"):
        hub_plan(task, other)
    with pytest.raises(InputError, match=r"valid_vals.*hub\.horizon_offset_days"):
        hub_plan(task, other, hub={"rate_per": 1e5})
    plan = hub_plan(task, other, hub={"rate_per": 1e5, "horizon_offset_days": -10})
    rows = rows_of(plan)
    assert plan.submission.round_id == str(day(51))
    assert medians(rows)[0] == ["1", str(day(48)), "30"]
    assert set(rows["output_type"]) == {"quantile", "median"}
    assert set(zip(rows["age_group"], rows["variant"], strict=True)) == {("all", "NA")}
    assert "drawn place by place" in plan.warnings[0]


def test_a_country_is_known_by_its_two_letter_code(project):
    week = optional("2020-06-14")
    task = model_task(location=optional("NE", "NG"), reference_date=week, target_end_date=week)
    plan = plan_for(hub=write_hub(project, task)["hub"], countries=["Nigeria"], until="2020-06-07")
    assert plan.submission.locations == {"NGA": "NG"}


@pytest.mark.parametrize(
    ("task", "keys", "message"),
    [
        ({}, {"hub": {"model_id": "my-flu-model"}}, "file_name"),
        ({}, {"hub": {"round": str(day(47))}}, f"round_id_valid.*{day(41)}, {day(48)}"),
        ({"reference_date": optional(str(day(83)))}, {}, f"round_id_valid.*end on {day(41)}"),
        ({}, {"hub": {"round": str(day(83))}}, "valid_vals.*No horizon"),
        ({}, {"until": day(43), "counts": {"North": growing(49)}}, f"valid_vals.*until: {day(41)}"),
        ({}, {"hub": {"targets": {"cases": "wk inc hosps"}}}, "valid_vals.*mean 'wk inc hosp'"),
        ({}, {"hub": {"targets": {"case": "wk inc hosp"}}}, "no series 'case'.*mean 'cases'"),
        ({}, {"hub": {"fit": "sir-caputo"}}, "no fit 'sir-caputo'"),
        ({}, {"hub": {"rate_per": 1000}}, "as counts"),
        ({}, {"hub": {"tasks": "counts.csv"}}, "not JSON"),
        ({}, {"hub": {"tasks": "task.json"}}, "hub.tasks: there is no file"),
        ({}, {"hub": {"location_codes": {"North": "06"}}}, "rows_unique"),
        ({}, {"hub": {"location_codes": {"North": "99"}}}, "valid_vals.*no location '99'"),
        ({}, {"locations": None}, "valid_vals.*no location for North, South"),
        ({}, {"of_round": {"file_format": ["parquet"]}}, "file_format"),
        ({"location": required("US", "01", "06")}, {}, "req_vals.*locations US"),
        ({"horizon": required(0, 4)}, {}, "req_vals.*forecast_weeks: 5"),
        ({"horizon": required(-1, 0)}, {}, f"req_vals.*until: {day(34)}"),
        ({"age": optional("0-64", "65+")}, {}, "valid_vals.*task_ids"),
        ({"age": required("0-64", "65+")}, {"hub": {"task_ids": {"age": "65+"}}}, "req_vals"),
        ({"outputs": {"pmf": {"is_required": True, "value": {}}}}, {}, "req_vals.*'pmf'"),
        ({"outputs": {"sample": sampling(9, ["target"], True)}}, {}, "req_vals.*'sample'"),
        ({"outputs": {"quantile": {"output_type_id": required(50), "value": {}}}}, {}, "0 and 1"),
        ({"about": {"time_unit": "day"}}, {}, "another kind of target"),
    ],
)
def test_what_the_hub_would_reject_stops_the_run_before_any_fit(hub_plan, task, keys, message):
    with pytest.raises(InputError, match=message):
        hub_plan(model_task(**task), **keys)


def test_another_target_is_asked_for_only_if_nothing_about_it_is_optional(hub_plan):
    fixed = {"target": required("deaths"), "horizon": required(0), "target_end_date": optional()}
    assert hub_plan(model_task(), model_task("deaths", **fixed)).submission
    with pytest.raises(InputError, match=r"req_vals.*target 'deaths'"):
        hub_plan(model_task(), model_task("deaths", **fixed, location=required("US")))


def test_a_value_out_of_the_hubs_range_is_not_submitted(hub_plan):
    plan = hub_plan(model_task(outputs={"mean": {"value": {"maximum": 4000}}}))
    with pytest.raises(InputError, match=r"value_col_valid.*4500"):
        rows_of(plan)


def test_all_places_means_those_that_the_hub_has(hub_plan):
    counts = {name: growing() for name in ("North", "Offshore")}
    plan = hub_plan(counts=counts)
    assert plan.submission.locations == {"North": "01"}
    assert "Offshore" in plan.warnings[0] and list(plan.places) == list(counts)
    with pytest.raises(InputError, match="no location for Offshore"):
        hub_plan(counts=counts, countries=list(counts))


def test_several_fits_are_pooled_unless_one_is_chosen(hub_plan):
    assert forms(hub_plan())[0].fit == "pooled"
    assert forms(hub_plan(operators=["classical"]))[0].fit == "sir-classical"
    assert forms(hub_plan(hub={"fit": "sir-abc"}))[0].fit == "sir-abc"


def test_flusight_gets_all_its_locations_and_the_ensembles_rows(project, shared):
    folder = shared / "data/flusight"
    hub = {"tasks": str(folder / "tasks.json"), "model_id": "team-model"}
    plan = plan_for(
        source=str(folder / "truth.csv.gz"),
        locations=str(folder / "locations.csv"),
        hub=hub | {"targets": {"cases": "wk inc flu hosp"}},
        countries="all",
        until="2026-01-03",
        window_weeks=8,
        models=["renewal"],
        generation_interval="influenza",
    )
    assert json.loads(plan.files["places/06/place.json"])["name"] == "California"
    theirs = pd.read_csv(folder / "forecasts_ensemble.csv.gz", dtype=str)
    theirs = theirs[theirs["reference_date"] == "2026-01-10"].drop(columns="value")
    ours = rows_of(plan).rename(columns={"output_type_id": "quantile"})
    ours = ours.loc[ours["output_type"] == "quantile", theirs.columns]
    assert sorted(ours.to_numpy().tolist()) == sorted(theirs.to_numpy().tolist())


def test_a_run_submits_the_pooled_forecast_and_names_the_place_without_one(project, capsys):
    keys = write_hub(project) | {"operators": ["caputo"]}
    counts = {"North": growing(), "South": [0] * 42}
    write_study(project, counts, **keys)
    assert main(["run", "--cores", "1"]) == 0
    said = capsys.readouterr().out
    assert "1 of 2 places" in said and "no forecast for South (too_little_data)" in said
    logs = "".join(file.read_text() for file in project.glob("logs/report/*.log"))
    assert logs.count("Drawing ahead") == 1
    file = Path(f"results/hub/team-model/{day(48)}-team-model.csv")
    assert list(file.parent.iterdir()) == [file]
    rows = read_table(file)
    assert set(rows["location"]) == {"01"}
    for kind, name in {"quantile": "forecast", "sample": "paths"}.items():
        pooled = read_table(Path(f"results/North/pooled/{name}.csv"))
        pooled = pooled[pooled["output_type_id"].isin(LEVELS) | (kind == "sample")]
        columns = ["target_end_date", "value"]
        ours = rows.loc[rows["output_type"] == kind, columns]
        assert ours.to_numpy().tolist() == pooled[columns].to_numpy().tolist()

    write_hub(project, model_task(location=required("01", "06")))
    assert main(["run", "--cores", "1"]) == 2
    assert "req_vals). It requires the locations 06" in capsys.readouterr().err
    assert not file.exists()
