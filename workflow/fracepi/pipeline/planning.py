"""Making the plan: each place's windows, and the key of every fit and forecast."""

from collections.abc import Mapping
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from fracepi.config import Config, PlaceConfig
from fracepi.data.download import Snapshot, public_address
from fracepi.data.preparation import Prepared
from fracepi.data.window import Window
from fracepi.errors import InputError
from fracepi.files import csv_text, write_json, write_text
from fracepi.forecast.settings import ForecastSettings
from fracepi.inference.settings import FitSettings
from fracepi.models.model import Model
from fracepi.pipeline.analysis_planning import analysis_warnings, plan_analysis
from fracepi.pipeline.layout import SCRATCH
from fracepi.pipeline.manifest import portable, rewrite_paths
from fracepi.pipeline.paper_refits import refit_configs
from fracepi.pipeline.plan import FitPlan, PlacePlan, Plan, Variant
from fracepi.pipeline.robustness import choices
from fracepi.pipeline.sources import snapshots as obtain_snapshots
from fracepi.pipeline.sources import source_key
from fracepi.pipeline.subjects import Subject, survey
from fracepi.pipeline.tasks import Task
from fracepi.results import FORMAT_VERSION
from fracepi.store import code_digest, derive_seed, digest
from fracepi.yaml_text import read_text

FIT_CODE = ("models", "solver", "inference", "data/window")
FORECAST_CODE = ("forecast", "pipeline/stages")
_ADDRESS_KEYS = ("jhu", "who")


def forecast_window(prepared: Prepared, settings: ForecastSettings) -> Window:
    """The window whose fit gives the forecast and the latest R, in a run and in a backtest."""
    weeks = settings.forecast_window_weeks
    if prepared.window.days <= 7 * weeks:
        return prepared.window
    return prepared.trailing(weeks)


def fit_task(window: Window, model: Model, operator: str, config: PlaceConfig) -> Task:
    """The task that leaves this fit's posterior.nc in the store. Equal fits share one."""
    settings = config.part(FitSettings)
    seed = derive_seed(config.seed, window.place, "fit")
    task = Task(
        stage="fit",
        key=digest(window, model, operator, settings, seed, code_digest(*FIT_CODE)),
        label=f"{window.place} {model.name}-{operator}",
        group=model.name,
        minutes=settings.sampler.time_limit_seconds / 60,
    )
    return task.calling(
        "fracepi.pipeline.stages:fit_into",
        window=window,
        model=model,
        operator=operator,
        settings=settings,
        seed=seed,
    )


def _variants(subject: Subject, model: Model, main: Window) -> list[Variant]:
    variants, config = [], subject.config
    for varied, change, label, window in choices(subject, model, main):
        fits: dict[str, Task | None] = dict.fromkeys(config.operators)
        if isinstance(window, Window):
            for operator in config.operators:
                task = fit_task(window, model, operator, config)
                is_main = window.fingerprint() == main.fingerprint()
                fits[operator] = task if is_main else replace(task, label=f"{task.label}, {label}")
        reason = window if isinstance(window, str) else None
        variants.append(Variant(model.name, varied, change, label, fits, reason))
    return variants


def _forecast_task(
    subject: Subject, fits: list[FitPlan], windows: dict[str, tuple[Window, Window]]
) -> Task:
    place, settings = subject.data.place, subject.config.part(ForecastSettings)
    seed = derive_seed(subject.config.seed, place.id, "forecast")
    variants = [v for one in subject.models for v in _variants(subject, one, windows[one.name][0])]
    needs = tuple(task for fit in fits for task in fit.tasks)
    needs += tuple(task for one in variants for task in one.fits.values() if task)
    # What a window holds beyond its fingerprint.
    dating = [
        (one.name, one.until, one.stale, one.awaited, one.totals)
        for pair in windows.values()
        for one in pair
    ]
    inputs = [task.key for task in needs], [(one.label, one.reason) for one in variants]
    key = digest(inputs, dating, settings, seed, code_digest(*FORECAST_CODE))
    task = Task("forecast", key, place.id, group=fits[0].model, minutes=len(needs), needs=needs)
    return task.calling(
        "fracepi.pipeline.stages:forecast_into",
        fits=fits,
        windows=windows,
        settings=settings,
        seed=seed,
        variants=variants,
    )


def _source_facts(snapshot: Snapshot, subject: Subject) -> dict[str, Any]:
    return {
        "address": portable(snapshot.address),
        "checksum": snapshot.checksum,
        "first_date": subject.data.first_day,
        "last_date": subject.data.last_day,
        "retrieved": snapshot.retrieved,
        "credit": subject.data.credit,
    }


def _save_data(subject: Subject, prepared: Prepared, fits: list[FitPlan]) -> Path:
    window = prepared.window
    facts = {
        "format_version": FORMAT_VERSION,
        "place": window.place,
        "name": window.name,
        "population": window.population,
        "start": window.start,
        "last_report": prepared.last_report,
        "until": prepared.until,
        "from_outbreak_start": bool(window.from_outbreak_start),
        "stale": bool(window.stale),
        "too_little_data": window.too_little_data,
        "series": {name: one.kind for name, one in window.series.items()},
        "notes": [asdict(note) for note in prepared.notes],
        "source": _source_facts(subject.snapshot, subject),
        "seed": subject.config.seed,
        "fits": [
            {"folder": fit.name, "model": fit.model, "operator": fit.operator} for fit in fits
        ],
    }
    tables = {"series.csv": csv_text(prepared.table), "phases.csv": csv_text(prepared.phases)}
    folder = SCRATCH / "data" / digest(facts, tables)
    write_json(folder / "place.json", facts)
    for name, text in tables.items():
        write_text(folder / name, text)
    return folder


def _plan_place(subject: Subject) -> PlacePlan:
    config = subject.config
    fits, windows = [], {}
    for model in subject.models:
        prepared = subject.prepare([model])
        whole, recent = windows[model.name] = prepared.window, forecast_window(prepared, config)
        for operator in config.operators:
            second = None
            if recent is not whole:
                second = fit_task(recent, model, operator, config)
                second = replace(second, label=f"{second.label}, last weeks")
            fits.append(
                FitPlan(model.name, operator, fit_task(whole, model, operator, config), second)
            )
    if len(subject.models) > 1:
        prepared = subject.prepare(subject.models)
    return PlacePlan(
        id=subject.data.place.id,
        config=config,
        until=prepared.until,
        data=_save_data(subject, prepared, fits),
        fits={fit.name: fit for fit in fits},
        forecast=_forecast_task(subject, fits, windows),
        analysis=plan_analysis(subject, fits, windows),
    )


def _plan_refit(name: str, config: Config) -> PlacePlan:
    plan = _plan_place(survey(config, obtain_snapshots(config)).subjects[0])
    needs = tuple(replace(task, label=f"{task.label}, {name}") for task in plan.forecast.needs)
    return replace(plan, forecast=replace(plan.forecast, needs=needs))


def _recorded_config(config: Config, snapshots: Mapping[str, Snapshot]) -> dict[str, Any]:
    """The merged config, tied to these versions of the data, and without a URL's secrets."""
    recorded = config.model_dump(mode="json", by_alias=True)
    sections = [(recorded, config.for_place(None))]
    sections += [(own, config.for_place(name)) for name, own in recorded["places"].items() if own]
    for section, settings in sections:
        section["checksum"] = snapshots[source_key(settings)].checksum
        for holder, key in [
            (section, "source"),
            *((section.get("download"), k) for k in _ADDRESS_KEYS),
        ]:
            if holder and "://" in holder.get(key, ""):
                holder[key] = public_address(holder[key])
    return rewrite_paths(recorded, lambda _, text: portable(text))


def _manifest(
    config: Config, snapshots: Mapping[str, Snapshot], subjects: list[Subject]
) -> dict[str, Any]:
    sources = {one.snapshot: _source_facts(one.snapshot, one) for one in subjects}
    everywhere = (config, *map(config.for_place, config.places))
    files = sorted({name for one in everywhere for name in one.models if Path(name).is_absolute()})
    return {
        "data": next(iter(sources.values())),
        "sources": list(sources.values()),
        "config": _recorded_config(config, snapshots),
        "model_files": {portable(name): read_text(Path(name)) for name in files},
        "seeds": {
            one.data.place.id: {
                stage: derive_seed(one.config.seed, one.data.place.id, stage)
                for stage in ("fit", "forecast")
            }
            for one in subjects
        },
    }


def make_plan(config: Config, snapshots: Mapping[str, Snapshot]) -> Plan:
    """Raises InputError for anything that would stop a fit from starting."""
    found = survey(config, snapshots)
    places, planned, refused = {}, [], {}
    for subject in found.subjects:
        place = subject.data.place
        try:
            places[place.id] = _plan_place(subject)
            planned.append(subject)
        except InputError as error:
            if config.countries != "all":
                raise InputError(_about(place.name, error)) from None
            refused[place.name] = error
    if not places:
        raise InputError(_about(*next(iter(refused.items()))))
    left_out = found.left_out | {name: str(error) for name, error in refused.items()}
    warnings = [f"'{name}' is under `places`, but not in `countries`." for name in found.unused]
    warnings += analysis_warnings(places.values())
    if left_out:
        warnings.append(f"Left out, for the reasons in manifest.json: {'; '.join(left_out)}.")
    manifest = {**_manifest(config, snapshots, planned), "left_out": left_out}
    refits = {name: _plan_refit(name, own) for name, own in refit_configs(config, places).items()}
    return Plan(places, manifest, warnings, refits)


def _about(name: str, error: InputError) -> str:
    return str(error) if name in str(error) else f"{name}: {error}"
