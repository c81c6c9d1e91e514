"""All that is needed to check a result or make it again: the mathematics, and the data."""

from collections.abc import Iterator

from markupsafe import Markup

from fracepi.inference.fitted_model import fitted_model
from fracepi.models.formulas import r0_formula
from fracepi.models.model import Model
from fracepi.models.printing import plain
from fracepi.report import wording as w
from fracepi.report.blocks import Block, Heading, Pairs, Plot, Row, Text
from fracepi.report.diagram import flow_diagram
from fracepi.report.equations import (
    equations_html,
    factor_letter,
    formula_html,
    observed_html,
    operator_html,
)
from fracepi.report.rebuilding import rebuild_command
from fracepi.report.saved import SavedFit, SavedPlace
from fracepi.solver.operators import operator_for

_TIMES = " \N{MULTIPLICATION SIGN} "


def _equations(model: Model) -> Iterator[Block]:
    moves = {f"{f.source} to {f.target}": None for f in model.flows if f.source and f.target}
    diagram = Plot(
        f"diagram-{model.name}",
        flow_diagram(model),
        "The compartments and the flows between them. Infected compartments are tinted, and a "
        "thick arrow is new infections. Births and deaths are only in the equations.",
        f"A flow diagram, with arrows from {w.listed(list(moves))}.",
    )
    yield Row([diagram, Pairs(equations_html(model), "equations")])
    if formulas := [f"`{name} = {plain(formula)}`" for name, formula in model.formulas.items()]:
        yield Text(f"These equations have {w.listed(formulas)} written out.", "soft")
    if model.rates_to_order:
        yield Text("In these equations each parameter is raised to the power of the order.")
    if model.is_as_written:
        yield Text("The model is fitted as written: no parameter changes with time.")
    else:
        yield Text(
            f"The fit adds the factor {factor_letter(model)}(t) on new infections. It lets R drift "
            "within a phase and jump between phases, on dates that are fitted unless they were "
            "given. The parameter table has it as `transmission_factor`, and says which rates "
            "there already include it."
        )


def _r0(model: Model, fit: SavedFit) -> Iterator[Block]:
    name, letter = w.first_r_name(fit.record), factor_letter(model)
    text = f"{name} is the spectral radius of the next-generation matrix, with nobody infected"
    if not model.is_as_written:
        text += f", times the geometric mean of {letter} over the first phase"
    if (formula := r0_formula(model.as_typed)) is None:
        yield Text(f"{text}. This model has no short formula for it.")
        return
    yield Text(f"{text}:")
    shown = plain(formula)
    if not model.is_as_written:
        shown = f"{letter}{_TIMES}{f'({shown})' if formula.is_Add else shown}"
    yield Pairs({f"Fitted {name}": formula_html(shown)}, "formulas")


def _operators(model: Model, fits: list[SavedFit]) -> Iterator[Block]:
    operators = [operator_for(model, fit.record["operator"]) for fit in fits]
    yield Text(
        "D is the operator and s its order. With f for the right-hand sides above, and J for the "
        "Riemann-Liouville integral (at order 1, the ordinary one), each operator solves:"
    )
    yield Pairs({w.capital(one.title): operator_html(one) for one in operators}, "formulas")
    sources = [f"{w.capital(one.title)}: {one.citation}." for one in operators if one.is_fractional]
    if any(one.jumps for one in operators):
        sources.append(
            "The Caputo-Fabrizio and Atangana-Baleanu operators are disputed as derivatives, and "
            "their solutions jump at the start (Diethelm, Garrappa, Giusti and Stynes 2020, "
            "doi:10.1515/fca-2020-0032)."
        )
    if sources:
        yield Text(" ".join(sources), "soft")


def _has_fatality_ratio(fit: SavedFit, name: str) -> bool:
    return name == "deaths" and fit.has_parameter("fatality_ratio")


def _curve(model: Model, fit: SavedFit, name: str) -> Markup:
    """What a series counts, after any delay. Where a model has no deaths, they follow its cases."""
    has_own_delay = name in fit.loaded.settings.delays
    if name in model.observe or has_own_delay:
        curve = observed_html(model, model.observe[name if name in model.observe else "cases"])
    else:
        curve = _curve(model, fit, "cases")
    is_delayed = has_own_delay or _has_fatality_ratio(fit, name)
    return Markup("delayed({})").format(curve) if is_delayed else curve


def _expected(model: Model, fit: SavedFit, name: str) -> Markup:
    is_flow = fit.loaded.window.series[name].kind == "flow"
    curve = Markup("∫ [{}] d<i>t</i>" if is_flow else "[{}]").format(_curve(model, fit, name))
    if _has_fatality_ratio(fit, name):
        return "(fatality_ratio / the model's own ratio)" + _TIMES + curve
    share = model.observe[name].reporting
    if isinstance(share, tuple):
        return f"reporting_{name}{_TIMES}" + curve
    return curve if share == 1 else f"{share:g}{_TIMES}" + curve


def _observation(model: Model, fit: SavedFit) -> Iterator[Block]:
    series, period = fit.loaded.window.series, w.period_name(fit.loaded.window.period)
    yield Text(
        f"The reports are added up in blocks, mostly of a {period}. The fit expects in each:"
    )
    expected = {w.capital(w.spoken(name)): _expected(model, fit, name) for name in series}
    yield Pairs(expected, "formulas")
    notes = {
        "A count scatters around this with negative binomial noise, with heavy tails.": True,
        "The fatality ratio, of reported deaths to cases, drifts with time.": _has_fatality_ratio(
            fit, "deaths"
        ),
        "“Delayed” spreads a curve over the days that a report takes.": any(
            "delayed(" in formula for formula in expected.values()
        ),
        "Each day's share is also adjusted for weekdays, holidays or late reports.": (
            fit.has_parameter("weekday_spread")
            or any(fit.has_parameter(f"holiday_{name}") for name in series)
            or any(late.days for late in fit.loaded.window.late.values())
        ),
    }
    yield Text(" ".join(note for note, applies in notes.items() if applies))


def _model_blocks(fits: list[SavedFit]) -> Iterator[Block]:
    """The fits are those of one model."""
    saved = fits[0].loaded
    model = fitted_model(saved.model, saved.settings, saved.window.inputs)
    yield Heading(f"The model {model.name}")
    if model.description:
        yield Text(model.description)
    yield from _equations(model)
    yield from _operators(model, fits)
    if with_estimates := next((fit.latest for fit in fits if fit.latest), None):
        yield from _r0(model, fits[0])
        yield from _observation(model, with_estimates)


def _provenance(place: SavedPlace) -> Pairs:
    facts, source = place.facts, place.facts["source"]
    known = {
        "Data": source["address"],
        "Credit": source["credit"],
        "Days in the source": w.period(source["first_date"], source["last_date"]),
        "Retrieved": source["retrieved"] and w.day(source["retrieved"]),
        "Checksum": f"`{source['checksum']}`",
        "Population": w.exact(facts["population"]),
        "Seed": str(facts["seed"]),
        "To rebuild": Markup("In the folder that holds <code>{}</code>, run <kbd>{}</kbd>").format(
            place.results.resolve().name, rebuild_command(place.results)
        ),
    }
    return Pairs({term: value for term, value in known.items() if value})


def method(place: SavedPlace) -> Iterator[Block]:
    by_model: dict[str, list[SavedFit]] = {}
    for fit in place.main_first:
        by_model.setdefault(fit.record["model"], []).append(fit)
    for fits in by_model.values():
        yield from _model_blocks(fits)
    yield Text(
        "The posterior is sampled by Markov chains, from the modes that a search from many starts "
        "finds."
        if place.main.is_as_written
        else "The posterior is sampled by Hamiltonian Monte Carlo."
    )
    yield Heading("Data and rebuilding")
    yield _provenance(place)
