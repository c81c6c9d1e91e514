# The checked config, and the inputs of the rules. The work itself is in the fracepi package.
from pathlib import Path

from fracepi.analysis.tables import ANALYSIS_TABLES
from fracepi.locations import shipped
from fracepi.pipeline.jobs import job
from fracepi.pipeline.session import Session
from fracepi.pipeline.sources import FETCHED
from fracepi.pipeline.tasks import BATCHES, Batch

SESSION = Session(workflow, config)
CONFIG = SESSION.config

ENVIRONMENT = shipped("envs/environment.yaml")
RUN_JOB = SESSION.command


wildcard_constraints:
    place=r"[\w-]+",
    fit=r"[^/]+-(classical|caputo|cf|abc)",
    batch=r"[0-9a-f]+-\d+",
    source=r"[0-9a-f]+",


def session():
    """The session, once its sources are on disk: only the data tell which places there are."""
    for source in SESSION.begin():
        checkpoints.download.get(source=source)
    return SESSION


def for_each_place(*patterns):
    return lambda wildcards: expand(patterns, place=list(session().plan.places))


def for_each_fit(*patterns):
    """Paths with {place} and {fit}, for every fit of the rule's place."""
    return lambda wildcards: expand(
        patterns, place=wildcards.place, fit=list(session().place(wildcards.place).fits)
    )


def all_posteriors(wildcards):
    places = session().plan.places.values()
    return [f"results/{place.id}/{fit}/posterior.nc" for place in places for fit in place.fits]


def earlier_backtest(wildcards):
    """A place's scores, if `fracepi backtest` has left any."""
    return sorted(Path("results/backtest/places", wildcards.place).glob("[!.]*.csv"))


def batch_inputs(stage):
    def inputs(wildcards):
        batch = Batch.load(stage, wildcards.batch)
        return {"job": batch.job, "after": batch.after}

    return unpack(inputs)


def batch_minutes(stage):
    return lambda wildcards: Batch.load(stage, wildcards.batch).minutes
