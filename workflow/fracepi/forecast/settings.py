"""The config's keys for a forecast."""

from pydantic import BaseModel, ConfigDict, Field

HUB_QUANTILES = (0.01, 0.025, *(step / 20 for step in range(1, 20)), 0.975, 0.99)
SCORED_WEEKS = 4


class ForecastSettings(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")

    forecast_weeks: int = Field(
        4, ge=1, le=26, description="Weeks to forecast. Past the fourth they are projections."
    )
    forecast_window_weeks: int = Field(
        26,
        ge=3,
        description="If the window is longer, the forecast and the latest R come from a second "
        "fit to these last weeks.",
    )
