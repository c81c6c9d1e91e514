"""The arguments of each stage's tasks, in a form that is saved as plain JSON."""

import json
from datetime import date
from functools import cache
from typing import Annotated, Any

from pydantic import BaseModel, PlainSerializer, PlainValidator

from fracepi.analysis.settings import AnalysisSettings
from fracepi.data.window import Window
from fracepi.forecast.hub.form import PlaceForm
from fracepi.forecast.settings import ForecastSettings
from fracepi.inference.settings import FitSettings
from fracepi.models.loading import model_from, model_record
from fracepi.models.model import Model
from fracepi.models.outlook import Outlook
from fracepi.pipeline.tasks import FitPlan, Key, Name


def _read_window(saved: Any) -> Window:
    return saved if isinstance(saved, Window) else Window.from_record(saved)


@cache
def _built(saved_text: str) -> Model:
    return model_from(json.loads(saved_text))


def _read_model(saved: Any) -> Model:
    return saved if isinstance(saved, Model) else _built(json.dumps(saved))


type SavedWindow = Annotated[Window, PlainValidator(_read_window), PlainSerializer(Window.record)]
type SavedModel = Annotated[Model, PlainValidator(_read_model), PlainSerializer(model_record)]
type Outcome = tuple[str, date, int]
"""A target, the end of its week, and what was reported."""


class Spec(BaseModel):
    def saved(self) -> dict[str, Any]:
        return self.model_dump(mode="json", by_alias=True)


class FitSpec(Spec):
    window: SavedWindow
    model: SavedModel
    operator: Name
    settings: FitSettings
    seed: int


class CheckSpec(FitSpec):
    """One of the simulated data sets of `fracepi check`. The window is that to imitate."""

    is_made_up: bool
    has_added_level: bool = False  # Beside the data's own series, to see how much it would tell.
    run: int = 0

    @property
    def name(self) -> str:
        return f"{self.model.name}-{self.operator}"


class Variant(BaseModel):
    """A model's fits with another start or phase threshold, or the reason why there are none."""

    model: str
    varied: str
    change: int | float
    label: str
    fits: dict[str, Key | None]
    """By operator."""
    reason: str | None = None


class BacktestSpec(Spec):
    fits: dict[str, tuple[Key, SavedWindow]]
    histories: dict[str, list[float | None]]
    """Each series' past weeks, with None for one that is not known."""
    seed: int
    outlook: Outlook = Outlook()

    @property
    def needs(self) -> tuple[str, ...]:
        return tuple(key for key, _ in self.fits.values())

    def fingerprint(self) -> Any:
        """With what a window holds beyond its own fingerprint."""
        fits = [
            (name, k, one.until, one.stale, one.awaited) for name, (k, one) in self.fits.items()
        ]
        return fits, self.histories, self.seed, self.outlook


class PlaceSpec(Spec):
    fits: list[FitPlan]
    windows: dict[str, tuple[SavedWindow, SavedWindow]]
    """For each model, the whole window and that of the forecast."""


class ForecastSpec(PlaceSpec):
    settings: ForecastSettings
    seed: int
    variants: list[Variant]
    earlier: list[BacktestSpec]
    outcomes: list[Outcome]
    """The pooled forecast is weighted by how the `earlier` forecasts did on these."""
    hub: PlaceForm | None


class AnalysisSpec(PlaceSpec):
    settings: AnalysisSettings
