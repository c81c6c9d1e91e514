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
    recomputable: bool = True
    entries: dict[str, Entry]


class Paper(_Record):
    model: str
    authors: str
    subject: str
    citation: str
    doi: str | None = None
    finding: str
    compared: str
    """What our posteriors are set beside."""
    measured: str = ""
    """What config/papers.yaml gave when it was last run, for a folder without such a run."""
    inputs: dict[str, Any]
    topics: list[Topic]

    @property
    def entries(self) -> dict[str, Entry]:
        return {key: entry for topic in self.topics for key, entry in topic.entries.items()}

    def printed(self, key: str) -> Any:
        return self.entries[key].printed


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
    """A row for each of the paper's entries."""
    rows = []
    for topic in paper.topics:
        for key, entry in topic.entries.items():
            value = computed[key] if topic.recomputable else None
            verdict = agrees(entry, value)
            remarks = [
                "Alternative reading." if topic.alternative else "",
                topic.reason if verdict is False else "",
                topic.note,
            ]
            rows.append(
                (
                    f"{paper.model}-{key}",
                    entry.printed,
                    value,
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
    cells = {name: list(map(_cell, checks[name])) for name in ("published", "computed", "agrees")}
    return checks.assign(**cells)


def _cell(value: Any) -> str:
    if value is None:
        return ""
    return str(value) if isinstance(value, str | bool) else json.dumps(_rounded(value))


def _rounded(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: _rounded(each) for key, each in value.items()}
    if isinstance(value, list):
        return [_rounded(each) for each in value]
    return float(f"{value:.12g}") if isinstance(value, float) else value


def tally(cells: pd.DataFrame) -> dict[str, int]:
    """Counts of printed values. An alternative reading repeats one, so it is not counted."""
    printed = cells[(cells["published"] != "") & (cells["reading"] == "printed")]
    verdicts = printed["agrees"].tolist()
    return {
        "agree": verdicts.count("True"),
        "differ": verdicts.count("False"),
        "unchecked": verdicts.count(""),
    }
