"""A place's report."""

import json
from pathlib import Path

from fracepi.report.pages import write_page
from fracepi.results import read_table


def write_report(results: Path, place: str, title: str | None = None) -> None:
    folder = results / place
    facts = json.loads((folder / "place.json").read_bytes())
    summary = read_table(folder / "summary.csv")
    write_page(
        folder / "report.html", "index.html", title=facts["name"], summary=summary, places=[]
    )
