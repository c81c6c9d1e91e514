# The checked config, and the functions that give the rules their inputs and params.
from pathlib import Path

from fracepi.analysis.tables import ANALYSIS_TABLES
from fracepi.locations import shipped
from fracepi.papers.settings import PAPERS
from fracepi.pipeline.hooks import STEP
from fracepi.pipeline.layout import BATCHES, FETCHED, PLANS, SCHEDULES, WORK
from fracepi.pipeline.messages import encode
from fracepi.pipeline.session import Session
from fracepi.solver.operators import OPERATORS
from fracepi.store import files_digest

SESSION = Session(workflow, config)
CONFIG = SESSION.config
ENVIRONMENT = shipped("envs/environment.yaml")


wildcard_constraints:
    place=r"[\w-]+",
    fit=r"[\w-]+-(" + "|".join(OPERATORS) + ")",
    batch=r"[0-9a-f]+",
    source=r"[0-9a-f]+",
    goal="run|backtest|check",
    paper="|".join(PAPERS),


def step(words):
    """The shell line for a step of fracepi/pipeline/steps/dispatch.py and its arguments."""
    return f"{STEP} {words} 2> {{log:q}}"


def plan(goal="run"):
    """The plan, once it is scheduled: only the data tell which places and fits there are."""
    if not SESSION.takes_saved_plan(goal):
        SESSION.inspect(goal)
        checkpoints.schedule.get(goal=goal)
    return SESSION.plan(goal)


def place_of(wildcards):
    plan()
    return SESSION.place(wildcards.place)


def fit_key(wildcards):
    return place_of(wildcards).fits[wildcards.fit].whole


def from_plan(function):
    """A param that a function takes from the rule's place in the plan, once there is one."""
    return lambda wildcards: function(place_of(wildcards))


def batch_of(task_key):
    """The input that is the output of the batch which does this task."""
    return lambda wildcards: SESSION.made_by("run", [task_key(wildcards)])


def batches_of(goal, stage):
    return lambda wildcards: SESSION.made_by(goal, [t.key for t in plan(goal).of_stage(stage)])


def planned(goal, name):
    """The input that is one of the files which the rule `plan` wrote."""

    def path(wildcards):
        plan(goal)
        if "{place}" in name:
            SESSION.place(wildcards.place)
        return PLANS / goal / name.format(**wildcards)

    return path


def fits_before(wildcards):
    return [WORK / f"fit/{name}.txt" for name in SESSION.batch(wildcards.batch).after]


def batch_minutes(wildcards):
    return SESSION.batch(wildcards.batch).minutes


def for_each_place(*patterns):
    return lambda wildcards: expand(patterns, place=list(plan().places))


def for_each_fit(*patterns):
    """Paths with {place} and {fit}, for every fit of the rule's place."""
    return lambda wildcards: expand(
        patterns, place=wildcards.place, fit=list(place_of(wildcards).fits)
    )


def all_posteriors(wildcards):
    places = plan().places.values()
    return [f"results/{place.id}/{fit}/posterior.nc" for place in places for fit in place.fits]


def submission_file(wildcards):
    return [f"results/hub/{plan().submission.file}"] if CONFIG.hub else []


def planned_submission(wildcards):
    plan()
    return SESSION.submission(f"{wildcards.model_id}/{wildcards.round}-{wildcards.model_id}.csv")


def earlier_backtest(wildcards):
    """A place's scores, if `fracepi backtest` has left any."""
    return sorted(Path("results/backtest/places", wildcards.place).glob("[!.]*.csv"))


def paper_findings(wildcards):
    """What our fits say of the papers, if this run or an earlier one compares them."""
    SESSION.begin()
    findings = Path("results/papers/findings.json")
    return [findings] if CONFIG.papers.compare or findings.exists() else []


def check_outputs(wildcards):
    return expand(rules.check_page.output, fit=plan("check").check)


def unrecorded(function):
    """A param whose change reruns nothing. Snakemake records none that depends on `output`."""
    return lambda wildcards, output: function()
