"""Which fit leads, and the words for a trend."""

import math

import pytest

from fracepi.commands.run import _show_results
from fracepi.report.headline import direction, leading_row, pace
from fracepi.results import SUMMARY_COLUMNS


def fit(name, status="ok", verdict="", recent=""):
    model, operator = name.split("-")
    row = {"model": model, "operator": operator, "status": status}
    return row | {"order_verdict": verdict, "recent_status": recent}


@pytest.mark.parametrize(
    ("rows", "leader"),
    [
        ([fit("a-abc", verdict="not_identified"), fit("a-classical")], 1),
        ([fit("a-abc", verdict="classical"), fit("a-classical")], 1),
        ([fit("a-classical"), fit("a-cf"), fit("a-abc", verdict="fractional")], 2),
        ([fit("a-abc", verdict="not_identified"), fit("a-classical", "timed_out")], 0),
        ([fit("a-classical"), fit("b-abc", verdict="fractional")], 0),
        ([fit("a-classical", "timed_out"), fit("b-abc"), fit("b-classical")], 2),
        ([fit("a-abc", "timed_out", recent="ok"), fit("a-classical", "timed_out")], 0),
    ],
)
def test_the_fit_that_the_verdict_supports_leads(rows, leader):
    assert leading_row(rows) is rows[leader]


def test_a_trend_is_clear_from_a_chance_that_prints_as_90_per_cent():
    found = [direction(chance) for chance in (0.896, 0.894, 0.106, 0.104)]
    assert found == ["growing", "unclear", "unclear", "shrinking"]


@pytest.mark.parametrize(
    ("days", "text"),
    [
        (1, "doubling every day"),
        (1.4, "doubling every 1.4 days"),
        (-18.7, "halving every 19 days"),
        (183, "doubling every 6 months"),
        (-3700, "halving every 10 years"),
        (math.inf, "hardly changing"),
    ],
)
def test_a_growth_rate_reads_as_a_doubling_or_halving_time(days, text):
    assert pace(math.log(2) / days) == text


def test_the_terminal_leads_with_the_same_fit(tmp_path, capsys):
    shared = {"place": "EGY", "stale": "False", "prob_growing": "0.02", "growth_rate": "-0.07"}
    rows = [fit("a-abc", verdict="not_identified") | shared, fit("a-classical") | shared]
    lines = [SUMMARY_COLUMNS, *([row.get(name, "") for name in SUMMARY_COLUMNS] for row in rows)]
    (tmp_path / "results").mkdir()
    (tmp_path / "results/summary.csv").write_text("\n".join(map(",".join, lines)))
    _show_results(tmp_path)
    first, second = (line for line in capsys.readouterr().out.splitlines() if "EGY" in line)
    assert "a-classical" in first and first.endswith("shrinking, halving every 10 days")
    assert second.endswith("not_identified")
