"""Recognising fracepi's own files where no ledger lists them.

fracepi 0.1 kept no ledgers, and one may have been lost. Each step's files are known by a mark in
one of them.
"""

import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from urllib.parse import unquote

from fracepi.analysis.tables import ANALYSIS_TABLES
from fracepi.pipeline.folder.checksums import checksum, read_record
from fracepi.pipeline.folder.ledger import Ledger, all_ledgers, stay_inside
from fracepi.pipeline.layout import RESULTS
from fracepi.solver.operators import OPERATORS

DATA_FILES = ("series.csv", "phases.csv", "place.json")
_PLACE_TABLES = ("summary.csv", "comparison.csv", "robustness.csv", "changes.json", "hub.csv")
_POOLED = ("pooled/forecast.csv", "pooled/paths.csv", "pooled/weights.csv")
_FIT_TABLES = ("parameters", "priors", "prior_sensitivity", "rt", "fitted", "compartments")
_FIT_FILES = (
    *(f"{name}.csv" for name in (*_FIT_TABLES, "forecast", "paths", "projections", "nowcast")),
    *("fit.json", "verdict.json"),
)
_FIRST_COLUMNS = ("place,model,operator,", "model,operator,place")
_SCORES = ("forecasts.csv", "fits.csv", "scored.csv", "operators.csv", "scores.csv", "weights.csv")

type Found = tuple[Path, str, Iterable[str]]
"""A folder, a step, and the names that the step may have written there."""


def _text(file: Path, length: int | None = None) -> str:
    if not file.is_file():
        return ""
    with file.open(encoding="utf-8", errors="replace") as text:
        return text.read(length)


def _is_our_page(file: Path) -> bool:
    return " · fracepi</title>" in _text(file, 8000)


def _with_links(page: Path, pattern: str) -> Iterator[str]:
    """The page's name and those of the files that it links to. It is read only on demand."""
    yield page.name
    yield from map(unquote, re.findall(f'href="({pattern})"', _text(page)))


def _matching(folder: Path, *patterns: str) -> list[str]:
    return [file.relative_to(folder).as_posix() for one in patterns for file in folder.glob(one)]


def _tables_of(fit: str) -> list[str]:
    recent = [f"recent/{name}" for name in (*_FIT_FILES, "posterior.nc")]
    return [f"{fit}/{name}" for name in (*_FIT_FILES, *recent)]


def _is_ours(record: Path) -> bool:
    return "format_version" in read_record(record)


def _of_place(folder: Path) -> Iterator[Found]:
    marks = [folder / "place.json", folder / "changes.json"]
    if not any(map(_is_ours, marks)):
        return
    fits = _matching(folder, *(f"*-{name}/" for name in OPERATORS))
    tables = [name for fit in fits for name in _tables_of(fit)]
    yield folder, "data", DATA_FILES
    yield folder, "tables", [*_PLACE_TABLES, *_POOLED, ".published.json", *tables]
    yield folder, "analysis_tables", [f"analysis/{name}.csv" for name in ANALYSIS_TABLES]
    yield from ((folder / fit, "posterior", ["posterior.nc"]) for fit in fits)
    if _is_our_page(page := folder / "report.html"):
        yield folder, "report", _with_links(page, '(?:figures|tables)/[^"/]+')


def _of_papers(folder: Path) -> Iterator[Found]:
    for page in filter(_is_our_page, folder.glob("*.html")):
        if page.stem == "index":
            yield folder, "papers", [page.name, "checks.csv"]
        elif page.stem == "posteriors":
            inside = (*DATA_FILES, *_PLACE_TABLES, *_POOLED, "*/posterior.nc", *_tables_of("*"))
            refits = _matching(folder, *(f"refits/*/{name}" for name in inside))
            own = [page.name, "posteriors.csv", "fits.csv", "findings.json"]
            yield folder, "paper_posteriors", [*own, *refits]
        else:
            parts = _matching(folder, f"{page.stem}/*.svg", f"{page.stem}/*.csv")
            yield folder, f"paper-{page.stem}", [page.name, *parts]


def _candidates() -> Iterator[Found]:
    if any(map(_is_ours, [RESULTS / "manifest.json", *RESULTS.glob("manifests/*.json")])):
        tables = [
            RESULTS / f"{name}.csv" for name in ("summary", "history", "pooled", "pooled_places")
        ]
        ours = [file.name for file in tables if _text(file, 100).startswith(_FIRST_COLUMNS)]
        yield RESULTS, "summary", [*ours, "manifest.json"]
    if _is_our_page(RESULTS / "index.html"):
        yield RESULTS, "index", ["index.html", "estimates.svg", "pooled.svg"]
    for folder in RESULTS.glob("*/"):
        yield from _of_place(folder)
    backtest = RESULTS / "backtest"
    if _text(backtest / "fits.csv", 100).startswith("model_id,location,reference_date,status"):
        of_places = _matching(backtest, *(f"places/*/{name}" for name in _SCORES))
        yield backtest, "backtest", [*_SCORES, *of_places]
    for page in filter(_is_our_page, RESULTS.glob("check/*/index.html")):
        yield page.parent, "check_page", _with_links(page, r"\w+\.csv")
    yield from _of_papers(RESULTS / "papers")


def known_ledgers() -> list[Ledger]:
    """Every ledger, and an unverified one for each step whose files are there without one."""
    ledgers = all_ledgers()
    present = {ledger.path for ledger in ledgers}
    for folder, step, names in _candidates():
        if Ledger(folder, step).path not in present:
            found = {name: checksum(folder / name) for name in names if stay_inside(folder, [name])}
            if files := {name: found[name] for name in found if found[name]}:
                # A paper's page does not name its files, so some of these may be the user's.
                facts = {"keep_others": True} if step.startswith("paper-") else {}
                ledgers.append(Ledger(folder, step, files, facts=facts))
    return ledgers
