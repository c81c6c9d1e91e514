"""What `fracepi run` does with a config, in this process, and without the reports."""

from contextlib import chdir

from fracepi.pipeline.jobs import take_failures
from fracepi.pipeline.plan import load_plan
from fracepi.pipeline.project import open_project
from fracepi.pipeline.publishing import copy, publish_data, publish_tables
from fracepi.pipeline.tasks import run_batch


def run_tasks(tasks, folder):
    run_batch(tasks, folder / "batch.done")
    failures = take_failures()
    assert not failures, failures[0].message


def run_config(config, folder, **flags):
    """Returns the folder of results."""
    project = open_project(config, folder, flags)
    with chdir(folder):
        plan = load_plan(project.config)
        run_tasks([*plan.fit_tasks, *plan.forecast_tasks], folder)
        for place in plan.places.values():
            publish_data(place.data, place.id)
            publish_tables(place.forecast.folder, place.id)
            for name, fit in place.fits.items():
                target = folder / "results" / place.id / name / "posterior.nc"
                copy(fit.whole.folder / "posterior.nc", target)
    return folder / "results"
