"""Checking a model file's sections and making a `Model` of them."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import PurePath
from typing import Literal

import sympy

from fracepi.errors import suggestion
from fracepi.models import doubts
from fracepi.models.adaptations import adapted, added_factors
from fracepi.models.entries import Entry
from fracepi.models.equation_section import derived_flows, with_factors
from fracepi.models.expressions import Scope, names_in, symbol
from fracepi.models.layers import Item, Layers, flatten
from fracepi.models.model import (
    ORDER,
    TRANSMISSION,
    UNIT_DAYS,
    Control,
    Flow,
    Model,
    Observed,
    Recipe,
    Start,
)
from fracepi.models.outlook import Outlook
from fracepi.models.quantities import file_values, first_size, is_formula, parameters_of, start_of
from fracepi.validation import validate

MAX_COMPARTMENTS = 60
_RESERVED = {
    "N": "the number of people",
    "t": "the time",
    "population": "the place's population",
}
_DEFAULT_SUSCEPTIBLE, _DEFAULT_INFECTED = 999_990.0, 10.0


def build_model(recipe: Recipe) -> Model:
    layers = flatten(recipe)
    keys = layers.file.keys
    compartments, infected = _compartments(layers.file)
    inputs = _inputs(keys.get("inputs"))
    scope = _scope(layers, compartments, inputs)
    typed, warnings = _flows(layers, compartments, infected, scope)
    people = _people(layers.file, compartments)
    initial, start_formulas = _initial(layers, compartments, infected, typed, scope)
    added = added_factors(recipe)
    factors = {
        flow.name: sympy.Mul(*(symbol(one.name) for one in added if flow.name in added[one]))
        for flow in typed
    }
    flows = tuple(replace(one, rate=one.rate * factors[one.name]) for one in typed)
    rates = {flow.name: flow.rate for flow in flows}
    model = Model(
        name=_model_name(layers.file),
        compartments=compartments,
        infected=infected,
        susceptible=_susceptible(flows, infected, initial, people),
        parameters=parameters_of(layers, typed) | {one.name: one for one in added},
        flows=flows,
        observe={
            name: _observed(name, item, compartments, scope, typed, factors, "equations" in keys)
            for name, item in layers.items["observe"].items()
            if name not in layers.unobserved
        },
        initial=initial,
        controls={name: _control(name, item) for name, item in layers.items["controls"].items()},
        burden=keys["burden"].expression({**rates, **scope}) if "burden" in keys else None,
        input_defaults=inputs,
        normalisation=_normalisation(keys.get("normalisation")),
        rates_to_order=layers.file.flag("rates_to_order"),
        fit_initial=_starts(layers, compartments),
        population_share=(
            keys["population_share"].share_or_range() if "population_share" in keys else 1.0
        ),
        disease=keys["disease"].text() if "disease" in keys else None,
        formulas={
            name: item.keys["value"].expression(scope)
            for name, item in layers.items["parameters"].items()
            if is_formula(item, layers)
        },
        description=layers.file.description,
        warnings=warnings,
        presets={name: preset.description for name, preset in layers.presets.items()},
        recipe=recipe,
        people=people,
        time_unit=_time_unit(keys.get("time_unit")),
        start_formulas=start_formulas,
        is_as_written=recipe.is_as_written,
        has_initial=bool(layers.initial),
        outlook=_outlook(keys.get("forecast")),
    )
    if not model.head_count(initial):
        raise keys["people"].error("all of these start empty. Put people in one, under `initial`.")
    warnings += () if "people" in keys else tuple(doubts.about_people(model))
    warnings += tuple(doubts.about_reservoirs(model))
    return adapted(replace(model, warnings=warnings, order_names=_order_names(model)))


def _outlook(entry: Entry | None) -> Outlook:
    if entry is None:
        return Outlook()
    entry.mapping(tuple(Outlook.model_fields))
    return validate(Outlook, entry.value, f"{entry.origin}, forecast")


def _order_names(model: Model) -> tuple[str, ...]:
    used = (
        *model.rhs,
        *(one.scaled for one in model.observe.values()),
        model.burden or sympy.S.One,
    )
    is_used = any(one.has(symbol(ORDER)) for one in (*used, *model.start_formulas.values()))
    if not is_used or ORDER in (*model.values(), *model.compartments):
        return ()
    if model.rates_to_order:
        raise model.recipe.document.error(
            "`rates_to_order` raises every parameter to the order, and the equations use `order` "
            "themselves. Keep one."
        )
    return (ORDER,)


def check_preset(model: Model, name: str) -> None:
    """Check a preset's numbers and names, which is far quicker than building it."""
    layers = flatten(Recipe(model.text, model.recipe.document, build_model, preset=name))
    parameters_of(layers, model.flows)
    scope = _scope(layers, model.compartments, model.input_defaults)
    _initial(layers, model.compartments, model.infected, model.flows, scope)
    if "flows" in layers.presets[name].keys:
        _flows(layers, model.compartments, model.infected, scope)


def _model_name(file: Item) -> str:
    """The name becomes part of folder names, so it keeps to what is safe in one."""
    name = file.keys["name"].text() if "name" in file.keys else PurePath(file.entry.origin).stem
    safe = "".join(letter if letter.isalnum() or letter in "-_" else "_" for letter in name)
    return safe.strip("-_")[:60] or "model"


def _normalisation(entry: Entry | None) -> Literal["gamma", "one"]:
    if entry is None or entry.choice(("gamma", "one"), "a normalisation") == "gamma":
        return "gamma"
    return "one"


def _time_unit(entry: Entry | None) -> str:
    if entry is None:
        return "day"
    singular = replace(entry, value=entry.text().lower().removesuffix("s"))
    return singular.choice(UNIT_DAYS, "a unit of time")


def _people(file: Item, compartments: tuple[str, ...]) -> tuple[str, ...]:
    listed = file.keys["people"].names() if "people" in file.keys else compartments
    for name in listed if "people" in file.keys else ():
        _check_compartment(name, file.keys["people"], compartments)
    return tuple(name for name in compartments if name in listed)


def _compartments(file: Item) -> tuple[tuple[str, ...], tuple[str, ...]]:
    if "equations" in file.keys and "compartments" not in file.keys:
        sides = file.keys["equations"]
        file.keys["compartments"] = replace(sides, value=list(sides.mapping()))
    listed = file.required("compartments", "compartments: [S, I, R]")
    compartments = listed.names()
    if len(compartments) > MAX_COMPARTMENTS:
        raise listed.error(
            f"{len(compartments)} compartments are over the limit of {MAX_COMPARTMENTS}. "
            "Merge some."
        )
    if "day" in compartments:
        raise listed.error("'day' is the time column of a trajectory. Choose another name.")
    marked = file.required("infected", "infected: [I]")
    infected = marked.names()
    for name in infected:
        _check_compartment(name, marked, compartments)
    if len(infected) == len(compartments):
        raise marked.error("every compartment is listed. Leave out the susceptible.")
    return compartments, tuple(name for name in compartments if name in infected)


def _check_compartment(name: str, entry: Entry, compartments: tuple[str, ...]) -> None:
    if name not in compartments:
        raise entry.error(f"'{name}' is not a compartment.{suggestion(name, compartments)}")


def _inputs(entry: Entry | None) -> dict[str, float]:
    if entry is None or entry.value == []:
        return {}
    if not entry.is_mapping:
        return dict.fromkeys(entry.names(), 0.0)
    defaults = {}
    for name, child in entry.mapping().items():
        keys = child.mapping(("default", "description")) if child.is_mapping else {"default": child}
        default = keys.get("default")
        defaults[name] = default.number(signed=True) if default and default.value else 0.0
    return defaults


def _scope(layers: Layers, compartments: tuple[str, ...], inputs: dict[str, float]) -> Scope:
    keys = layers.file.keys
    declared = [(name, keys["compartments"]) for name in compartments]
    declared += [(name, keys["inputs"]) for name in inputs]
    for section in ("parameters", "controls"):
        declared += [(name, item.entry) for name, item in layers.items[section].items()]
    scope: dict[str, sympy.Expr | str] = {}
    for name, entry in declared:
        entry.check_name(name)
        if name in _RESERVED:
            raise entry.error(
                f"'{name}' is reserved for {_RESERVED[name]}, and needs no declaring. "
                "Remove it, or choose another name."
            )
        if name in scope:
            raise entry.error(f"'{name}' is already declared in another section. Rename one.")
        scope[name] = symbol(name)
    scope |= {"t": symbol("t"), "population": symbol("population")}
    scope["N"] = sympy.Add(*map(symbol, _people(layers.file, compartments)))
    scope.setdefault(ORDER, symbol(ORDER))
    formulas = {
        name: item.keys["value"]
        for name, item in layers.items["parameters"].items()
        if is_formula(item, layers)
    }
    for entry in formulas.values():
        entry.expression(scope)  # first alone, so that a slip is reported where it stands
    scope |= {name: entry.text() for name, entry in formulas.items()}
    for entry in formulas.values():
        entry.expression(scope)
    return scope


def _flows(
    layers: Layers, compartments: tuple[str, ...], infected: tuple[str, ...], scope: Scope
) -> tuple[tuple[Flow, ...], tuple[str, ...]]:
    """With any warnings on them."""
    items = layers.items["flows"]
    if section := layers.file.keys.get("equations"):
        values = file_values(layers) | _inputs(layers.file.keys.get("inputs")) | {"population": 1e6}
        flows, warnings = derived_flows(layers, compartments, infected, scope, values)
    else:
        section = layers.file.required(
            "flows", "flows: {recovery: {from: I, to: R, rate: gamma * I}}"
        )
        flows = tuple(_flow(name, item, compartments, scope) for name, item in items.items())
        warnings = ()
    infections = [flow for flow in flows if flow.new_infection]
    if not infections:
        raise section.error(
            "no flow is an infection. Add new_infection: true to those that infect people."
        )
    for flow in infections:
        if flow.target not in infected:
            raise items[flow.name].entry.error(
                f"a new infection must lead to an infected compartment ({', '.join(infected)}). "
                "Correct 'to', or add its compartment to 'infected'."
            )
    if not any(flow.rate.has(*map(symbol, infected)) for flow in infections):
        raise (items[infections[0].name].entry if infections[0].name in items else section).error(
            "no infection's rate depends on an infected compartment. "
            "Write it like beta * S * I / N."
        )
    return flows, warnings


def _flow(name: str, item: Item, compartments: tuple[str, ...], scope: Scope) -> Flow:
    source, target = (
        item.keys[end].choice(compartments, "a compartment") if end in item.keys else None
        for end in ("from", "to")
    )
    if source is None and target is None:
        raise item.entry.error("it leads from nowhere to nowhere. Give 'from', 'to' or both.")
    if source == target:
        raise item.entry.error(f"it leads from {source} to itself. Change 'from' or 'to'.")
    entry = item.required("rate", "rate: gamma * I")
    rate = entry.expression(scope)
    positive = {name: sympy.Dummy(positive=True) for name in rate.free_symbols}
    if rate.could_extract_minus_sign() and rate.xreplace(positive).is_negative:
        raise entry.error("the rate is negative. Drop the sign: 'from' and 'to' give the way.")
    return Flow(name, source, target, rate, item.flag("new_infection"))


def _observed(
    name: str,
    item: Item,
    compartments: tuple[str, ...],
    scope: Scope,
    flows: tuple[Flow, ...],
    factors: Mapping[str, sympy.Expr],
    is_free: bool,
) -> Observed:
    """`factors` are those that a fit adds to flows. If `is_free`, a flow may be any expression."""
    factor = symbol(TRANSMISSION)
    factors = {one.name: factors[one.name] * (factor if one.new_infection else 1) for one in flows}
    rates = {flow.name: flow.rate * factors[flow.name] for flow in flows}
    item.entry.check_name(name)
    if ("flow" in item.keys) == ("stock" in item.keys):
        raise item.entry.error("give either 'flow' (a sum of flows) or 'stock' (of compartments).")
    is_flow = "flow" in item.keys
    entry = item.keys["flow" if is_flow else "stock"]
    if entry.is_list:
        entry = Entry(" + ".join(map(str, entry.value)), entry.origin, entry.key)
    if is_flow and entry.text() in rates:  # a flow's name need not be one that arithmetic allows
        expression = rates[entry.text()]
    else:
        expression = entry.expression({**scope, **rates} if is_flow else scope)
        used = set(names_in(entry.text()))
        if is_flow and is_free and expression.has(*map(symbol, compartments)):
            scaled = {one: sympy.Dummy() for one in used & set(rates)}
            marked = entry.expression({**scope, **scaled})
            expression = with_factors(marked, flows, factors, compartments).xreplace(
                {dummy: rates[one] for one, dummy in scaled.items()}
            )
        elif is_flow and not used & set(rates):
            raise entry.error(
                f"it names no flow. Choose from {', '.join(list(rates)[:30])}; or, for the number "
                f"of people in a compartment, write {name}: {{stock: {compartments[1]}}}."
            )
        if not is_flow and not expression.has(*map(symbol, compartments)):
            raise entry.error(f"it names no compartment. Choose from {', '.join(compartments)}.")
    reporting = item.keys["reporting"].share_or_range() if "reporting" in item.keys else 1.0
    kind: Literal["flow", "level"] = "flow" if is_flow else "level"
    unscaled = expression.xreplace({factor: sympy.S.One})
    ratio = item.keys.get("fatality_ratio")
    if ratio and not (name == "deaths" and is_flow):
        raise ratio.error("only a flow named 'deaths' has one. Use 'reporting' for this series.")
    return Observed(
        *(name, kind, unscaled, expression, reporting, item.flag("optional")),
        states_reporting="reporting" in item.keys,
        fatality_ratio=ratio.share_or_range() if ratio else None,
    )


def _control(name: str, item: Item) -> Control:
    highest = item.keys["max"].number() if "max" in item.keys else 1.0
    entry = item.required("cost", f"{name}: {{max: 0.8, cost: 50000}}")
    if entry.number() == 0:
        raise entry.error("a control cannot be free. Give a cost above 0.")
    return Control(name, highest, entry.number())


def _initial(
    layers: Layers,
    compartments: tuple[str, ...],
    infected: tuple[str, ...],
    flows: tuple[Flow, ...],
    scope: Scope,
) -> tuple[dict[str, float], dict[str, sympy.Expr]]:
    """Every compartment's size, and the formulas behind some."""
    initial, formulas = dict.fromkeys(compartments, 0.0), {}
    for name, entry in layers.initial.items():
        _check_compartment(name, entry, compartments)
        size = first_size(name, entry, scope, layers)
        if isinstance(size, sympy.Expr):
            formulas[name] = size
            size = size.xreplace({symbol(n): v for n, v in file_values(layers).items()})
        initial[name] = float(size)
    if not layers.initial:
        people = _people(layers.file, compartments)
        entered = [flow.target for flow in flows if flow.new_infection and flow.target]
        initial[_susceptible(flows, infected, initial, people)] = _DEFAULT_SUSCEPTIBLE
        initial[max(entered, key=people.__contains__)] = _DEFAULT_INFECTED
    elif not any(initial.values()):
        raise next(iter(layers.initial.values())).error(
            "every compartment starts empty. Put people in at least one."
        )
    return initial, formulas


def _susceptible(
    flows: tuple[Flow, ...],
    infected: tuple[str, ...],
    initial: dict[str, float],
    people: tuple[str, ...],
) -> str:
    sources = {flow.source for flow in flows if flow.new_infection}
    uninfected = [name for name in initial if name not in infected]
    return max(uninfected, key=lambda name: (name in people, name in sources, initial[name]))


def _starts(layers: Layers, compartments: tuple[str, ...]) -> dict[str, Start]:
    starts = {}
    for name, item in layers.items["starts"].items():
        _check_compartment(name, item.entry, compartments)
        if item.entry.value is not None:
            starts[name] = start_of(name, item)
    return starts
