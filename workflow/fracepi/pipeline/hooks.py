"""All that fracepi does to a running Snakemake beyond its rules. Check these on an upgrade."""

import os
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from snakemake.io import IOFile

from fracepi.errors import InputError, why_no_space
from fracepi.pipeline.folder.checksums import read_record
from fracepi.pipeline.folder.ledger import Ledger
from fracepi.pipeline.folder.links import refuse_outward_links
from fracepi.pipeline.folder.locks import lock_folder
from fracepi.pipeline.folder.recognition import known_ledgers
from fracepi.pipeline.folder.repair import refuse_later_format, refuse_unsafe_jobs, repair_folder
from fracepi.pipeline.layout import RESULTS
from fracepi.pipeline.messages import UNDER_FRACEPI, send

STEP = '"$FRACEPI_PYTHON" -P "$FRACEPI_STEP"'
"""The start of every rule's shell line. -P keeps the project's folder off Python's path."""
_SPARE_JOBS = 12


@contextmanager
def bad_input_exits() -> Iterator[None]:
    try:
        yield
    except (InputError, OSError) as error:
        cause = why_no_space(error) or (isinstance(error, InputError) and str(error))
        if not cause:
            raise
        if os.environ.get(UNDER_FRACEPI):
            send("refusal", text=cause)
        print(f"Error: {cause}", file=sys.stderr)
        raise SystemExit(2) from None


class _FallbackTarget(str):
    """Snakemake gives the default target to the next rule for as long as it is false."""

    def __bool__(self) -> bool:
        return False


def _is_ours(rule: Any) -> bool:
    return str(rule.shellcmd).startswith(STEP)


def _lacks_kept_manifest(ledger: Ledger) -> bool:
    kept = (RESULTS / "manifests").glob(f"*-{ledger.facts.get('kept')}.json")
    return ledger.step == "summary" and not any(map(read_record, kept))


class Hooks:
    def __init__(self, workflow: Any) -> None:
        self._workflow = workflow
        self.is_module: bool = workflow.modifier.parent_modifier is not None

    @property
    def is_main_process(self) -> bool:
        """Not a job on a cluster's node."""
        return bool(self._workflow.is_main_process)

    @property
    def only_describes(self) -> bool:
        """As under `--report` or `--dag`, which neither run jobs nor say which would run."""
        return self._workflow.executor_plugin is None

    @property
    def uses_conda(self) -> bool:
        methods = self._workflow.deployment_settings.deployment_method
        return any(method.name == "CONDA" for method in methods)

    @property
    def local_cores(self) -> int:
        """How many batches can run at once on this machine. On a cluster, 0."""
        workflow = self._workflow
        return int(workflow.resource_settings.cores or 1) if workflow.local_exec else 0

    def offer_default_target(self, name: str) -> None:
        """Make this rule the default, unless a workflow that imports ours has a rule of its own."""
        workflow = self._workflow
        if workflow.default_target in (None, name) and workflow.is_rule(name):
            workflow.default_target = _FallbackTarget(name)

    def is_forced(self, output: Path) -> bool:
        """Whether the command line forces the rule that would make this file."""
        return any(rule.is_producer(str(output)) for rule in self._workflow.dag.forcerules)

    def waiting_places(self, name: str) -> Iterator[str]:
        """Those whose job for this file of theirs has all its inputs, and has not begun."""
        for job in list(self._workflow.dag.ready_jobs):
            place = None if job.is_group() else job.wildcards.get("place")
            if place and _is_ours(job.rule) and str(RESULTS / place / name) in job.output:
                yield place

    def rerun(self, files: Iterable[Path]) -> None:
        """Have the jobs that make these files run, if the targets need them."""
        if self.is_main_process:
            self._workflow.dag.forcefiles.update(map(str, files))

    def rerun_unrecorded(self, files: Iterable[Path]) -> None:
        """Without its record of an output, Snakemake would miss a change of that rule's params."""
        outputs = [one for rule in filter(_is_ours, self._workflow.rules) for one in rule.output]
        patterns = [output.regex() for output in outputs]
        for name in map(str, files):
            is_output = any(pattern.match(name) for pattern in patterns)
            if is_output and self._workflow.persistence.metadata(IOFile(name)) is None:
                self.rerun([Path(name)])

    def take_folder(self) -> None:
        """In a run that executes, wait for the folder and repair it. Any other only looks."""
        workflow, persistence = self._workflow, self._workflow.persistence
        refuse_outward_links()
        refuse_later_format()
        if not self.is_module:
            # Only one run is ever at work here, so an incomplete file is from a killed one.
            workflow.dag_settings.force_incomplete = True
            # A dry run would leave a pickle in the project.
            persistence.save_iocache = lambda: None
            # It would import pandas, in case a param is a table. None of ours is.
            persistence._serialize_param_pandas = persistence._serialize_param_builtin
            self._lighten_scheduler()
        if not (self.only_describes or workflow.dryrun):
            self._take_turn()
            ledgers = repair_folder()
        else:
            ledgers = known_ledgers()
        for ledger in ledgers:
            if not ledger.is_intact or _lacks_kept_manifest(ledger):
                self.rerun(ledger.paths)
            else:
                self.rerun_unrecorded(ledger.paths)
        workflow.dag.dag_processors.append(self)

    def _lighten_scheduler(self) -> None:
        """Else Snakemake's own time grows as the square of the places."""
        workflow = self._workflow
        if not self.only_describes and workflow.local_exec:
            settings = workflow.scheduling_settings
            # Under any such limit, each job that ends leaves a timer that wakes it every second.
            settings.max_jobs_per_timespan = None
            # It looks at the input files of every waiting job whenever it wakes.
            settings.subsample = settings.subsample or self.local_cores + _SPARE_JOBS

    def _take_turn(self) -> None:
        workflow, held_above = self._workflow, os.environ.get(UNDER_FRACEPI)
        self._lock = None if held_above else lock_folder()
        if not self.is_module:
            workflow.execution_settings.keep_going = True
            if self._lock or held_above == "locked":
                # Snakemake's lock outlives a killed run, and lifting it deletes those of every
                # other workflow in the folder.
                workflow.persistence.lock = workflow.persistence.noop

    def process(self) -> None:
        """Snakemake calls this whenever its graph has changed, before it deletes any output."""
        jobs = [job for job in self._workflow.dag.needrun_jobs() if _is_ours(job.rule)]
        if not jobs:
            return
        written = [file for job in jobs for file in (*job.output, *job.log)]
        # For a folder, the file stands in with which Snakemake dates it.
        outputs = {Path(f, ".snakemake_timestamp") if f.is_directory else Path(f) for f in written}
        inputs = {Path(file) for job in jobs for file in job.input}
        with bad_input_exits():
            refuse_unsafe_jobs(inputs, outputs)
