"""The real workflow. Runs are slow, so one project lives through them all, and tests read on it."""

import json
import os
import re
import signal
import subprocess
import sys
import time
from types import SimpleNamespace

import arviz
import pytest
from small_study import counts_text, day, growing, write_study

from fracepi.locations import shipped
from fracepi.results import SUMMARY_COLUMNS, open_results

GOOD, EMPTY, SLOW = "Côte d'Or <script>", "../x", "=1+1"
FRACEPI = [sys.executable, "-m", "fracepi", "run", "--cores", "2"]
SNAKEMAKE = [sys.executable, "-m", "snakemake", "-s", str(shipped("Snakefile")), "--cores", "2"]


def counts(good):
    return {GOOD: good, EMPTY: [0] * 35, SLOW: growing(35, seed=1)}


def start(folder, *command, **options):
    return subprocess.Popen(
        command, cwd=folder, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, **options
    )


def finish(process):
    output = process.communicate(timeout=900)[0]
    return SimpleNamespace(code=process.returncode, output=output)


def run(folder, *command):
    return finish(start(folder, *command))


def wait_for(found, process):
    while not found():
        assert process.poll() is None, process.stdout.read()
        time.sleep(0.02)


def stamps(folder, pattern="*"):
    files = (file for file in (folder / "results").rglob(pattern) if file.is_file())
    return {str(file.relative_to(folder / "results")): file.stat().st_mtime_ns for file in files}


def planned_jobs(ended):
    assert ended.code == 0, ended.output
    return {name: int(count) for name, count in re.findall(r"^(\w+) +(\d+)$", ended.output, re.M)}


@pytest.fixture(scope="module")
def study(tmp_path_factory, site):
    """A first run that is killed during a fit, and then two runs at once."""
    folder = tmp_path_factory.mktemp("run") / "my {study} folder"
    (site.folder / "counts.csv").write_text(counts_text(counts(growing(35))), encoding="utf-8")
    write_study(
        folder,
        source=f"{site.address}/counts.csv?token=secret",
        operators=["classical"],
        places={GOOD: {"operators": ["caputo"]}, SLOW: {"sampler": {"time_limit_seconds": 1e-6}}},
    )
    killed = start(folder, *FRACEPI, start_new_session=True)
    wait_for(lambda: any(folder.glob("store/fit/.partial-*")), killed)
    os.killpg(killed.pid, signal.SIGKILL)
    finish(killed)
    left_locks = list(folder.glob(".snakemake/locks/*"))

    kept = set(folder.glob("store/fit/[!.]*"))
    plain = start(folder, *SNAKEMAKE)
    wait_for(lambda: set(folder.glob("store/fit/[!.]*")) - kept, plain)
    second = run(folder, *FRACEPI)
    return SimpleNamespace(folder=folder, left_locks=left_locks, plain=finish(plain), second=second)


def test_a_killed_run_resumes_without_unlocking(study):
    assert study.left_locks
    assert study.plain.code == 0, study.plain.output
    assert not list(study.folder.glob("store/*/.partial-*"))


def test_a_second_run_waits_for_the_first_and_then_does_nothing(study, site):
    assert study.second.code == 0, study.second.output
    assert "Waiting" in study.second.output
    assert "Nothing to be done" in study.second.output
    assert site.requests.count("/counts.csv?token=secret") == 1


def test_every_place_is_in_the_results_whatever_its_status(study):
    results = open_results(study.folder / "results")
    summary = results.summary
    assert tuple(summary.columns) == SUMMARY_COLUMNS
    assert list(summary.status) == ["ok", "ok", "too_little_data", "timed_out"]
    assert list(summary.r0_median.notna()) == [True, True, False, False]
    assert list(summary.order_verdict.notna()) == [True, False, False, False]
    index = (results.folder / "index.html").read_text(encoding="utf-8")
    assert GOOD not in index
    for row in summary.itertuples():
        assert f"{row.place}/report.html" in index
        place = results.folder / row.place
        assert GOOD not in (place / "report.html").read_text(encoding="utf-8")
        assert (place / f"sir-{row.operator}/forecast.csv").exists() == (row.status == "ok")


def test_the_estimate_is_that_of_the_data(study):
    results = open_results(study.folder / "results")
    row = results.summary.iloc[1]
    # In the SIR model R0 = 1 + growth rate / gamma.
    assert row.r0_q05 < 1 + 0.08 / 0.2 < row.r0_q95
    saved = arviz.from_netcdf(results.folder / row.place / "sir-classical/posterior.nc")
    assert float(saved.posterior["r0"].median()) == pytest.approx(row.r0_median, rel=1e-3)


def test_names_stay_text_and_an_address_keeps_its_secret(study):
    results = study.folder / "results"
    names = [json.loads(file.read_bytes())["name"] for file in results.glob("*/place.json")]
    assert sorted(names) == sorted([GOOD, EMPTY, SLOW])
    assert not (study.folder / "x").exists()
    assert "secret" not in (results / "manifest.json").read_text(encoding="utf-8")


def test_strict_fails_on_a_bad_place_and_touches_nothing(study):
    before = stamps(study.folder)
    ended = run(study.folder, *FRACEPI, "--strict")
    assert (ended.code, stamps(study.folder)) == (1, before)
    assert "2 ok, 1 too_little_data, 1 timed_out" in ended.output


def test_a_new_title_refits_nothing(study):
    jobs = planned_jobs(run(study.folder, *FRACEPI, "--title", "Another", "--dry-run"))
    assert jobs["report"] == 3
    assert not {"fit", "forecast", "posterior", "tables"} & jobs.keys()


def test_a_faulty_download_leaves_the_results(study, site):
    before = stamps(study.folder)
    (site.folder / "counts.csv").write_text("<!doctype html><html>Down for maintenance</html>")
    ended = run(study.folder, *FRACEPI, "--refresh")
    assert (ended.code, stamps(study.folder)) == (2, before)
    assert site.address in ended.output and "Traceback" not in ended.output


def test_new_data_refit_one_place_and_keep_the_earlier_result(study, site):
    folder = study.folder
    first, posteriors = open_results(folder / "results"), stamps(folder, "posterior.nc")
    (first_manifest,) = folder.glob("results/manifests/*.json")
    revised = growing(42)
    revised[20] += 3
    (site.folder / "counts.csv").write_text(counts_text(counts(revised)), encoding="utf-8")

    ended = run(folder, *FRACEPI, "--refresh")
    assert ended.code == 0, ended.output
    good = first.summary.place[0]
    touched = stamps(folder, "posterior.nc").items() - posteriors.items()
    assert {name.split("/")[0] for name, _ in touched} == {good}
    history = open_results(folder / "results").history.query("place == @good")
    assert list(history.data_date) == [str(day(34))] * 2 + [str(day(41))] * 2
    assert list(history.r0_median[:2]) == list(first.summary.r0_median[:2])

    changes = json.loads((folder / "results" / good / "changes.json").read_bytes())
    assert [(one["date"], one["now"]) for one in changes["revised_counts"]] == [
        (str(day(20)), revised[20])
    ]
    assert [one["observed"] for one in changes["forecast_checks"]] == [sum(revised[35:])] * 2

    requests = len(site.requests)
    rebuilt = run(folder, *FRACEPI, "--config", first_manifest, "--dry-run")
    assert f"data to {day(34)}. Fits to run: 0 of 4" in rebuilt.output
    assert len(site.requests) == requests


def test_the_rules_pass_snakemakes_lint(tmp_path):
    ended = run(tmp_path, *SNAKEMAKE, "--lint")
    assert ended.code == 0, ended.output


def test_the_workflow_is_a_snakemake_module(tmp_path, site):
    (site.folder / "module.csv").write_text(counts_text({"North": growing()}))
    (tmp_path / "Snakefile").write_text(f"""
from fracepi.locations import shipped

module fracepi:
    snakefile: str(shipped("Snakefile"))
    config: {{"source": "{site.address}/module.csv"}}

use rule * from fracepi as fracepi_*

rule mine:
    input: "results/North/series.csv"
    output: "mine.csv"
    shell: "cp {{input}} {{output}}"
""")
    ended = run(tmp_path, sys.executable, "-m", "snakemake", "--cores", "1", "mine")
    assert ended.code == 0, ended.output
    assert (tmp_path / "mine.csv").read_text().startswith("date,cases,")
