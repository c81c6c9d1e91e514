"""The page that compares the places."""

from pathlib import Path

from fracepi.report.pages import write_page
from fracepi.results import read_table


def write_index(results: Path, title: str | None = None) -> None:
    summary = read_table(results / "summary.csv")
    places = summary["place"].unique()
    title = title or "Results"
    write_page(results / "index.html", "index.html", title=title, summary=summary, places=places)
