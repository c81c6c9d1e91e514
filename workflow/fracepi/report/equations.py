"""A fit's mathematics as HTML, which wraps on a phone and needs no maths library."""

import math
import re
import unicodedata
from contextlib import suppress
from dataclasses import replace

import sympy
from markupsafe import Markup, escape

from fracepi.models.model import TRANSMISSION, Model, Observed, symbol
from fracepi.models.printing import equations, plain
from fracepi.solver.operators import Operator

_TOKEN = re.compile(
    r"(?P<number>[\d.]+(?:e[-+]?\d+)?)|(?P<function>\w+\()|(?P<name>\w+)"
    r"|\*\*(?P<power>[\d.]+)|(?P<other>\*\*|.)"
)
_INDEXED = re.compile(r"([^\W\d_]+)(?:_(\w+)|(\d+))")
_SIGNS = {"*": "\N{THIN SPACE}", "-": "\N{MINUS SIGN}", "**": "^"}


def greek(word: str) -> str:
    """`beta` and `Lambda` as Greek letters, and any other word as it is."""
    if word.islower() or word.istitle():
        case = "SMALL" if word.islower() else "CAPITAL"
        with suppress(KeyError):
            name = word.upper().replace("LAMBDA", "LAMDA")
            return unicodedata.lookup(f"GREEK {case} LETTER {name}")
    return word


def base_and_index(name: str) -> tuple[str, str]:
    """Only a single letter takes an index."""
    indexed = _INDEXED.fullmatch(name)
    if indexed and len(greek(indexed[1])) == 1:
        return indexed[1], indexed[2] or indexed[3]
    return name, ""


def symbol_html(name: str) -> Markup:
    base, index = base_and_index(name)
    return Markup("<i>{}</i>").format(greek(base)) + Markup("<sub>{}</sub>").format(index) * bool(
        index
    )


def _token_html(token: re.Match[str]) -> Markup:
    if token["name"]:
        return symbol_html(token["name"])
    if token["power"]:
        return Markup("<sup>{}</sup>").format(token["power"])
    return escape(_SIGNS.get(token[0], token[0]))


def formula_html(text: str) -> Markup:
    """Arithmetic as a model file has it."""
    return Markup().join(map(_token_html, _TOKEN.finditer(text)))


def factor_letter(model: Model) -> str:
    """For the fitted factor on transmission: one that the model does not use."""
    names = (*model.values(), *model.compartments, *model.formulas)
    used = {greek(base_and_index(name)[0]) for name in names}
    return next((letter for letter in "φψχξ" if letter not in used), "factor")


def _factor(model: Model) -> sympy.Expr:
    return sympy.S.One if model.is_as_written else sympy.Symbol(f"{factor_letter(model)}(t)")


def equations_html(model: Model) -> dict[str, str]:
    """Each left-hand side with its right-hand side, as solved: with the factor on transmission."""
    flows = tuple(
        replace(flow, rate=_factor(model) * flow.rate) if flow.new_infection else flow
        for flow in model.as_typed.flows
    )
    return {
        Markup("<i>D</i><sup><i>s</i></sup> {} =").format(symbol_html(name)): formula_html(side)
        for name, side in equations(replace(model.as_typed, flows=flows)).items()
    }


def observed_html(model: Model, observed: Observed) -> Markup:
    """What a series counts, in the model file's unit of time, as the equations are."""
    unit, time = model.unit_days, symbol("t")
    found = observed.scaled.xreplace({symbol(TRANSMISSION): _factor(model)})
    if model.total.is_Add:
        found = found.xreplace({model.total: sympy.Symbol("N")})
    if unit != 1:
        found = found.xreplace({time: time * unit}) * (unit if observed.kind == "flow" else 1)
        ones = (number for number in found.atoms(sympy.Float) if math.isclose(number, 1))
        found = found.xreplace(dict.fromkeys(ones, sympy.S.One))
    return formula_html(plain(found, model.state_symbols))


def operator_html(operator: Operator) -> Markup:
    """The integral equation that stands for `D y = f`."""
    source = "g(t)" if operator.is_fractal else "f(t)"
    change = Markup("<i>J</i><sup>{}</sup> ").format(
        formula_html("s" if operator.has_memory else "1")
    )
    change += formula_html(source)
    if operator.jumps:
        change = formula_html(f"(1 - s)*{source} + s*") + change
    if operator.normalised:
        change = "[" + change + formula_html("] / (1 - s + s/Γ(s))")
    if operator.is_fractal:
        change += Markup(", where {}<sup>{}</sup> {}").format(
            *map(formula_html, ("g(t) = d*t", "d - 1", "f(t)"))
        )
    return formula_html("y(t) = y(0) + ") + change
