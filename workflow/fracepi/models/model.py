"""A compartmental model: compartments, and flows between them with symbolic rates.

In every expression N is already the sum of the people; `t`, `population` and `order` are symbols.
Flows are people a day and `t` is in days, whatever the file's unit of time.
"""

import hashlib
import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal

import sympy

from fracepi.errors import InputError, suggestion
from fracepi.models.distributions import Distribution
from fracepi.models.entries import Entry
from fracepi.models.expressions import symbol
from fracepi.models.outlook import Outlook

Range = tuple[float, float]

# A fit's factor on the flows of new infections. No name in a model file can hold a space.
TRANSMISSION = "transmission factor"
# What a fit may add to a model: a parameter for its generation interval, and an input.
STAGE_SPEED, IMPORTED = "stage_speed", "imported"
ORDER = "order"
UNIT_DAYS = {"day": 1.0, "week": 7.0, "month": 365.25 / 12, "year": 365.25}


def order_name(compartment: str) -> str:
    """Of the order of the group that begins with this compartment."""
    return f"{ORDER} of {compartment}"


@dataclass(frozen=True)
class Parameter:
    """With a range it is fitted. A share lies in [0, 1]; anything else is at least 0, unless
    it is signed."""

    name: str
    value: float
    range: Range | None = None
    by_phase: bool = False
    description: str = field(default="", repr=False)
    is_share: bool = False
    prior: Distribution | None = None  # If the file names one.
    is_signed: bool = False


@dataclass(frozen=True)
class Flow:
    """People a day. Without a source it is a birth, and without a target a death."""

    name: str
    source: str | None
    target: str | None
    rate: sympy.Expr
    new_infection: bool = False
    leaving: sympy.Expr | None = None  # Its rate in the source's equation, under separate orders.

    @property
    def loss(self) -> sympy.Expr:
        return self.rate if self.leaving is None else self.leaving


@dataclass(frozen=True)
class Observed:
    """A reported series. An optional one is used only if the data have it."""

    name: str
    kind: Literal["flow", "level"]
    expression: sympy.Expr
    scaled: sympy.Expr  # the same, with each flow of new infections multiplied by TRANSMISSION
    reporting: float | Range = 1.0
    optional: bool = False
    states_reporting: bool = False  # whether the file gives `reporting`
    fatality_ratio: float | Range | None = None  # of deaths: a prior that stands in for `reporting`

    def changed(self, change: Callable[[sympy.Expr], sympy.Expr]) -> "Observed":
        return replace(self, expression=change(self.expression), scaled=change(self.scaled))


@dataclass(frozen=True)
class Control:
    name: str
    max: float
    cost: float


@dataclass(frozen=True)
class Start:
    """A compartment's start in a fit, in people or as a share of the population."""

    value: float | None
    range: Range | None = None
    is_share: bool = False
    prior: Distribution | None = None


@dataclass(frozen=True)
class Recipe:
    """A model file, and the changes laid over it in this order."""

    text: str
    document: Entry
    build: "Callable[[Recipe], Model]" = field(repr=False)
    """Makes the model, so that one with further changes can be made from it."""
    preset: str | None = None
    calibrated: bool = False
    overrides: tuple[Entry, ...] = ()
    sped_flows: tuple[str, ...] = ()
    """These are multiplied by STAGE_SPEED."""
    has_imports: bool = False
    strain_flows: tuple[tuple[str, tuple[str, ...]], ...] = ()
    """A further parameter, and the flows that it multiplies."""
    is_as_written: bool = False
    """Whether it is fitted without a factor on transmission."""
    order_groups: tuple[tuple[str, ...], ...] = ()
    """All compartments, in groups that share an order."""


@dataclass(frozen=True)
class Model:
    name: str
    compartments: tuple[str, ...]
    infected: tuple[str, ...]
    susceptible: str
    parameters: dict[str, Parameter]
    flows: tuple[Flow, ...]
    observe: dict[str, Observed]
    initial: dict[str, float]
    controls: dict[str, Control]
    burden: sympy.Expr | None
    input_defaults: dict[str, float]
    normalisation: Literal["gamma", "one"]
    rates_to_order: bool
    fit_initial: dict[str, Start]
    population_share: float | Range
    disease: str | None  # whose stage rates it has
    formulas: dict[str, sympy.Expr] = field(repr=False, compare=False)  # parameters written out
    description: str = field(repr=False, compare=False)
    warnings: tuple[str, ...] = field(repr=False, compare=False)
    presets: dict[str, str] = field(repr=False, compare=False)  # name -> description
    recipe: Recipe = field(repr=False, compare=False)
    people: tuple[str, ...]
    time_unit: str
    start_formulas: dict[str, sympy.Expr]  # `initial` has their values at the file's parameters.
    has_initial: bool  # Whether the file gives one.
    is_as_written: bool
    outlook: Outlook
    order_names: tuple[str, ...] = ()  # The orders that its expressions hold.
    typed_flows: tuple[Flow, ...] = field(default=(), repr=False, compare=False)  # If not by day.

    def __hash__(self) -> int:
        return hash((self.compartments, self.flows))

    @property
    def text(self) -> str:
        return self.recipe.text

    @property
    def has_derived_flows(self) -> bool:
        return "equations" in self.recipe.document.value

    @property
    def inputs(self) -> tuple[str, ...]:
        return tuple(self.input_defaults)

    @cached_property
    def rhs(self) -> tuple[sympy.Expr, ...]:
        """Each compartment's inflows less its outflows."""
        return tuple(
            sympy.Add(
                *(flow.rate for flow in self.flows if flow.target == name),
                *(-flow.loss for flow in self.flows if flow.source == name),
            )
            for name in self.compartments
        )

    @property
    def state_symbols(self) -> tuple[sympy.Symbol, ...]:
        return tuple(symbol(name) for name in self.compartments)

    @property
    def total(self) -> sympy.Expr:
        """N."""
        return sympy.Add(*map(symbol, self.people))

    @property
    def unit_days(self) -> float:
        return UNIT_DAYS[self.time_unit]

    @property
    def as_typed(self) -> "Model":
        """With flows and `t` in the file's own unit of time, to be shown or described."""
        return replace(self, flows=self.typed_flows, typed_flows=()) if self.typed_flows else self

    @property
    def is_forced(self) -> bool:
        return any(flow.rate.has(symbol("t")) for flow in self.flows)

    def head_count(self, state: Mapping[str, Any]) -> Any:
        return sum(state[name] for name in self.people)

    def values(self, overrides: Mapping[str, float] | None = None) -> dict[str, float]:
        """A number for every parameter, control, input and order, and for `population`."""
        values = {name: parameter.value for name, parameter in self.parameters.items()}
        values |= dict.fromkeys(self.controls, 0.0) | self.input_defaults
        values |= dict.fromkeys(self.order_names, 1.0)
        values["population"] = self.head_count(self.initial)
        for name, value in (overrides or {}).items():
            if name not in values:
                raise InputError(
                    f"The model '{self.name}' has no parameter '{name}'.{suggestion(name, values)}"
                )
            is_share = name in self.parameters and self.parameters[name].is_share
            is_signed = name in self.parameters and self.parameters[name].is_signed
            lowest = -math.inf if is_signed or name in self.input_defaults else 0.0
            values[name] = _checked(name, value, lowest, 1.0 if is_share else math.inf)
        return values

    def initial_state(
        self,
        overrides: Mapping[str, float] | None = None,
        values: Mapping[str, float] | None = None,
    ) -> dict[str, float]:
        """`initial`, with its formulas at these `values` and some compartments changed."""
        state = dict(self.initial)
        if values and self.start_formulas:
            numbers = {symbol(name): value for name, value in values.items()}
            for name, formula in self.start_formulas.items():
                if name not in (overrides or {}):
                    state[name] = _checked(name, formula.xreplace(numbers), 0.0, math.inf)
        for name, value in (overrides or {}).items():
            if name not in state:
                raise InputError(
                    f"The model '{self.name}' has no compartment '{name}'.{suggestion(name, state)}"
                )
            state[name] = _checked(name, value, 0.0, math.inf)
        if not any(state.values()):
            raise InputError("Every compartment starts empty. Put people in at least one.")
        return state

    def setting(
        self,
        order: Any = 1.0,
        parameters: Mapping[str, Any] | None = None,
        initial: Mapping[str, float] | None = None,
    ) -> tuple[dict[str, float], dict[str, float]]:
        """The initial state, and every value as it enters the equations."""
        values = self.at_order(self.values(parameters), order)
        state = self.initial_state(initial, values)
        is_given = "population" in (parameters or {})
        return state, values if is_given else values | {"population": self.head_count(state)}

    def expression(self, text: str) -> sympy.Expr:
        """Parse arithmetic on the model's names. A flow's name stands for its rate."""
        scope = {flow.name: flow.rate for flow in self.flows}
        scope |= {name: symbol(name) for name in (*self.compartments, *self.values(), "t")}
        scope |= {"N": self.total, "t": symbol("t") / sympy.Rational(self.unit_days)}
        return Entry(text, f"The model '{self.name}'").expression(scope)

    def at_order(self, values: Mapping[str, Any], order: Any) -> dict[str, Any]:
        """`values` as they enter the equations: under `rates_to_order`, parameters ** order.

        Separate orders are a mapping that has every compartment.
        """
        orders = {ORDER: order}
        if isinstance(order, Mapping):
            orders = {order_name(name): one for name, one in order.items()}
        raised = self.parameters if self.rates_to_order else ()
        found = {name: value**order if name in raised else value for name, value in values.items()}
        return found | {name: orders[name] for name in self.order_names if name in values}

    def with_order_groups(self, groups: Iterable[Iterable[str]]) -> "Model":
        """Ready for separate orders. The model changes only if its rates depend on the order."""
        if not (self.rates_to_order or self.order_names):
            return self
        changed = self.rebuilt(order_groups=tuple(map(tuple, groups)))
        return replace(changed, initial=self.initial)

    def with_preset(self, name: str) -> "Model":
        if name not in self.presets:
            hint = suggestion(name, self.presets) or " Leave the preset out."
            raise InputError(f"The model '{self.name}' has no preset '{name}'.{hint}")
        return self.rebuilt(preset=name)

    def for_calibration(self) -> "Model":
        """The model as it is fitted: with the file's `calibration` section applied."""
        return self if self.recipe.calibrated else self.rebuilt(calibrated=True)

    def with_overrides(self, *, origin: str = "the config", **sections: Any) -> "Model":
        """Apply changes written like a `calibration` section; None leaves a section alone.

        They win over presets and `calibration`. To change what only `calibration` declares,
        call `for_calibration` first.
        """
        given = {key: value for key, value in sections.items() if value not in (None, {})}
        if not given:
            return self
        changes = Entry(given, f"{origin} (model '{self.name}')")
        return self.rebuilt(overrides=(*self.recipe.overrides, changes))

    def fingerprint(self) -> str:
        """A hash of all that can change a result; comments and descriptions cannot."""
        return self._fingerprint

    @cached_property
    def _fingerprint(self) -> str:
        fitted = "" if self.recipe.calibrated else repr(self.for_calibration())
        return hashlib.sha256((repr(self) + fitted).encode()).hexdigest()

    def rebuilt(self, **changes: Any) -> "Model":
        """With these fields of its recipe changed."""
        return self.recipe.build(replace(self.recipe, **changes))


def _checked(name: str, value: Any, lowest: float, highest: float) -> float:
    try:
        number = float(value)
    except (TypeError, ValueError):
        number = math.nan
    if not math.isfinite(number):
        raise InputError(f"'{name}' is {value!r}. Give a finite number.")
    if number < lowest:
        raise InputError(f"'{name}' is negative ({number:g}). Give 0 or more.")
    if number > highest:
        raise InputError(f"'{name}' is a share, but is {number:g}. Give a number from 0 to 1.")
    return number
