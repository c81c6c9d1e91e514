"""The validation study of docs/validation.md.

    .venv/bin/python benchmarks/validation.py [--jhu FOLDER] [--parts calibration verdict ...]

Each run is kept in --folder as it ends, so the study resumes, and two copies share the work.
"""

import argparse
import json
import os
from collections.abc import Callable, Iterator
from datetime import date
from functools import partial
from itertools import cycle, product
from pathlib import Path
from typing import Any

os.environ.setdefault("OMP_NUM_THREADS", "1")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np
import pandas as pd
import validation_order as order
import validation_rt as rt
import validation_runs as runs
import validation_written as written
from scipy import stats
from validation_joint import joint

from fracepi.data.reading import read_source
from fracepi.files import write_json
from fracepi.locations import shipped
from fracepi.locks import unless_locked

R_PARTS = ("renewal", "after_a_step", "late")
ORDER_PARTS = (*order.CASES, "joint")
PARTS = ("calibration", *ORDER_PARTS, "models", "countries", "long", "step", "written", *R_PARTS)
MODELS = ("seiaqhr", "seiqcr", "seeiaqlrd", "seiaqvr", "seir")
OPERATORS = ("classical", "caputo", "cf", "abc")

Runs = Iterator[tuple[str, Callable[[], dict[str, Any]]]]


def planned_for_r(part: str, german: Path | None, family: int, count: int) -> Runs:
    if part == "late":
        for day in rt.GERMAN_DATES if german else ():
            yield str(day), partial(rt.german, german, day)
        return
    for index, blocks in product(range(count), (7, 1)):
        if part == "renewal":
            yield f"{index}_{blocks}", partial(rt.renewal, family, index, blocks)
        elif index % 3 == 0:  # These are the steps. Between them they are cut on each of 14 days.
            for after in (index // 3 % 7 + 1, index // 3 % 7 + 8):
                yield (
                    f"{index}_{blocks}_{after}",
                    partial(rt.after_a_step, family, index, blocks, after),
                )


def planned(part: str, jhu: Path | None, family: int) -> Runs:
    bundled = shipped("data/bundled")
    if part == "calibration":
        yield from ((str(index), partial(runs.calibration, index)) for index in range(200))
    elif part in order.CASES:
        yield from order.planned(part, family)
    elif part == "joint":
        yield "three", partial(joint, family)
    elif part == "written":
        for index, name in product(range(20 if family else 6), written.CASES):
            yield f"{name}_{index}", partial(written.written, name, family, index)
    elif part == "step":
        for place in ("EGY", "NGA", "ZAF", "BGD"):
            yield place, partial(runs.halved_step, bundled, place, date(2020, 7, 27))
    elif part == "models":
        places, until = cycle(sorted(read_source(bundled).places)), date(2020, 7, 27)
        for model, operator, weeks in product(MODELS, OPERATORS, (5, None)):
            run = partial(runs.country, bundled, next(places), until, operator, model, weeks)
            yield f"{model}_{operator}_{weeks or 'all'}", run
    elif jhu and part == "countries":
        for place in runs.large_countries(jhu, set(read_source(bundled).places), 40):
            yield place, partial(runs.country, jhu, place, date(2020, 12, 31), "abc")
    elif jhu and part == "long":
        for operator in ("classical", "abc"):
            for place in ("IND", "ZAF", "BRA"):
                run = partial(runs.country, jhu, place, date(2023, 3, 9), operator)
                yield f"{place}_{operator}", run


def carry_out(part: str, pending: Runs, folder: Path) -> None:
    for name, run in pending:
        path = folder / part / f"{name}.json"
        with unless_locked(path.with_suffix(".lock")) as is_ours:
            if is_ours and not path.exists():
                write_json(path, record := {"name": name, **run()})
                print(part, {key: record[key] for key in record if key != "draws"}, flush=True)


def summarise(part: str, table: pd.DataFrame) -> None:
    ok = table[table["status"] == "ok"]
    print(f"\n{part}: {len(ok)} of {len(table)} ok")
    if part in R_PARTS:
        rt.summarise(part, ok)
    elif part == "written":
        written.summarise(table)
    elif part == "calibration":
        for name in runs.CALIBRATED:
            bins = np.bincount(ok[f"{name}_rank"].astype(int) * 10 // runs.RANKS, minlength=10)
            covered, uniform = ok[f"{name}_covered"].mean(), stats.chisquare(bins).pvalue
            print(f"  {name}: covered {covered:.1%}; ranks by tenth {bins}, p = {uniform:.2f}")
    elif part in order.CASES:
        order.summarise(part, table)
    elif part == "joint":
        print(table[["pooled", "joint"]].to_string(index=False))
    elif part == "step":
        print(ok[["place", "r0", "order"]].round(3).to_string(index=False))
    elif len(ok):
        print(f"  90% intervals hold {ok['inside'].sum() / ok['counts'].sum():.1%} of the counts")
        print(table[["name", "status", "seconds"]].to_string(index=False))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--jhu", type=Path, help="the folder of JHU's final files")
    parser.add_argument("--german", type=Path, help="the triangle of German admissions")
    parser.add_argument(
        "--tuning", action="store_true", help="other simulated epidemics, to tune on"
    )
    parser.add_argument("--parts", nargs="*", choices=PARTS, default=PARTS)
    parser.add_argument("--folder", type=Path, default=Path("store/validation"))
    options = parser.parse_args()
    for part in options.parts:
        epidemics = (0, 18) if options.tuning else (1, 60)
        if part in R_PARTS:
            carry_out(part, planned_for_r(part, options.german, *epidemics), options.folder)
        else:
            carry_out(part, planned(part, options.jhu, epidemics[0]), options.folder)
    for part in PARTS:
        if paths := sorted((options.folder / part).glob("[!.]*.json")):
            summarise(part, pd.DataFrame([json.loads(path.read_text()) for path in paths]))


if __name__ == "__main__":
    main()
