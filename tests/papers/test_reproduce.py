"""One real `fracepi reproduce`, in a folder with a space and with weights from a config."""

import json
import re
import select
import socket
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from fracepi.cli import main
from fracepi.papers.checks import Entry, agrees
from fracepi.papers.sections import Section, Table
from fracepi.papers.settings import PAPERS, PapersSettings
from fracepi.papers.writing import write_paper

CONFIG = """
papers:
  seiaqvr: {days: 150, cost: {u1: 2e6}, max: {u2: 0.01}}
"""


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    folder = tmp_path_factory.mktemp("five papers")
    command = [sys.executable, "-m", "fracepi", "reproduce", "--dir", str(folder), "--cores", "1"]
    with socket.create_server(("127.0.0.1", 0)) as server:
        source = f"source: http://127.0.0.1:{server.getsockname()[1]}/counts.csv"
        (folder / "config.yaml").write_text(source + CONFIG)
        done = subprocess.run(command, capture_output=True, text=True, check=False)
        assert not select.select([server], [], [], 0)[0], "the config's source was downloaded"
    assert done.returncode == 0, done.stdout + done.stderr
    return folder / "results" / "papers"


@pytest.fixture(scope="module")
def checks(results):
    return pd.read_csv(results / "checks.csv", dtype=str, keep_default_na=False, index_col="id")


def parsed(cell):
    try:
        return json.loads(cell)
    except ValueError:
        return cell or None


def close(found, expected):
    if isinstance(expected, dict):
        return found.keys() == expected.keys() and all(close(found[k], expected[k]) for k in found)
    if isinstance(expected, list):
        return len(found) == len(expected) and all(map(close, found, expected))
    if isinstance(expected, int | float):
        return abs(found - expected) <= 0.01 * abs(expected)
    return found == expected


def test_every_value_matches_the_independent_recomputation(shared, checks):
    reference = json.loads((shared / "papers" / "published.json").read_text())
    assert sorted(checks.index) == sorted(entry["id"] for entry in reference)
    for entry in reference:
        row = checks.loc[entry["id"]]
        assert parsed(row["published"]) == entry["published"], entry["id"]
        assert {"True": True, "False": False}.get(row["agrees"]) == entry["reproduces"], entry["id"]
        if entry["id"] == "seiaqhr-prcc-values":  # another sample, recorded to two decimals
            assert parsed(row["computed"]) == pytest.approx(entry["recomputed"], abs=0.02)
        else:
            assert close(parsed(row["computed"]), entry["recomputed"]), entry["id"]


def test_printed_values_that_follow_agree_and_the_rest_carry_a_reason(checks):
    assert list(checks.columns[:4]) == ["published", "computed", "agrees", "note"]
    assert checks.index.is_unique
    for kind in (r"seiaqhr-(mu|Omega|contour|trend)-", r"seiaqhr-R0-\w+-\d", "seiqcr-series-"):
        assert set(checks["agrees"][checks.index.str.match(kind)]) == {"True"}
    assert checks["agrees"]["seeiaqlrd-Rc-argentina"] == "False"
    assert (checks["note"][checks["agrees"] == "False"] != "").all()


def test_alternative_readings_are_labelled(checks):
    corrected = checks.index.str.contains("-corrected")
    assert (corrected == (checks["reading"] == "alternative")).all()
    assert checks["note"][corrected].str.startswith("Alternative reading.").all()


@pytest.mark.parametrize("name", ["index", *PAPERS])
def test_a_page_opens_offline_and_its_links_lead_somewhere(results, name):
    page = (results / f"{name}.html").read_text()
    for address in re.findall(r'(?:href|src)="(?!data:)([^"]+)"', page):
        assert f'id="{address[1:]}"' in page or (results / address).is_file()
    assert page.count("<img") == len(list(results.glob(f"{name}/*.svg")))
    assert "nan" not in re.sub(r"<[^>]+>", " ", page).split()


def test_the_control_problems_cover_every_subset_with_the_configs_weights(results):
    assert len(pd.read_csv(results / "seeiaqlrd" / "control_costs.csv")) == 1 + 7
    costs = pd.read_csv(results / "seiaqvr" / "control_costs.csv", index_col="strategy")
    assert costs["cost"].idxmin() == "optimal u1 + u2"
    assert costs["cost"]["optimal u1"] < costs["cost"]["constant distancing"]
    assert costs["cost"]["optimal u2"] < costs["cost"]["constant vaccination"]
    assert costs["effort"]["constant distancing"] == pytest.approx(150 * 2e6 * 0.25**2 / 2)
    schedules = pd.read_csv(results / "seiaqvr" / "control_schedules.csv")
    assert np.all(schedules["u2"] <= 0.01)


def test_a_page_takes_further_sections(tmp_path):
    table = Table("extra", pd.DataFrame({"posterior_median": [1.25]}), "From a fit.")
    write_paper("seir", tmp_path, PapersSettings(), [Section("Refitted", "R0 < 2.", [table])])
    page = (tmp_path / "seir.html").read_text()
    assert all(text in page for text in ("Refitted", "R0 &lt; 2.", "posterior median", "1.25"))
    assert (tmp_path / "seir" / "extra.csv").read_text() == "posterior_median\n1.25\n"


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ("seiaqvr: {cost: {v1: 5}}", "papers.seiaqvr: The model 'seiaqvr' has no control 'v1'"),
        ("seeiaqlrd: {preset: indya}", "Did you mean 'india'"),
        ("seeiaqlrd: {order: 2}", "order"),
    ],
)
def test_bad_weights_are_refused_before_any_work(tmp_path, capsys, settings, message):
    (tmp_path / "config.yaml").write_text(f"papers: {{{settings}}}")
    assert main(["reproduce", "--dir", str(tmp_path)]) == 2
    assert message in capsys.readouterr().err
    assert not (tmp_path / "results").exists()


@pytest.mark.parametrize(
    ("printed", "rounded_to", "computed", "verdict"),
    [
        (-100, 0, -100.9, True),
        (100, 0, 101.1, False),
        (0.001, 0.001, 0.0014, True),
        (0.001, 0.001, 0.0016, False),
        (["a", "b"], 0, ["b", "a"], False),
        (None, 0, 1.0, None),
        (1, 0, None, None),
    ],
)
def test_agreement_allows_one_percent_or_rounding(printed, rounded_to, computed, verdict):
    assert agrees(Entry(quantity="x", printed=printed, rounded_to=rounded_to), computed) is verdict
