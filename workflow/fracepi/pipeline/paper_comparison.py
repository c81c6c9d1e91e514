"""The job that compares a run's fits with the papers."""

import shutil
from collections.abc import Mapping
from datetime import date
from pathlib import Path

from fracepi.config import Config
from fracepi.data.download import Snapshot
from fracepi.papers.fitted import FittedPlace
from fracepi.papers.posterior_page import write_posteriors
from fracepi.pipeline.publishing import copy
from fracepi.pipeline.subjects import Subject, survey

type Folders = tuple[Path, Path, dict[str, Path]]


def reported(subject: Subject, day: date) -> dict[str, float]:
    """Totals on a day that no fit has seen, and the mean daily cases of the week to it."""
    if day > subject.data.last_day:
        return {}
    window = subject.prepare(subject.models, until=day, window_weeks=None).window
    if window.last_report != day:
        return {}
    return window.totals | {"daily": round(window.leading.per_day[-1])}


def _publish(refit: FittedPlace, target: Path) -> None:
    for source in (refit.data, refit.tables):
        for file in filter(Path.is_file, source.rglob("[!.]*")):
            copy(file, target / file.relative_to(source))
    for name, file in refit.posteriors.items():
        copy(file, target / name / file.name)


def write_comparison(
    folder: Path,
    config: Config,
    found: Mapping[str, Snapshot],
    places: Mapping[str, Folders],
    refits: Mapping[str, Folders],
) -> None:
    subjects = {one.data.place.id: one for one in survey(config, found).subjects}
    further = {name: FittedPlace(*folders) for name, folders in refits.items()}
    shutil.rmtree(folder / "refits", ignore_errors=True)
    for name, refit in further.items():
        _publish(refit, folder / "refits" / name)
    fitted = {place: FittedPlace(*folders) for place, folders in places.items()}
    write_posteriors(folder, fitted, further, lambda place, day: reported(subjects[place], day))
