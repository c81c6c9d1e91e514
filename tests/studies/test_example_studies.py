"""The examples find the values that examples/make_counts.py simulated with SciPy."""

import runpy
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from library_run import run_config
from scipy.integrate import solve_ivp
from scipy.optimize import least_squares

from fracepi.cli import main
from fracepi.results import read_table

ROOT = Path(__file__).parents[2]
EXAMPLES = ROOT / "examples"
TRUTH = runpy.run_path(str(EXAMPLES / "make_counts.py"))


def misses(folder, truths):
    """The true values outside their 95% intervals. A key is a name, or a name and a phase."""
    table = read_table(folder / "parameters.csv")
    rows = {
        row.parameter if pd.isna(row.phase) else (row.parameter, row.phase): row
        for row in table.itertuples()
    }
    return {key: v for key, v in truths.items() if not rows[key].q025 <= v <= rows[key].q975}


def test_regions_have_their_own_populations_and_phases(tmp_path):
    results = run_config(EXAMPLES / "regions/config.yaml", tmp_path)
    for name, (population, before, after, change) in TRUTH["REGIONS"].items():
        place = results / name.replace(" ", "_")
        assert pd.read_json(place / "place.json", typ="series")["population"] == population
        assert read_table(place / "phases.csv")["days"].tolist() == [change, 70 - change]
        truths = {("r_phase", 1): before, ("r_phase", 2): after}
        assert not misses(place / "regional_seir-classical", truths)


def test_beds_give_the_stay_in_hospital_and_are_forecast(tmp_path):
    fit = run_config(EXAMPLES / "hospital/config.yaml", tmp_path) / "town/seihr-classical"
    truths = {"r0": TRUTH["TOWN_R0"], "stay": TRUTH["STAY"], "severe": TRUTH["SEVERE"]}
    assert not misses(fit, truths)
    assert read_table(fit / "parameters.csv").set_index("parameter").loc["stay", "informed"]
    assert set(read_table(fit / "forecast.csv")["target"]) == {"cases", "in_bed"}
    beds = read_table(fit / "fitted.csv").query("series == 'in_bed'")
    assert beds["end"].min() == "2024-03-22"
    assert (pd.to_datetime(beds["end"]).dt.day_of_week < 5).all()


def test_a_vaccine_s_efficacy_comes_back_from_two_series(tmp_path):
    results = run_config(EXAMPLES / "vaccination/config.yaml", tmp_path)
    fit = results / "campaign/seirv-classical"
    truths = {name: TRUTH[name.upper()] for name in ("efficacy", "severe")}
    truths |= {"r0": TRUTH["CAMPAIGN_R0"], "reporting_cases": TRUTH["REPORTING"]}
    assert not misses(fit, truths)
    efficacy = read_table(fit / "parameters.csv").set_index("parameter").loc["efficacy"]
    assert efficacy["contraction"] > 0.7


@pytest.mark.parametrize("command", [["run"], ["check", "seirv.yaml"]])
@pytest.mark.parametrize("column", ["doses", "new_admissions"])
def test_a_missing_series_or_input_is_refused_before_any_fit(
    command, column, tmp_path, monkeypatch, capsys
):
    monkeypatch.chdir(shutil.copytree(EXAMPLES / "vaccination", tmp_path / "study"))
    pd.read_csv("campaign.csv").drop(columns=column).to_csv("campaign.csv", index=False)
    assert main(command) == 2
    assert column.removeprefix("new_") in capsys.readouterr().err
    assert not Path("store").exists()


@pytest.mark.parametrize("name", ["regions", "hospital", "vaccination", "written"])
def test_the_manual_quotes_an_example(name):
    sections = (ROOT / "docs/examples.md").read_text().split("\n## ")
    [page] = [one for one in sections if f"examples/{name}/" in one]
    files = "".join(file.read_text() for file in (EXAMPLES / name).iterdir() if file.is_file())
    blocks = [part.partition("\n") for part in page.split("```")[1::2]]
    quoted = [line for kind, _, text in blocks if kind != "sh" for line in text.splitlines()]
    assert quoted
    assert [line for line in quoted if line not in files] == []


def least_squares_r0(in_bed, population):
    def errors(logs):
        beta, gamma, first = np.exp(logs)

        def slopes(_, state):
            infected = beta * state[0] * state[1] / population
            return [-infected, infected - gamma * state[1]]

        days = np.arange(1, len(in_bed) + 1)
        run = solve_ivp(slopes, (0, days[-1]), [population - first, first], t_eval=days, rtol=1e-9)
        return run.y[1] - in_bed

    beta, gamma, _ = np.exp(least_squares(errors, np.log([1.5, 0.5, 1])).x)
    return beta / gamma


def test_the_school_s_r0_agrees_with_least_squares(shared, tmp_path):
    source = shared / "data/other/influenza_england_1978_school.csv"
    results = run_config(EXAMPLES / "school/config.yaml", tmp_path, source=str(source))
    (fit,) = read_table(results / source.stem / "summary.csv").itertuples()
    assert fit.status == "ok"
    assert fit.r0_q05 < least_squares_r0(pd.read_csv(source)["in_bed"], 763) < fit.r0_q95
