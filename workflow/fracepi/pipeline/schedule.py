"""Putting a plan's tasks into batches: a process spends seconds on imports before its first task.

A task that is done stays with the batch that did it. Snakemake then sees the same inputs as
before, and reruns nothing for a place that has not changed.
"""

import math
import shutil
import time
from collections.abc import Collection, Iterable, Iterator, Sequence
from functools import cache
from itertools import pairwise
from pathlib import Path

from pydantic import BaseModel, ValidationError

from fracepi.files import write_text
from fracepi.pipeline.folder import store
from fracepi.pipeline.folder.checksums import flaw_in, is_intact
from fracepi.pipeline.layout import BATCHES, NOTES, SCHEDULES, WORK
from fracepi.pipeline.messages import tell
from fracepi.pipeline.tasks import GOALS, SAMPLING_STAGES, STAGES, Key, Plan, Stage, Task
from fracepi.store import digest

_TRIES_BEFORE_ISOLATION = 2


class Batch(BaseModel):
    stage: Stage
    created: int
    """In nanoseconds, so that no two batches are the same."""
    after: list[Key]
    """The batches that make the fits which these tasks read."""
    tasks: list[Task]
    cores: int = 0
    """Those that it shares with the jobs beside it on one machine. On a cluster, none."""

    @property
    def minutes(self) -> int:
        return math.ceil(5 + sum(task.minutes for task in self.tasks))


class Schedule(BaseModel):
    batch_of: dict[Key, Key]
    to_fit: list[Key] = []
    """The fits that the store lacked when this was made."""


def batch_file(name: str) -> Path:
    return BATCHES / f"{name}.json"


def batch_output(stage: str, name: str) -> Path:
    """A list of how its fits ended, or a folder that holds a sealed folder for each task."""
    return WORK / stage / (f"{name}.txt" if stage in SAMPLING_STAGES else name)


def folder_of(task: Task, batch: str) -> Path:
    if task.stage in SAMPLING_STAGES:
        return store.entry(task.key, task.stage)
    return batch_output(task.stage, batch) / task.key


def schedule_file(goal: str) -> Path:
    return SCHEDULES / f"{goal}.json"


def read_schedule(goal: str) -> Schedule | None:
    try:
        return Schedule.model_validate_json(schedule_file(goal).read_bytes())
    except (OSError, ValidationError):
        return None


@cache
def _parsed(text: bytes, name: str) -> Batch | None:
    is_whole = digest(text.decode(errors="replace")) == name
    return Batch.model_validate_json(text) if is_whole else None


def read_batch(name: str) -> Batch | None:
    """None if it is missing or damaged: its name is its checksum."""
    file = batch_file(name)
    return _parsed(file.read_bytes(), name) if file.is_file() else None


def _saved_batches() -> dict[str, Batch]:
    return {file.stem: one for file in BATCHES.glob("*.json") if (one := read_batch(file.stem))}


def tasks_after(name: str) -> list[Task]:
    """Those of the batches that wait for this one, the longest first."""
    waiting = (batch for batch in _saved_batches().values() if name in batch.after)
    return _longest_first(task for batch in waiting for task in batch.tasks)


def _finished_batches() -> dict[str, Batch]:
    """Those whose output is there, as is that of each before it. The oldest comes first."""
    finished: dict[str, Batch] = {}
    for name, batch in sorted(
        _saved_batches().items(), key=lambda item: (bool(item[1].after), item[1].created)
    ):
        if batch_output(batch.stage, name).exists() and all(map(finished.get, batch.after)):
            finished[name] = batch
    return finished


def is_complete(goal: str, plan: Plan) -> bool:
    """Whether the saved schedule has been carried out, and all that it made is intact."""
    schedule, finished = read_schedule(goal), _finished_batches()
    return schedule is not None and all(
        (name := schedule.batch_of.get(key, "")) in finished and is_intact(folder_of(task, name))
        for key, task in plan.tasks.items()
    )


def made_folders(goal: str, tasks: Iterable[Task]) -> dict[str, Path]:
    """The folders of finished tasks, by key. Raises what kept one from being made."""
    schedule = Schedule.model_validate_json(schedule_file(goal).read_bytes())
    return {one.key: store.required(folder_of(one, schedule.batch_of[one.key])) for one in tasks}


def start_note(key: str) -> Path:
    """It counts the times that a task was begun and did not end."""
    return NOTES / f"{key}.started"


def compile_note(key: str) -> Path:
    """It exists while the task compiles."""
    return NOTES / f"{key}.compiling"


def unfinished_starts(key: str) -> int:
    try:
        return int(start_note(key).read_text())
    except (OSError, ValueError):
        return 0


def _longest_first(tasks: Iterable[Task]) -> list[Task]:
    return sorted(tasks, key=lambda task: -task.effort)


def split(tasks: Sequence[Task], size: int, cores: int) -> list[list[Task]]:
    """Batches of at most `size`, about equal in effort, and as many as keep every core busy."""
    # A task that keeps killing its process would take the rest of its batch with it.
    alone = {task.key for task in tasks if unfinished_starts(task.key) >= _TRIES_BEFORE_ISOLATION}
    rest = _longest_first(task for task in tasks if task.key not in alone)
    number = min(cores * math.ceil(len(rest) / (size * cores)), len(rest))
    # Dealt like cards, and then grouped, so that any stretch holds both long and short tasks.
    dealt = (task for first in range(number) for task in rest[first::number])
    rest = sorted(dealt, key=lambda task: task.group)
    ends = [math.ceil(i * len(rest) / number) for i in range(1, number + 1)]
    batches = [_longest_first(rest[start:end]) for start, end in pairwise([0, *ends])]
    return batches + [[task] for task in tasks if task.key in alone]


def _not_in_store(plan: Plan) -> list[Task]:
    return [task for task in plan.fits if not is_intact(store.entry(task.key, task.stage))]


def fits_to_run(plan: Plan) -> list[Task]:
    """Those that neither the store nor the results hold intact."""
    lacking = _not_in_store(plan)
    published = store.published_posteriors() if lacking else {}
    return [task for task in lacking if task.key not in published]


def _repair_store(plan: Plan, again: Collection[str]) -> None:
    lacking = _not_in_store(plan)
    published = store.published_posteriors() if lacking else {}
    for task in lacking:
        folder = store.entry(task.key, task.stage)
        if folder.exists():
            remedy = "taken from the results" if task.key in published else "fitted again"
            tell(f"{flaw_in(folder)} is damaged or missing, so {task.label} is {remedy}.")
            shutil.rmtree(folder)
        if task.key in published:
            store.restore(task.key, *published[task.key])
    for task in plan.fits:
        if task.stage in again:
            shutil.rmtree(store.entry(task.key, task.stage), ignore_errors=True)


def _save_batch(tasks: list[Task], batch_of: dict[str, str], cores: int) -> str:
    after = sorted({batch_of[need] for task in tasks for need in task.needs})
    batch = Batch(
        stage=tasks[0].stage, created=time.time_ns(), after=after, tasks=tasks, cores=cores
    )
    text = batch.model_dump_json(indent=1)
    write_text(batch_file(digest(text)), text)
    return digest(text)


def make_schedule(plan: Plan, size: int, cores: int, again: Collection[str] = ()) -> Schedule:
    """Write batches for the tasks that are not done. `again` are stages to sample anew."""
    _repair_store(plan, again)
    to_fit = dict.fromkeys(task.key for task in _not_in_store(plan))
    finished = _finished_batches()
    latest = {task.key: name for name, batch in finished.items() for task in batch.tasks}
    batch_of: dict[str, str] = {}
    for stage in STAGES:
        pending, stored = [], []
        for task in plan.of_stage(stage):
            name = latest.get(task.key)
            if (
                name
                and is_intact(folder_of(task, name))
                and all(batch_of[need] in finished[name].after for need in task.needs)
            ):
                batch_of[task.key] = name
            elif stage in SAMPLING_STAGES and task.key not in to_fit:
                # Nothing is left to do but to give the later rules an input.
                stored.append(task.model_copy(update={"minutes": 0}))
            else:
                pending.append(task)
        for tasks in filter(None, [*split(pending, size, cores or 1), stored]):
            name = _save_batch(tasks, batch_of, cores)
            batch_of |= {task.key: name for task in tasks}
    return Schedule(batch_of=batch_of, to_fit=list(to_fit))


def batches_in_use() -> set[str]:
    schedules = filter(None, map(read_schedule, GOALS))
    named = {name for schedule in schedules for name in schedule.batch_of.values()}
    return named | {name for batch in filter(None, map(read_batch, named)) for name in batch.after}


def unused_work() -> Iterator[Path]:
    """The files and folders of batches that no schedule names."""
    in_use = batches_in_use()
    for folder in (BATCHES, *(WORK / stage for stage in STAGES)):
        yield from (path for path in folder.glob("*") if path.stem not in in_use)


def remove(paths: Iterable[Path]) -> None:
    for path in list(paths):
        if path.is_dir() and not path.is_symlink():
            shutil.rmtree(path)
        else:
            path.unlink()
