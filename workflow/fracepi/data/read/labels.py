"""Weeks, months, quarters and years by their names, such as 2024-W10, Mar 2024 and 2024Q1."""

import calendar
import re
from dataclasses import dataclass
from typing import Literal

import pandas as pd
from epiweeks import Week

from fracepi.data.days import day_number
from fracepi.data.read.dates import looks_like_a_day, tidy

type Unit = Literal["week", "month", "quarter", "year"]

_YEAR = r"(?P<year>1[5-9]\d\d|2[01]\d\d)"
_NUMBER = r"(?P<number>\d\d?)"
_MARKS: dict[Unit | None, str] = {
    "week": "(w|wk|week|ew|epiweek|epi week|mmwr week|se|s|kw|cw) ",
    "quarter": "(q|quarter|t) ",
    "month": "m ",
    None: "",
}
_FORMS: list[tuple[Unit | None, re.Pattern[str]]] = [
    (unit, re.compile(form, re.A))
    for unit, mark in _MARKS.items()
    for form in (f"{_YEAR} {mark}{_NUMBER}", f"{mark}{_NUMBER} (of )?{_YEAR}")
]
_FORMS += [
    (None, re.compile(rf"{_YEAR}(?P<number>\d\d)", re.A)),
    ("month", re.compile(rf"{_YEAR} (?P<name>[A-Z][a-z][a-z])", re.A)),
    ("month", re.compile(rf"(?P<name>[A-Z][a-z][a-z]) {_YEAR}", re.A)),
    ("year", re.compile(_YEAR, re.A)),
]
_NUMBER_ALONE = re.compile(r"[-+]?\d*([.,]\d*)?|\d{1,3}([,. ]\d{3})+")
_COMPACT_DAY = re.compile(r"(19|20)\d\d(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])")
_RANGE = re.compile(r"\s+(?:to|[-\u2013\u2014/])\s+|(?<=\d{4}-\d\d-\d\d)(?:/|--|\u2013|_)(?=\d{4})")


@dataclass(frozen=True)
class Label:
    unit: Unit | None
    """None if the text does not say, as in 2024-10."""
    year: int
    number: int


def read_label(text: str) -> Label | None:
    tidied = tidy(text) if len(text) < 30 else ""
    for unit, form in _FORMS:
        if found := form.fullmatch(tidied):
            parts = found.groupdict()
            number = list(calendar.month_abbr).index(parts["name"]) if "name" in parts else 1
            return Label(unit, int(parts["year"]), int(parts.get("number", number)))
    return None


def read_range(text: str) -> list[str] | None:
    """The two days of a text such as 2024-03-04/2024-03-10."""
    days = _RANGE.split(text.strip()) if len(text) < 200 else []
    return days if len(days) == 2 and all(map(looks_like_a_day, days)) else None


def looks_like_a_date(text: str, numbers_too: bool = True) -> bool:
    """A day, a period or a range. A plain number, such as 2024, may as well be a count."""
    if not numbers_too and _NUMBER_ALONE.fullmatch(text.strip()):
        return bool(_COMPACT_DAY.fullmatch(text.strip()))
    return looks_like_a_day(text) or bool(read_label(text) or read_range(text))


def bounds(label: Label, unit: Unit, weeks: str) -> tuple[int, int] | None:
    """The first and the last day, if the calendar has such a period."""
    if unit == "week":
        try:
            week = Week(label.year, label.number, "cdc" if weeks == "mmwr" else "iso")
        except ValueError:
            return None
        return day_number(week.startdate()), day_number(week.enddate())
    months = {"month": 1, "quarter": 3, "year": 12}[unit]
    if not 1 <= label.number * months <= 12:
        return None
    last = pd.Period(year=label.year, month=label.number * months, freq="M")
    first = last - (months - 1)
    return first.asfreq("D", "start").ordinal, last.asfreq("D", "end").ordinal
