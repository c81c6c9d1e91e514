"""Every fit's parameters and priors, as tables."""

from collections.abc import Iterator

import pandas as pd

from fracepi.report import wording as w
from fracepi.report.blocks import Block, Folded, Table
from fracepi.report.pages import MISSING
from fracepi.report.saved import SavedFit, SavedPlace

_MOST_PHASES_SHOWN = 8


def prior_range(row: pd.Series) -> str:
    if pd.isna(row.get("prior_q05")):
        return MISSING
    return f"{w.rough(row['prior_q05'])} to {w.rough(row['prior_q95'])}"


def _set_by(fit: SavedFit, row: pd.Series) -> str:
    if not row["fitted"]:
        return "fixed"
    if pd.isna(row.get("informed")):
        return "derived"
    if not row["informed"]:
        return "prior"
    # The counts can narrow the order and still leave open whether there is memory.
    is_open = (
        row["parameter"].startswith("order") and fit.verdict.get("verdict") == "not_identified"
    )
    return "prior and counts" if is_open else "counts"


def _parameter_table(fit: SavedFit) -> Table:
    numbers = fit.parameters
    rows = numbers[~(numbers["phase"] > _MOST_PHASES_SHOWN)]
    shown = {
        "Parameter": [
            row["parameter"] + ("" if pd.isna(row["phase"]) else f", phase {row['phase']:.0f}")
            for row in rows.iloc
        ],
        "Median (90%)": [w.estimate(row) for row in rows.iloc],
        "Prior (90%)": [prior_range(row) for row in rows.iloc],
        "Set by": [_set_by(fit, row) for row in rows.iloc],
        "Meaning": rows["description"].tolist(),
    }
    caption = (
        f"The parameters of `{fit.name}`, with the model's rates by the "
        f"{fit.loaded.model.time_unit}. One that is set by its prior was fitted, but the counts "
        "say little of it."
    )
    if len(rows) < len(numbers):
        caption += f" The CSV file has the phases after the first {_MOST_PHASES_SHOWN} too."
    return Table(f"parameters-{fit.name}", pd.DataFrame(shown), caption, numbers, latex=True)


def _prior_table(fit: SavedFit) -> Table:
    table = fit.table("priors")
    shown = {
        "Parameter": table["parameter"],
        "Prior": table["prior"],
        "Median": table["median"].map(w.rough),
        "95% between": table["q025"].map(w.rough) + " and " + table["q975"].map(w.rough),
        "Meaning": table["description"],
    }
    caption = f"The priors of `{fit.name}`, and those that they imply."
    return Table(f"priors-{fit.name}", pd.DataFrame(shown), caption, table)


def parameters(place: SavedPlace) -> Iterator[Block]:
    for fit in place.every_fit:
        if fit.ok:
            yield Folded(fit.name, [_parameter_table(fit), _prior_table(fit)])
