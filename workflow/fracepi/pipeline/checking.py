"""The plan of `fracepi check`: the data to imitate, and a task for each simulated data set."""

from dataclasses import dataclass
from datetime import timedelta
from pathlib import Path

from fracepi.config import Config, PlaceConfig
from fracepi.data.window import Window
from fracepi.errors import InputError
from fracepi.inference.settings import FitSettings
from fracepi.models.model import Model
from fracepi.pipeline.layout import RESULTS
from fracepi.pipeline.planning import FIT_CODE
from fracepi.pipeline.sources import snapshots
from fracepi.pipeline.subjects import model_for, survey
from fracepi.pipeline.tasks import Task
from fracepi.store import code_digest, derive_seed, digest


@dataclass(frozen=True)
class Check:
    """All that shapes the simulated data sets."""

    model: Model
    operator: str
    window: Window
    settings: FitSettings
    seed: int
    is_made_up: bool

    @property
    def folder(self) -> Path:
        return RESULTS / "check" / f"{self.model.name}-{self.operator}"

    def tasks(self, runs: int) -> list[Task]:
        """More runs only add tasks."""
        key = digest(self, code_digest(*FIT_CODE, "analysis/recovery", "pipeline/check_stages"))
        minutes = self.settings.sampler.time_limit_seconds / 60
        return [
            Task("check", digest(key, run), f"data set {run + 1}", key, minutes).calling(
                "fracepi.pipeline.check_stages:refit_into", check=self, run=run
            )
            for run in range(runs)
        ]


def _names_data(config: Config) -> bool:
    return bool(config.source != "bundled" or config.countries or config.places)


def _imitated(config: Config) -> tuple[PlaceConfig, Model, Window]:
    """The first weeks of the chosen place, or of the first that has enough data."""
    if config.check.place:
        config = config.model_copy(update={"countries": (config.check.place,)})
    refusals = []
    for subject in survey(config, snapshots(config)).subjects:
        model = model_for(config, subject.config, config.models[0])
        window = subject.prepare([model]).window
        if window.days > 7 * config.check.weeks:
            until = window.start + timedelta(weeks=config.check.weeks, days=-1)
            cut = subject.prepare([model], start=window.start, until=until, window_weeks=None)
            window = cut.window
        if not window.too_little_data:
            return subject.config, model, window
        refusals.append(f"{window.name}: {window.too_little_data}")
    raise InputError(
        f"There are too few data to imitate. {' '.join(refusals[:3])} Choose another place, or "
        "check the model without a config."
    )


def plan_check(config: Config) -> Check:
    """For the config's first model and first operator."""
    place: PlaceConfig = config
    if from_data := _names_data(config) or bool(config.check.place):
        place, model, window = _imitated(config)
    else:
        from fracepi.analysis.made_up import made_up_window

        model = model_for(config, config, config.models[0])
        window = made_up_window(model, config.check.weeks, config.population)
    limit = {"time_limit_seconds": config.check.time_limit_seconds}
    settings = place.part(FitSettings)
    settings = settings.model_copy(update={"sampler": place.sampler.model_copy(update=limit)})
    seed = derive_seed(place.seed, window.place, "check")
    return Check(model, config.operators[0], window, settings, seed, not from_data)
