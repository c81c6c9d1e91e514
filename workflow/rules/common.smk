# The checked config, and the inputs of the rules. The work itself is in the fracepi package.
from functools import cache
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


def paper_findings(wildcards):
    """What our fits say of the papers, if this run or an earlier one compares them."""
    findings = Path("results/papers/findings.json")
    return [findings] if CONFIG.papers.compare or findings.exists() else []


def paper_posteriors_inputs(wildcards):
    from fracepi.pipeline.paper_refits import comparison_job

    plan = session().plan
    SESSION.after(plan.fit_tasks)
    return {"job": comparison_job(CONFIG, plan), "batch": SESSION.after(plan.forecast_tasks)}


@cache
def planned_check():
    from fracepi.pipeline.checking import plan_check

    return plan_check(session().config)


def check_inputs(wildcards):
    check = planned_check()
    tasks = check.tasks(CONFIG.check.runs)
    gather = job(
        "fracepi.pipeline.check_results:publish_check",
        code=["analysis/identifiability", "report"],
        check=check,
        entries=[task.folder for task in tasks],
    )
    return {"job": gather, "batch": SESSION.after(tasks)}


def check_outputs(wildcards):
    return expand(rules.check_page.output, fit=planned_check().folder.name)


def batch_inputs(stage):
    def inputs(wildcards):
        batch = Batch.load(stage, wildcards.batch)
        return {"job": batch.job, "after": batch.after}

    return unpack(inputs)


def batch_minutes(stage):
    return lambda wildcards: Batch.load(stage, wildcards.batch).minutes
