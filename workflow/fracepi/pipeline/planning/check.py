"""The plan of `fracepi check`: the data to imitate, and a task for each simulated data set."""

import math
from collections.abc import Mapping
from datetime import timedelta

from fracepi.analysis.advice import fits_memory, with_linked_level
from fracepi.config import Config, PlaceConfig
from fracepi.data.fetch.download import Snapshot
from fracepi.data.window import Window
from fracepi.errors import InputError
from fracepi.inference.settings import FitSettings
from fracepi.models.model import Model
from fracepi.pipeline.planning.fits import FIT_CODE
from fracepi.pipeline.planning.places import choose_places, model_for
from fracepi.pipeline.specs import CheckSpec
from fracepi.pipeline.tasks import Plan, Task
from fracepi.store import code_digest, derive_seed, digest

_RUNS_A_LINKED_ONE = 4


def _names_data(config: Config) -> bool:
    return bool(config.source != "bundled" or config.countries or config.places)


def _imitated(
    config: Config, snapshots: Mapping[str, Snapshot]
) -> tuple[PlaceConfig, Model, Window]:
    """The first weeks of the chosen place, or of the first that has enough data."""
    if config.check.place:
        config = config.model_copy(update={"countries": (config.check.place,)})
    refusals = []
    for inputs in choose_places(config, snapshots).places:
        model = model_for(config, inputs.config, config.models[0])
        window = inputs.prepare([model]).window
        if window.days > window.period * config.check.weeks:
            until = window.start + timedelta(days=window.period * config.check.weeks - 1)
            cut = inputs.prepare([model], start=window.start, until=until, window_weeks=None)
            window = cut.window
        if not window.too_little_data:
            return inputs.config, model, window
        refusals.append(f"{window.name}: {window.too_little_data}")
    raise InputError(
        f"There are too few data to imitate. {' '.join(refusals[:3])} Choose another place, or "
        "check the model without a config."
    )


def plan_check(config: Config, snapshots: Mapping[str, Snapshot]) -> Plan:
    """For the config's first model and first operator."""
    place: PlaceConfig = config
    if from_data := _names_data(config) or bool(config.check.place):
        place, model, window = _imitated(config, snapshots)
    else:
        from fracepi.analysis.made_up import made_up_window

        model = model_for(config, config, config.models[0])
        window = made_up_window(model, config.check.weeks, config.population)
    limit = {"time_limit_seconds": config.check.time_limit_seconds}
    settings = place.part(FitSettings)
    settings = settings.model_copy(update={"sampler": place.sampler.model_copy(update=limit)})
    seed = derive_seed(place.seed, window.place, "check")
    operator, runs = config.operators[0], config.check.runs
    spec = CheckSpec(
        window=window,
        model=model,
        operator=operator,
        settings=settings,
        seed=seed,
        is_made_up=not from_data,
    )
    code = code_digest(*FIT_CODE, "analysis", "pipeline/steps/check")
    plan = Plan(
        headline=f"Refitting {runs} simulated data sets of {spec.name}: "
        f"{window.days} days like {window.name}.",
        check=spec.name,
    )
    variants = [(spec, runs, "")]
    if fits_memory(operator, settings) and (linked := with_linked_level(model, window)):
        changes = {"model": linked[0], "window": linked[1], "has_added_level": True}
        with_level = spec.model_copy(update=changes)
        variants.append((with_level, math.ceil(runs / _RUNS_A_LINKED_ONE), " with a level"))
    # More runs only add tasks.
    for one, count, remark in variants:
        shared = digest(one.window, one.model, operator, settings, seed, code)
        for run in range(count):
            task = Task(
                stage="check",
                key=digest(shared, run),
                label=f"data set {run + 1}{remark}",
                minutes=config.check.time_limit_seconds / 60,
                spec=one.saved() | {"run": run},
            )
            plan.add(task)
    return plan
