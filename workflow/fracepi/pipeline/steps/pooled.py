"""pooled.csv and pooled_places.csv, from the stored fits of a run's places."""

import json
from collections import defaultdict
from collections.abc import Iterable, Mapping
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import netCDF4
import numpy as np
import pandas as pd

from fracepi.files import write_csv, write_json
from fracepi.inference.order_density import OrderDensity, Sample
from fracepi.inference.pooling import pool_drawing_more
from fracepi.pipeline.folder.checksums import is_intact, new_folder, read_record, seal
from fracepi.pipeline.folder.store import entry, posterior_of
from fracepi.pipeline.messages import tell
from fracepi.pipeline.tasks import PlacePlan
from fracepi.results import POOLED_COLUMNS, POOLED_PLACE_COLUMNS, joined_warnings
from fracepi.solver.operators import operator_named
from fracepi.store import digest


class _Member(NamedTuple):
    """One place's fit."""

    key: str
    density: OrderDensity
    drifts: bool  # Whether its transmission does.


def _member(key: str) -> _Member | None:
    """Only the order is read, since a run may have many fits."""
    with netCDF4.Dataset(posterior_of(key)) as file:
        record = json.loads(file.getncattr("fracepi"))
        settings = record["settings"]
        if record["status"] != "ok" or not isinstance(bounds := settings["priors"]["order"], list):
            return None
        draws = np.asarray(file["posterior/order"][:]).ravel()
    drifts = settings.get("transmission") != "as_written" and settings["priors"]["drift"] != 0
    density = OrderDensity.of(draws, (bounds[0], bounds[1]), record["summary"]["ess_min"])
    return _Member(key, density, drifts)


def _further_draws(
    fits: Mapping[str, _Member], place: str, bounds: tuple[float, float]
) -> Sample | None:
    """From the place's fit, made again with the order kept within bounds. They go in the store."""
    folder = entry(digest(fits[place].key, bounds))
    if not is_intact(folder):
        from fracepi.inference.fitting import fit
        from fracepi.inference.result import load_fit

        first = load_fit(posterior_of(fits[place].key))
        if first.settings.orders:  # The bounds would hold the other orders too.
            return None
        tell(f"Pooling: drawing more of {place} at orders from {bounds[0]:g} to {bounds[1]:g}.")
        priors = first.settings.priors.model_copy(update={"order": bounds})
        settings = first.settings.model_copy(update={"priors": priors})
        again = fit(first.window, first.model, first.operator, settings, first.seed)
        with new_folder(folder) as scratch:
            draws = again.draws("order").tolist() if again.status == "ok" else []
            write_json(scratch / "order.json", {"draws": draws, "ess": again.summary["ess_min"]})
            seal(scratch, status=again.status)
    found = read_record(folder / "order.json")
    return Sample(np.array(found["draws"]), bounds, found["ess"]) if found["draws"] else None


def write_pooled(places: Iterable[PlacePlan], folder: Path) -> None:
    """A row for each model and fractional operator that two places or more have `ok`."""
    groups: dict[tuple[str, str], dict[str, _Member]] = defaultdict(dict)
    for place in places:
        for fit in place.fits.values():
            if fit.operator != "classical" and (found := _member(fit.whole)):
                groups[fit.model, fit.operator][place.id] = found
    rows: list[dict[str, Any]] = []
    of_places: list[dict[str, Any]] = []
    for (model, operator), fits in groups.items():
        densities = {place: one.density for place, one in fits.items()}
        lows, highs = zip(*(one.bounds for one in densities.values()), strict=True)
        if len(fits) > 1 and max(lows) < min(highs):
            drifts = all(one.drifts for one in fits.values())
            draw = partial(_further_draws, fits)
            pooled = pool_drawing_more(densities, operator_named(operator), drifts, draw)
            labels = {"model": model, "operator": operator}
            rows.append(labels | pooled.together | {"warnings": joined_warnings(pooled.warnings)})
            of_places += [labels | one for one in pooled.places]
    write_csv(folder / "pooled.csv", pd.DataFrame(rows, columns=POOLED_COLUMNS), "%.6g")
    write_csv(
        folder / "pooled_places.csv", pd.DataFrame(of_places, columns=POOLED_PLACE_COLUMNS), "%.6g"
    )
