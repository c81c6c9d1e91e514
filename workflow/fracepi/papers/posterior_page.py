"""The page that sets our posteriors beside the printed values."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fracepi.files import write_csv, write_json
from fracepi.papers.checks import load_paper
from fracepi.papers.findings import findings, rates_by_phase
from fracepi.papers.fitted import FittedPlace
from fracepi.papers.posteriors import Reported, compare_posteriors
from fracepi.papers.settings import PAPERS
from fracepi.report.pages import write_page
from fracepi.report.style import (
    BLUE,
    GREY,
    INK,
    VERMILION,
    count_axis,
    figure_bytes,
    panels,
    shared_legend,
    styled,
)

_PROJECTED = ("cumulative cases", "cumulative deaths")


def _draw(panel: Axes, rows: pd.DataFrame, labels: pd.Series) -> None:
    positions = labels.map({label: index for index, label in enumerate(labels.unique())})
    for operator, own in rows.groupby("operator", sort=False):
        colour, offset = (GREY, 0.15) if operator == "classical" else (BLUE, -0.15)
        heights = positions[own.index] + offset
        panel.hlines(heights, own["q05"], own["q95"], color=colour)
        panel.plot(own["median"], heights, "o", ms=4, color=colour, label=f"ours, {operator}")
    panel.plot(rows["published"], positions, "D", ms=5, color=VERMILION, label="printed")
    if rows["reported"].notna().any():
        panel.plot(rows["reported"], positions, "|", ms=16, mew=2, color=INK, label="reported")
    panel.set_yticks(range(labels.nunique()), labels.unique())
    panel.set_ylim(labels.nunique() - 0.5, -0.5)


def _reproduction_figure(rows: pd.DataFrame) -> Figure:
    labels = rows["name"] + ", " + rows["quantity"]
    figure, (panel,) = panels(1, height=0.8 + 0.3 * labels.nunique())
    _draw(panel, rows, labels)
    panel.axvline(1, color=INK, lw=0.8, ls=":")
    panel.margins(x=0.03)
    shared_legend(figure)
    return figure


def _projection_figure(rows: pd.DataFrame) -> Figure:
    figure, axes = panels(len(_PROJECTED), height=1 + 0.35 * rows["name"].nunique())
    for panel, quantity in zip(axes, _PROJECTED, strict=True):
        own = rows[rows["quantity"] == quantity]
        _draw(panel, own, own["name"])
        count_axis(panel, "x", log=True)
        panel.margins(x=0.05)
        panel.set(title=quantity)
    shared_legend(figure)
    return figure


def _figures(rows: pd.DataFrame) -> dict[str, bytes]:
    rows = rows.astype(dict.fromkeys(("published", "q05", "median", "q95", "reported"), float))
    numbers, totals = rows[rows["start"].notna()], rows[rows["quantity"].isin(_PROJECTED)]
    figures = {}
    if numbers["id"].nunique() > 1:
        figures["reproduction"] = _reproduction_figure(numbers)
    if totals["median"].notna().any():
        figures["projection"] = _projection_figure(totals)
    return {name: figure_bytes(figure) for name, figure in figures.items()}


def _records(table: pd.DataFrame) -> list[dict[str, Any]]:
    return list(table.astype(object).where(table.notna(), None).to_dict("records"))


def _fits_table(
    places: Mapping[str, FittedPlace], refits: Mapping[str, FittedPlace]
) -> pd.DataFrame:
    groups = [*((None, place) for place in places.values()), *refits.items()]
    return pd.DataFrame(
        {"refit": refit, "name": place.name, **fit.summary}
        for refit, place in groups
        for fit in place.fits
    )


@styled()
def write_posteriors(
    folder: Path,
    places: Mapping[str, FittedPlace],
    refits: Mapping[str, FittedPlace],
    reported: Reported,
) -> None:
    table = compare_posteriors(places, refits.get("nigeria-april"), reported)
    fits, found = _fits_table(places, refits), findings(refits)
    write_csv(folder / "posteriors.csv", table, "%.10g")
    write_csv(folder / "fits.csv", fits)
    write_json(folder / "findings.json", found)
    by_phase = refits.get("nigeria-by-phase")
    write_page(
        folder / "posteriors.html",
        "posteriors.html",
        papers=[load_paper(name) for name in PAPERS],
        rows=_records(table),
        fits=_records(fits),
        findings=found,
        rates=_records(rates_by_phase(by_phase.fits[0])) if by_phase else [],
        images={name: _figures(table[table["model"] == name]) for name in PAPERS},
    )
