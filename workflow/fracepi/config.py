"""The config: every package's settings side by side, and what they are for one place.

To add a key, add a field to `PlaceConfig` if it may differ by place and else to `Config`. Then run
config/update_readme.py.
"""

from collections.abc import Mapping
from types import NoneType
from typing import Annotated, Any, Literal, get_args

from pydantic import BaseModel, BeforeValidator, Field, field_validator, model_validator

from fracepi.analysis.settings import AnalysisSettings
from fracepi.analysis.study_settings import CheckSettings, Robustness
from fracepi.data.places import find_country
from fracepi.data.read.settings import EVERY_SERIES
from fracepi.data.settings import DataSettings
from fracepi.errors import InputError, suggestion
from fracepi.forecast.hub.settings import HubSettings
from fracepi.forecast.settings import BacktestSettings, ForecastSettings
from fracepi.inference.settings import FitSettings
from fracepi.papers.settings import PapersSettings
from fracepi.solver.operators import OPERATORS
from fracepi.validation import validate

NAMED_SOURCES = ("bundled", "jhu", "who")
DEFAULT_COUNTRIES = ("Egypt", "Nigeria", "South Africa", "Bangladesh")


def _name(given: Any) -> Any:
    """Snakemake's YAML reads Norway's NO as false, and a region may be named by a number."""
    if isinstance(given, bool):
        return given or "NO"
    return str(given).strip() if isinstance(given, str | int) else given


def _listed(given: Any) -> Any:
    """One name needs no brackets."""
    given = [given] if isinstance(given, str | int) else given
    return [_name(one) for one in given] if isinstance(given, list | tuple) else given


def _countries_in(name: str) -> list[str]:
    """`Kenya, Ghana` without its brackets is two countries, but `Korea, South` is one."""
    pieces = [piece.strip() for piece in name.split(",")]
    is_list = len(pieces) > 1 and not find_country(name) and all(map(find_country, pieces))
    return pieces if is_list else [name]


type Names = Annotated[tuple[str, ...], BeforeValidator(_listed), Field(min_length=1)]


class PlaceConfig(DataSettings, FitSettings, ForecastSettings, AnalysisSettings):
    """The keys that may differ from place to place."""

    models: Names = Field(("seiaqhr",), description="Built-in models, or model files.")
    operators: Names = Field(
        ("abc", "classical"),
        description="`classical`, `caputo`, `cf`, `abc`, or the fractal-fractional `ff_caputo`, "
        "`ff_cf` and `ff_abc`. `classical` is always fitted as well.",
    )
    preset: str | None = Field(None, description="The preset of the model to start from.")
    parameters: dict[str, Any] = Field(
        {}, description="Changes to the model's parameters: `value`, `range` and `by_phase`."
    )
    initial: dict[str, Any] = Field(
        {}, description="A compartment's start, fixed or with a range, in people or as a share."
    )
    observe: dict[str, Any] = Field(
        {}, description="Series to add to those of the model, to change, or to leave out (`false`)."
    )
    population_share: Any = Field(
        None, description="The share of the population that is at risk, or its range to fit it."
    )
    backtest: BacktestSettings = Field(BacktestSettings(), description="For `fracepi backtest`.")
    pooled_weights: Literal["equal", "backtest"] = Field(
        "equal",
        description="How the pooled forecast weights a place's fits: `equal`, or by how they did "
        "at the earlier dates of `backtest`, which a run then fits as well.",
    )
    robustness: Robustness = Field(
        None, description="Also fit with other starts and phase thresholds. `true` switches it on."
    )
    seed: int = Field(1, ge=0, description="Each place's seeds derive from this one.")

    @model_validator(mode="before")
    @classmethod
    def _an_empty_key_keeps_its_default(cls, given: Any) -> Any:
        if not isinstance(given, Mapping):
            return given
        fields = cls.model_fields
        needs_value = {name for name in fields if NoneType not in get_args(fields[name].annotation)}
        return {k: v for k, v in given.items() if v is not None or k not in needs_value}

    @field_validator("operators")
    @classmethod
    def _known_and_with_classical(cls, given: tuple[str, ...]) -> tuple[str, ...]:
        names = " ".join(given).lower().replace(",", " ").split()
        for name in names:
            if name not in OPERATORS:
                raise ValueError(f"'{name}' is not an operator.{suggestion(name, OPERATORS)}")
        # The verdict on an order rests on the classical fit beside it.
        return tuple(dict.fromkeys([*names, "classical"]))

    def part[T: BaseModel](self, settings: type[T]) -> T:
        """Only one package's settings, so that no other key can change its hashes."""
        return settings.model_construct(
            **{name: getattr(self, name) for name in settings.model_fields}
        )


class Config(PlaceConfig):
    """A whole run."""

    countries: Names | Literal["all"] | None = Field(
        None, description="Names or ISO codes, or `all`."
    )
    places: dict[Annotated[str, BeforeValidator(_name)], dict[str, Any] | None] = Field(
        {}, description="Settings for one place, under its name or code."
    )
    locations: str | None = Field(
        None, description="A table of the source's places: their codes, names and populations."
    )
    hub: HubSettings | None = Field(None, description="Write a submission for a forecast hub.")
    title: str = Field("fracepi", description="The title of the reports.")
    batch_size: int = Field(24, ge=1, description="The most fits, or places, in one job.")
    download_folder: str | None = Field(
        None, description="Where downloads are kept. By default `data/downloads` in the project."
    )
    papers: PapersSettings = Field(PapersSettings(), description="For `fracepi reproduce`.")
    check: CheckSettings = Field(CheckSettings(), description="For `fracepi check`.")

    @field_validator("countries")
    @classmethod
    def _all_or_names(cls, names: Any) -> Any:
        if not isinstance(names, tuple):
            return names
        if [name.lower() for name in names] == ["all"]:
            return "all"
        return tuple(country for name in names for country in _countries_in(name))

    @field_validator("title", mode="before")
    @classmethod
    def _a_year_is_a_title(cls, title: Any) -> Any:
        return str(title) if isinstance(title, int | float) else title

    def for_place(self, name: str | None, origin: str = "the config") -> PlaceConfig:
        """The settings under `places.<name>`, laid over those for all places."""
        own = (self.places.get(name) if name else None) or {}
        origin = f"{origin}, places.{name}"
        if whole_run := [key for key in own if key in _WHOLE_RUN]:
            raise InputError(f"{origin}: '{whole_run[0]}' is for the whole run. Move it up.")
        shared = self.model_dump(include=set(PlaceConfig.model_fields), by_alias=True)
        return validate(PlaceConfig, overlay(shared, own), origin)


_WHOLE_RUN = Config.model_fields.keys() - PlaceConfig.model_fields.keys()


def overlay(base: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """`changes` over `base`. Within a section, such as `sampler`, keys are replaced one by one."""
    merged = dict(base)
    if "source" in changes:
        merged.pop("checksum", None)
    for key, value in changes.items():
        below = merged.get(key)
        if key == "counts" and isinstance(value, Mapping) and below in ("new", "cumulative"):
            below = {EVERY_SERIES: below}
        if not (isinstance(below, Mapping) and isinstance(value, Mapping)):
            merged[key] = value
            continue
        # A rule and its dates go together.
        dropped = {"rule", "dates"} if key == "phases" and {"rule", "dates"} & set(value) else ()
        merged[key] = {**{k: v for k, v in below.items() if k not in dropped}, **value}
    return merged


def parse_config(given: Any, origin: str = "the config") -> Config:
    """Check a config's keys and values, those of each place included."""
    if not isinstance(given, Mapping | None):
        raise InputError(f"{origin} is not a config. One has lines such as `countries: [Kenya]`.")
    config = validate(Config, given or {}, origin)
    for name in config.places:
        config.for_place(name, origin)
    return config
