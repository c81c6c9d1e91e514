"""Settings of the analyses. Importing this is cheap."""

from collections.abc import Mapping
from datetime import date
from typing import Annotated, Any, Self

from pydantic import BaseModel, BeforeValidator, Field, field_validator, model_validator

from fracepi.settings import Settings

_Positive = Annotated[float, Field(gt=0, allow_inf_nan=False)]
_NotNegative = Annotated[float, Field(ge=0, allow_inf_nan=False)]
_Probability = Annotated[float, Field(gt=0, lt=1)]
_LARGEST_TRANSMISSION = 10


def _listed(given: Any) -> Any:
    """One item needs no brackets."""
    return [given] if isinstance(given, Mapping | BaseModel | str | int | float) else given


def _text(name: Any) -> Any:
    return str(name) if isinstance(name, int | float | date) else name


class ControlWeights(Settings):
    """What differs from the control problem in a model's file."""

    cost: dict[str, _Positive] = Field(
        default={}, description="The weight of each named control: it costs weight * u^2 / 2 a day."
    )
    max: dict[str, _Positive] = Field(
        default={}, description="The upper bound of each named control."
    )
    burden: str | None = Field(
        default=None, description="The daily burden, as arithmetic on the model's names."
    )


class ControlSettings(ControlWeights):
    """Optimal control over a fit's draws."""

    enabled: bool | None = Field(
        default=None,
        description="By default on for models that declare `controls`. `control: false` is enough.",
    )
    begins: date | None = Field(
        default=None,
        alias="from",
        description="The first day of control. By default the day after the last report.",
    )
    weeks: int = Field(
        default=12, ge=0, le=104, description="The weeks past the last report that are counted."
    )
    use: Annotated[tuple[str, ...], BeforeValidator(_listed)] = Field(
        default=(), description="The controls to use. By default all."
    )
    cost_factors: Annotated[tuple[_Positive, ...], BeforeValidator(_listed)] = Field(
        default=(0.1, 1.0, 10.0),
        description="It is solved with all weights multiplied by each of these, and always by 1.",
    )

    @model_validator(mode="before")
    @classmethod
    def _a_switch_is_enough(cls, given: Any) -> Any:
        return {"enabled": given} if isinstance(given, bool) else given

    @property
    def is_asked_for(self) -> bool:
        return self.enabled is not False and self != ControlSettings()


class Change(Settings):
    """What a scenario does, from one day to another."""

    begins: date | None = Field(
        default=None,
        alias="from",
        description="The change's first day. By default the day after the last report.",
    )
    until: date | None = Field(default=None, description="Its last day. By default it stays.")
    transmission: _NotNegative = Field(
        default=1.0, description="A factor on transmission: 0.8 is 20% less."
    )
    set: dict[str, float] = Field(default={}, description="New values of parameters or inputs.")
    scale: dict[str, _NotNegative] = Field(
        default={}, description="Factors on parameters or inputs. A share stops at 1."
    )
    controls: dict[str, _NotNegative] = Field(
        default={}, description="A level for each named control, up to its `max`."
    )

    @field_validator("transmission")
    @classmethod
    def _not_a_percentage(cls, factor: float) -> float:
        if factor > _LARGEST_TRANSMISSION:
            raise ValueError(
                f"it is a factor of at most {_LARGEST_TRANSMISSION}, not a percentage. "
                "Write 0.8 for 20% less transmission"
            )
        return factor

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.begins and self.until and self.until < self.begins:
            raise ValueError(f"`until` ({self.until}) is before `from` ({self.begins}). Swap them")
        if both := sorted(self.set.keys() & self.scale.keys()):
            raise ValueError(f"'{both[0]}' is under both `set` and `scale`. Keep one")
        return self


class ThresholdSettings(Settings):
    """What would bring the latest effective R below 1."""

    probabilities: Annotated[tuple[_Probability, ...], BeforeValidator(_listed)] = Field(
        default=(0.5, 0.9), description="How sure it must be that R is below 1."
    )
    between: dict[str, tuple[_NotNegative, _NotNegative]] = Field(
        default={}, description="The range to search, for any parameter or control by name."
    )

    @field_validator("between")
    @classmethod
    def _in_order(cls, ranges: dict[str, tuple[float, float]]) -> dict[str, tuple[float, float]]:
        for name, (low, high) in ranges.items():
            if low >= high:
                raise ValueError(f"{name} has [{low:g}, {high:g}]. Give [least, greatest]")
        return ranges


type Scenario = Annotated[tuple[Change, ...], BeforeValidator(_listed), Field(min_length=1)]


class AnalysisSettings(Settings):
    """The config's keys for all that is asked of a finished fit. None of them causes a refit."""

    scenarios: dict[Annotated[str, BeforeValidator(_text)], Scenario | None] = Field(
        default={},
        description="Each scenario's name, and under it a change or a list of changes.",
    )
    scenario_weeks: int = Field(
        default=12, ge=0, le=104, description="The weeks past the last report that scenarios count."
    )
    control: ControlSettings = Field(
        default=ControlSettings(), description="Optimal control over the posterior."
    )
    thresholds: ThresholdSettings = Field(
        default=ThresholdSettings(), description="What would bring the latest R below 1."
    )
    analysis_draws: int = Field(
        default=200,
        ge=20,
        le=5000,
        description="The posterior draws behind scenarios, control, thresholds and sensitivity.",
    )

    @field_validator("scenarios", mode="before")
    @classmethod
    def _under_their_names(cls, given: Any) -> Any:
        keys = {field.alias or name for name, field in Change.model_fields.items()}
        if isinstance(given, list) and not given:
            return {}
        if not isinstance(given, Mapping) or keys & set(given):
            raise ValueError(
                "put each scenario under a name of your own, as in "
                "`scenarios: {Less contact: {transmission: 0.8}}`"
            )
        return given
