"""A paper's printed values, and how the computed ones compare."""

import json
from collections.abc import Mapping
from functools import cache
from importlib.resources import files
from typing import Any

import pandas as pd
import yaml
from pydantic import BaseModel, ConfigDict

TOLERANCE = 0.01

COLUMNS = ["id", "published", "computed", "agrees", "note", "model", "topic", "quantity", "reading"]


class _Record(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")


class Entry(_Record):
    quantity: str
    printed: float | str | list[float] | list[str] | None = None
    rounded_to: float = 0.0


class Topic(_Record):
    """Entries that share a `note` on how they are computed, and a `reason` where they differ."""

    title: str
    note: str = ""
    reason: str = ""
    alternative: bool = False
    entries: dict[str, Entry]


class Paper(_Record):
    model: str
    authors: str
    subject: str
    citation: str
    doi: str | None = None
    finding: str
    inputs: dict[str, Any]
    topics: list[Topic]


@cache
def load_paper(model: str) -> Paper:
    text = (files("fracepi.papers") / "printed" / f"{model}.yaml").read_text(encoding="utf-8")
    return Paper(model=model, **yaml.safe_load(text))


def agrees(entry: Entry, computed: Any) -> bool | None:
    """Whether a number is within 1% of the printed one or rounds to it. Others must be equal."""
    if entry.printed is None or computed is None:
        return None
    if not isinstance(entry.printed, float):
        return bool(entry.printed == computed)
    allowed = max(TOLERANCE * abs(entry.printed), entry.rounded_to / 2)
    return bool(abs(computed - entry.printed) <= allowed)


def compare(paper: Paper, computed: Mapping[str, Any]) -> pd.DataFrame:
    """A row for each entry. `computed` holds None for a value that cannot be recomputed."""
    rows = []
    for topic in paper.topics:
        for key, entry in topic.entries.items():
            verdict = agrees(entry, computed[key])
            remarks = [
                "Alternative reading." if topic.alternative else "",
                topic.reason if verdict is False else "",
                topic.note,
            ]
            rows.append(
                (
                    f"{paper.model}-{key}",
                    entry.printed,
                    computed[key],
                    verdict,
                    " ".join(filter(None, remarks)),
                    paper.model,
                    topic.title,
                    entry.quantity,
                    "alternative" if topic.alternative else "printed",
                )
            )
    return pd.DataFrame(rows, columns=COLUMNS, dtype=object)


def as_cells(checks: pd.DataFrame) -> pd.DataFrame:
    """The table as checks.csv has it: lists and mappings become JSON."""
    return checks.assign(**{name: checks[name].map(_cell) for name in ("published", "computed")})


def _cell(value: Any) -> str:
    if value is None or isinstance(value, str):
        return value or ""
    return json.dumps(_rounded(value))


def _rounded(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: _rounded(each) for key, each in value.items()}
    if isinstance(value, list):
        return [_rounded(each) for each in value]
    return float(f"{value:.12g}") if isinstance(value, float) else value
