"""A fit's window and its key, which runs and backtests share."""

from fracepi.config import PlaceConfig
from fracepi.data.preparation import Prepared
from fracepi.data.window import Window
from fracepi.forecast.settings import ForecastSettings
from fracepi.inference.settings import FitSettings
from fracepi.models.model import Model
from fracepi.pipeline.specs import FitSpec
from fracepi.pipeline.tasks import Task
from fracepi.store import code_digest, derive_seed, digest

FIT_CODE = ("models", "solver", "graphs", "inference", "data/window/__init__")


def forecast_window(prepared: Prepared, settings: ForecastSettings) -> Window:
    """The window whose fit gives the forecast and the latest R, in a run and in a backtest."""
    weeks = settings.forecast_window_weeks
    if prepared.window.days <= 7 * weeks or prepared.is_whole or prepared.window.period > 7:
        return prepared.window
    return prepared.trailing(weeks)


def _effort(window: Window, operator: str) -> float:
    """Time grows with the days, from a part that all fits pay, and memory about doubles it."""
    if window.too_little_data:
        return 1
    days = window.days * min(1, 7 / window.period)
    return (60 + days) * (1 if operator == "classical" else 2)


def fit_task(
    window: Window, model: Model, operator: str, config: PlaceConfig, remark: str = ""
) -> Task:
    """The task that leaves this fit's posterior.nc in the store. `remark` ends its label."""
    settings = config.part(FitSettings)
    seed = derive_seed(config.seed, window.place, "fit")
    spec = FitSpec(window=window, model=model, operator=operator, settings=settings, seed=seed)
    return Task(
        stage="fit",
        key=digest(window, model, operator, settings, seed, code_digest(*FIT_CODE)),
        label=f"{window.place} {model.name}-{operator}{remark}",
        group=model.name,
        minutes=settings.sampler.time_limit_seconds / 60,
        effort=_effort(window, operator),
        spec=spec.saved(),
    )
