"""Small made-up series, and plain views of what became of them."""

from datetime import date, timedelta

import numpy as np
import pandas as pd

from fracepi.data.preparation import load_series

FIRST_DAY = date(2020, 3, 1)


def day(index):
    return FIRST_DAY + timedelta(days=int(index))


def prepared(values, days=None, header="new_cases", others=None, **options):
    days = range(len(values)) if days is None else days
    columns = {header: np.array(values, dtype=float), **(others or {})}
    frame = pd.DataFrame({"date": pd.to_datetime([day(index) for index in days]), **columns})
    return load_series(frame, **{"population": 1e8, **options})


def blocks(window, name="cases"):
    """Each observation as (first day, last day, count), with days counted from FIRST_DAY."""
    one, shift = window.series[name], (window.start - FIRST_DAY).days
    return [
        (int(begin + shift), int(end + shift - 1), int(count))
        for begin, end, count in zip(one.begin, one.end, one.count, strict=True)
    ]


def flagged(result, flag):
    table = result.table
    marked = table[[flag in flags.split(";") for flags in table["flag"]]]
    return [(stamp.date() - FIRST_DAY).days for stamp in marked["date"]]


def growing(rates, first=100):
    return np.rint(first * np.exp(np.cumsum(rates)))


def wave(peak=2000, days=120):
    return np.rint(peak * np.exp(-(((np.arange(days) - 60) / 22) ** 2)))


def with_weekdays(values):
    return np.rint(values * np.resize([1.2, 1.3, 1.1, 1.1, 1.0, 0.7, 0.6], len(values)))
