"""The checks and repairs of results/ that come before a run's jobs."""

import os
import shutil
from collections.abc import Collection
from dataclasses import replace
from pathlib import Path

from fracepi.errors import InputError
from fracepi.files import write_text
from fracepi.pipeline.folder.checksums import checksum, read_record
from fracepi.pipeline.folder.history import repair_history
from fracepi.pipeline.folder.ledger import Ledger, in_the_way, place_file, read_ledger
from fracepi.pipeline.folder.links import confined
from fracepi.pipeline.folder.recognition import known_ledgers
from fracepi.pipeline.layout import AHEAD, DRAWN, REPORT_FOLDERS, RESULTS, WORK
from fracepi.pipeline.messages import tell
from fracepi.results import check_format

# fracepi 0.1 kept pickles in these, and addresses with their passwords.
_OF_FIRST_RELEASE = ("batches", "configs", "data", "failures", "fetched", "jobs", "plans", "tasks")
_OLD_NOTICE = (
    '<p class="notice warning" id="old"><strong>This report is old.</strong> The config no longer '
    "names this place, so later runs have not updated it.</p>\n"
)


def refuse_later_format() -> None:
    file = RESULTS / "manifest.json"
    if "format_version" in (manifest := read_record(file)):
        check_format(manifest, file)


def refuse_unsafe_jobs(inputs: set[Path], outputs: set[Path]) -> None:
    """Stop jobs that would replace someone else's file, or read one that stays damaged."""
    ledgers = known_ledgers()
    ours = {path for ledger in ledgers for path in ledger.paths}
    for file in {file.parent: file for file in outputs}.values():
        confined(file)
    for file in sorted(outputs):
        is_result = RESULTS in file.parents and not file.name.startswith(".")
        if is_result and os.path.lexists(file) and file not in ours:
            raise in_the_way(file)
    for ledger in ledgers:
        # Such as an earlier backtest's scores, which a report shows.
        if outputs.isdisjoint(ledger.paths) and not inputs.isdisjoint(ledger.paths):
            for name in ledger.damaged:
                raise InputError(
                    f"{ledger.folder / name} is damaged or missing. Run the command that made it "
                    f"again, or delete the folder {ledger.folder}."
                )


def _keep_changed_copies(ledger: Ledger) -> None:
    """A file that differs may be damaged, or may hold someone's edits."""
    for file in (ledger.folder / name for name in ledger.damaged):
        if (found := checksum(file)) and file.stat().st_size:
            copy = file.with_name(f"{file.name}.changed-{found[:8]}")
            if not copy.exists():
                place_file(file, copy)
                tell(f"{file} is not as fracepi wrote it. What it held is kept in {copy.name}.")


def repair_folder() -> list[Ledger]:
    """The rules make damaged results again. This sees to it that they lose nothing in doing so.

    Returns the ledgers.
    """
    for name in (*_OF_FIRST_RELEASE, AHEAD.name, DRAWN.name):
        shutil.rmtree(WORK / name, ignore_errors=True)
    # Snakemake copies a report's folders before it is redrawn, and trips over a killed job's copy.
    for name in REPORT_FOLDERS:
        for backup in (WORK.parent / "backups" / RESULTS).glob(f"*/{name}"):
            shutil.rmtree(backup)
    ledgers = known_ledgers()
    for ledger in ledgers:
        if not ledger.verified:
            ledger.save()
        _keep_changed_copies(ledger)
    for file in repair_history():
        tell(f"{file} was damaged, and is restored.")
    return ledgers


def is_marked_old(place: str) -> bool:
    return bool(read_ledger(RESULTS / place, "report").facts.get("old"))


def mark_old_reports(current: Collection[str]) -> None:
    """Put a notice on the report of any other place, and take it off one that is back."""
    for page in RESULTS.glob("*/report.html"):
        ledger, is_old = read_ledger(page.parent, "report"), page.parent.name not in current
        if is_old == bool(ledger.facts.get("old")) or not ledger.holds(page.name):
            continue
        text = page.read_text(encoding="utf-8").replace(_OLD_NOTICE, "")
        write_text(page, text.replace("<main>\n", f"<main>\n{_OLD_NOTICE}", 1) if is_old else text)
        files = ledger.files | {page.name: checksum(page)}
        replace(ledger, files=files, facts={"old": is_old}).save()
