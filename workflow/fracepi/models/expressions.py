"""Arithmetic text to SymPy. The text is tokenised and parsed here, and is never executed."""

import math
import operator
import re
from collections.abc import Callable, Mapping
from typing import Any

import sympy

from fracepi.errors import InputError, suggestion

MAX_CHARACTERS = 2_000
MAX_EXPANDED_CHARACTERS = 20_000
MAX_LEVELS = 50
MAX_EXTREMES = 10

# SymPy computes exactly with whole numbers, so a tower of powers would never end.
_LARGEST_EXACT = 1_000
_FUNCTIONS: dict[str, tuple[Callable[..., Any], Callable[..., float]]] = {
    "sin": (sympy.sin, math.sin),
    "cos": (sympy.cos, math.cos),
    "exp": (sympy.exp, math.exp),
    "log": (sympy.log, math.log),
    "sqrt": (sympy.sqrt, math.sqrt),
    "min": (sympy.Min, min),
    "max": (sympy.Max, max),
}
BUILT_IN_NAMES = frozenset({"pi", *_FUNCTIONS})
_NUMBER = r"(?:[0-9](?:_?[0-9])*\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
_TOKEN = re.compile(rf"{_NUMBER}|\w+|\*\*|\S")
_TYPESET_SIGNS = str.maketrans("\u2212\u2013\u00d7\u00b7\u22c5", "--***")
_ALLOWED = "Use numbers, declared names, + - * / **, brackets and " + ", ".join(_FUNCTIONS) + "."

# What each name stands for: an expression, or text that is parsed in its place.
Scope = Mapping[str, sympy.Expr | str]


def symbol(name: str) -> sympy.Symbol:
    return sympy.Symbol(name, real=True)


def parse_expression(text: str, scope: Scope) -> sympy.Expr:
    """Parse arithmetic on the names in `scope`, or raise InputError."""
    try:
        return _Parser(scope).whole(text)
    except InputError:
        raise
    except (ArithmeticError, ValueError):
        raise InputError(
            "part of it has no finite, real value. Check its divisions, powers and logarithms."
        ) from None


def names_in(text: str) -> list[str]:
    return [token for token in _TOKEN.findall(text) if token.isidentifier()]


def _tamed(expression: sympy.Expr) -> sympy.Expr:
    """The expression with large exact numbers made floats; an error if one is not finite."""
    if expression.has(sympy.zoo, sympy.nan, sympy.I):
        raise ArithmeticError
    numbers = expression.atoms(sympy.Number)
    if not all(math.isfinite(number) for number in numbers):
        raise ArithmeticError
    large = [n for n in numbers if n.is_Rational and max(abs(n.p), n.q) > _LARGEST_EXACT]
    return expression.xreplace({number: sympy.Float(float(number)) for number in large})


class _Parser:
    """Recursive descent, with Python's precedence."""

    def __init__(self, scope: Scope) -> None:
        self._scope = scope
        self._tokens: list[str] = []
        self._expanding: list[str] = []
        self._characters = self._level = self._extremes = 0

    def whole(self, text: str) -> sympy.Expr:
        self._characters += len(text)
        if len(text) > MAX_CHARACTERS or self._characters > MAX_EXPANDED_CHARACTERS:
            raise InputError(
                f"it is over the limit of {MAX_CHARACTERS:,} characters "
                f"({MAX_EXPANDED_CHARACTERS:,} with formulas written out). Split it up."
            )
        outer, self._tokens = self._tokens, _TOKEN.findall(text.translate(_TYPESET_SIGNS))[::-1]
        expression = self._sum()
        if self._tokens:
            raise self._unexpected()
        self._tokens = outer
        return expression

    def _take(self, *wanted: str) -> str | None:
        return self._tokens.pop() if self._tokens and self._tokens[-1] in wanted else None

    def _unexpected(self) -> InputError:
        if not self._tokens:
            return InputError("it ends too early. Complete it, and close every bracket.")
        token = self._tokens[-1]
        if token == "^":
            return InputError("^ is not a power here. Write ** instead, as in I**2.")
        if token == ",":
            return InputError("a comma is out of place. Write numbers like 0.25 and 1000000.")
        hint = " Is a * missing before it?" if token == "(" or token[0].isalnum() else ""
        return InputError(f"it is not arithmetic at '{token[:40]}'.{hint} {_ALLOWED}")

    def _sum(self) -> sympy.Expr:
        terms = [self._product()]
        while sign := self._take("+", "-"):
            terms.append(self._product() if sign == "+" else -self._product())
        return terms[0] if len(terms) == 1 else _tamed(sympy.Add(*terms))

    def _product(self) -> sympy.Expr:
        factors = [self._signed()]
        while sign := self._take("*", "/"):
            factors.append(self._signed() if sign == "*" else _tamed(1 / self._signed()))
        return factors[0] if len(factors) == 1 else _tamed(sympy.Mul(*factors))

    def _signed(self) -> sympy.Expr:
        if self._level > MAX_LEVELS:
            raise InputError(f"it is nested past the limit of {MAX_LEVELS} levels. Simplify it.")
        self._level += 1
        if sign := self._take("+", "-"):
            result = self._signed() if sign == "+" else -self._signed()
        else:
            result = self._atom()
            if self._take("**"):
                result = _applied(operator.pow, math.pow, [result, self._signed()])
        self._level -= 1
        return result

    def _atom(self) -> sympy.Expr:
        if self._take("("):
            return self._closed(self._sum())
        token = self._tokens[-1] if self._tokens else ""
        if re.fullmatch(_NUMBER, token):
            value = float(self._tokens.pop())
            return _tamed(sympy.Integer(int(value)) if value.is_integer() else sympy.Float(value))
        if not token.isidentifier():
            raise self._unexpected()
        self._tokens.pop()
        is_call = token in _FUNCTIONS or token not in self._scope
        return self._call(token) if is_call and self._take("(") else self._named(token)

    def _closed(self, result: Any) -> Any:
        if not self._take(")"):
            raise self._unexpected()
        return result

    def _call(self, name: str) -> sympy.Expr:
        if name not in _FUNCTIONS:
            raise InputError(f"'{name}' is not a known function. {_ALLOWED}")
        arguments = [self._sum()]
        if name in ("min", "max"):
            while self._take(","):
                arguments.append(self._sum())
            if len(arguments) == 1:
                raise InputError(f"{name} needs two values or more, as in {name}(a, b).")
            self._extremes += len(arguments) - 1
            if self._extremes > MAX_EXTREMES:
                raise InputError(
                    f"it is over the limit of {MAX_EXTREMES} comparisons by min and max. "
                    "Give a dated input instead."
                )
        return _applied(*_FUNCTIONS[name], self._closed(arguments))

    def _named(self, name: str) -> sympy.Expr:
        if name not in self._scope:
            if name == "pi":
                return sympy.pi
            hint = suggestion(name, self._scope)
            raise InputError(f"the name '{name}' is unknown. Declare it, or correct it.{hint}")
        meaning = self._scope[name]
        if not isinstance(meaning, str):
            return meaning
        if name in self._expanding:
            raise InputError(f"'{name}' is defined by itself. Give it a number.")
        self._expanding.append(name)
        expression = self.whole(meaning)
        self._expanding.pop()
        return expression


def _applied(
    symbolic: Callable[..., Any], numeric: Callable[..., float], arguments: list[sympy.Expr]
) -> sympy.Expr:
    if any(argument.free_symbols for argument in arguments):
        return _tamed(symbolic(*arguments))
    return _tamed(sympy.Float(numeric(*map(float, arguments))))
