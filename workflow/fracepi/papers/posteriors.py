"""Each printed estimate beside our posterior for the same quantity and days."""

from collections.abc import Callable, Iterator, Mapping
from datetime import date
from typing import Any

import pandas as pd

from fracepi.papers.checks import load_paper
from fracepi.papers.fitted import FittedPlace, SavedFit
from fracepi.papers.sections import slug

COLUMNS = (
    *("id", "model", "place", "name", "operator", "status", "quantity", "start", "end"),
    *("published", "q05", "median", "q95", "reported", "like_for_like", "inside_90", "note"),
)
_BOUND = "The paper gives only a lower bound."

type Row = dict[str, Any]
type Reported = Callable[[str, date], Mapping[str, float]]
"""From a place and a day to the totals `cases` and `deaths`, and `daily` cases, where known."""


def _row(fit: SavedFit, name: str, key: str, quantity: str, **cells: Any) -> Row:
    model = fit.summary["model"]
    row = {column: fit.summary[column] for column in ("model", "place", "operator", "status")}
    row |= {"id": f"{model}-{key}", "name": name, "quantity": quantity}
    row |= {"published": load_paper(model).printed(key), "like_for_like": not cells.get("note")}
    row |= {"start": fit.summary["start"], "end": str(fit.last_day), **cells}
    if row["like_for_like"] and row["published"] is not None and "median" in row:
        row["inside_90"] = row["q05"] <= row["published"] <= row["q95"]
    return row


def _other_end(fit: SavedFit, last_day: date) -> str:
    if fit.last_day == last_day:
        return ""
    return f"Our counts end on {fit.last_day}, and the paper's on {last_day}."


def _kolebaje(fit: SavedFit, name: str) -> Iterator[Row]:
    inputs = load_paper("seiaqhr").inputs
    printed, ours = inputs["phases"].get(name, 0), len(fit.phases)
    for phase in range(1, printed + 1 if ours else 0):
        note = _other_end(fit, inputs["fitted_until"])
        if printed != ours and (phase > 1 or ours == 1):
            note += f" The paper has {printed} phases here, and we have {ours}."
        own = ours if phase == printed else min(phase, ours)
        yield _row(
            fit,
            name,
            f"R0-{slug(name)}-{phase}",
            f"R0, phase {phase}",
            **fit.estimate("parameters", parameter="r_phase", phase=own),
            **fit.phases.iloc[own - 1][["start", "end"]],
            note=note.strip(),
        )


def _nabi(fit: SavedFit, name: str, reported: Reported) -> Iterator[Row]:
    inputs, key = load_paper("seeiaqlrd").inputs, slug(name)
    if name not in inputs["first_days"] or fit.phases.empty:
        return
    note, day = _other_end(fit, inputs["fitted_until"]), inputs["projected_until"]
    last_phase = fit.estimate("parameters", parameter="r_phase", phase=len(fit.phases))
    began = fit.phases["start"].iloc[-1]
    yield _row(fit, name, f"Rc-{key}", "Rc, last phase", **last_phase, start=began, note=note)
    outcomes = reported(fit.summary["place"], day)
    for outcome, target, measure in (
        ("cases", "cases", "cumulative"),
        ("deaths", "deaths", "cumulative"),
        ("daily", "cases", "daily"),
    ):
        if f"{outcome}-{key}" in load_paper("seeiaqlrd").entries:
            yield _row(
                fit,
                name,
                f"{outcome}-{key}",
                f"{measure} {target}",
                **fit.estimate("projections", date=str(day), target=target, measure=measure),
                start=None,
                end=str(day),
                reported=outcomes.get(outcome),
                note=note or (_BOUND if f"{outcome}-{key}" in inputs["lower_bounds"] else ""),
            )


def _aghdaoui(fit: SavedFit, name: str) -> Iterator[Row]:
    if fit.summary["place"] == "MAR":
        day = str(load_paper("seir").inputs["official_day"])
        effective = fit.estimate("rt", date=day)
        key = "R0-standard-incidence-corrected"
        yield _row(fit, name, key, "effective R", **effective, start=day, end=day)


def compare_posteriors(
    places: Mapping[str, FittedPlace], april: FittedPlace | None, reported: Reported
) -> pd.DataFrame:
    """A row for each printed value and operator. `april` holds the fits for Peter et al."""
    rows: list[Row] = []
    for place in places.values():
        rows += [row for fit in place.of("seiaqhr") for row in _kolebaje(fit, place.name)]
        rows += [row for fit in place.of("seeiaqlrd") for row in _nabi(fit, place.name, reported)]
        rows += [row for fit in place.of("seir") for row in _aghdaoui(fit, place.name)]
    if april:
        rows += [
            _row(fit, april.name, "R0", "R0", **fit.estimate("parameters", parameter="r0"))
            for fit in april.fits
        ]
    return pd.DataFrame(rows, columns=COLUMNS)
