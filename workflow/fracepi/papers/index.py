"""The page and the table that gather the five papers."""

from pathlib import Path

import pandas as pd

from fracepi.files import write_csv
from fracepi.papers.checks import load_paper, tally
from fracepi.papers.settings import PAPERS
from fracepi.report.pages import write_page


def write_index(folder: Path, into: Path) -> None:
    """Gather the checks of the papers in `folder`, as `checks.csv` and `index.html`."""
    tables = {
        name: pd.read_csv(folder / name / "checks.csv", dtype=str, keep_default_na=False)
        for name in PAPERS
    }
    checks = pd.concat(tables.values())
    write_csv(into / "checks.csv", checks)
    write_page(
        into / "index.html",
        "papers.html",
        papers=[load_paper(name) for name in PAPERS],
        tallies={name: tally(table) for name, table in tables.items()},
        tally=tally(checks),
        has_places=(folder.parent / "index.html").exists(),
        has_posteriors=(folder / "posteriors.html").exists(),
    )
