"""The figures of docs/memory.md: the order of COVID-19 in 2020, and what it rests on.

    .venv/bin/python benchmarks/memory.py JHU_FOLDER [--folder FOLDER]

It makes the fractional fits of config/memory.yaml, without forecasts or reports. Each is kept as it
ends, so the study resumes, and two copies share the work.
"""

import argparse
import json
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from validation import carry_out

import fracepi
from fracepi.data.preparation import prepare
from fracepi.data.reading import read_source
from fracepi.data.settings import DataSettings
from fracepi.inference.order_density import OrderDensity, Sample
from fracepi.inference.pooling import Pooled, pool, pool_drawing_more
from fracepi.models.loading import load_model
from fracepi.solver.operators import operator_named

VARIANTS: dict[str, dict[str, Any]] = {
    "caputo": {"model": "seiaqhr", "operator": "caputo"},
    "abc": {"model": "seiaqhr", "operator": "abc"},
}
# These are fitted to the first few countries of a random order.
CHANGED: dict[str, dict[str, Any]] = {
    "small_drift": VARIANTS["caputo"] | {"priors": {"drift": 0.03}},
    "large_drift": VARIANTS["caputo"] | {"priors": {"drift": 0.3}},
    "seir": {"model": "seir", "operator": "caputo"},
    "fitted_share": VARIANTS["caputo"],
}
_FEW = 10
# The fifth paper does not state its orders.
_PAPERS = {
    "Kolebaje et al.": (0.9, 1),
    "Peter et al.": (0.7, 1),
    "Okyere et al.": (0.55, 1),
    "Aghdaoui et al., for cases": (0.9, 1),
}

_source = cache(read_source)


def fitted(jhu: Path, place: str, variant: str, bounds: Any = (0.5, 1.0)) -> dict[str, Any]:
    series = prepare(_source(jhu).data(place), DataSettings(until="2020-12-31"))
    given = (VARIANTS | CHANGED)[variant]
    model = load_model(given["model"]).for_calibration()
    if variant != "fitted_share":
        model = model.with_overrides(observe={"cases": {"reporting": 0.3}})
    priors = given.get("priors", {}) | {"order": bounds}
    fit = fracepi.fit(series, model, given["operator"], priors=priors)
    record = {name: fit.summary[name] for name in ("status", "ess_min", "sampling_seconds")}
    return record | {"draws": fit.draws("order").tolist() if fit.status == "ok" else None}


def _sample(file: Path, bounds: tuple[float, float]) -> Sample | None:
    record = json.loads(file.read_text())
    return record["draws"] and Sample(np.array(record["draws"]), bounds, record["ess_min"])


def densities(folder: Path, variant: str) -> dict[str, OrderDensity]:
    samples = {one.stem: _sample(one, (0.5, 1.0)) for one in (folder / variant).glob("[!.]*.json")}
    return {place: OrderDensity.of(*one) for place, one in sorted(samples.items()) if one}


def pooled(jhu: Path, folder: Path, variant: str) -> Pooled:
    def draw(place: str, bounds: tuple[float, float]) -> Sample | None:
        name, part = f"{place}_{bounds[0]}_{bounds[1]}", f"{variant}_more"
        carry_out(part, iter([(name, partial(fitted, jhu, place, variant, bounds))]), folder)
        return _sample(folder / part / f"{name}.json", bounds)

    operator = operator_named(VARIANTS[variant]["operator"])
    return pool_drawing_more(densities(folder, variant), operator, True, draw)


def draw_figure(results: dict[str, Pooled], file: Path) -> None:
    figure = Figure(figsize=(7, 3.4), layout="constrained")
    axes, rng = figure.subplots(), np.random.default_rng(1)
    for row, (low, high) in enumerate(_PAPERS.values()):
        axes.plot([low, high], [row, row], color="grey", lw=5, solid_capstyle="butt")
    for row, variant in enumerate(VARIANTS, start=len(_PAPERS)):
        medians = [one["order_median"] for one in results[variant].places]
        heights = row + rng.uniform(-0.3, 0.3, len(medians))
        (alone,) = axes.plot(medians, heights, "o", color="tab:blue", ms=3, alpha=0.6)
        (shared,) = axes.plot(results[variant].together["order_median"], row, "D", color="tab:red")
    labels = [*_PAPERS, *(f"Countries' 2020, {one}" for one in VARIANTS)]
    axes.set_yticks(range(len(labels)), labels)
    axes.set(xlim=(0.5, 1.01), xlabel="Order (1 is no memory)")
    axes.invert_yaxis()
    entries = [axes.lines[0], alone, shared], ["a paper's orders", "a country's median", "pooled"]
    figure.legend(*entries, loc="outside upper center", ncols=3, frameon=False)
    figure.savefig(file, dpi=110)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("jhu", type=Path, help="the folder of JHU's final files")
    parser.add_argument("--folder", type=Path, default=Path("store/memory"))
    parser.add_argument("--countries", type=int, help="only the first of a random order")
    parser.add_argument("--operators", nargs="*", default=list(VARIANTS), help="those to fit")
    jhu, folder, count, operators = vars(parser.parse_args()).values()
    places = sorted(place.id for place in _source(jhu).select("all").places)
    places = np.random.default_rng(1).permutation(places).tolist()[:count]
    for variant in [*operators, *CHANGED]:
        chosen = places[:_FEW] if variant in CHANGED else places
        carry_out(variant, ((one, partial(fitted, jhu, one, variant)) for one in chosen), folder)
    results = {variant: pooled(jhu, folder, variant) for variant in VARIANTS}
    whole = densities(folder, "caputo")
    for variant in CHANGED:
        changed = densities(folder, variant)
        both = changed.keys() & whole.keys()
        for name, each in ((variant, changed), (f"caputo beside {variant}", whole)):
            results[name] = pool({one: each[one] for one in both}, operator_named("caputo"), True)
    table = pd.DataFrame({name: one.together for name, one in results.items()})
    print(table.drop("explanation").T.infer_objects().round(3).to_string())
    draw_figure(results, folder / "memory.png")
    for variant in VARIANTS:
        pd.DataFrame(results[variant].places).to_csv(folder / f"{variant}.csv", index=False)


if __name__ == "__main__":
    main()
