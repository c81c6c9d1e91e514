"""Numbers and dates as a reader should see them."""

import math
from collections.abc import Mapping, Sequence
from itertools import combinations
from typing import Any

import pandas as pd

from fracepi.report.pages import MISSING
from fracepi.solver.operators import OPERATORS

OPERATOR_NAMES = {name: operator.title for name, operator in OPERATORS.items()}
STATUS_NAMES = {
    "ok": "ok",
    "not_converged": "not converged",
    "too_little_data": "too little data",
    "timed_out": "timed out",
}
VERDICT_NAMES = {
    "fractional": "supported",
    "classical": "not needed",
    "not_identified": "not identified",
}
LEVELS = ("median", "q05", "q95")

type Levels = tuple[float, float, float]

_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_ANY_DIGIT = -300
_MINUS = "\N{MINUS SIGN}"


def _second_digit(value: float) -> int:
    """The power of ten of a number's second significant digit."""
    return math.floor(math.log10(abs(float(f"{value:.2g}")))) - 1


def _rounded(value: float, power: int) -> str:
    value = round(float(value), -power)  # NumPy's own rounding can overflow.
    if value and not 1e-4 <= abs(value) < 1e12:
        exponent = _second_digit(value) + 1
        mantissa = f"{value / 10.0**exponent:.{max(exponent - power, 0)}f}"
        text = f"{mantissa}\N{MULTIPLICATION SIGN}10{str(exponent).translate(_SUPERSCRIPTS)}"
    else:
        text = f"{value:z,.{max(-power, 0)}f}" if value or power > -5 else "0"
    return text.replace("-", _MINUS)


def _powers(median: float, low: float, high: float) -> list[int]:
    """The power of ten that each is rounded to: a fiftieth to a fifth of the interval's width.

    Where a skewed interval would round a small number away, that number keeps its first digits.
    """
    coarse = _second_digit(2 * (high - low))
    shared = min(coarse, _second_digit(median)) if low >= 0 and median else coarse
    powers = []
    for value in (median, low, high):
        own = _second_digit(value) if value else shared
        powers.append(min(max(shared, min(coarse, own)), own + 1) if low >= 0 else coarse)
    return powers


def rounded_together(
    median: float, low: float, high: float, finest: int = _ANY_DIGIT, coarsest: int = -_ANY_DIGIT
) -> list[str]:
    """No digit is shown below 10 to the power of `finest`.

    The median, and an end close enough to cross it, show every digit down to that of `coarsest`.
    """
    values = (median, low, high)
    if high <= low:
        return [exact(round(float(value), -finest)) for value in values]
    texts = []
    for value, power in zip(values, _powers(*values), strict=True):
        is_near = abs(value - median) < 10.0**power
        texts.append(_rounded(value, max(min(power, coarsest) if is_near else power, finest)))
    return texts


def exact(value: Any) -> str:
    """A count or a setting, which has no uncertainty to round it by."""
    if pd.isna(value):
        return MISSING
    if abs(value) < 1e12 and (float(value).is_integer() or abs(value) >= 1000):
        return _rounded(value, 0)
    digits = f"{abs(value):.3e}".split("e")[0].rstrip("0").replace(".", "")
    return _rounded(value, math.floor(math.log10(abs(value))) + 1 - len(digits))


def levels(row: Any, prefix: str = "") -> Levels:
    """The median and the 90% interval, from columns such as `r0_median`."""
    median, low, high = (row[f"{prefix}_{level}" if prefix else level] for level in LEVELS)
    return median, low, high


def _with_interval(values: Levels, finest: int, coarsest: int = -_ANY_DIGIT) -> str:
    if any(pd.isna(value) for value in values):
        return MISSING
    median, low, high = rounded_together(*values, finest, coarsest)
    return median if low == high else f"{median} ({low} to {high})"


def estimate(row: Any, prefix: str = "", finest: int = _ANY_DIGIT) -> str:
    """Such as `2.1 (1.7 to 3.0)`."""
    return _with_interval(levels(row, prefix), finest)


def compared(estimates: Sequence[Levels], finest: int = _ANY_DIGIT) -> list[str]:
    """Estimates that stand side by side.

    Close medians are rounded alike. Else 11,154 and 11,208 could read as 11,200 and 11,000.
    """
    steps = [
        (one[0], _powers(*one)[0]) for one in estimates if not pd.isna(one[0]) and one[1] < one[2]
    ]
    are_close = any(
        abs(one - other) < 10.0 ** max(power, other_power)
        for (one, power), (other, other_power) in combinations(steps, 2)
    )
    coarsest = min(power for _, power in steps) if are_close else -_ANY_DIGIT
    return [_with_interval(one, finest, coarsest) for one in estimates]


def apart(text: str) -> tuple[str, str]:
    """An estimate's median, and its interval without the brackets."""
    median, _, interval = text.partition(" ")
    return median, interval.strip("()")


def count(row: Any, prefix: str = "") -> str:
    """An estimate in whole numbers."""
    return estimate(row, prefix, finest=0)


def rough(value: float) -> str:
    """Two significant digits."""
    return exact(float(f"{value:.2g}"))


def chance(probability: float | None) -> str:
    """Draws cannot show that anything is certain."""
    if probability is None or math.isnan(probability):
        return MISSING
    if probability < 0.01:
        return "under 1%"
    return "over 99%" if probability > 0.99 else f"{probability:.0%}"


def fixed(value: Any, decimals: int = 2, sign: str = "") -> str:
    """What rounds to zero gets no sign, which could be the wrong one."""
    if pd.isna(value):
        return MISSING
    sign = sign if round(value, decimals) else ""
    return f"{value:{sign}z,.{decimals}f}".replace("-", _MINUS)


def percent(share: Any, decimals: int = 0, sign: str = "") -> str:
    return MISSING if pd.isna(share) else f"{fixed(100 * share, decimals, sign)}%"


def day_and_month(value: Any) -> str:
    stamp = pd.Timestamp(value)
    return f"{stamp.day} {stamp:%b}"


def day(value: Any) -> str:
    return MISSING if pd.isna(value) else f"{day_and_month(value)} {pd.Timestamp(value).year}"


def period(first: Any, last: Any) -> str:
    begin, end = pd.Timestamp(first), pd.Timestamp(last)
    if begin == end:
        return day(end)
    return f"{day(begin).removesuffix(f' {end.year}')} to {day(end)}"


def ahead(horizon: int, period: str) -> str:
    return f"Next {period}" if horizon == 1 else f"In {counted(horizon, period)}"


def spoken(name: str) -> str:
    """A series' or a status's name inside a sentence."""
    return name.replace("_", " ")


def capital(text: str) -> str:
    return text[:1].upper() + text[1:]


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def listed(items: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def first_r_name(facts: Mapping[str, Any]) -> str:
    """Only a window that catches an outbreak's first growth gives R0, or a model as written."""
    is_r0 = facts["from_outbreak_start"] or facts.get("transmission") == "as_written"
    return "R0" if is_r0 else "R at the start"


def period_name(days: int) -> str:
    """What a row of this many days is called."""
    names = {
        7: "week",
        30: "month",
        31: "month",
        91: "quarter",
        92: "quarter",
        365: "year",
        366: "year",
    }
    return names.get(days, f"{days}-day period")
