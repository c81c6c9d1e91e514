"""The jobs that put finished work into results/. They only copy and join, and start quickly."""

import csv
import filecmp
import io
import json
import shutil
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from fracepi.analysis.tables import ANALYSIS_TABLES
from fracepi.files import atomic_path, write_json, write_text
from fracepi.pipeline.history import remember, versions
from fracepi.pipeline.layout import RESULTS
from fracepi.pipeline.manifest import write_manifest
from fracepi.results import FORMAT_VERSION, SUMMARY_COLUMNS, VERSION_COLUMNS

_LISTING = ".published.json"


def copy(source: Path, target: Path) -> None:
    if not source.exists():
        raise FileNotFoundError(f"{source} was not made, because its task failed. See logs/.")
    if not (target.is_file() and filecmp.cmp(source, target, shallow=False)):
        with atomic_path(target) as scratch:
            shutil.copyfile(source, scratch)


def publish_data(source: Path, place: str) -> None:
    for name in ("series.csv", "phases.csv", "place.json"):
        copy(source / name, RESULTS / place / name)


def publish_analysis(source: Path, place: str) -> None:
    for name in ANALYSIS_TABLES:
        copy(source / f"{name}.csv", RESULTS / place / "analysis" / f"{name}.csv")


def published_files(place: str) -> list[Path]:
    """The tables that the last run put in a place's folder. Which there are depends on the fits."""
    listing = RESULTS / place / _LISTING
    names = json.loads(listing.read_bytes()) if listing.exists() else []
    return [RESULTS / place / name for name in names]


def publish_tables(source: Path, place: str) -> None:
    """Copy a place's tables, remember them, and say what changed since the data before."""
    folder = RESULTS / place
    copy(source / "summary.csv", folder / "summary.csv")
    names = [file.relative_to(source) for file in sorted(source.rglob("[!.]*")) if file.is_file()]
    for name in names:
        copy(source / name, folder / name)
    # Else an earlier forecast would look current, beside a place that is now stale.
    for outdated in set(published_files(place)) - {folder / name for name in names}:
        outdated.unlink(missing_ok=True)
    write_json(folder / _LISTING, [str(name) for name in names])

    *before, now = remember(folder)
    changes: dict[str, Any] = {"format_version": FORMAT_VERSION, "now": now.facts, "earlier": None}
    if before:
        from fracepi.pipeline.changes import compare_versions

        changes |= compare_versions(before[-1], now)
    write_json(folder / "changes.json", changes)


def read_rows(file: Path) -> list[dict[str, str]]:
    with file.open(encoding="utf-8", newline="") as text:
        return list(csv.DictReader(text))


def _write_rows(file: Path, columns: Sequence[str], rows: Iterable[Mapping[str, Any]]) -> None:
    text = io.StringIO()
    writer = csv.DictWriter(text, columns, extrasaction="ignore", lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    write_text(file, text.getvalue())


def publish_summary(places: Sequence[str], manifest: dict[str, Any]) -> None:
    rows = [row for place in places for row in read_rows(RESULTS / place / "summary.csv")]
    _write_rows(RESULTS / "summary.csv", SUMMARY_COLUMNS, rows)
    history = [
        row | version.facts
        for folder in sorted(RESULTS.iterdir())
        for version in versions(folder)
        for row in read_rows(version.folder / "summary.csv")
    ]
    _write_rows(RESULTS / "history.csv", (*SUMMARY_COLUMNS, *VERSION_COLUMNS), history)
    write_manifest(manifest)
