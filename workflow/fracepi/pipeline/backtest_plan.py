"""What a backtest comes to: for each place and past date, the fits that a run would then make."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import date, timedelta

import numpy as np

from fracepi.config import Config
from fracepi.data.download import Snapshot
from fracepi.data.preparation import Prepared
from fracepi.errors import InputError
from fracepi.forecast.settings import SCORED_WEEKS
from fracepi.forecast.weeks import outcomes, past_weeks
from fracepi.pipeline.plan import kept_plan
from fracepi.pipeline.planning import fit_task, forecast_window
from fracepi.pipeline.subjects import Subject, survey
from fracepi.pipeline.tasks import Task
from fracepi.store import code_digest, derive_seed, digest

type Outcome = tuple[str, date, int]
"""A target, the end of its week, and what was reported."""


@dataclass(frozen=True)
class PlaceBacktest:
    forecasts: dict[date, Task]
    outcomes: list[Outcome]


@dataclass(frozen=True)
class Backtest:
    places: dict[str, PlaceBacktest] = field(default_factory=dict)
    left_out: dict[str, str] = field(default_factory=dict)
    """The reason, by name."""

    @property
    def tasks(self) -> list[Task]:
        return [task for place in self.places.values() for task in place.forecasts.values()]

    @property
    def fit_tasks(self) -> list[Task]:
        return list({need.key: need for task in self.tasks for need in task.needs}.values())


def _forecast_task(subject: Subject, day: date) -> Task:
    """Its arguments, which are all that it reads, come from the data up to `day`."""
    config, place = subject.config, subject.data.place.id
    fits = {}
    histories: dict[str, list[float]] = {}
    for model in subject.models:
        prepared = subject.prepare([model], until=day)
        window = forecast_window(prepared, config)
        histories |= {name: past_weeks(one, day).tolist() for name, one in prepared.series.items()}
        for operator in config.operators:
            task = fit_task(window, model, operator, config)
            fits[f"{model.name}-{operator}"] = replace(task, label=f"{task.label} to {day}"), window
    needs = tuple(task for task, _ in fits.values())
    seed = derive_seed(config.seed, place, "forecast")
    dating = [(name, task.key, one.stale, one.awaited) for name, (task, one) in fits.items()]
    key = digest(day, dating, histories, seed, code_digest("forecast", "pipeline/backtesting"))
    task = Task("backtest", key, f"{place} {day}", needs[0].group, len(needs), needs)
    return task.calling(
        "fracepi.pipeline.backtesting:forecast_into", fits=fits, histories=histories, seed=seed
    )


def _recent_dates(subject: Subject, latest: Prepared) -> list[date]:
    """The latest dates whose four weeks are known; in a short series, later ones too."""
    settings = subject.config.backtest
    end = (latest.stale and latest.last_report) or latest.until
    whole = [SCORED_WEEKS + step * settings.every_weeks for step in range(settings.count)]
    dates: list[date] = []
    for weeks in (*whole, *range(SCORED_WEEKS - 1, 0, -1)):
        day = end - timedelta(weeks=weeks)
        # The day may be before the data, or too early in them to tell how they are counted.
        with suppress(InputError):
            if not subject.prepare(subject.models, until=day).window.too_little_data:
                dates.append(day)
    if not dates:
        raise InputError(
            f"There are too few data before {end} to fit some and score the rest. A backtest "
            "needs about three weeks of counts."
        )
    return dates[: settings.count]


def _given_dates(subject: Subject, latest: Prepared) -> list[date]:
    first, dates = subject.data.first_day, subject.config.backtest.dates
    for day in dates:
        if not first <= day <= latest.until:
            raise InputError(
                f"backtest.dates: {day} is outside the data, which run from {first} to "
                f"{latest.until}. Choose days in that range, or leave `dates` out."
            )
    return list(dates)


def _plan_place(subject: Subject) -> PlaceBacktest:
    latest = subject.prepare(subject.models)
    dates = sorted(set(_given_dates(subject, latest) or _recent_dates(subject, latest)))
    weeks = [timedelta(weeks=horizon) for horizon in range(1, SCORED_WEEKS + 1)]
    ends = sorted({day + ahead for day in dates for ahead in weeks})
    known = [
        (name, end, int(count))
        for name, series in latest.series.items()
        for end, count in zip(ends, outcomes(series, ends, latest.until), strict=True)
        if not np.isnan(count)
    ]
    return PlaceBacktest({day: _forecast_task(subject, day) for day in dates}, known)


def _make_backtest(config: Config, snapshots: Mapping[str, Snapshot]) -> Backtest:
    backtest = Backtest()
    for subject in survey(config, snapshots).subjects:
        place = subject.data.place
        try:
            backtest.places[place.id] = _plan_place(subject)
        except InputError as error:
            if config.countries != "all" and subject.config.backtest.dates:
                raise InputError(f"{place.name}: {error}") from None
            backtest.left_out[place.name] = str(error)
    if not backtest.places:
        raise InputError("{}: {}".format(*next(iter(backtest.left_out.items()))))
    return backtest


def load_backtest(config: Config) -> Backtest:
    """Raises InputError for anything that would stop the fits from starting."""
    return kept_plan("backtest", config, _make_backtest)
