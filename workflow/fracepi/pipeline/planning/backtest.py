"""What a backtest comes to: for each place and past date, the fits that a run would then make."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from datetime import date, timedelta

import numpy as np

from fracepi.config import Config
from fracepi.data.fetch.download import Snapshot
from fracepi.data.preparation import Prepared
from fracepi.errors import InputError
from fracepi.files import json_text
from fracepi.forecast.settings import SCORED_WEEKS
from fracepi.forecast.weeks import outcomes, past_weeks
from fracepi.models.model import Model
from fracepi.pipeline.planning.fits import fit_task, forecast_window
from fracepi.pipeline.planning.places import PlaceInputs, choose_places
from fracepi.pipeline.specs import BacktestSpec, Outcome
from fracepi.pipeline.tasks import Plan, Task
from fracepi.store import code_digest, derive_seed, digest


def _as_known(inputs: PlaceInputs, models: Sequence[Model], day: date) -> Prepared:
    return inputs.prepare(models, until=day, as_of=inputs.data.version_reaching(day))


def _add_fits(plan: Plan, inputs: PlaceInputs, day: date) -> BacktestSpec:
    """Returns all that their forecasts read, which comes from the data up to `day`."""
    config, place = inputs.config, inputs.data.place.id
    fits = {}
    histories: dict[str, list[float | None]] = {}
    for model in inputs.models:
        prepared = _as_known(inputs, [model], day)
        window = forecast_window(prepared, config)
        for name, series in prepared.series.items():
            histories[name] = [None if np.isnan(n) else n for n in past_weeks(series, day).tolist()]
        for operator in config.operators:
            fit = plan.add(fit_task(window, model, operator, config, f" to {day}"))
            fits[f"{model.name}-{operator}"] = fit, window
    seed = derive_seed(config.seed, place, "forecast")
    return BacktestSpec(fits=fits, histories=histories, seed=seed, outlook=config.forecast)


def _add_forecast(plan: Plan, inputs: PlaceInputs, day: date) -> str:
    spec = _add_fits(plan, inputs, day)
    task = Task(
        stage="backtest",
        key=digest(spec, code_digest("forecast", "pipeline/steps/past_forecasts")),
        label=f"{inputs.data.place.id} {day}",
        group=inputs.models[0].name,
        minutes=len(spec.fits),
        needs=spec.needs,
        spec=spec.saved(),
    )
    return plan.add(task)


def _end(latest: Prepared) -> date:
    return (latest.stale and latest.last_report) or latest.until


def _recent_dates(inputs: PlaceInputs, latest: Prepared) -> list[date]:
    """The latest dates whose four weeks are known; in a short series, later ones too."""
    settings = inputs.config.backtest
    whole = [SCORED_WEEKS + step * settings.every_weeks for step in range(settings.count)]
    dates: list[date] = []
    for weeks in (*whole, *range(SCORED_WEEKS - 1, 0, -1)):
        day = _end(latest) - timedelta(weeks=weeks)
        # The day may be before the data, or too early in them to tell how they are counted.
        with suppress(InputError):
            if not inputs.prepare(inputs.models, until=day).window.too_little_data:
                dates.append(day)
    return dates[: settings.count]


def _given_dates(inputs: PlaceInputs, latest: Prepared) -> list[date]:
    first, dates = inputs.data.first_day, inputs.config.backtest.dates
    for day in dates:
        if not first <= day <= latest.until:
            raise InputError(
                f"backtest.dates: {day} is outside the data, which run from {first} to "
                f"{latest.until}. Choose days in that range, or leave `dates` out."
            )
    return list(dates)


def _outcomes(latest: Prepared, dates: list[date]) -> list[Outcome]:
    weeks = [timedelta(weeks=horizon) for horizon in range(1, SCORED_WEEKS + 1)]
    ends = sorted({day + ahead for day in dates for ahead in weeks})
    return [
        (name, end, int(count))
        for name, series in latest.series.items()
        for end, count in zip(ends, outcomes(series, ends, latest.last_complete(name)), strict=True)
        if not np.isnan(count)
    ]


def _is_weighted(inputs: PlaceInputs) -> bool:
    config = inputs.config
    return config.pooled_weights == "backtest" and len(inputs.models) * len(config.operators) > 1


def add_earlier_fits(plan: Plan, inputs: PlaceInputs) -> tuple[list[BacktestSpec], list[Outcome]]:
    """The backtest that weights a run's pooled forecast, if it asks for one."""
    if not _is_weighted(inputs):
        return [], []
    latest = inputs.prepare(inputs.models)
    _require_weeks(latest)
    if given := inputs.config.backtest.dates:
        dates = [day for day in given if inputs.data.first_day <= day < latest.until]
    else:
        dates = _recent_dates(inputs, latest)
    dates = sorted(set(dates))
    if not (known := _outcomes(latest, dates)):
        name = inputs.data.place.name
        plan.warnings.append(
            f"{name} has no earlier week to score, so its fits are pooled equally."
        )
        return [], []
    return [_add_fits(plan, inputs, day) for day in dates], known


def _known_by_date(inputs: PlaceInputs, dates: list[date]) -> dict[str, list[Outcome]]:
    """The outcomes of the forecasts before each date, as they stood on it."""
    return {
        str(day): _outcomes(_as_known(inputs, inputs.models, day), dates[:position])
        for position, day in enumerate(dates)
        if position and _is_weighted(inputs)
    }


def _require_weeks(latest: Prepared) -> None:
    if latest.window.period > 7:
        raise InputError("A backtest scores weeks, but these rows are monthly or slower.")


def _backtest_dates(inputs: PlaceInputs, latest: Prepared) -> list[date]:
    _require_weeks(latest)
    if dates := _given_dates(inputs, latest) or _recent_dates(inputs, latest):
        return sorted(set(dates))
    raise InputError(
        f"There are too few data before {_end(latest)} to fit some and score the rest. A backtest "
        "needs about three weeks of counts."
    )


def plan_backtest(config: Config, snapshots: Mapping[str, Snapshot]) -> Plan:
    plan, known, known_then, days, refusals = Plan(), {}, {}, set(), []
    for inputs in choose_places(config, snapshots).places:
        place, own = inputs.data.place, Plan()
        try:
            latest = inputs.prepare(inputs.models)
            dates = _backtest_dates(inputs, latest)
            known_then[place.id] = _known_by_date(inputs, dates)
            plan.backtests[place.id] = [_add_forecast(own, inputs, day) for day in dates]
        except InputError as error:
            refusals.append(f"{place.name}: {error}")
            if config.countries != "all" and inputs.config.backtest.dates:
                raise InputError(refusals[-1]) from None
            plan.warnings.append(f"{place.name} is left out. {error}")
            continue
        plan.tasks |= own.tasks
        known[place.id] = _outcomes(latest, dates)
        days.update(dates)
    if not known:
        raise InputError(refusals[0])
    plan.files["outcomes.json"] = json_text(known)
    plan.files["outcomes_then.json"] = json_text(known_then)
    plan.headline = f"Places: {len(known)}. Dates: {len(days)}, from {min(days)} to {max(days)}."
    return plan
