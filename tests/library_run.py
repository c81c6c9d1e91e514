"""The workflow's steps in this process, which is quicker than Snakemake's many jobs."""

import io
from contextlib import chdir
from unittest.mock import patch

from fracepi.pipeline.folder.store import required
from fracepi.pipeline.messages import encode
from fracepi.pipeline.planning import make_plan
from fracepi.pipeline.project import open_project
from fracepi.pipeline.schedule import batch_file, batch_output, folder_of, read_schedule
from fracepi.pipeline.sources import without_secrets
from fracepi.pipeline.steps.batch import run_batch
from fracepi.pipeline.steps.plan import write_plan, write_schedule
from fracepi.pipeline.steps.tables import publish_data, publish_posterior, publish_tables
from fracepi.pipeline.tasks import STAGES, plan_file, read_plan


def plan_for(config=None, goal="run", **flags):
    """The plan of a config file, for the current folder."""
    return make_plan(open_project(config, overrides=flags).config, goal)


def save_plan(config=None, goal="run", **flags):
    keys = without_secrets(open_project(config, overrides=flags).config)
    with patch("sys.stdin", io.StringIO(encode(keys))):
        write_plan(goal)
    return read_plan(goal)


def run_stages(goal="run", stages=STAGES):
    """Do the saved plan's tasks of these stages. Returns each task's folder, by its key."""
    write_schedule(goal, 100, 0, [])
    tasks, batch_of = read_plan(goal).of_stage(*stages), read_schedule(goal).batch_of
    for stage in stages:
        for name in {batch_of[task.key] for task in tasks if task.stage == stage}:
            if not batch_output(stage, name).exists():
                run_batch(batch_file(name), batch_output(stage, name))
    return {task.key: required(folder_of(task, batch_of[task.key])) for task in tasks}


def publish_place(place, forecast):
    """Put a place's data, and the tables in the folder `forecast`, into results/."""
    data = plan_file("run").parent / "places" / place.id
    publish_data(place.id, data / "series.csv", data / "phases.csv", data / "place.json")
    fits = read_plan("run").tasks[place.forecast].needs
    publish_tables(place.id, forecast.parent, forecast.name, place.recent_posteriors, fits)


def run_config(config, folder, **flags):
    """What `fracepi run` does, without analyses and reports. Returns the folder of results."""
    with chdir(folder):
        plan = save_plan(config, **flags)
        made = run_stages(stages=["fit", "forecast"])
        for place in plan.places.values():
            publish_place(place, made[place.forecast])
            for name, fit in place.fits.items():
                publish_posterior(place.id, name, fit.whole)
    return folder / "results"
