"""The config's keys for a fit."""

from datetime import date
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import AfterValidator, Field, field_validator, model_validator

from fracepi.errors import suggestion
from fracepi.settings import Settings

# docs/transmission.md gives the sources.
DISEASES: dict[str, dict[str, Any]] = {
    "covid-19": {"mean": (3.78, 6.78)},
    "ebola": {"mean": 15.3, "sd": 9.3},
    "influenza": {"mean": 2.6, "sd": 1.5},
    "measles": {"mean": 14.9, "sd": 3.9},
    "sars": {"mean": 8.4, "sd": 3.8},
    "smallpox": {"mean": 22.4, "sd": 6.1},
}
_MOST_SPREAD = 1.5


def _check_prior(prior: float | tuple[float, float]) -> float | tuple[float, float]:
    if isinstance(prior, tuple) and not 0 < prior[0] < prior[1]:
        raise ValueError("a range is [low, high], with 0 < low < high")
    if not isinstance(prior, tuple) and prior < 0:
        raise ValueError("must not be negative")
    return prior


# A number fixes the quantity. A range holds 95% of a log-normal prior.
NumberOrRange = Annotated[float | tuple[float, float], AfterValidator(_check_prior)]


class Interval(Settings):
    """A time in days that differs from person to person."""

    mean: NumberOrRange = Field(description="In days. A range makes it uncertain.")
    sd: NumberOrRange | None = Field(default=None, description="Its standard deviation, likewise.")

    @model_validator(mode="before")
    @classmethod
    def _alone_it_is_the_mean(cls, given: Any) -> Any:
        return {"mean": given} if isinstance(given, int | float | list | tuple) else given

    @model_validator(mode="after")
    def _spread_suits_the_mean(self) -> Self:
        if self.sd is not None and not 0 < np.min(self.sd) <= _MOST_SPREAD * np.max(self.mean):
            raise ValueError(f"sd must be above 0, and at most {_MOST_SPREAD} times the mean")
        return self


class SamplerSettings(Settings):
    chains: int = Field(default=4, ge=2, le=64, description="Chains, whatever the number of cores.")
    draws: int = Field(
        default=500, ge=10, le=100_000, description="Draws a chain at the first attempt."
    )
    tune: int = Field(default=40, ge=10, le=100_000, description="Tuning steps a chain, each time.")
    target_accept: float = Field(
        default=0.82,
        gt=0,
        lt=1,
        description="The share of first tries that a chain accepts, at the first attempt.",
    )
    retries: int = Field(
        default=6,
        ge=0,
        le=10,
        description="Further attempts after missing the diagnostics, each adding draws.",
    )
    time_limit_seconds: float = Field(
        default=900,
        gt=0,
        description="A fit that takes longer, not counting compiling, is `timed_out`.",
    )


class PriorSettings(Settings):
    r0: NumberOrRange | None = Field(
        default=None,
        description="R in the first week. By default [0.8, 6] from an outbreak's start and "
        "[0.4, 2.5] from its middle, or what the range of the model's transmission rate implies.",
    )
    order: NumberOrRange = Field(
        default=(0.5, 1.0), description="The fractional order: uniform over a range, or fixed."
    )
    fractal_dimension: NumberOrRange = Field(
        default=(0.5, 1.0), description="That of a fractal-fractional operator, likewise."
    )
    rates: dict[str, NumberOrRange] = Field(
        default={},
        description="A range or a fixed value for any of the model's parameters, by name.",
    )
    drift: NumberOrRange = Field(
        default=(0.025, 0.25),
        description="The standard deviation of log R's change in a week, within a phase. With 0, "
        "R is constant in each phase.",
    )
    jump: float = Field(default=0.6, gt=0, description="The scale of log R's jump between phases.")
    recent_jump: float = Field(
        default=0.25,
        ge=0,
        description="The scale of a week's further change in log R in the last weeks, where a new "
        "phase is still too short to be found.",
    )
    break_days: int = Field(
        default=14,
        ge=0,
        description="The most days by which a fit moves a break that the growth rule found.",
    )
    break_softness: NumberOrRange = Field(
        default=(0.1, 0.9),
        description="How R changes over those days: near 0 in a step, and at 1 in a straight line.",
    )
    noise: NumberOrRange = Field(
        default=(0.03, 0.5),
        description="A typical week's coefficient of variation beyond Poisson noise.",
    )
    weekday: NumberOrRange = Field(
        default=(0.03, 0.5),
        description="The standard deviation of the weekdays' log effects on blocks under a week.",
    )
    noise_easing: float | tuple[float, float] = Field(
        default=(0.0, 0.5),
        description="That coefficient falls as the expected count to this power, uniform over a "
        "range. With 0, small and large counts are equally overdispersed.",
    )
    fatality_ratio: NumberOrRange | Literal["model"] | None = Field(
        default=None,
        description="Reported deaths per reported case at the start. By default [0.001, 0.2], or "
        "what the model file says of deaths. With `model`, deaths are the reported share of the "
        "model's own flow, with no drift or delay.",
    )
    fatality_drift: NumberOrRange = Field(
        default=(0.04, 0.3),
        description="The standard deviation of that ratio's log change in a week.",
    )
    death_delay: NumberOrRange | None = Field(
        default=None,
        description="Mean days to a death's report: by default [1, 14] after the model's death "
        "flow, or [5, 28] after a case's report if the model has none. `delays` can say more.",
    )
    past_level: NumberOrRange = Field(
        default=(0.1, 2.0),
        description="For a fit with memory that starts mid-epidemic: the infected in the months "
        "before the window, over those on its first day.",
    )
    first_level: NumberOrRange = Field(
        default=(0.2, 5.0),
        description="A further level, such as beds in use, on the first day: over what steady "
        "growth would give.",
    )
    phase_spread: NumberOrRange = Field(
        default=0.6,
        description="How far a `by_phase` parameter varies between phases, in standard "
        "deviations of its prior.",
    )

    @field_validator("order", "fractal_dimension")
    @classmethod
    def _order_in_range(cls, order: NumberOrRange) -> NumberOrRange:
        if not all(0 < end <= 1 for end in (order if isinstance(order, tuple) else [order])):
            raise ValueError("must be above 0 and at most 1")
        return order

    @field_validator("noise_easing")
    @classmethod
    def _easing_in_range(cls, power: float | tuple[float, float]) -> float | tuple[float, float]:
        ends = power if isinstance(power, tuple) else (power,)
        if not (0 <= ends[0] <= ends[-1] <= 1 and len(set(ends)) == len(ends)):
            raise ValueError("give a number, or a range [low, high], from 0 to 1")
        return power

    @field_validator("break_softness")
    @classmethod
    def _softness_in_range(cls, softness: NumberOrRange) -> NumberOrRange:
        if not (softness[1] < 1 if isinstance(softness, tuple) else 0 < softness <= 1):
            raise ValueError("give a number above 0 and at most 1, or a range between 0 and 1")
        return softness

    @field_validator("r0", "noise", "fatality_ratio", "first_level")
    @classmethod
    def _above_zero(cls, prior: object) -> object:
        if prior == 0:
            raise ValueError("must be above 0")
        return prior


class FitSettings(Settings):
    transmission: Literal["drifting", "by_strain", "as_written"] = Field(
        default="drifting",
        description="`drifting` fits a factor on transmission that moves with time, and "
        "`by_strain` one for each strain. `as_written` fits only the model's own parameters and "
        "starts.",
    )
    orders: tuple[tuple[str, ...], ...] = Field(
        default=(),
        description="Groups of compartments with a fitted order each. The rest share one more.",
    )
    generation_interval: Interval | None = Field(
        default=None,
        description="The days from an infection to one that it causes, or a disease: "
        f"{', '.join(DISEASES)}. By default what the model's rates imply.",
    )
    delays: dict[str, Interval] = Field(
        default={}, description="By series, the days from what the model observes to its report."
    )
    holidays: tuple[date, ...] = Field(
        default=(), description="Days on which less is reported, some of it in the days after."
    )
    sampler: SamplerSettings = Field(
        default=SamplerSettings(), description="How the chains are run."
    )
    priors: PriorSettings = Field(
        default=PriorSettings(),
        description="A number fixes a quantity, and a range holds 95% of its prior.",
    )
    steps_per_day: int | float | None = Field(
        default=None,
        ge=1 / 366,
        le=64,
        description="The solver's steps in a day; 0.1 is a step of ten days. By default 1, more "
        "for fast rates or fast growth, and fewer for monthly or yearly data.",
    )

    def order_groups(self, compartments: tuple[str, ...]) -> list[tuple[str, ...]]:
        """`orders`, after the group of the compartments that it leaves out."""
        rest = tuple(name for name in compartments if not any(name in one for one in self.orders))
        return [one for one in (rest, *self.orders) if one]

    @field_validator("steps_per_day")
    @classmethod
    def _steps_are_whole(cls, steps: float | None) -> float | None:
        if steps and steps > 1 and steps % 1:
            raise ValueError("above 1, it must be a whole number")
        return steps

    @field_validator("orders", mode="before")
    @classmethod
    def _a_name_alone_is_a_group(cls, given: Any) -> Any:
        if not isinstance(given, str | list | tuple):
            return given or ()
        groups = [given] if isinstance(given, str) else given
        return [[one] if isinstance(one, str) else one for one in groups]

    @field_validator("orders")
    @classmethod
    def _groups_are_apart(cls, groups: tuple[tuple[str, ...], ...]) -> tuple[tuple[str, ...], ...]:
        names = [name for group in groups for name in group]
        if twice := [name for name in names if names.count(name) > 1]:
            raise ValueError(f"{twice[0]} is listed twice. Keep one")
        return groups

    @model_validator(mode="after")
    def _as_written_has_no_factor(self) -> Self:
        stated = {
            "generation_interval": self.generation_interval,
            "priors.r0": self.priors.r0,
            "priors.death_delay": self.priors.death_delay,
            "priors.fatality_ratio": self.priors.fatality_ratio not in (None, "model"),
        }
        for key in filter(stated.get, stated) if self.transmission == "as_written" else ():
            raise ValueError(
                f"with `transmission: as_written` the model's own rates stand, so `{key}` has "
                "nothing to set. Give its parameters their priors, or use `delays`."
            )
        return self

    @field_validator("generation_interval", mode="before")
    @classmethod
    def _a_disease_has_its_interval(cls, given: Any) -> Any:
        if not isinstance(given, str):
            return given
        if (name := given.strip().lower()) not in DISEASES:
            raise ValueError(
                f"no interval is known for '{given}'.{suggestion(name, DISEASES)} For any other "
                "disease, write it out, as in {mean: 6, sd: 3}."
            )
        return DISEASES[name]

    @field_validator("holidays", mode="before")
    @classmethod
    def _one_date_needs_no_brackets(cls, given: Any) -> Any:
        return [given] if isinstance(given, str | date) else given or ()

    @model_validator(mode="after")
    def _times_are_consistent(self) -> Self:
        if self.generation_interval and self.generation_interval.mean == 0:
            raise ValueError("the mean of generation_interval must be above 0")
        if "deaths" in self.delays and self.priors.death_delay is not None:
            raise ValueError("delays.deaths and priors.death_delay say the same thing. Keep one.")
        return self
