"""Results of every format still open, and a later run builds on them."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest
from small_study import day, growing

from fracepi.cli import main
from fracepi.errors import InputError
from fracepi.pipeline.publishing import publish_data, publish_summary, publish_tables
from fracepi.results import FORMAT_VERSION, SUMMARY_COLUMNS, open_results

# Each is what a run on growing(35) left of North, in that format.
STORED = Path(__file__).parent / "stored"
FORMATS = range(1, FORMAT_VERSION + 1)


@pytest.mark.parametrize("number", FORMATS)
def test_a_stored_result_opens(number):
    results = open_results(STORED / f"format-{number}")
    assert results.manifest["format_version"] == number
    assert list(results.summary.status) == ["ok"]
    assert results.summary.r0_median[0] == pytest.approx(1.4, abs=0.1)
    assert list(results.history.data_checksum) == [results.manifest["data"]["checksum"]]


def publish(plan_of, counts, r0, forecast=None):
    """Put a made-up fit to these counts into results/."""
    plan = plan_of({"North": counts}, operators=["classical"])
    entry = Path("entry")
    shutil.rmtree(entry, ignore_errors=True)
    (entry / "sir-classical").mkdir(parents=True)
    row = {"place": "North", "model": "sir", "operator": "classical", "r0_median": r0}
    pd.DataFrame([row], columns=SUMMARY_COLUMNS).to_csv(entry / "summary.csv", index=False)
    if forecast:
        shutil.copy(forecast, entry / "sir-classical/forecast.csv")
    publish_data(plan.places["North"].data, "North")
    publish_tables(entry, "North")
    publish_summary(["North"], plan.manifest)
    return json.loads(Path("results/North/changes.json").read_text())


@pytest.mark.parametrize("number", FORMATS)
def test_new_data_are_set_against_a_stored_result(plan_of, number):
    shutil.copytree(STORED / f"format-{number}", "results")
    earlier = open_results().summary.r0_median[0]
    counts = growing(45)
    counts[10] += 2
    changes = publish(plan_of, counts, r0=1.7)

    assert (changes["earlier"]["data_date"], changes["new_days"]) == (str(day(34)), 10)
    revision = {"date": str(day(10)), "series": "cases", "earlier": counts[10] - 2}
    assert changes["revised_counts"] == [{**revision, "now": counts[10]}]
    (moved,) = changes["estimates"]
    assert (moved["earlier"]["r0"]["median"], moved["now"]["r0"]["median"]) == (earlier, 1.7)
    (check,) = changes["forecast_checks"]  # The second week is not over.
    assert (check["horizon"], check["observed"]) == (1, sum(counts[35:42]))
    assert check["q05"] < check["median"] < check["q95"] and check["inside_90"]
    assert list(open_results().history.r0_median) == [earlier, 1.7]


def test_the_same_data_run_again_replace_their_rows(plan_of):
    publish(plan_of, growing(35), r0=1.1)
    assert publish(plan_of, growing(35), r0=1.2)["earlier"] is None
    publish(plan_of, growing(42), r0=1.3)
    assert list(open_results().history.r0_median) == [1.2, 1.3]


def test_an_earlier_forecast_is_kept_but_does_not_look_current(plan_of):
    forecast = next(STORED.glob("format-1/North/history/*/forecast-*.csv"))
    publish(plan_of, growing(35), r0=1.1, forecast=forecast)
    publish(plan_of, growing(42), r0=1.1)
    assert not Path("results/North/sir-classical/forecast.csv").exists()
    (kept,) = Path("results/North/history").glob("*/forecast-*.csv")
    assert kept.read_bytes() == forecast.read_bytes()


def test_a_later_format_is_neither_read_nor_overwritten(project, capsys):
    Path("results").mkdir()
    Path("results/manifest.json").write_text(json.dumps({"format_version": FORMAT_VERSION + 1}))
    with pytest.raises(InputError, match="Upgrade"):
        open_results()
    assert main(["run"]) == 2
    assert "Upgrade" in capsys.readouterr().err
