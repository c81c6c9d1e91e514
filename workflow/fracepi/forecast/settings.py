"""The config's keys for a forecast."""

from datetime import date
from typing import Any

from pydantic import BaseModel, ConfigDict, Field, field_validator

from fracepi.models.outlook import Outlook

HUB_QUANTILES = (0.01, 0.025, *(step / 20 for step in range(1, 20)), 0.975, 0.99)
SCORED_WEEKS = 4


class ForecastSettings(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")

    forecast_weeks: int = Field(
        default=4,
        ge=1,
        le=26,
        description="Weeks to forecast, or rows of a monthly or slower table. Past the fourth they "
        "are projections.",
    )
    forecast_window_weeks: int = Field(
        default=26,
        ge=3,
        description="If the window is longer, the forecast and the latest R come from a second "
        "fit to these last weeks.",
    )
    forecast: Outlook = Field(
        default=Outlook(),
        description="How transmission and reporting go on after the data. These keys lie over "
        "those in the model file's `forecast` section.",
    )


class BacktestSettings(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")

    dates: tuple[date, ...] = Field(
        default=(),
        description="Each is the last day of data that its fit may see. By default recent ones.",
    )
    count: int = Field(default=4, ge=1, le=200, description="Without `dates`, how many to choose.")
    every_weeks: int = Field(default=2, ge=1, le=52, description="The weeks between those.")

    @field_validator("dates", mode="before")
    @classmethod
    def _one_date_needs_no_brackets(cls, given: Any) -> Any:
        return [given] if isinstance(given, str | date) else given or ()
