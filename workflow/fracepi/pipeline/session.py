"""What the Snakefile asks of fracepi: the config, the plan, and each rule's inputs."""

import os
import shlex
import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import Any

from fracepi.config import overlay
from fracepi.data.settings import DataSettings
from fracepi.errors import InputError
from fracepi.locations import prepare_environment
from fracepi.pipeline.jobs import job
from fracepi.pipeline.layout import RESULTS
from fracepi.pipeline.locks import UNDER_FRACEPI, lock_folder
from fracepi.pipeline.plan import PlacePlan, Plan, load_plan
from fracepi.pipeline.project import Project, find_config, project_from, read_config
from fracepi.pipeline.publishing import published_files
from fracepi.pipeline.sources import FETCHED, download_folder, sources, to_fetch
from fracepi.pipeline.tasks import Schedule, Task
from fracepi.results import read_manifest

_PUBLISH = "fracepi.pipeline.publishing"


@contextmanager
def _bad_input_exits() -> Iterator[None]:
    try:
        yield
    except InputError as error:
        print(f"Error: {error}", file=sys.stderr)
        raise SystemExit(2) from None


def _is_module(workflow: Any) -> bool:
    """Whether another workflow has imported this one."""
    return workflow.modifier.parent_modifier is not None


def _read_project(workflow: Any, config: Mapping[str, Any]) -> tuple[Project, bool]:
    """The project, and whether `--config refresh=true` was given."""
    folder = Path.cwd()
    files = [Path(file) for file in workflow.overwrite_configfiles]
    given = dict(config)
    if not _is_module(workflow):
        # Read again, as `fracepi run` does: Snakemake passes over a key that is given twice.
        files, given = files or [find_config(None, folder)], {}
        for file in files:
            given = overlay(given, read_config(file, folder))
        given = overlay(given, workflow.config_settings.config or {})
    refresh = str(given.pop("refresh", "")).lower() in ("true", "yes", "1")
    origin = str(files[-1]) if files else "the config"
    bases = [*(file.parent for file in reversed(files)), folder]
    return project_from(given, folder, origin, bases), refresh


class Session:
    """One parse of the Snakefile."""

    def __init__(self, workflow: Any, config: Mapping[str, Any]) -> None:
        prepare_environment()
        self._workflow, self._is_module = workflow, _is_module(workflow)
        with _bad_input_exits():
            project, self._refresh = _read_project(workflow, config)
        self.config = project.config
        self._begun = False

    @property
    def command(self) -> str:
        """The shell command of every rule."""
        python = shlex.quote(sys.executable)
        methods = self._workflow.deployment_settings.deployment_method
        if any(method.name == "CONDA" for method in methods):
            # That environment has fracepi's dependencies, but not fracepi.
            python = f"PYTHONPATH={shlex.quote(str(Path(__file__).parents[2]))} python"
        python = python.replace("{", "{{").replace("}", "}}")
        return python + " -P -m fracepi.pipeline {input.job:q} 2> {log:q}"

    @property
    def _executes(self) -> bool:
        """Not a dry run, a lint or a cluster's node. It is only known once the DAG is built."""
        workflow = self._workflow
        return bool(workflow.is_main_process and workflow.executor_plugin and not workflow.dryrun)

    def begin(self) -> list[str]:
        """Take the folder, and return the sources to download. Call it from an input function."""
        if not self._begun:
            self._begun = True
            if not self._is_module:
                self._take_folder()
            with _bad_input_exits():
                if (RESULTS / "manifest.json").exists():
                    read_manifest(RESULTS)
            main = self._workflow.is_main_process
            self._to_fetch = to_fetch(self.config, self._refresh) if main else []
            for key in self._to_fetch if self._executes else ():
                (FETCHED / key).unlink(missing_ok=True)
        return self._to_fetch

    def _take_folder(self) -> None:
        # Only one run is ever at work here, so an incomplete file is from a killed one.
        self._workflow.dag_settings.force_incomplete = True
        if self._executes:
            self._workflow.execution_settings.keep_going = True
            self._lock = None if os.environ.get(UNDER_FRACEPI) else lock_folder()

    @cached_property
    def plan(self) -> Plan:
        """Every source must be on disk by now."""
        with _bad_input_exits():
            plan = load_plan(self.config)
        for place in plan.places if self._executes else ():
            # No rule can declare these tables, so a deleted one would go unnoticed.
            if not all(file.exists() for file in published_files(place)):
                (RESULTS / place / "changes.json").unlink(missing_ok=True)
        return plan

    @cached_property
    def _schedule(self) -> Schedule:
        cores = self._workflow.resource_settings.cores
        is_local = self._workflow.executor_plugin and self._workflow.local_exec
        return Schedule(self.config.batch_size, cores if cores and is_local else 1)

    @cached_property
    def _run_schedule(self) -> Schedule:
        self._schedule.add(self.plan.fit_tasks)
        self._schedule.add(self.plan.forecast_tasks)
        self._schedule.add(place.analysis.task for place in self.plan.places.values())
        return self._schedule

    def place(self, place: str) -> PlacePlan:
        with _bad_input_exits():
            if place not in self.plan.places:
                raise InputError(
                    f"{place} is not among the config's places. Add it to `countries`."
                )
        return self.plan.places[place]

    def after(self, tasks: Sequence[Task]) -> list[str]:
        """The inputs that make a rule wait for these tasks. Give a stage's tasks all at once."""
        return self._schedule.markers(tasks)

    def download_job(self, key: str) -> str:
        return job(
            "fracepi.pipeline.sources:download",
            settings=sources(self.config)[key].part(DataSettings),
            folder=download_folder(self.config),
            refresh=self._refresh,
        )

    def data_inputs(self, place: str) -> dict[str, Any]:
        return {"job": job(f"{_PUBLISH}:publish_data", source=self.place(place).data, place=place)}

    def posterior_inputs(self, place: str, fit: str) -> dict[str, Any]:
        task = self.place(place).fits[fit].whole
        source, target = task.folder / "posterior.nc", RESULTS / place / fit / "posterior.nc"
        return {
            "job": job(f"{_PUBLISH}:copy", source=source, target=target),
            "batch": self._run_schedule.markers([task]),
        }

    def tables_inputs(self, place: str) -> dict[str, Any]:
        task = self.place(place).forecast
        code = ["pipeline/history", "pipeline/changes"]
        return {
            "job": job(f"{_PUBLISH}:publish_tables", code, source=task.folder, place=place),
            "batch": self._run_schedule.markers([task]),
        }

    def backtest_inputs(self) -> dict[str, Any]:
        from fracepi.pipeline.backtest_plan import load_backtest

        with _bad_input_exits():
            backtest = load_backtest(self.config)
        places = backtest.places.items()
        scores = job(
            "fracepi.pipeline.backtesting:publish_scores",
            ["forecast"],
            entries={id: [task.folder for task in one.forecasts.values()] for id, one in places},
            outcomes={id: one.outcomes for id, one in places},
            title=self.config.title,
        )
        return {"job": scores, "batches": self.after(backtest.tasks)}

    def analysis_inputs(self, place: str) -> dict[str, Any]:
        task = self.place(place).analysis.task
        return {
            "job": job(f"{_PUBLISH}:publish_analysis", source=task.folder, place=place),
            "batch": self._run_schedule.markers([task]),
        }

    def summary_job(self) -> str:
        places, manifest = list(self.plan.places), self.plan.manifest
        return job(
            f"{_PUBLISH}:publish_summary", ["pipeline/manifest"], places=places, manifest=manifest
        )
