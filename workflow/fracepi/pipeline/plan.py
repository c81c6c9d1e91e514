"""What a config comes to: the tasks for each place. It is kept, so that a rerun reads no data."""

import pickle
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any

from fracepi.config import Config, PlaceConfig
from fracepi.data.download import Snapshot
from fracepi.files import write_bytes
from fracepi.pipeline.layout import SCRATCH
from fracepi.pipeline.sources import snapshots, sources
from fracepi.pipeline.tasks import Task
from fracepi.store import code_digest, digest


@dataclass(frozen=True)
class FitPlan:
    model: str
    operator: str
    whole: Task
    recent: Task | None
    """The fit to the last weeks, where the window is longer than `forecast_window_weeks`."""

    @property
    def name(self) -> str:
        return f"{self.model}-{self.operator}"

    @property
    def tasks(self) -> list[Task]:
        return [self.whole, self.recent] if self.recent else [self.whole]


@dataclass(frozen=True)
class Variant:
    """A model's fits with another start or phase threshold, or the reason why there are none."""

    model: str
    varied: str
    change: float
    label: str
    fits: dict[str, Task | None]
    """By operator."""
    reason: str | None = None


@dataclass(frozen=True)
class Trial:
    """Whether a scenario, or another request in the config, suits one of a place's models."""

    request: str
    key: str
    model: str
    obstacle: str | None


@dataclass(frozen=True)
class AnalysisPlan:
    task: Task
    trials: list[Trial]


@dataclass(frozen=True)
class PlacePlan:
    id: str
    config: PlaceConfig
    until: date
    data: Path
    """The folder that holds the place's series.csv, phases.csv and place.json."""
    fits: dict[str, FitPlan]
    forecast: Task
    analysis: AnalysisPlan


@dataclass(frozen=True)
class Plan:
    places: dict[str, PlacePlan]
    manifest: dict[str, Any]
    warnings: list[str]
    refits: dict[str, PlacePlan]
    """The further fits that a comparison with the papers needs, by their config's name."""

    @property
    def fit_tasks(self) -> list[Task]:
        needs = (task for forecast in self.forecast_tasks for task in forecast.needs)
        return list({task.key: task for task in needs}.values())

    @property
    def forecast_tasks(self) -> list[Task]:
        return [place.forecast for place in (*self.places.values(), *self.refits.values())]


def kept_plan[T](kind: str, config: Config, make: Callable[[Config, dict[str, Snapshot]], T]) -> T:
    """What `make` gives for this config, these data and this code."""
    found = snapshots(config)
    places = (*sources(config).values(), *map(config.for_place, config.places))
    files = sorted({Path(name) for place in places for name in place.models})
    model_texts = [
        file.read_bytes().hex() for file in files if file.is_absolute() and file.is_file()
    ]
    key = digest(config.model_dump_json(), found, model_texts, code_digest("."), Path.cwd())
    path = SCRATCH / "plans" / f"{kind}-{key}.pickle"
    if path.exists():
        kept: T = pickle.loads(path.read_bytes())
        return kept
    plan = make(config, found)
    write_bytes(path, pickle.dumps(plan))
    return plan


def _make_plan(config: Config, found: dict[str, Snapshot]) -> Plan:
    from fracepi.pipeline.planning import make_plan

    return make_plan(config, found)


def load_plan(config: Config) -> Plan:
    """The plan for this config, these data and this code. Making it checks all three."""
    return kept_plan("run", config, _make_plan)
