"""The `forecast` section of a model file or a config: how things go on after the data end."""

from datetime import date, datetime
from typing import Annotated, Any

import numpy as np
from pydantic import AfterValidator, Field, model_serializer

from fracepi.arrays import Array
from fracepi.settings import Settings

_YEAR = 366
_MOST_GROWTH = 2.0


def _day_of_year(text: str) -> int:
    """In a leap year, so that every date has its own."""
    try:
        return datetime.strptime(f"2000-{text}", "%Y-%m-%d").timetuple().tm_yday
    except ValueError:
        raise ValueError(f"'{text}' is no day of the year. Write month-day, as in 12-24") from None


def _check_growth(given: Any) -> float | dict[str, float]:
    values = list(given.values()) if isinstance(given, dict) else [given]
    if not values or not all(type(one) in (int, float) for one in values):
        raise ValueError("give a number, or some days with one each: {11-01: 0.3, 02-01: 0}")
    if not all(abs(one) <= _MOST_GROWTH for one in values):
        raise ValueError(f"growth is at most {_MOST_GROWTH:g} either way. For 30%, write 0.26")
    if isinstance(given, dict) and len({_day_of_year(str(day)) for day in given}) < len(given):
        raise ValueError("a day is listed twice. Keep one")
    return {str(k): float(v) for k, v in given.items()} if isinstance(given, dict) else float(given)


class Outlook(Settings):
    """Growth is the change in the log of the counts in a week. The defaults suit COVID-19."""

    hold: bool = Field(
        default=False, description="Keep transmission, and the shares reported, where they are."
    )
    persistence: float = Field(
        default=0.5,
        ge=0,
        le=1,
        description="The share of growth's distance from `resting_growth` that a week leaves.",
    )
    resting_growth: Annotated[Any, AfterValidator(_check_growth)] = Field(
        default=-0.03,
        description="The weekly growth that counts return to. For a seasonal disease, give it on "
        "days of the year, as in `{11-01: 0.3, 02-01: -0.1}`.",
    )
    volatility: float = Field(
        default=0.2, ge=0, le=1, description="The scale of a week's random change in growth."
    )
    reporting_volatility: float = Field(
        default=0.05,
        ge=0,
        le=1,
        description="That of the log share reported, or of the log fatality ratio.",
    )
    fatality_trend: float = Field(
        default=-0.03,
        ge=-0.5,
        le=0.5,
        description="The log fatality ratio's mean change in each of the first four weeks.",
    )

    @model_serializer
    def _only_what_was_given(self) -> dict[str, Any]:
        """A config lies over a model file, so a saved default must not pass for a choice."""
        return {name: getattr(self, name) for name in sorted(self.model_fields_set)}

    def under(self, changes: "Outlook") -> "Outlook":
        return self.model_copy(update=changes.model_dump())

    @property
    def is_seasonal(self) -> bool:
        return isinstance(self.resting_growth, dict)

    def resting_on(self, days: list[date]) -> Array:
        """In a straight line between the days that are given, round the year."""
        given = self.resting_growth if self.is_seasonal else {"01-01": self.resting_growth}
        asked = [_day_of_year(f"{day:%m-%d}") for day in days]
        return np.interp(asked, list(map(_day_of_year, given)), list(given.values()), period=_YEAR)
