"""A report's first screen: which way the counts are going, what comes next, and how sure that is.

It is written for a reader without statistics.
"""

from collections.abc import Iterator
from dataclasses import dataclass

from fracepi.report import wording as w
from fracepi.report.caveats import age_warning, main_warnings
from fracepi.report.headline import direction, pace
from fracepi.report.saved import SavedFit, SavedPlace
from fracepi.report.sections.backtest import track_record
from fracepi.report.time_charts import reported


@dataclass(frozen=True)
class Cell:
    """A number or a heading, over a line of smaller text."""

    text: str
    detail: str = ""


@dataclass(frozen=True)
class Opening:
    age_warning: str
    warnings: list[str]
    trend: Cell | None
    weeks: list[list[Cell]]  # The headings, then a row for each series.
    trust: list[str]


def _trend(place: SavedPlace, fit: SavedFit) -> Cell:
    subject, tense = w.capital(w.spoken(fit.leading_series)), "is"
    if place.facts["stale"]:
        subject, tense = f"{subject}, when reports stopped", "was"
    chance = f"The chance of growth {tense} {w.chance(fit.prob_growing)}."
    if (way := direction(fit.prob_growing)) != "unclear":
        speed = pace(fit.record["growth_rate"])
        return Cell(f"{subject}: very likely {way}", f"Best estimate: {speed}. {chance}")
    _, low, high = w.levels(fit.parameter("growth_rate"))
    return Cell(
        f"{subject}: unclear whether growing or shrinking",
        f"Anything from {pace(low)} to {pace(high)} fits the reports. {chance}",
    )


def _last_reported(place: SavedPlace, name: str, kind: str) -> str:
    """A week's total, or the one report of a level or of a slower table, on the last day."""
    table = place.series
    is_total = kind == "flow" and place.period == 7
    counts = 7 * table[f"{name}_7d"] if is_total else reported(table, name)
    last = counts[table["date"] == place.facts["last_report"]].dropna()
    return w.exact(round(last.iloc[0]) if len(last) else None)


def _weeks(place: SavedPlace) -> Iterator[list[Cell]]:
    main, period = place.main, w.period_name(place.period)
    kinds = {name: kind for name, kind in place.facts["series"].items() if name in main.targets}
    if not kinds:
        return

    def ending(day: str) -> str:
        return f"to {w.day(day)}" if place.period > 7 else f"to {w.day_and_month(day)}"

    ends = main.forecast.groupby("horizon")["target_end_date"].first()
    is_incomplete = len(main.table("nowcast")) > 0
    yield [
        Cell(""),
        Cell(f"Last {period}", ending(place.facts["last_report"])),
        *(Cell(w.ahead(horizon, period), ending(ends[horizon])) for horizon in main.horizons),
    ]
    for name, kind in kinds.items():
        yield [
            Cell(w.capital(w.spoken(name)), f"a {period}" if kind == "flow" else "on the last day"),
            Cell(_last_reported(place, name, kind), "reported" + " so far" * is_incomplete),
            *(Cell(*w.apart(w.count(main.ahead(name, horizon)))) for horizon in main.horizons),
        ]


def _trust(place: SavedPlace, fit: SavedFit) -> Iterator[str]:
    if place.main.targets:
        yield (
            "Each range is meant to hold the outcome 9 times in 10. The forecast knows nothing of "
            "coming changes in rules, behaviour or testing."
        )
        if place.main.is_as_written:
            yield "The model's rates are held constant, so its ranges may be too narrow."
        yield track_record(place) or "It has not been tested on this place's past."
    inside = fit.table("fitted")["inside_90"]
    yield (
        f"The calculation passed its checks, and {inside.sum()} of {len(inside)} past counts lie "
        "in the model's ranges. That does not prove the model right."
    )


def opening(place: SavedPlace) -> Opening:
    latest = place.main.latest
    return Opening(
        age_warning=age_warning(place),
        warnings=main_warnings(place),
        trend=_trend(place, latest) if latest else None,
        weeks=list(_weeks(place)),
        trust=list(_trust(place, latest)) if latest else [],
    )
