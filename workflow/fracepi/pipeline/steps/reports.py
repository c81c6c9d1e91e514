"""Drawing reports in batches, though each has a job of its own.

The libraries take as long to import as a report takes to draw. So a job that has them draws ahead
for jobs that are only waiting for a core, and those just put their files in place.
"""

import shutil
from contextlib import nullcontext, suppress
from pathlib import Path

from fracepi.locks import lock, unless_locked
from fracepi.pipeline.folder.checksums import files_in, is_intact, new_folder, seal
from fracepi.pipeline.folder.ledger import publish
from fracepi.pipeline.layout import DRAWN, REPORT_FOLDERS, RESULTS
from fracepi.pipeline.messages import Text, log


def _lock_of(place: str) -> Path:
    return DRAWN / f"{place}.lock"


def _draw(place: str, title: Text) -> None:
    from fracepi.report.country import write_report

    with new_folder(DRAWN / place) as folder:
        write_report(RESULTS, place, title, folder)
        seal(folder)


def publish_report(place: str, title: Text) -> bool:
    """Returns whether it had to be drawn."""
    drawn = DRAWN / place
    with lock(_lock_of(place)) or nullcontext():
        if is_new := not is_intact(drawn):
            _draw(place, title)
        publish(RESULTS / place, "report", files_in(drawn))
        # The empty folder tells other jobs that this place is done.
        shutil.rmtree(drawn)
        drawn.mkdir()
    for name in REPORT_FOLDERS:
        (RESULTS / place / name).mkdir(exist_ok=True)
    return is_new


def publish_and_draw_ahead(place: str, title: Text, waiting: list[str]) -> None:
    for other in waiting if publish_report(place, title) else ():
        # If it fails, its own job fails too, and says why.
        with unless_locked(_lock_of(other)) as is_ours, suppress(Exception):
            if is_ours and not (DRAWN / other).exists():
                log(f"Drawing ahead for {other}")
                _draw(other, title)
