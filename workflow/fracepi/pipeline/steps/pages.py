"""Drawing a place's report, and the index."""

from fracepi.pipeline.folder.ledger import all_ledgers, drafting
from fracepi.pipeline.folder.repair import is_marked_old
from fracepi.pipeline.layout import RESULTS
from fracepi.pipeline.messages import Text
from fracepi.pipeline.steps.reports import publish_report


def redraw_report(place: str, title: Text) -> None:
    """If it has a current one, and none of the files that it is drawn from is damaged."""
    folder = RESULTS / place
    is_current = (folder / "report.html").exists() and not is_marked_old(place)
    if is_current and not any(ledger.damaged for ledger in all_ledgers(folder)):
        publish_report(place, title)


def publish_index(title: Text) -> None:
    from fracepi.report.index import write_index

    with drafting(RESULTS, "index") as draft:
        write_index(RESULTS, title, draft)
