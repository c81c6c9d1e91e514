"""What a config comes to: a plan of tasks, each of which fills one folder."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BaseModel, Field

from fracepi.forecast.hub.form import Submission
from fracepi.pipeline.folder.store import KEY
from fracepi.pipeline.layout import PLANS

type Goal = Literal["run", "backtest", "check"]
type Stage = Literal["fit", "check", "forecast", "analysis", "backtest"]
# These become parts of paths, and a plan may come in someone else's folder.
type Key = Annotated[str, Field(pattern=f"^{KEY}$")]
type Name = Annotated[str, Field(pattern=r"^[\w-]+$")]
type File = str | Callable[[], str]
"""A text, or what makes one that is costly and that a dry run does without."""

GOALS: tuple[Goal, ...] = ("run", "backtest", "check")
SAMPLING_STAGES: tuple[Stage, ...] = ("fit", "check")
"""These sample, so their folders are kept in the store."""
STAGES: tuple[Stage, ...] = (*SAMPLING_STAGES, "forecast", "analysis", "backtest")


class Task(BaseModel):
    stage: Stage
    key: Key
    """A hash of its inputs and code. Equal tasks are done once."""
    label: str
    group: str = ""
    """Tasks of one group share compiled code, so they are batched together."""
    minutes: float = 2
    """The most that it should take, for a cluster's scheduler."""
    effort: float = 1
    """How long it is likely to take, beside others of its stage."""
    needs: tuple[Key, ...] = ()
    """The fits that it reads."""
    spec: dict[str, Any] = {}
    """Its arguments, as in `specs.py`."""


class FitPlan(BaseModel):
    model: Name
    operator: Name
    whole: Key
    recent: Key | None = None
    """The fit to the last weeks, where the window is longer than `forecast_window_weeks`."""

    @property
    def name(self) -> str:
        return f"{self.model}-{self.operator}"

    @property
    def keys(self) -> list[str]:
        return [self.whole, self.recent] if self.recent else [self.whole]


class PlacePlan(BaseModel):
    id: Name
    fits: dict[Name, FitPlan]
    forecast: Key
    analysis: Key | None = None

    @property
    def recent_posteriors(self) -> dict[str, str]:
        """Their keys, by path from the place's folder."""
        return {
            f"{n}/recent/posterior.nc": fit.recent for n, fit in self.fits.items() if fit.recent
        }


class Plan(BaseModel):
    tasks: dict[Key, Task] = {}
    headline: str = ""
    warnings: list[str] = []
    readings: list[str] = []
    """How each table was read."""
    places: dict[Name, PlacePlan] = {}
    refits: dict[Name, PlacePlan] = {}
    """The further fits that a comparison with the papers needs, by their config's name."""
    backtests: dict[Name, list[Key]] = {}
    """Each place's tasks, in order of date."""
    check: Name | None = None
    """The model and operator that `fracepi check` tries."""
    submission: Submission | None = None
    files: dict[str, File] = Field(default={}, exclude=True)
    """The cleaned series and other texts to save beside the plan, by path."""

    def add(self, task: Task) -> str:
        self.tasks.setdefault(task.key, task)
        return task.key

    def of_stage(self, *stages: Stage) -> list[Task]:
        return [task for task in self.tasks.values() if task.stage in stages]

    @property
    def fits(self) -> list[Task]:
        return self.of_stage(*SAMPLING_STAGES)


def plan_file(goal: str) -> Path:
    return PLANS / goal / "plan.json"


def read_plan(goal: str) -> Plan:
    return Plan.model_validate_json(plan_file(goal).read_bytes())
