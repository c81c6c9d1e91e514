import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fracepi.errors import InputError
from fracepi.models.expressions import parse_expression, symbol
from fracepi.models.printing import plain

VALUES = {"S": 2.0, "E": 3.0, "I": 5.0, "lambda": 0.7, "gamma": 0.25, "β": 1.5}
SCOPE = {name: symbol(name) for name in VALUES}


def value_of(text, scope=SCOPE):
    return float(parse_expression(text, scope).subs({symbol(k): v for k, v in VALUES.items()}))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("S - E - I", -6),
        ("S / E / I", 2 / 15),
        ("-S**2", -4),
        ("S**E**2", 512),
        ("S**-1 * E", 1.5),
        ("lambda * gamma + β", 1.675),
        ("2.5e-1 * (I \u2212 1) \u00d7 1_000", 1000),
        ("min(S, E, 1) + max(S, E) + sqrt(4) + log(exp(I))", 11),
        ("sin(pi / S) + cos(0)", 2),
        ("(" * 50 + "S" + ")" * 50, 2),
        ("+".join("S" * 1000), 2000),
    ],
    ids=range(11),
)
def test_arithmetic_has_the_usual_meaning(text, expected):
    assert value_of(text) == pytest.approx(expected)
    assert value_of(plain(parse_expression(text, SCOPE))) == pytest.approx(expected)


def test_a_declared_name_wins_over_the_constant():
    assert value_of("pi") == math.pi
    assert value_of("pi", {"pi": symbol("E")}) == 3


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("I^2", r"Write \*\*"),
        ("gama * I", "Did you mean 'gamma'"),
        ("2 I", r"\* missing"),
        ("gamma (I + E)", r"\* missing"),
        ("0,5 * I", "comma"),
        ("(I + E", "ends too early"),
        ("", "ends too early"),
        ("print(I)", "not a known function"),
        ("I.real", "not arithmetic"),
        ("I[0]", "not arithmetic"),
        ("I if S else E", "not arithmetic"),
        ("I > 0", "not arithmetic"),
        ("'I'", "not arithmetic"),
        ("min(I)", "two values"),
        ("I / 0", "no finite"),
        ("I / (S - S)", "no finite"),
        ("log(-1)", "no finite"),
        ("(-8)**0.5", "no finite"),
        ("1e999", "no finite"),
        ("9**9**9**9", "no finite"),
        ("(((9 * I)**99)**99)**99", "no finite"),
        ("exp(exp(exp(exp(9))))", "no finite"),
        ("(" * 51 + "I" + ")" * 51, "50 levels"),
        ("-" * 500 + "I", "50 levels"),
        ("I+" * 1000 + "I", "2,000 characters"),
        ("min(I," * 11 + "S" + ")" * 11, "10 comparisons"),
    ],
    ids=range(26),
)
def test_anything_else_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        parse_expression(text, SCOPE)


def test_formulas_that_double_in_size_are_refused():
    scope = {f"x{i}": f"x{i - 1} * (1 + x{i - 1})" for i in range(1, 20)} | {"x0": symbol("I")}
    with pytest.raises(InputError, match="written out"):
        parse_expression("x19", scope)


@settings(max_examples=300, derandomize=True, deadline=None, database=None)
@given(
    st.lists(
        st.sampled_from([*"SI()+-*/,.09 ", "**", "exp(", "min(", "log(", "sqrt("]), max_size=12
    )
)
def test_any_text_is_parsed_or_refused(tokens):
    try:
        expression = parse_expression("".join(tokens), SCOPE)
    except InputError:
        return
    assert expression.free_symbols <= set(SCOPE.values())
