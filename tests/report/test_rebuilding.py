"""The command that a report gives for making its results again."""

import html
import os
import re
import shlex
import subprocess
import sys
from contextlib import chdir
from pathlib import Path

import pytest
from library_run import run_config
from small_study import write_study

from fracepi.pipeline.steps.summary import publish_summary
from fracepi.report import rebuilding
from fracepi.report.country import write_report
from fracepi.results import read_table


def test_the_printed_command_gives_the_same_numbers(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
    config = write_study(tmp_path, operators=["classical"], countries=["North"], analysis_draws=20)
    results = run_config(config, tmp_path)
    with chdir(tmp_path):
        publish_summary({})
    write_report(results, "North")
    command = html.unescape(
        re.search("<kbd>(.*)</kbd>", (results / "North/report.html").read_text())[1]
    )
    config.unlink()
    (tmp_path / "sir.yaml").unlink()
    done = subprocess.run(command, shell=True, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    assert re.search(r"North +sir-classical .* growing, doubling every \d+ days", done.stdout)
    for name in ("parameters.csv", "forecast.csv"):
        first, second = (
            read_table(folder / "North/sir-classical" / name)
            for folder in (results, tmp_path / "rebuilt/results")
        )
        assert first.equals(second)


@pytest.mark.parametrize("project", ["my checkout", "my checkout/examples/school", "elsewhere"])
def test_without_fracepi_on_the_path_it_names_the_run_script(tmp_path, monkeypatch, project):
    script = tmp_path / "my checkout/run"
    script.parent.mkdir()
    script.touch()
    monkeypatch.setattr(rebuilding, "shipped", lambda name: script.parent / name)
    monkeypatch.setenv("PATH", "")
    program, *flags = shlex.split(rebuilding.rebuild_command(tmp_path / project / "results"))
    assert "/" in program and Path(os.path.normpath(tmp_path / project / program)) == script
    assert Path(program).is_absolute() == (project == "elsewhere")
    assert flags == ["--config", "results/manifest.json", "--dir", "rebuilt"]
