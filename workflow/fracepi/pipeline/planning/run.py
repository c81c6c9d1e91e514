"""The plan of a run: each place's series and windows, and its fits, forecast and analysis."""

from collections.abc import Mapping
from dataclasses import asdict
from datetime import date
from pathlib import Path
from typing import Any, NamedTuple

from fracepi.config import Config, overlay, parse_config
from fracepi.data.fetch.download import Snapshot, public_address
from fracepi.data.preparation import Prepared
from fracepi.data.window import Window
from fracepi.errors import InputError
from fracepi.files import csv_text, json_text
from fracepi.forecast.hub.form import PlaceForm
from fracepi.forecast.settings import ForecastSettings
from fracepi.locations import shipped
from fracepi.models.model import Model
from fracepi.papers.settings import REFITS
from fracepi.pipeline.folder.checksums import checksum
from fracepi.pipeline.manifest import portable, rewrite_paths
from fracepi.pipeline.planning.analysis import Trial, analysis_warnings, plan_analysis
from fracepi.pipeline.planning.backtest import add_earlier_fits
from fracepi.pipeline.planning.fits import fit_task, forecast_window
from fracepi.pipeline.planning.hub import plan_submission
from fracepi.pipeline.planning.places import PlaceInputs, choose_places
from fracepi.pipeline.planning.robustness import choices
from fracepi.pipeline.sources import (
    model_files,
    other_files,
    rewrite_addresses,
    source_key,
    stored_snapshots,
)
from fracepi.pipeline.specs import ForecastSpec, Variant
from fracepi.pipeline.tasks import File, FitPlan, PlacePlan, Plan, Task
from fracepi.results import FORMAT_VERSION
from fracepi.store import code_digest, derive_seed, digest
from fracepi.yaml_text import read_text, read_yaml

FORECAST_CODE = ("forecast", "pipeline/steps/forecast", "pipeline/steps/past_forecasts")


class _Planned(NamedTuple):
    place: PlacePlan
    tasks: dict[str, Task]
    files: dict[str, File]
    trials: list[Trial]
    until: date
    reading: str
    warnings: list[str]


def _add_variants(plan: Plan, inputs: PlaceInputs, model: Model, main: Window) -> list[Variant]:
    variants, config = [], inputs.config
    for varied, change, label, window in choices(inputs, model, main):
        fits: dict[str, str | None] = dict.fromkeys(config.operators)
        if isinstance(window, Window):
            for operator in config.operators:
                fits[operator] = plan.add(fit_task(window, model, operator, config, f", {label}"))
        reason = window if isinstance(window, str) else None
        variants.append(
            Variant(
                model=model.name,
                varied=varied,
                change=change,
                label=label,
                fits=fits,
                reason=reason,
            )
        )
    return variants


def _add_forecast(
    plan: Plan,
    inputs: PlaceInputs,
    fits: list[FitPlan],
    windows: dict[str, tuple[Window, Window]],
    hub: PlaceForm | None,
) -> str:
    place, settings = inputs.data.place, inputs.config.part(ForecastSettings)
    seed = derive_seed(inputs.config.seed, place.id, "forecast")
    variants = [
        variant
        for model in inputs.models
        for variant in _add_variants(plan, inputs, model, windows[model.name][0])
    ]
    needs = tuple(key for fit in fits for key in fit.keys)
    needs += tuple(key for one in variants for key in one.fits.values() if key)
    earlier, outcomes = add_earlier_fits(plan, inputs)
    needs += tuple(key for one in earlier for key in one.needs)
    # What a window holds beyond its fingerprint.
    dating = [
        (one.name, one.until, one.stale, one.awaited, one.totals, one.warnings)
        for pair in windows.values()
        for one in pair
    ]
    spec = ForecastSpec(
        fits=fits,
        windows=windows,
        settings=settings,
        seed=seed,
        variants=variants,
        earlier=earlier,
        outcomes=outcomes,
        hub=hub,
    )
    code = code_digest(*FORECAST_CODE)
    task = Task(
        stage="forecast",
        key=digest(fits, variants, dating, settings, seed, earlier, outcomes, hub, code),
        label=place.id,
        group=fits[0].model,
        minutes=len(needs),
        needs=needs,
        spec=spec.saved(),
    )
    return plan.add(task)


def _source_facts(snapshot: Snapshot, inputs: PlaceInputs) -> dict[str, Any]:
    return {
        "address": portable(snapshot.address),
        "checksum": snapshot.checksum,
        "first_date": inputs.data.first_day,
        "last_date": inputs.data.last_day,
        "retrieved": snapshot.retrieved,
        "credit": inputs.data.credit,
    }


def _data_files(inputs: PlaceInputs, prepared: Prepared, fits: list[FitPlan]) -> dict[str, File]:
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
        "period_days": window.period,
        "reading": prepared.reading,
        "warnings": window.warnings,
        "notes": [asdict(note) for note in prepared.notes],
        "source": _source_facts(inputs.snapshot, inputs),
        "seed": inputs.config.seed,
        "fits": [
            {"folder": fit.name, "model": fit.model, "operator": fit.operator} for fit in fits
        ],
    }
    return {
        "series.csv": lambda: csv_text(prepared.table),
        "phases.csv": lambda: csv_text(prepared.phases),
        "place.json": json_text(facts),
    }


def _plan_place(inputs: PlaceInputs, hub: PlaceForm | None, refit: str | None = None) -> _Planned:
    """A `refit` for the papers has that name in its labels, and no analysis."""
    config, own, remark = inputs.config, Plan(), f", {refit}" if refit else ""
    fits, windows = [], {}
    for model in inputs.models:
        prepared = inputs.prepare([model])
        whole, recent = windows[model.name] = prepared.window, forecast_window(prepared, config)
        for operator in config.operators:
            first, second = own.add(fit_task(whole, model, operator, config, remark)), None
            if recent is not whole:
                second = own.add(fit_task(recent, model, operator, config, f", last weeks{remark}"))
            fits.append(FitPlan(model=model.name, operator=operator, whole=first, recent=second))
    if len(inputs.models) > 1:
        prepared = inputs.prepare(inputs.models)
    analysis, trials = plan_analysis(inputs, fits, windows)
    place = PlacePlan(
        id=inputs.data.place.id,
        fits={fit.name: fit for fit in fits},
        forecast=_add_forecast(own, inputs, fits, windows, hub),
        analysis=None if refit else own.add(analysis),
    )
    files = _data_files(inputs, prepared, fits)
    return _Planned(place, own.tasks, files, trials, prepared.until, prepared.reading, own.warnings)


def _plan_refit(name: str, config: Config) -> _Planned:
    """A config in config/papers/, with the run's sampler and seed."""
    shared = config.model_dump(include={"sampler", "seed"})
    own = parse_config(overlay(read_yaml(shipped(f"config/papers/{name}.yaml")), shared))
    return _plan_place(choose_places(own, stored_snapshots(own)).places[0], None, name)


def _include(plan: Plan, planned: _Planned, folder: str) -> PlacePlan:
    for task in planned.tasks.values():
        plan.add(task)
    plan.files |= {f"{folder}/{name}": text for name, text in planned.files.items()}
    return planned.place


def _recorded_config(config: Config, snapshots: Mapping[str, Snapshot]) -> dict[str, Any]:
    """The merged config, tied to these versions of the data, and without a URL's secrets."""
    recorded = config.model_dump(mode="json", by_alias=True)
    sections = [(recorded, config.for_place(None))]
    sections += [(own, config.for_place(name)) for name, own in recorded["places"].items() if own]
    for section, settings in sections:
        section["checksum"] = snapshots[source_key(settings)].checksum
    recorded = rewrite_addresses(recorded, public_address)
    return rewrite_paths(recorded, lambda _, text: portable(text))


def _manifest(
    config: Config, snapshots: Mapping[str, Snapshot], places: list[PlaceInputs]
) -> dict[str, Any]:
    sources = {one.snapshot: _source_facts(one.snapshot, one) for one in places}
    return {
        "data": next(iter(sources.values())),
        "sources": list(sources.values()),
        "config": _recorded_config(config, snapshots),
        "model_files": {portable(name): read_text(Path(name)) for name in model_files(config)},
        "other_files": {portable(name): checksum(Path(name)) for name in other_files(config)},
        "seeds": {
            one.data.place.id: {
                stage: derive_seed(one.config.seed, one.data.place.id, stage)
                for stage in ("fit", "forecast")
            }
            for one in places
        },
    }


def plan_run(config: Config, snapshots: Mapping[str, Snapshot]) -> Plan:
    chosen = choose_places(config, snapshots)
    plan, accepted, planned, refused = Plan(), [], {}, {}
    forms = plan_submission(plan, config, chosen.places)
    for inputs in chosen.places:
        place = inputs.data.place
        try:
            planned[place.id] = _plan_place(inputs, forms.get(place.id))
            accepted.append(inputs)
        except InputError as error:
            if config.countries != "all":
                raise InputError(_about(place.name, error)) from None
            refused[place.name] = error
    if not planned:
        raise InputError(_about(*next(iter(refused.items()))))
    plan.places = {id: _include(plan, one, f"places/{id}") for id, one in planned.items()}
    for name, id in REFITS.items():
        if config.papers.compare and id in planned:
            plan.refits[name] = _include(plan, _plan_refit(name, config), f"refits/{name}")

    left_out = chosen.left_out | {name: str(error) for name, error in refused.items()}
    manifest = {**_manifest(config, snapshots, accepted), "left_out": left_out}
    plan.files["manifest.json"] = json_text(manifest)
    plan.warnings += [text for one in planned.values() for text in one.warnings]
    plan.warnings += [
        f"'{name}' is under `places`, but not in `countries`." for name in chosen.unused
    ]
    plan.warnings += analysis_warnings({id: one.trials for id, one in planned.items()})
    if left_out:
        plan.warnings.append(f"Left out, for the reasons in manifest.json: {'; '.join(left_out)}.")
    plan.readings = list(dict.fromkeys(one.reading for one in planned.values()))
    until = max(one.until for one in planned.values())
    plan.headline = f"{len(planned)} place{'s' * (len(planned) > 1)}, data to {until}."
    return plan


def _about(name: str, error: InputError) -> str:
    return str(error) if name in str(error) else f"{name}: {error}"
