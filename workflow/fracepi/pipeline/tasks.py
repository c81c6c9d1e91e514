"""Tasks, each of which makes one entry of the store, and the batches in which they run.

A process takes seconds to import and compile before its first fit, so one job runs many tasks.
"""

import json
import math
import pickle
from collections.abc import Iterable, Sequence
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from typing import Any

from fracepi.files import write_bytes, write_json, write_text
from fracepi.pipeline.jobs import make_call, record_failure, save_call
from fracepi.pipeline.layout import SCRATCH, STORE
from fracepi.pipeline.locks import lock
from fracepi.store import digest, new_entry

BATCHES = SCRATCH / "batches"
_TRIES_BEFORE_ISOLATION = 2


@dataclass(frozen=True)
class Task:
    stage: str
    """The rule that runs it, and its folder in the store."""
    key: str
    label: str
    group: str = ""
    """Tasks of one group share compiled code, so they are batched together."""
    minutes: float = 2
    """The most that it should take, for a cluster's scheduler."""
    needs: tuple["Task", ...] = ()

    @property
    def folder(self) -> Path:
        return STORE / self.stage / self.key

    @property
    def done(self) -> bool:
        return self.folder.is_dir()

    @property
    def outcome(self) -> str:
        """What the task's function returned, such as a fit's status."""
        return str(json.loads((self.folder / ".outcome.json").read_bytes()) or "done")

    def note(self, kind: str) -> Path:
        return SCRATCH / "tasks" / f"{self.stage}-{self.key}.{kind}"

    def calling(self, function: str, **arguments: Any) -> "Task":
        """Save the work: `module:function` is called with an empty folder to fill, and these."""
        save_call(self.note("pickle"), function, arguments)
        return self


def _unfinished_starts(task: Task) -> int:
    started = task.note("started")
    return int(started.read_text()) if started.exists() else 0


def _run(task: Task) -> None:
    with ExitStack() as held:
        # A worker of a killed run may still be at it.
        with suppress(OSError):
            held.enter_context(lock(task.note("lock")))
        if task.done:
            return
        write_text(task.note("started"), str(_unfinished_starts(task) + 1))
        try:
            with new_entry(task.folder) as folder:
                write_json(folder / ".outcome.json", make_call(task.note("pickle"), folder))
        finally:
            task.note("started").unlink()


def run_batch(tasks: Sequence[Task], marker: Path) -> None:
    """Run each task that is not yet done. One that fails does not stop the rest.

    The batch still counts as run, so that other places get their reports. The rule that asks for
    the missing entry fails instead.
    """
    for position, task in enumerate(tasks, start=1):
        write_text(task.note("batch"), str(marker))
        if not all(need.done for need in task.needs):
            continue
        print(f"{task.stage} {task.label} ({position} of {len(tasks)} in this job)", flush=True)
        try:
            _run(task)
        except Exception as error:
            record_failure(f"{task.stage} {task.label}", error)
    write_text(marker, "".join(f"{task.label}\n" for task in tasks))


def split(tasks: Sequence[Task], size: int, cores: int) -> list[list[Task]]:
    """Batches of at most `size`, equal in length, and as many as keep every core busy."""
    # A task that keeps killing its process would take the rest of its batch with it.
    alone = [task for task in tasks if _unfinished_starts(task) >= _TRIES_BEFORE_ISOLATION]
    rest = sorted((task for task in tasks if task not in alone), key=lambda task: task.group)
    number = min(cores * math.ceil(len(rest) / (size * cores)), len(rest))
    batches = [rest[i * len(rest) // number : (i + 1) * len(rest) // number] for i in range(number)]
    return batches + [[task] for task in alone]


@dataclass(frozen=True)
class Batch:
    """What a batch's rule needs to know of it, also on a cluster's node."""

    job: str
    after: list[str]
    minutes: int

    @staticmethod
    def load(stage: str, name: str) -> "Batch":
        batch: Batch = pickle.loads((BATCHES / stage / f"{name}.batch").read_bytes())
        return batch


class Schedule:
    """Puts the tasks that are not done into batches, and says which batch makes which task."""

    def __init__(self, size: int, cores: int) -> None:
        self._size, self._cores = size, cores
        self._markers: dict[Path, str | None] = {}

    def add(self, tasks: Iterable[Task]) -> None:
        """Schedule tasks of one stage, after those that they need."""
        pending = {}
        for task in tasks:
            if task.folder in self._markers:
                continue
            if task.done:
                self._markers[task.folder] = _earlier_marker(task)
            else:
                pending[task.folder] = task
        if pending:
            self.add([need for task in pending.values() for need in task.needs])
        for batch in split(list(pending.values()), self._size, self._cores):
            marker = self._save(batch)
            self._markers.update({task.folder: marker for task in batch})

    def markers(self, tasks: Iterable[Task]) -> list[str]:
        """The files for a rule to take as input, so that it runs after these tasks."""
        tasks = list(tasks)
        self.add(tasks)
        return sorted({marker for task in tasks if (marker := self._markers[task.folder])})

    def _save(self, tasks: list[Task]) -> str:
        after = self.markers(need for task in tasks for need in task.needs if not need.done)
        stem = digest([task.key for task in tasks], after)
        # The same batch may have run before, and failed or had its entries deleted.
        markers = (BATCHES / tasks[0].stage / f"{stem}-{attempt}.done" for attempt in count())
        marker = next(path for path in markers if not path.exists())
        call = marker.with_suffix(".pickle")
        save_call(call, "fracepi.pipeline.tasks:run_batch", {"tasks": tasks, "marker": marker})
        minutes = math.ceil(5 + sum(task.minutes for task in tasks))
        write_bytes(marker.with_suffix(".batch"), pickle.dumps(Batch(str(call), after, minutes)))
        return str(marker)


def _earlier_marker(task: Task) -> str | None:
    """Snakemake reruns a job whose inputs differ from last time, so a task keeps its marker."""
    note = task.note("batch")
    marker = note.read_text() if note.exists() else None
    return marker if marker and Path(marker).exists() else None
