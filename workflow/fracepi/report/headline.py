"""Which fit speaks for a place, and which way its counts are going.

The terminal shows both after every run, so this module imports nothing slow.
"""

import math
from collections.abc import Mapping, Sequence
from typing import Any, Literal

CLEAR_CHANCE = 0.9

# Each unit's days, and the most of them that still read well.
_UNITS = (("day", 1.0, 100), ("month", 365.25 / 12, 24), ("year", 365.25, 10_000))


def leading_row[Row: Mapping[str, Any]](rows: Sequence[Row]) -> Row:
    """Of one place's rows of summary.csv, that of the fit which the verdict supports.

    It belongs to the first model with estimates. Unless the counts support memory it is the
    classical fit, because a fractional fit's R then rests on the order's prior.
    """
    usable = (
        [row for row in rows if row["status"] == "ok"]
        or [row for row in rows if row["recent_status"] == "ok"]
        or rows
    )
    return min(
        (row for row in usable if row["model"] == usable[0]["model"]),
        key=lambda row: (row["order_verdict"] != "fractional", row["operator"] != "classical"),
    )


def direction(prob_growing: float) -> Literal["growing", "shrinking", "unclear"]:
    """Judged in whole per cent, so that it agrees with the chance printed beside it."""
    if round(prob_growing, 2) >= CLEAR_CHANCE:
        return "growing"
    return "shrinking" if round(1 - prob_growing, 2) >= CLEAR_CHANCE else "unclear"


def pace(growth_rate: float) -> str:
    """A growth rate a day, as in `halving every 19 days`."""
    days = math.log(2) / abs(growth_rate) if growth_rate else math.inf
    for unit, length, most in _UNITS:
        if days / length < most:
            number = float(f"{days / length:.{1 if days < 1 else 2}g}")
            number = round(number) if number > 3 else number
            every = unit if number == 1 else f"{number:g} {unit}s"
            return f"{'doubling' if growth_rate > 0 else 'halving'} every {every}"
    return "hardly changing"
