"""Reports in batches, with pages that only pretend to be drawn."""

from pathlib import Path

import pytest

from fracepi.pipeline.folder.repair import repair_folder
from fracepi.pipeline.steps.reports import publish_and_draw_ahead
from fracepi.report import country

pytestmark = pytest.mark.usefixtures("project")


@pytest.fixture(autouse=True)
def drawn(monkeypatch):
    places = []

    def write_report(results, place, title, into):
        places.append(place)
        (into / "report.html").write_text(f"{title} {place}")
        if place == "bug":
            raise ZeroDivisionError

    monkeypatch.setattr(country, "write_report", write_report)
    return places


def test_each_report_is_drawn_once_and_published_by_its_own_job(drawn):
    publish_and_draw_ahead("a", "Flu", ["bug", "b"])
    assert not Path("results/b").exists()
    publish_and_draw_ahead("b", "Flu", ["c"])
    publish_and_draw_ahead("c", "Flu", ["a", "b"])
    assert drawn == ["a", "bug", "b", "c"]
    assert Path("results/b/report.html").read_text() == "Flu b"
    with pytest.raises(ZeroDivisionError):
        publish_and_draw_ahead("bug", "Flu", [])


def test_what_a_killed_run_drew_ahead_is_not_published():
    publish_and_draw_ahead("a", "Old", ["b"])
    repair_folder()
    publish_and_draw_ahead("b", "New", [])
    assert Path("results/b/report.html").read_text() == "New b"
