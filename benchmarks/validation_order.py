"""The validation study's runs on the order: one place, eight pooled, and linked series."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any
from zlib import crc32

import numpy as np
import order_epidemics as epidemics
import pandas as pd

import fracepi
from fracepi.inference.order_density import OrderDensity
from fracepi.inference.pooling import pool
from fracepi.inference.verdict import order_verdict
from fracepi.solver.operators import operator_named

# The true order, the epidemic's shape, and the number of runs.
CASES = {
    "verdict": (
        *((1.0, "wave", 8), (1.0, "curbed", 16), (1.0, "growth", 8)),
        *((1.0, "regions", 16), (1.0, "testing", 16)),
        *((0.8, "wave", 8), (0.8, "curbed", 24), (0.8, "growth", 8)),
    ),
    "linked": (
        *((1.0, "mid_epidemic", 8), (1.0, "regions", 8), (1.0, "testing", 8)),
        *((1.0, "even_stays", 8), (1.0, "long_stays", 8)),
        *((0.8, "curbed", 15), (0.8, "mid_epidemic", 15)),
    ),
}
_WITH_A_RIVAL = 2  # The first runs of each kind are fitted under `classical` too.
CAPUTO = operator_named("caputo")


def planned(part: str, family: int) -> Iterator[tuple[str, Callable[[], dict[str, Any]]]]:
    for index in range(max(runs for *_, runs in CASES[part])):
        for order, shape in (case[:2] for case in CASES[part] if index < case[2]):
            yield f"{order}_{shape}_{index}", partial(verdict, part, order, shape, family, index)


def made_up(part: str, order: float, shape: str, family: int, index: int) -> tuple[Any, Any]:
    """With the model to fit."""
    rng = np.random.default_rng([family, round(100 * order), crc32(shape.encode()), index])
    population = round(10 ** rng.uniform(5, 6) if shape == "wave" else 5e7)
    if part == "verdict":
        table = epidemics.cases(order, shape, population, rng)
        return fracepi.load_series(table, population=population), "seiaqhr"
    table = epidemics.hospital(order, shape, population, rng)
    return fracepi.load_series(table, population=population, model=epidemics.BEDS), epidemics.BEDS


def verdict(part: str, order: float, shape: str, family: int, index: int) -> dict[str, Any]:
    """It keeps draws of the order, which are pooled later."""
    series, model = made_up(part, order, shape, family, index)
    fit = fracepi.fit(series, model, "caputo", seed=index)
    found = order_verdict(fit)
    record = {"kind": f"{order} {shape}", "truth": order, "verdict": found.verdict}
    record |= {name: fit.summary[name] for name in ("status", "order_q05", "order_q95", "ess_min")}
    if fit.status == "ok" and index < _WITH_A_RIVAL:
        rival = fracepi.fit(series, model, "classical", seed=index)
        record["of_two_fits"] = order_verdict(fit, rival).log_bayes_factor
    return record | {
        "log_bayes_factor": found.log_bayes_factor,
        "seconds": fit.summary["sampling_seconds"],
        "draws": fit.draws("order").round(7).tolist() if fit.status == "ok" else None,
    }


def _row(table: pd.DataFrame, truth: float) -> str:
    """No interval can hold an order of 1."""
    covered = ((table["order_q05"] < truth) & (truth < table["order_q95"])).mean()
    interval = table[["order_q05", "order_q95"]].median().round(3).tolist()
    counts = table["verdict"].value_counts().to_dict()
    return f"{counts}, median interval {interval}" + f", covered {covered:.0%}" * (truth < 1)


def summarise(part: str, table: pd.DataFrame) -> None:
    """Runs of one kind are pooled eight at a time, in 40 random groups that overlap."""
    near = table[table["log_bayes_factor"].abs() < 3]
    gaps = (near["of_two_fits"] - near["log_bayes_factor"]).abs().dropna()
    print(f"  One fit's log Bayes factor less that of two: {gaps.describe().round(2).to_dict()}")
    rng = np.random.default_rng(1)
    for (kind, truth), runs in table.groupby(["kind", "truth"]):
        print(f"  {kind}: {_row(runs, truth)}")
        each = [
            OrderDensity.of(np.array(one.draws), (0.5, 1), one.ess_min)
            for one in runs.dropna(subset="draws").itertuples()
        ]
        if len(each) >= 8:
            groups = [rng.choice(len(each), 8, replace=False) for _ in range(40)]
            pooled = pd.DataFrame(
                pool({str(i): each[i] for i in one}, CAPUTO, True).together
                for one in groups[: 40 if len(each) > 8 else 1]
            )
            print(f"    pooled: {_row(pooled.assign(verdict=pooled['order_verdict']), truth)}")
