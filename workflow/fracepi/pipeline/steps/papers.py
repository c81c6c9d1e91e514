"""Recomputing the papers, and comparing a run's fits with them."""

import json
import tempfile
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Any

from fracepi.pipeline.folder.checksums import files_in
from fracepi.pipeline.folder.ledger import drafting, publish
from fracepi.pipeline.folder.store import POSTERIOR, posterior_of, provenance
from fracepi.pipeline.layout import RESULTS
from fracepi.pipeline.schedule import made_folders
from fracepi.pipeline.tasks import PlacePlan, plan_file, read_plan

if TYPE_CHECKING:
    from fracepi.pipeline.planning.places import PlaceInputs

_FOLDER = RESULTS / "papers"


def publish_paper(paper: str, settings: dict[str, Any]) -> None:
    from fracepi.papers.settings import PapersSettings
    from fracepi.papers.writing import write_paper

    with drafting(_FOLDER, f"paper-{paper}") as draft:
        write_paper(paper, draft, PapersSettings(**settings), findings=_FOLDER)


def reported(inputs: "PlaceInputs", day: date) -> dict[str, float]:
    """Totals on a day that no fit has seen, and the mean daily cases of the week to it."""
    if day > inputs.data.last_day:
        return {}
    window = inputs.prepare(inputs.models, until=day, window_weeks=None).window
    if window.last_report != day:
        return {}
    return window.totals | {"daily": round(window.leading.per_day[-1])}


def publish_comparison() -> None:
    from fracepi.config import parse_config
    from fracepi.papers.fitted import FittedPlace
    from fracepi.papers.posterior_page import write_posteriors
    from fracepi.pipeline.planning.places import choose_places
    from fracepi.pipeline.sources import stored_snapshots

    plan, planned = read_plan("run"), plan_file("run").parent
    made = made_folders("run", plan.of_stage("forecast"))
    # The manifest's config names the very data that were fitted.
    config = parse_config(json.loads((planned / "manifest.json").read_bytes())["config"])
    chosen = choose_places(config, stored_snapshots(config))
    inputs = {one.data.place.id: one for one in chosen.places}

    def fitted(folder: str, place: PlacePlan) -> FittedPlace:
        posteriors = {name: posterior_of(fit.whole) for name, fit in place.fits.items()}
        return FittedPlace(planned / folder, made[place.forecast], posteriors)

    places = {id: fitted(f"places/{id}", place) for id, place in plan.places.items()}
    refits = {name: fitted(f"refits/{name}", place) for name, place in plan.refits.items()}
    files: dict[str, Path] = {}
    keys: dict[str, str] = {}
    for name, place in plan.refits.items():
        own = files_in(refits[name].data) | files_in(refits[name].tables)
        files |= {f"refits/{name}/{path}": file for path, file in own.items()}
        posteriors = {f"{fit.name}/{POSTERIOR}": fit.whole for fit in place.fits.values()}
        keys |= {
            f"refits/{name}/{path}": key
            for path, key in (posteriors | place.recent_posteriors).items()
        }
    files |= {path: posterior_of(key) for path, key in keys.items()}
    with tempfile.TemporaryDirectory(prefix="fracepi-") as draft:
        write_posteriors(Path(draft), places, refits, lambda id, day: reported(inputs[id], day))
        files |= files_in(Path(draft))
        publish(_FOLDER, "paper_posteriors", files, posteriors=provenance(keys))
