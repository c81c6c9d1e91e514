"""Joining the places' rows into the file that goes to a hub."""

from fracepi.errors import InputError
from fracepi.files import write_text
from fracepi.pipeline.folder.ledger import drafting
from fracepi.pipeline.layout import RESULTS
from fracepi.pipeline.messages import tell
from fracepi.pipeline.tasks import read_plan
from fracepi.results import read_rows


def _why_no_forecast(place: str) -> str:
    rows = read_rows(RESULTS / place / "summary.csv")
    causes = ("stale" if row["stale"] == "True" else row["status"] for row in rows)
    return " or ".join(dict.fromkeys(one for one in causes if one != "ok")) or "a series is lacking"


def publish_submission() -> None:
    """Each round has a ledger of its own, so the files of earlier rounds stay."""
    plan = read_plan("run")
    submission, header, rows, lacking = plan.submission, "", {}, []
    assert submission is not None, "the rule needs one"
    for place in submission.locations:
        file = RESULTS / place / "hub.csv"
        text = file.read_text(encoding="utf-8") if place in plan.places else ""
        first, _, own = text.partition("\n")
        if own:
            header, rows[place] = first, own
        else:
            lacking.append(f"{place} ({_why_no_forecast(place) if text else 'left out'})")
    absent = f"There is no forecast for {', '.join(lacking)}."
    remedy = f"{absent} results/summary.csv says why, and `places` can change a place's settings."
    if not rows:
        raise InputError(f"Nothing can be submitted. {remedy}")
    submission.check_required(rows, remedy)
    with drafting(RESULTS / "hub", f"{submission.round_id}-{submission.model_id}") as draft:
        write_text(draft / submission.file, f"{header}\n{''.join(rows.values())}")
    tell(
        f"The submission, due by {submission.due}, has {len(rows)} of {len(submission.locations)} "
        f"places: {RESULTS / 'hub' / submission.file}"
    )
    if lacking:
        tell(f"Warning: {remedy}")
