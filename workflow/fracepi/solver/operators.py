"""The four operators, each as the coefficients of `y = y0 + a f(y) + b I^k f`."""

import math

from fracepi.errors import InputError, suggestion

OPERATORS = ("classical", "caputo", "cf", "abc")
NORMALISATIONS = ("gamma", "one")

# Compiled code knows an operator, with its normalisation, by one of these numbers.
CLASSICAL, CAPUTO, CAPUTO_FABRIZIO, ABC, ABC_UNNORMALISED = range(5)


def operator_code(operator: str, normalisation: str = "gamma") -> int:
    if operator not in OPERATORS:
        raise InputError(f"There is no operator '{operator}'.{suggestion(operator, OPERATORS)}")
    if normalisation not in NORMALISATIONS:
        hint = suggestion(normalisation, NORMALISATIONS)
        raise InputError(f"There is no normalisation '{normalisation}'.{hint}")
    if operator == "abc" and normalisation == "one":
        return ABC_UNNORMALISED
    return OPERATORS.index(operator)


def check_operator(operator: str, order: float) -> None:
    operator_code(operator)
    if not 0 < order <= 1:
        raise InputError(f"The order must be above 0 and at most 1, not {order}.")
    if operator == "classical" and order != 1:
        raise InputError(
            f"The classical operator has order 1, not {order}. Choose caputo, cf or abc for "
            "another order."
        )


def coefficients(
    operator: str, order: float, normalisation: str = "gamma"
) -> tuple[float, float, float]:
    """The operator's `a`, `b` and `k`. ABC divides by B(s) = 1 - s + s / Gamma(s), or by 1."""
    code = operator_code(operator, normalisation)
    if code == CLASSICAL:
        return 0.0, 1.0, 1.0
    if code == CAPUTO:
        return 0.0, 1.0, order
    if code == CAPUTO_FABRIZIO:
        return 1 - order, order, 1.0
    scale = 1 - order + order / math.gamma(order) if code == ABC else 1.0
    return (1 - order) / scale, order / scale, order
