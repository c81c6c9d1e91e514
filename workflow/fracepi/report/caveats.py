"""A place's warnings: those about the numbers that it leads with, and those about other fits."""

from collections.abc import Iterator

import pandas as pd

from fracepi.report import wording as w
from fracepi.report.saved import SavedPlace
from fracepi.results import joined_warnings, split_warnings


def age_warning(place: SavedPlace) -> str:
    """Empty unless the place has stopped reporting."""
    facts = place.facts
    if not (facts["stale"] and facts["last_report"]):
        return ""
    weeks = (pd.Timestamp(facts["until"]) - pd.Timestamp(facts["last_report"])).days // 7
    return (
        f"These results are not current. The last report is from {w.day(facts['last_report'])}, "
        f"{w.counted(weeks, 'week')} before the data end on {w.day(facts['until'])}. Nothing here "
        "describes the time since, and there is no forecast."
    )


def _of_the_main_fit(place: SavedPlace) -> Iterator[str]:
    main = place.main
    if not main.latest:
        return
    if not main.ok:
        yield (
            f"The fit to the whole window failed ({main.status_name}), so {place.r0_name} is "
            "unknown. These numbers are from a second fit, to the last weeks."
        )
    elif main.recent and not main.recent.ok:
        yield (
            f"The second fit, to the last weeks, failed ({main.recent.status_name}). The latest R "
            "and the forecast are from the fit to the whole window."
        )
    if main.is_fractional and main.verdict.get("verdict") != "fractional":
        yield (
            f"The fit without memory failed, so these numbers are from one {main.memory_label}, "
            "which the counts are not shown to need. Its R depends on the order that was allowed."
        )
    if main.ok and main.record["last_report"] != place.facts["last_report"]:
        yield f"The fit to the whole window ends on {w.day(main.record['last_report'])}."
    for fit in (main, main.latest):
        if fit.ok:
            yield from fit.record.get("notes", [])


def _in_the_summary(place: SavedPlace, told: list[str]) -> Iterator[tuple[str, str]]:
    """Each fit's name with each of its warnings, except those already told."""
    known = set(split_warnings(joined_warnings(told)))
    for row in place.summary.to_dict("records"):
        for warning in split_warnings(row.get("warnings")):
            if warning not in known:
                yield f"{row['model']}-{row['operator']}", warning


def main_warnings(place: SavedPlace) -> list[str]:
    """About the data, and about the fit that the place leads with."""
    told = list(dict.fromkeys([*place.facts.get("warnings", []), *_of_the_main_fit(place)]))
    return told + [text for name, text in _in_the_summary(place, told) if name == place.main.name]


def other_warnings(place: SavedPlace) -> list[str]:
    """Each names its fit, so that nobody takes it to be about the leading numbers."""
    if not place.main.latest:
        return []
    failures = [
        f"The fit `{fit.name}` has no estimates ({fit.status_name})."
        for fit in place.every_fit
        if not fit.ok and fit not in (place.main, place.main.recent)
    ]
    rest = _in_the_summary(place, main_warnings(place))
    return failures + [f"In the fit `{name}`: {warning}" for name, warning in rest]
