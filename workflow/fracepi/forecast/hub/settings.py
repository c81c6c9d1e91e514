"""The config's `hub` section."""

import re
from datetime import date
from typing import Any

from pydantic import ConfigDict, Field, PositiveFloat, field_validator

from fracepi.settings import Settings


class HubSettings(Settings):
    model_config = ConfigDict(coerce_numbers_to_str=True)

    tasks: str = Field(description="The path of the hub's `tasks.json`.")
    model_id: str = Field(description="Your model's name at the hub, as `team-model`.")
    targets: dict[str, str] = Field(
        min_length=1, description="The hub's target for each series, as `{cases: wk inc flu hosp}`."
    )
    fit: str | None = Field(
        None,
        description="The forecast to submit, such as `renewal-classical`. By default the pooled "
        "one, if a place has several.",
    )
    round: date | None = Field(
        None, description="The round's date. By default the first that closes after the data end."
    )
    horizon_offset_days: int = Field(
        0, description="The days from the round's date to the end of horizon 0's week."
    )
    location_codes: dict[str, str] = Field(
        {}, description="The hub's code for a place that it knows by none of the place's names."
    )
    task_ids: dict[str, str] = Field(
        {}, description="The value of any further column of the hub's, as `{age_group: 65+}`."
    )
    rate_per: PositiveFloat | None = Field(
        None, description="For targets that are rates: per how many people."
    )

    @field_validator("model_id")
    @classmethod
    def _is_a_team_and_a_model(cls, name: str) -> str:
        if not re.fullmatch(r"[A-Za-z0-9_]+-[A-Za-z0-9_]+", name):
            raise ValueError(
                f"the hub would reject '{name}' (rule file_name). Write team-model, with one "
                "hyphen between two words of letters, digits and underscores"
            )
        return name

    @field_validator("location_codes", "task_ids", mode="before")
    @classmethod
    def _no_is_norway(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        return {"NO" if k is False else k: "NO" if v is False else v for k, v in given.items()}
