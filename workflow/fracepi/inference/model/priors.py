"""Every quantity of a fit with its prior, from the model file, the config and the defaults."""

from dataclasses import dataclass, replace

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from fracepi.data.window import Observations, Window
from fracepi.graphs.forms import Tensor
from fracepi.inference.model.structure import Structure
from fracepi.inference.model.timeline import WEEK
from fracepi.inference.settings import FitSettings, PriorSettings
from fracepi.models.distributions import Distribution, Family, over_range
from fracepi.models.generation import MEAN
from fracepi.models.model import STAGE_SPEED, Model, Parameter, Start
from fracepi.models.strains import starting_size
from fracepi.solver.operators import Operator

_R_AT_OUTBREAK, _R_MID_EPIDEMIC = (0.8, 6.0), (0.4, 2.5)
_DELAY_AFTER_DEATH, _DELAY_AFTER_CASE = (1.0, 14.0), (5.0, 28.0)
_FATALITY_RATIO = (0.001, 0.2)
_ON_A_HOLIDAY, _CAUGHT_UP = (0.1, 0.95), (0.05, 0.95)
# The expected reports at the start lie within this factor of the first block's, either way.
_SEED_SPAN = 20.0
_LESSER_STRAIN = 0.01  # Its size at first, over the main one's, if nothing else tells.
_STRAIN_FACTOR = (0.5, 2.0)
# What the PyMC model calls its other variables and its dimensions.
_TAKEN = (
    *("r0", "r_phase", "r_segment", "r_last", "rt", "growth_rate", "generation_interval"),
    *("transmission_factor", "fatality_ratio", "log_r_steps", "log_fatality_steps"),
    *("states", "infections", "reports_per_infection", "death_delay", "fatality_drift"),
    *("is_jump", "step_weeks", "ratio_step_weeks", "ratio_date", "ratio_step"),
    *("chain", "draw", "phase", "segment", "step", "date", "compartment", "break", "weekday"),
    *("generation_spread", "phase_start", "break_shifts", "is_recent", "recent_jump"),
    *("growth_rates", "r0_mean", "first_state", "strain_step", "r_first", "drift", "jump"),
)


@dataclass(frozen=True)
class Prior(Distribution):
    description: str = ""
    parameter: str | None = None  # Its name in the model file, if it has one.
    by_phase: bool = False

    @property
    def is_fitted(self) -> bool:
        return self.family != "fixed"

    def variable(self, name: str) -> Tensor:
        """Add the quantity to the PyMC model that is being built."""
        location, scale = np.array(self.location), np.array(self.scale)
        if self.by_phase:
            centre = replace(self, by_phase=False).variable(f"{name}_centre")
            deviation = pm.Normal(f"{name}_deviation", dims="phase")
            shift = scale * pm.modelcontext(None)["phase_spread"] * deviation
            if self.family == "log-normal":
                return pm.Deterministic(name, centre * pt.exp(shift), dims="phase")
            return pm.Deterministic(name, pt.sigmoid(pm.math.logit(centre) + shift), dims="phase")
        if self.family == "fixed":
            return pm.Data(name, location)
        if self.family == "uniform":
            return pm.Uniform(name, location, np.array(location + scale))
        if self.family == "log-normal":
            return pm.LogNormal(name, location, scale)
        if self.family == "normal":
            return pm.Normal(name, location, scale)
        if self.family == "half-normal":
            return pm.HalfNormal(name, scale)
        if self.family in ("gamma", "beta"):
            return (pm.Gamma if self.family == "gamma" else pm.Beta)(
                name, *map(np.array, self.shapes)
            )
        return pm.LogitNormal(
            name, location, scale, default_transform=pm.distributions.transforms.logodds
        )


def _prior(
    given: float | tuple[float, float], description: str, family: Family = "log-normal"
) -> Prior:
    """A number is fixed. A range holds all of a uniform prior, or 95% of another."""
    if not isinstance(given, tuple):
        return Prior("fixed", float(given), description=description)
    return Prior(**vars(over_range(family, *given)), description=description)


def _declared(one: Parameter | Start, description: str) -> Prior:
    if one.prior:
        return Prior(**vars(one.prior), description=description)
    family: Family = "logit-normal" if one.is_share else "log-normal"
    return _prior(one.range or one.value or 0, description, family)


def order_groups(
    model: Model, operator: Operator, settings: FitSettings
) -> dict[str, tuple[str, ...]]:
    """Each fitted order's name, with its compartments. `order` is that of the first group."""
    groups = (
        settings.order_groups(model.compartments)
        if operator.is_fractional
        else [model.compartments]
    )
    return {"_".join(["order", *one * bool(index)]): one for index, one in enumerate(groups)}


def first_r_is_the_models(structure: Structure, given: PriorSettings) -> bool:
    """Whether the ranges of the model's transmission rates set the prior of the first R."""
    rates = [structure.model.parameters[name] for name in structure.transmission_rates]
    return given.r0 is None and bool(rates) and all(one.range for one in rates)


def delay_names(series: str) -> tuple[str, str]:
    """Those of the mean and of the standard deviation."""
    mean = "death_delay" if series == "deaths" else f"delay_{series}"
    return mean, f"{mean}_sd"


def has_weekdays(series: Observations) -> bool:
    """Whether most of a flow's days lie in blocks of under a week."""
    days = series.end - series.begin
    return series.kind == "flow" and bool(3 * days[days < WEEK].sum() > 2 * days.sum())


def priors_for(
    structure: Structure, window: Window, operator: Operator, settings: FitSettings, stepwise: bool
) -> dict[str, Prior]:
    """By their names in the PyMC model. A parameter gives way to a name of fracepi's own."""
    model, given = structure.model, settings.priors
    first = given.r0 or (_R_AT_OUTBREAK if window.from_outbreak_start else _R_MID_EPIDEMIC)
    varies = len(window.phase_starts) > 1 and any(p.by_phase for p in model.parameters.values())
    groups = order_groups(model, operator, settings)
    priors = {
        name: _prior(
            given.order if operator.is_fractional else 1,
            "order" + f" of {', '.join(group)}" * (len(groups) > 1),
            "uniform",
        )
        for name, group in groups.items()
    }
    if operator.is_fractal:
        priors["fractal_dimension"] = _prior(
            given.fractal_dimension, "fractal dimension", "uniform"
        )
    priors |= {
        "r_first": _prior(
            1 if first_r_is_the_models(structure, given) else first, "R in the first week"
        ),
        **_of_seeds(structure, window),
        **_of_the_past(structure, window, operator, given),
        "population_share": _prior(
            model.population_share, "share of the population at risk", "logit-normal"
        ),
        "drift": _prior(given.drift, "weekly drift of log R"),
        "jump": _prior(given.jump, "scale of log R's jump between phases"),
        **_of_deaths(structure, window, given),
        "noise_easing": _prior(given.noise_easing, "fall of noise with the count", "uniform"),
        "phase_spread": _prior(
            given.phase_spread if varies else 0,
            "spread between phases, in prior standard deviations",
        ),
    }
    for name in structure.series:
        if name != "deaths" or "fatality_ratio_first" not in priors:
            share = model.observe[name].reporting
            priors[f"reporting_{name}"] = _prior(share, f"share of {name} reported", "logit-normal")
    for name in structure.series:
        priors[f"noise_{name}"] = _prior(given.noise, f"weekly overdispersion of {name}")
    for name, start in model.fit_initial.items():
        unit = "share of the population" if start.is_share else "people"
        priors[f"initial_{name}"] = _declared(start, f"{unit} in {name} at first")
    priors |= {} if stepwise else _of_timing(structure, window, settings)
    taken = {*_TAKEN, *priors, "fatality_ratio_first", *structure.series}
    for name, one in model.parameters.items():
        if name == STAGE_SPEED and model.recipe.sped_flows:
            continue
        if name in dict(model.recipe.strain_flows):
            one = replace(one, range=_STRAIN_FACTOR)
        # The transmission factor already varies the transmission rate by phase.
        by_phase = one.by_phase and (name,) != structure.transmission_rates
        priors[f"parameter_{name}" if name in taken else name] = replace(
            _declared(one, one.description),
            parameter=name,
            by_phase=bool(by_phase and one.range and varies and given.phase_spread),
        )
    if model.is_as_written:
        unused = ("r_first", "drift", "jump", "phase_spread")
        priors = {name: one for name, one in priors.items() if name not in unused}
    return priors if window.period == WEEK else _by_period(priors)


def _by_period(priors: dict[str, Prior]) -> dict[str, Prior]:
    """In monthly or yearly data, what is said of a week holds for a row."""
    return {
        name: one
        if one.parameter
        else replace(
            one, description=one.description.replace("weekly", "a row's").replace("week", "row")
        )
        for name, one in priors.items()
    }


def is_seeded(model: Model) -> bool:
    return not (model.is_as_written and model.has_initial)


def _of_seeds(structure: Structure, window: Window) -> dict[str, Prior]:
    model, series = structure.model, list(window.series.values())
    is_fitted = is_seeded(model) and not set(structure.carriers) <= set(model.fit_initial)

    def seed(index: int, share: float = 1.0, whose: str = "") -> Prior:
        # Half a count in the first row, where that is longer than a week.
        level = share * (float(series[index].per_day[0]) + 0.5 * WEEK / window.period)
        meaning = f"expected {series[index].name} on the first day{whose}"
        return _prior((level / _SEED_SPAN, level * _SEED_SPAN) if is_fitted else 0, meaning)

    priors = {"first_reports": seed(0)}
    for strain in structure.strains[1:]:
        index = structure.series_of(strain)
        main, own = (starting_size(model, one) for one in (structure.strains[0], strain))
        share = own / main if own and main else _LESSER_STRAIN
        share = 1.0 if index and structure.strains_counted(index) == 1 else share
        priors[f"first_reports_{strain.name}"] = seed(index, share, f", from {strain.name}")
    return priors


def _of_the_past(
    structure: Structure, window: Window, operator: Operator, given: PriorSettings
) -> dict[str, Prior]:
    """Where the epidemic before the window may have been other than steady."""
    model, priors = structure.model, {}
    if model.is_as_written:
        return {}
    remembers = operator.has_memory and not window.from_outbreak_start and window.period == WEEK
    if remembers and given.past_level != 1:
        meaning = "the infected in the months before the window, over those at its start"
        priors["past_level"] = _prior(given.past_level, meaning)
    for name, series in list(window.series.items())[1:] if given.first_level != 1 else ():
        if series.kind == "level" and structure.filled_by_others(name):
            meaning = f"{name} on the first day, over what steady growth would give"
            priors[f"first_level_{name}"] = _prior(given.first_level, meaning)
    return priors


def _of_timing(structure: Structure, window: Window, settings: FitSettings) -> dict[str, Prior]:
    priors, given = {}, settings.priors
    if settings.generation_interval and structure.model.recipe.sped_flows:
        priors[MEAN] = _prior(settings.generation_interval.mean, "mean generation interval, days")
    if window.phases_follow_reports and len(window.phase_starts) > 1 and given.break_days:
        meaning = "how gradually R changes between phases, from 0 to 1"
        priors["break_softness"] = _prior(given.break_softness, meaning, "logit-normal")
    if given.weekday and any(map(has_weekdays, window.series.values())):
        priors["weekday_spread"] = _prior(given.weekday, "spread of the weekdays' log effects")
    has_holidays = any(day >= window.start for day in settings.holidays)
    for name, series in window.series.items():
        mean, sd = delay_names(name)
        if delay := settings.delays.get(name):
            priors[mean] = _prior(delay.mean, f"mean days to the report of {name}")
            priors |= {sd: _prior(delay.sd, "their standard deviation")} if delay.sd else {}
        if has_holidays and series.kind == "flow":
            meanings = f"share of a holiday's {name} reported on it", "share of the rest, after it"
            priors[f"holiday_{name}"] = _prior(_ON_A_HOLIDAY, meanings[0], "logit-normal")
            priors[f"catch_up_{name}"] = _prior(_CAUGHT_UP, meanings[1], "logit-normal")
    return priors


def _of_deaths(structure: Structure, window: Window, given: PriorSettings) -> dict[str, Prior]:
    """The delay and the drifting ratio, where deaths are counted beside cases."""
    deaths, flow = window.series.get("deaths"), structure.model.observe.get("deaths")
    is_beside = window.leading.name == "cases" and deaths and deaths.kind == window.leading.kind
    is_drifting = is_beside and not structure.model.is_as_written
    if not is_drifting or window.leading.kind != "flow" or given.fatality_ratio == "model":
        return {}
    usual = _DELAY_AFTER_DEATH if flow else _DELAY_AFTER_CASE
    delay = usual if given.death_delay is None else given.death_delay
    priors = {
        "death_delay": _prior(delay, "mean days to a death's report"),
        "fatality_drift": _prior(given.fatality_drift, "weekly drift of the log fatality ratio"),
    }
    ratio = given.fatality_ratio or (flow and flow.fatality_ratio)
    if flow and flow.states_reporting and not ratio:
        return priors  # The reported share of the model's deaths sets the first ratio.
    first = _prior(ratio or _FATALITY_RATIO, "deaths per reported case at the start")
    return {"fatality_ratio_first": first, **priors}
