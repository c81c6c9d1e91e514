"""From a place's columns to its cleaned series, its phases and the window that a fit reads."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from itertools import pairwise
from pathlib import Path
from types import MappingProxyType
from typing import Any

import numpy as np
import pandas as pd

from fracepi.data import doubts
from fracepi.data.clean.cleaning import Cleaned
from fracepi.data.clean.inputs import Input
from fracepi.data.clean.reports import Note
from fracepi.data.clean.series_table import series_table
from fracepi.data.days import calendar_day, day_number
from fracepi.data.limits import MAX_WINDOW_WEEKS
from fracepi.data.places import Place
from fracepi.data.read.source import PlaceData, population_remedy
from fracepi.data.reading import from_frame, open_source
from fracepi.data.series import clean_series, read_imported, read_inputs, read_series
from fracepi.data.settings import DataSettings, checked_settings
from fracepi.data.types import Kind
from fracepi.data.versions import Versions
from fracepi.data.window import Window, phases
from fracepi.data.window.building import build_window
from fracepi.data.window.late import Completeness, learn_completeness
from fracepi.data.window.stretch import Stretch, choose_stretch
from fracepi.errors import InputError

CASES_AND_DEATHS: Mapping[str, Kind] = MappingProxyType({"cases": "flow", "deaths": "flow"})
_DEFAULTS = DataSettings()


@dataclass(frozen=True, eq=False)
class Prepared:
    """A place's data up to `until`, cleaned."""

    place: Place
    settings: DataSettings
    until: date
    series: dict[str, Cleaned]
    """The series that the model observes, the leading one first."""
    shown: dict[str, Cleaned]
    """These, and the cases and deaths that the table shows in any case."""
    inputs: dict[str, Input]
    optional: frozenset[str]
    reading: str
    """How the table was read, in one sentence."""
    reading_warnings: tuple[str, ...]
    population_remedy: str
    history: Versions
    imported: Cleaned | None
    disease: str | None
    is_whole: bool = False

    @cached_property
    def as_written(self) -> "Prepared":
        """For a model that is fitted as written: from the first row on, and in one phase."""
        if self.settings.phases.dates:
            raise InputError("`transmission: as_written` has no phases. Leave `phases.dates` out.")
        return replace(self, is_whole=True)

    @property
    def warnings(self) -> list[str]:
        """What is doubtful in these data, in sentences."""
        # They need no population.
        return list(self._built(self._stretch, np.inf).warnings)

    def versions(self, name: str) -> pd.DataFrame:
        """A series' reporting triangle, which is empty if the source has no versions.

        Rows are the days on which reports end, and columns the versions up to the one read, both
        as day numbers. A value is the uncleaned new count or level, or NaN if there is none.
        """
        return self.history.triangle(name)

    @property
    def _population(self) -> float | None:
        return self.settings.population or self.place.population

    @property
    def _leading(self) -> Cleaned:
        return next(iter(self.series.values()))

    @property
    def last_report(self) -> date | None:
        reports = self._leading.reports
        return calendar_day(reports.end[-1]) if len(reports) else None

    @property
    def stale(self) -> bool:
        last = self.last_report
        return last is None or (self.until - last).days > self._stale_days

    @property
    def _stale_days(self) -> int:
        """Monthly or slower rows may also be two rows late."""
        period = self._leading.period
        return self.settings.cleaning.stale_days + 2 * period * (period > 7)

    @cached_property
    def _stretch(self) -> Stretch:
        return self._last(self.settings.window_weeks)

    def _last(self, weeks: int | None) -> Stretch:
        until, completeness = day_number(self.until), self._completeness.get(self._leading.name)
        return choose_stretch(
            self._leading, self.settings, until, weeks, completeness, self.is_whole
        )

    @cached_property
    def _completeness(self) -> dict[str, Completeness | None]:
        flows = (name for name, one in self.series.items() if one.kind == "flow")
        return {name: learn_completeness(self.versions(name)) for name in flows}

    def last_complete(self, name: str) -> date:
        """The last day up to which a series will hardly change any more."""
        last, completeness = day_number(self.until), self._completeness.get(name)
        last -= self.settings.incomplete_days or 0
        return calendar_day(min(last, completeness.last_settled) if completeness else last)

    def _window(self, stretch: Stretch) -> Window:
        if (population := self._population) is None:
            raise InputError(
                f"The population of {self.place.name} is not known. {self.population_remedy}"
            )
        return self._built(stretch, population)

    def _built(self, stretch: Stretch, population: float) -> Window:
        found = list(doubts.about_series(self.series, stretch, self.settings, self._population))
        if stretch is self._stretch:
            found += doubts.about_the_window(self._leading, stretch, self.settings)
        return build_window(
            stretch,
            self.series,
            self.inputs,
            self.settings,
            place=self.place,
            population=population,
            until=self.until,
            optional=self.optional,
            stale=self.stale,
            warnings=tuple(dict.fromkeys([*self.reading_warnings, *found])),
            completeness=self._completeness,
            imported=self.imported,
            disease=self.disease,
        )

    @cached_property
    def window(self) -> Window:
        return self._window(self._stretch)

    def trailing(self, weeks: int) -> Window:
        """The last weeks up to the last report, or the whole window if that is no longer."""
        return self._window(self._last(min(weeks, self.settings.window_weeks or weeks)))

    @cached_property
    def phases(self) -> pd.DataFrame:
        """A row a phase, with the daily growth rate of the leading series' 7-day average."""
        stretch = self._stretch
        daily = self._leading.daily(stretch.first, stretch.last)
        if completeness := self._completeness.get(self._leading.name):
            daily = daily / completeness.shares(stretch.first, stretch.last)
        bounds = pairwise((*stretch.phase_starts, stretch.days)) if stretch.days else ()
        rows = [
            (
                number,
                calendar_day(stretch.first + begin),
                calendar_day(stretch.first + end - 1),
                end - begin,
                round(phases.growth_rate(daily[begin:end]), 4) + 0,
            )
            for number, (begin, end) in enumerate(bounds, 1)
        ]
        return pd.DataFrame(rows, columns=["phase", "start", "end", "days", "growth_rate"])

    @cached_property
    def table(self) -> pd.DataFrame:
        """A row a day. Phases count from 1, and are empty outside the window."""
        stretch, until = self._stretch, day_number(self.until)
        firsts = [until]
        for one in self.shown.values():
            firsts += [*one.days[:1], *(one.reports.begin[:1] + 1)]
            firsts += one.log.flags.get("opening_total", ())
        days = np.arange(min(firsts), until + 1)
        phase = np.searchsorted(stretch.phase_starts, days - stretch.first, side="right")
        inside = (stretch.first <= days) & (days <= stretch.last)
        numbers = np.where(inside, phase, np.nan)
        return series_table(self.shown, self.inputs, days, numbers, self._stale_days)

    @cached_property
    def notes(self) -> list[Note]:
        """All that was done to the data, in order of date."""
        logs = [one.log for one in self.shown.values()] + [one.log for one in self.inputs.values()]
        notes = [note for log in logs for note in log.notes] + self._window_notes()
        for name, one in self.series.items():
            last = calendar_day(one.reports.end[-1]) if len(one.reports) else self.until
            if (self.until - last).days > self._stale_days:
                notes.append(Note(last, name, "stopped", "This is the last report."))
        notes += [Note(self.until, self._leading.name, "version", x) for x in self.history.faults]
        return sorted(notes, key=lambda note: note.date or date.min)

    def _window_notes(self) -> list[Note]:
        leading, stretch = self._leading, self._stretch
        first, last = calendar_day(stretch.first), calendar_day(stretch.last)
        notes = []
        if stretch.days and (skipped := stretch.first - int(leading.reports.begin[0]) - 1) > 0:
            total = leading.total_before(stretch.first)
            held = f", with a total of {total:,.0f}," if leading.kind == "flow" else ""
            text = f"The window starts here. The {skipped} days before it{held} are not fitted."
            notes.append(Note(first, leading.name, "start", text))
        if stretch.is_cut_short:
            text = f"The window ends here, after {MAX_WINDOW_WEEKS} weeks. See `window_weeks`."
            notes.append(Note(last, leading.name, "end", text))
        for day in self.settings.phases.dates:
            if day != first and not first < day <= last:
                text = "This phase date is outside the window, and is not used."
                notes.append(Note(day, leading.name, "phase_date", text))
        return notes


def _until(data: PlaceData, settings: DataSettings) -> date:
    until = settings.until or min(settings.until_at_most or date.max, data.last_day)
    for key, day in (("until", until), ("start", max(settings.start or until, data.first_day))):
        if not data.first_day <= day <= data.last_day:
            raise InputError(
                f"`{key}: {day}` is outside the data. {data.origin} runs from {data.first_day} "
                f"to {data.last_day}. Choose a day in that range, or leave `{key}` out."
            )
    return until


def prepare(
    data: PlaceData,
    settings: DataSettings = _DEFAULTS,
    series: Mapping[str, Kind] = CASES_AND_DEATHS,
    optional: Collection[str] = ("deaths",),
    inputs: Collection[str] = (),
) -> Prepared:
    """Clean the series and inputs that a model names. Nothing after `until` is read."""
    data = data.as_of(settings.as_of)
    until = _until(data, settings)
    last = day_number(until)
    readings = read_series(data, settings, series, optional, last)
    cleaned = clean_series(readings, settings, last)
    shown, warnings = dict(cleaned), list(data.account.warnings)
    for reading in readings.values():
        warnings += doubts.about_reading(reading, settings)
    for name in (name for name in CASES_AND_DEATHS if name not in series):
        try:
            found = read_series(
                data, settings, {name: "flow"}, [name], last, next(iter(readings.values()))
            )
        except InputError as error:
            # No fit needs this column, so a fault in it must not stop one.
            warnings.append(f"The {name} are not shown. {error}")
            continue
        shown |= clean_series(found, settings, last)
        readings |= found
    leader = next(iter(cleaned))
    for name, one in cleaned.items():
        if name != leader and name not in optional and not len(one.days):
            raise InputError(
                f"{data.origin} has no values of '{name}' for {data.place.name} up to {until}. "
                "Add them, or use a model that does not observe this series."
            )
    given = read_inputs(data, settings, inputs, last)
    return Prepared(
        data.place,
        settings,
        until,
        cleaned,
        shown,
        given,
        frozenset(optional),
        doubts.reading_sentence(data, readings, given, settings.imported),
        tuple(warnings),
        population_remedy(data.account.description, [data.place]),
        Versions(readings, last),
        read_imported(data, settings, last),
        data.account.description.layout.disease,
    )


def load_series(
    source: str | Path | pd.DataFrame | pd.Series = "bundled",
    country: str | None = None,
    *,
    series: Mapping[str, Kind] = CASES_AND_DEATHS,
    optional: Collection[str] = ("deaths",),
    inputs: Collection[str] = (),
    refresh: bool = False,
    **settings: Any,
) -> Prepared:
    """Read and clean one place's data.

    `source` is "bundled", "jhu", "who", a file, a URL or a pandas table, and `country` a place in
    it. `series` says of each series to read whether it is a "flow" or a "level", and the data may
    lack those in `optional`. `inputs` are further columns that drive a model. `refresh` downloads
    the source again. `settings` are the config's keys for data.
    """
    checked = checked_settings(settings)
    if isinstance(source, pd.DataFrame | pd.Series):
        found = from_frame(
            source, checked, series=sorted(series, key=lambda name: name in optional)
        )
    else:
        found = open_source(source, checked, refresh)
    return prepare(found.data(country), checked, series, optional, inputs)
