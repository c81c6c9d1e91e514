"""The page that compares the places."""

from collections import Counter
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from fracepi.report import plots
from fracepi.report import wording as w
from fracepi.report.caveats import main_warnings, other_warnings
from fracepi.report.headline import direction, pace
from fracepi.report.pages import write_page
from fracepi.report.pooled import pooled_order
from fracepi.report.saved import SavedFit, SavedPlace
from fracepi.report.style import count_axis, panels, save_figure, styled
from fracepi.report.thumbnails import HEIGHT, WIDTH, Scale, sparkline
from fracepi.results import read_manifest, read_table


@dataclass(frozen=True)
class Interval:
    median: float
    low: float
    high: float
    text: str
    beside: str = ""  # The same under the rival fit.


def _interval(fit: SavedFit | None, quantity: str) -> Interval | None:
    if not (fit and fit.ok):
        return None
    return Interval(*w.levels(fit.record, quantity), w.estimate(fit.record, quantity))


def _beside_rival(fit: SavedFit | None, rival: SavedFit | None, quantity: str) -> Interval | None:
    own, other = _interval(fit, quantity), _interval(rival, quantity)
    if not (own and other and rival):
        return own
    text, others = w.compared([(one.median, one.low, one.high) for one in (own, other)])
    return replace(own, text=text, beside=f"{rival.memory_label} {others}")


def _forecasts(place: SavedPlace) -> dict[tuple[int, int], dict[str, Any]]:
    """By column: of the leading series and of one more, deaths if they are there, by horizon."""
    main = place.main
    names = [name for name in place.facts["series"] if name in main.targets]
    names[1:] = sorted(names[1:], key=lambda name: name != "deaths")
    return {
        (position, horizon): {
            "series": w.spoken(name),
            "when": w.ahead(horizon, w.period_name(place.period)).lower(),
            "median": main.ahead(name, horizon)["median"],
            "parts": w.apart(w.count(main.ahead(name, horizon))),
        }
        for position, name in enumerate(names[:2])
        for horizon in main.horizons
    }


def _trend(place: SavedPlace) -> dict[str, Any] | None:
    fit = place.main.latest
    if not fit or place.facts["stale"]:
        return None
    return {
        "direction": direction(fit.prob_growing),
        "chance": fit.prob_growing,
        "pace": pace(fit.record["growth_rate"]),
    }


def _row(place: SavedPlace) -> dict[str, Any]:
    main, judged, rival = place.main, place.judged, place.rival
    return {
        **place.facts,
        "from_outbreak_start": main.record["from_outbreak_start"],
        "transmission": main.record.get("transmission"),
        "fit": main.name,
        "status": main.record["status"],
        "warnings": main_warnings(place),
        "other_warnings": other_warnings(place),
        "leading": w.spoken(next(iter(place.facts["series"]))),
        "shapes": sparkline(place),
        "trend": _trend(place),
        "forecasts": _forecasts(place),
        "r0": _beside_rival(main, rival, "r0"),
        "r_last": _beside_rival(main.latest, rival and rival.latest, "r_last"),
        "r_date": main.latest and main.latest.record["last_report"],
        "order": _interval(judged, "order"),
        "verdict": judged and w.VERDICT_NAMES[judged.verdict["verdict"]],
    }


def _forecast_headings(rows: list[dict[str, Any]]) -> dict[tuple[int, int], str]:
    """A column whose places differ in their series or their periods leaves these to each cell."""
    headings = {}
    for column in sorted({column for row in rows for column in row["forecasts"]}):
        cells = [row["forecasts"][column] for row in rows if column in row["forecasts"]]
        labels = {f"{w.capital(cell['series'])} {cell['when']}" for cell in cells}
        headings[column] = labels.pop() if len(labels) == 1 else "Forecast"
    return headings


def _first_r_heading(rows: list[dict[str, Any]]) -> str:
    names = {w.first_r_name(row) for row in rows if row["r0"]}
    return names.pop() if len(names) == 1 else "R0, or R at the start"


@styled()
def _estimates_figure(rows: list[dict[str, Any]], headings: dict[str, str]) -> Figure:
    figure, axes = panels(len(headings), height=0.5 + 0.2 * len(rows))
    for panel, (key, heading) in zip(axes, headings.items(), strict=True):
        shown = [None if key == "r_last" and row["stale"] else row[key] for row in rows]
        values = [(one.median, one.low, one.high) if one else (np.nan,) * 3 for one in shown]
        plots.draw_intervals(panel, np.array(values), 1.0)
        count_axis(panel, "x")
        panel.set(xlabel=heading, yticks=[], ylim=(len(rows) - 0.5, -0.5))
    plots.label_rows(axes[0], [row["name"] for row in rows])
    return figure


def _scales(rows: list[dict[str, Any]]) -> dict[str, Scale]:
    scales = {
        key: Scale.holding_most(row[key].high for row in rows if row[key])
        for key in ("r0", "r_last")
    }
    lowest = min([0.5, *(row["order"].low for row in rows if row["order"])])
    return scales | {"order": Scale(np.floor(10 * lowest) / 10, 1)}


def _tally(rows: list[dict[str, Any]]) -> Counter[str]:
    return Counter(
        row["trend"]["direction"] if row["trend"] else "stale" if row["stale"] else "failed"
        for row in rows
    )


def write_index(results: Path, title: str = "fracepi", into: Path | None = None) -> None:
    """Write `index.html`, and its interval plots as `estimates.svg`, in `results` or `into`."""
    into = into or results
    summary = read_table(results / "summary.csv")
    manifest = read_manifest(results)
    rows = [_row(SavedPlace(results, place)) for place in summary["place"].unique()]
    headings = {"r0": _first_r_heading(rows), "r_last": "Latest R"}
    if any(row["order"] for row in rows):
        headings["order"] = "Order"
    drawn = [row for row in rows if row["r0"] or row["r_last"]] or rows
    figure = save_figure(_estimates_figure(drawn, headings), into / "estimates.svg")
    names = {row["place"]: row["name"] for row in rows}
    write_page(
        into / "index.html",
        "index.html",
        title="All places" if title == "fracepi" else title,
        rows=rows,
        pooled=pooled_order(results, into, names),
        names=names,
        figure=figure,
        headings=headings,
        forecast_headings=_forecast_headings(rows),
        scales=_scales(rows),
        tally=_tally(rows),
        summary=summary.to_dict("records"),
        left_out=manifest["left_out"],
        compares_papers=manifest["config"]["papers"].get("compare", False),
        has_papers=(results / "papers" / "index.html").is_file(),
        size=(WIDTH, HEIGHT),
        w=w,
    )
