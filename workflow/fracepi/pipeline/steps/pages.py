"""Drawing a place's report, the index, and the papers' index."""

from pathlib import Path

from fracepi.pipeline.folder.ledger import all_ledgers, drafting, read_ledger
from fracepi.pipeline.folder.repair import is_marked_old
from fracepi.pipeline.layout import RESULTS
from fracepi.pipeline.messages import Text
from fracepi.pipeline.steps.reports import publish_report
from fracepi.results import read_manifest

_PAPERS = RESULTS / "papers"


def redraw_report(place: str, title: Text) -> None:
    """If it has a current one, and none of the files that it is drawn from is damaged."""
    folder = RESULTS / place
    is_current = (folder / "report.html").exists() and not is_marked_old(place)
    if is_current and not any(ledger.damaged for ledger in all_ledgers(folder)):
        publish_report(place, title)


def _needs_link(folder: Path, step: str, address: str) -> bool:
    """Whether the folder's index lacks this link, and can be redrawn from undamaged files.

    The two indexes link to each other, and either may have been written first.
    """
    if not read_ledger(folder, step).is_intact:
        return False
    is_linked = f'href="{address}"' in (folder / "index.html").read_text(encoding="utf-8")
    return not is_linked and not any(ledger.damaged for ledger in all_ledgers())


def publish_index(title: Text) -> None:
    from fracepi.report.index import write_index

    with drafting(RESULTS, "index") as draft:
        write_index(RESULTS, title, draft)
    if _needs_link(_PAPERS, "papers", "../index.html"):
        publish_papers()


def publish_papers() -> None:
    from fracepi.papers.index import write_index

    with drafting(_PAPERS, "papers") as draft:
        write_index(_PAPERS, draft)
    if _needs_link(RESULTS, "index", "papers/index.html"):
        publish_index(read_manifest(RESULTS)["config"]["title"])
