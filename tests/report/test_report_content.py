"""What real reports say, against the files that they are drawn from."""

import html
import json
import re
import shutil
import subprocess
import sys
import tarfile
import zipfile
from dataclasses import replace
from urllib.parse import unquote
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from report_study import EMPTY, FAILED, GOOD, LONG, SCENARIO, STALE, write_backtest

from fracepi.files import write_csv, write_json
from fracepi.inference.result import load_fit
from fracepi.locations import shipped
from fracepi.pipeline.folder.history import versions
from fracepi.pipeline.steps.changes import compare_versions
from fracepi.report.country import write_report
from fracepi.report.index import write_index
from fracepi.results import read_table

NUMBER = r"([\d,]+(?:\.\d+)?)"
ESTIMATE = rf"{NUMBER} \({NUMBER} to {NUMBER}\)"
PLAIN_LETTERS = str.maketrans(
    "βφ\N{GREEK SMALL LETTER GAMMA}\N{MINUS SIGN}\N{MULTIPLICATION SIGN}", "bFg-x"
)


def page_of(folder):
    return (folder / "report.html").read_text(encoding="utf-8")


def words_in(markup):
    markup = re.sub(r"<script.*?</script>|</(t[dh]|d[td])>", " ", markup, flags=re.S)
    return " ".join(html.unescape(re.sub("<[^>]*>", "", markup)).split())


def markup_of(folder, element):
    return re.search(rf'<(\w+) id="{element}">(.*?)</\1>', page_of(folder), re.S)[2]


def text_of(folder, element):
    return words_in(markup_of(folder, element))


def answer(folder, term):
    found = re.search(f"<dt>{term}</dt><dd>(.*?)</dd>", markup_of(folder, "estimates"))
    return found and words_in(found[1])


def index_row(folder):
    index = (folder.parent / "index.html").read_text(encoding="utf-8")
    return words_in(re.search(rf'<tr data-place="{folder.name}">.*?</tr>', index, re.S)[0])


def sections_of(folder):
    return re.findall(r'<section id="(\w+)">', page_of(folder))


def redraw(folder):
    write_report(folder.parent, folder.name)


def edit_json(file, **changes):
    write_json(file, json.loads(file.read_bytes()) | changes)


def posterior(folder):
    return load_fit(folder / "posterior.nc").posterior


def assert_rounds(text, median, low, high):
    """The first estimate in the text is these numbers, to a tenth of the interval."""
    shown = [float(number.replace(",", "")) for number in re.search(ESTIMATE, text).groups()]
    assert shown == pytest.approx([median, low, high], abs=(high - low) / 9.9)


def assert_summarises(text, draws):
    assert_rounds(text, *np.quantile(draws, [0.5, 0.05, 0.95]))


def test_without_evidence_of_memory_the_classical_fit_leads_with_the_other_beside_it(folders):
    folder = folders[GOOD]
    caputo, classical = posterior(folder / "sir-caputo"), posterior(folder / "sir-classical")
    assert_summarises(answer(folder, "R0"), classical["r0"])
    assert_summarises(answer(folder, "Latest R"), classical["r_last"])
    beside = read_table(folder / "tables/with-and-without-memory.csv").set_index("Quantity")
    assert_summarises(beside.loc["R0", "With memory"], caputo["r0"])
    assert_summarises(beside.loc["Order", "With memory"], caputo["order"])
    own, other = beside.loc["Latest R", ["Without memory", "With memory"]]
    assert f"{own} with memory {other}" in index_row(folder).replace(")with", ") with")
    assert text_of(folder, "outlook").startswith("Cases: very likely growing")
    doubling = re.search(r"doubling every (\d+) days", text_of(folder, "pace"))
    assert int(doubling[1]) == pytest.approx(
        np.log(2) / np.median(classical["growth_rate"]), abs=0.6
    )
    assert doubling[0] in index_row(folder)


def test_the_fractional_fit_leads_where_the_counts_support_memory(copy_of):
    folder = copy_of(GOOD)
    edit_json(folder / "sir-caputo/verdict.json", verdict="fractional")
    redraw(folder)
    assert_summarises(answer(folder, "R0"), posterior(folder / "sir-caputo")["r0"])
    assert "leads with the fit with memory" in answer(folder, "Memory")


def test_a_fractional_fit_that_leads_only_because_its_rival_failed_is_warned_of(copy_of):
    folder = copy_of(GOOD)
    edit_json(folder / "sir-classical/fit.json", status="timed_out", reason="It took too long.")
    table = read_table(folder / "sir-caputo/parameters.csv")
    write_csv(folder / "sir-caputo/parameters.csv", table.assign(informed=True))
    redraw(folder)
    assert "The fit without memory failed" in text_of(folder, "trust")
    assert re.search(
        r"order [^a-z]+to[^a-z]+to[^a-z]+prior and counts", text_of(folder, "parameters")
    )


def test_the_trend_follows_the_growth_rate_and_not_r(copy_of):
    folder = copy_of(STALE)
    changes = {"prob_r_above_one": 0.69, "prob_growing": 0.03, "growth_rate": -0.05}
    edit_json(folder / "sir-classical/fit.json", notes=["Mind <this>."], **changes)
    redraw(folder)
    assert "very likely shrinking Best estimate: halving every 14 days" in text_of(
        folder, "outlook"
    )
    assert "69%. The time from infection to report" in answer(folder, "Latest R")
    assert "Mind <this>." in text_of(folder, "trust")


def test_the_weeks_at_the_top_are_the_reported_and_the_saved_forecasts(folders):
    folder = folders[GOOD]
    said = text_of(folder, "weeks")
    assert "Last week to 20 Jun Next week to 27 Jun In 4 weeks to 18 Jul" in said
    assert f"{read_table(folder / 'series.csv')['cases'].tail(7).sum():,} reported" in said
    forecast = read_table(folder / "sir-classical/forecast.csv")
    values = forecast.set_index(["horizon", "output_type_id"])["value"]
    cells = re.findall(f"{NUMBER} {NUMBER} to {NUMBER}", said.partition("reported")[2])
    for horizon, (median, low, high) in zip((1, 4), cells, strict=True):
        assert_rounds(f"{median} ({low} to {high})", *values[horizon][[0.5, 0.05, 0.95]])
        assert f"{median} {low} to {high}" in index_row(folder)


def test_a_long_window_takes_its_latest_r_from_the_second_fit(folders):
    draws = posterior(folders[LONG] / "sir-classical/recent")["r_last"]
    sentence = answer(folders[LONG], "Latest R")
    assert_summarises(sentence, draws)
    bound, shown = re.search(r"above 1 is (under |over )?(\d+)%", sentence).groups()
    chance = 100 * float((draws > 1).mean())
    assert int(shown) == pytest.approx(chance, abs=1 if bound else 0.5)


def test_a_window_from_mid_epidemic_never_says_r0(folders):
    assert "not the disease's basic reproduction number" in answer(folders[LONG], "R at the start")
    for element in ("outlook", "trust", *sections_of(folders[LONG])):
        assert "R0" not in text_of(folders[LONG], element)


def test_a_report_says_what_r0_rests_on_and_states_the_model_as_solved(folders):
    folder = folders[GOOD]
    rests_on = answer(folder, "R rests on")
    assert_summarises(rests_on, posterior(folder / "sir-classical")["generation_interval"])
    assert "sir names none" in rests_on and "The start date: 10 May 2021" in rests_on
    method = text_of(folder, "method").translate(PLAIN_LETTERS)
    infections = "b F(t) (1 - h) (1 - u) I S/N"
    assert f"I = {infections} - (g + τ) I" in method
    assert f"Cases ∫ [{infections}] dt" in method
    assert "Fitted R0 F x b (1 - h)/(g + τ)" in method


def test_a_stale_place_does_not_look_current(folders):
    opening = text_of(folders[STALE], "opening")
    assert "not current. The last report is from 11 Apr 2021, 10 weeks before" in opening
    assert "when reports stopped" in opening and "Next week" not in opening
    assert "not current" in index_row(folders[STALE])
    assert not re.search("%|Growing|Shrinking|Unclear", index_row(folders[STALE]))


def test_results_of_the_first_release_can_be_drawn(tmp_path):
    with tarfile.open(shipped("tests/workflow/stored/release-0.1.tar.xz")) as archive:
        archive.extractall(tmp_path, filter="data")
    folder = tmp_path / "results/North"
    edit_json(folder / "sir-classical/fit.json", prob_growing=0.5)  # It meant that R is above 1.
    redraw(folder)
    write_index(folder.parent)
    assert "very likely growing" in text_of(folder, "outlook") and "Growing" in index_row(folder)


def test_weeks_past_the_fourth_are_projections(folders):
    kinds = re.findall(r"2021 (forecast|projection)", text_of(folders[GOOD], "forecast"))
    assert kinds[:6] == 4 * ["forecast"] + 2 * ["projection"]
    assert "projection" not in text_of(folders[LONG], "forecast")


@pytest.mark.parametrize(("name", "remedy"), [(FAILED, "draws: 2000"), (EMPTY, "`start`")])
def test_a_failed_fit_says_why_and_what_to_try(folders, name, remedy):
    reason = read_table(folders[name] / "summary.csv")["reason"][0]
    said = text_of(folders[name], "failure")
    assert reason.replace("`", "") in said
    assert remedy.replace("`", "") in said
    assert not re.search(ESTIMATE, text_of(folders[name], "opening"))
    assert "no estimates" in index_row(folders[name])
    assert not {"estimates", "forecast", "r", "order", "parameters"} & set(
        sections_of(folders[name])
    )


def test_only_sections_with_something_to_show_appear(folders):
    extras = {"order", "comparison", "scenarios", "control"}
    assert extras <= set(sections_of(folders[GOOD]))
    assert not {*extras, "backtest", "changes", "failure"} & set(sections_of(folders[LONG]))
    assert "not estimates of a policy's effect" in text_of(folders[GOOD], "scenarios")


def test_every_figure_and_table_is_a_file_that_the_page_links(folders):
    folder, page = folders[GOOD], page_of(folders[GOOD])
    linked = {folder / unquote(path) for path in re.findall(r'class="file" href="(.*?)"', page)}
    assert linked == {*folder.glob("figures/[!.]*"), *folder.glob("tables/[!.]*")}
    assert len([file for file in linked if file.suffix != ".tex"]) == page.count("<figure")
    assert folder / "tables/parameters-sir-caputo.tex" in linked
    for file in folder.glob("figures/*.svg"):
        assert GOOD[:50] in "".join(ElementTree.parse(file).getroot().itertext())
    for file in folder.glob("tables/*.csv"):
        assert set(read_table(file)["place"]) == {folder.name}
    assert len(page.encode()) < 3e6


def test_a_spreadsheet_would_run_no_cell(folders):
    assert read_table(folders[GOOD] / "tables/scenario-1.csv")["scenario"][0] == f"'{SCENARIO}"
    for file in folders[GOOD].glob("tables/*.csv"):
        assert not re.search(r'(^|,)"?[=@]', file.read_text(encoding="utf-8"), re.M)


def test_a_report_needs_no_sampler_and_is_the_same_each_time(folders, copy_of):
    folder = copy_of(STALE)
    code = (
        "import sys, pathlib; from fracepi.report.country import write_report; "
        "from report_study import TITLE; "
        "write_report(pathlib.Path(sys.argv[1]), sys.argv[2], TITLE); "
        "print(*sys.modules)"
    )
    command = [sys.executable, "-c", code, folder.parent, folder.name]
    modules = subprocess.check_output(command, cwd=shipped("tests"), text=True).split()
    assert not {"numba", "pymc", "pytensor"} & set(modules)
    # The command to rebuild depends on where the folder is.
    assert page_of(folder).split("<kbd>")[0] == page_of(folders[STALE]).split("<kbd>")[0]


def test_the_second_fit_still_speaks_when_the_whole_one_fails(copy_of):
    folder = copy_of(LONG)
    fit = folder / "sir-classical"
    edit_json(fit / "fit.json", status="timed_out", reason="It took too long.")
    for name in ("parameters", "priors", "rt", "fitted", "prior_sensitivity"):
        (fit / f"{name}.csv").unlink()
    redraw(folder)
    assert not answer(folder, "R at the start")
    assert "whole window failed (timed out)" in text_of(folder, "opening")
    assert_summarises(answer(folder, "Latest R"), posterior(fit / "recent")["r_last"])
    assert "It took too long." in text_of(folder, "diagnostics")


def test_revised_counts_are_listed(copy_of, tmp_path):
    folder = copy_of(STALE)
    (now,) = versions(folder)
    earlier = replace(now, folder=shutil.copytree(now.folder, tmp_path / "earlier"))
    series = read_table(earlier.folder / "series.csv")
    series.loc[series["date"] == "2021-03-10", "cases"] = 12345
    write_csv(earlier.folder / "series.csv", series.iloc[:-3])
    edit_json(folder / "changes.json", **compare_versions(earlier, now))
    redraw(folder)
    assert "3 new days and 1 revised count" in text_of(folder, "changes")
    assert "10 Mar 2021 cases 12,345" in text_of(folder, "changes")


def test_refits_with_other_starts_are_drawn_and_a_skipped_one_explained(copy_of):
    folder = copy_of(STALE)
    main = read_table(folder / "summary.csv").assign(label="as fitted", phases=1)
    later = main.assign(label="start 7 days later", r0_q05=4.0, r0_median=5.0, r0_q95=6.0)
    skipped = main[["model", "operator"]].assign(
        label="earlier", status="skipped", reason="No data."
    )
    write_csv(folder / "robustness.csv", pd.concat([main, later, skipped]))
    redraw(folder)
    assert "5.0 (4.0 to 6.0)" in text_of(folder, "sensitivity")
    assert "Earlier: No data." in text_of(folder, "sensitivity")
    assert "start 7 days later" in (folder / "figures/robustness-r0.svg").read_text()


@pytest.mark.parametrize(("error", "verdict"), [(2, "better"), (60, "worse")])
def test_the_backtest_says_which_operator_forecast_better(copy_of, error, verdict):
    folder = copy_of(STALE)
    write_backtest(folder, {"baseline": 40, "sir-classical": 20, "sir-caputo": error})
    redraw(folder)
    said = text_of(folder, "backtest")
    assert f"the Caputo operator forecast cases {verdict} than the classical one" in said
    assert "6 past dates (1 Mar to 5 Apr 2021)" in said


def test_snakemakes_own_report_has_captions(results, tmp_path):
    command = [sys.executable, "-m", "snakemake", "-s", shipped("Snakefile")]
    command += ["--report", tmp_path / "all.zip"]
    ended = subprocess.run(command, cwd=results.parent, capture_output=True, text=True)
    assert ended.returncode == 0, ended.stderr
    with zipfile.ZipFile(tmp_path / "all.zip") as archive:
        assert any(name.endswith("effective-r.svg") for name in archive.namelist())
        page = archive.read("all/report.html").decode()
    assert "The effective reproduction number by day" in page
    assert "Posterior draws of the order" in page
