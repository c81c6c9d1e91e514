"""A place's report. It draws saved results and computes none."""

from pathlib import Path

from fracepi.files import write_bytes
from fracepi.report import wording as w
from fracepi.report.blocks import Section, walk
from fracepi.report.exhibits import exhibit_files, exhibit_path
from fracepi.report.opening import opening
from fracepi.report.pages import write_page
from fracepi.report.saved import SavedPlace
from fracepi.report.sections import (
    backtest,
    checks,
    comparison,
    counts,
    estimates,
    method,
    model,
    parameters,
    what_if,
)

_SECTIONS = (
    ("failure", "Why there are no estimates", checks.failure),
    ("estimates", "R and memory", estimates.r_and_memory),
    ("forecast", "Fit and forecast", counts.fit_and_forecast),
    ("data", "Data", counts.data),
    ("r", "R over time", counts.r_over_time),
    ("order", "Order and memory", comparison.order),
    ("comparison", "Models and operators", comparison.fits_compared),
    ("model", "The fitted model", model.the_model),
    ("backtest", "Backtest", backtest.backtest),
    ("scenarios", "Scenarios", what_if.scenarios),
    ("control", "Optimal control", what_if.control),
    ("sensitivity", "Sensitivity", what_if.sensitivity),
    ("changes", "Since the last run", checks.changes),
    ("diagnostics", "Diagnostics", checks.diagnostics),
    ("parameters", "Parameters and priors", parameters.parameters),
    ("method", "Method", method.method),
)


def _scope(place: SavedPlace) -> str:
    facts, main = place.facts, place.main
    if not main.latest:
        return f"Data to {w.day(facts['until'])}."
    series = w.listed([w.spoken(name) for name in main.latest.table("fitted")["series"].unique()])
    start = (main if main.ok else main.latest).record["start"]
    return f"Based on {series} reported from {w.period(start, facts['last_report'])}."


def write_report(
    results: Path, place: str, title: str = "fracepi", into: Path | None = None
) -> None:
    """Write `report.html`, `figures/` and `tables/` in the place's folder, or in `into`."""
    saved = SavedPlace(results, place)
    into = into or saved.folder
    built = [Section(key, heading, list(blocks(saved))) for key, heading, blocks in _SECTIONS]
    sections = [section for section in built if section.blocks]
    blocks = (block for one in sections for block in walk(one.blocks))
    files = exhibit_files(blocks, place, saved.facts["name"])
    for path, content in files.items():
        write_bytes(into / path, content)
    write_page(
        into / "report.html",
        "report.html",
        title=title,
        facts=saved.facts,
        scope=_scope(saved),
        opening=opening(saved),
        sections=sections,
        files=files,
        exhibit_path=exhibit_path,
    )
