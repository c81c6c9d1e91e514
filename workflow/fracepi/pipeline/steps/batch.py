"""Running a batch of tasks in one process.

Nobody knows beforehand how long a fit will take. So a job that has begun all its own tasks takes
over those that the jobs beside it have not, and no core idles while another has a queue.

A job that has fitted also has the libraries and the model loaded, which would take the next jobs
longer than their work. So it does their tasks ahead, and they only put the folders in place.
"""

import shutil
from collections.abc import Iterable, Iterator
from contextlib import nullcontext
from functools import partial
from pathlib import Path
from pkgutil import resolve_name

from fracepi.compile_cache import repairing_cache
from fracepi.cores import SPARE_CORES
from fracepi.errors import InputError, why_no_space
from fracepi.files import write_text
from fracepi.locks import is_locked, lock, unless_locked
from fracepi.pipeline.folder import store
from fracepi.pipeline.folder.checksums import SEAL, is_intact, new_folder, read_record, seal
from fracepi.pipeline.layout import AHEAD, DRAWN, NOTES
from fracepi.pipeline.messages import failure_text, log
from fracepi.pipeline.schedule import (
    Batch,
    compile_note,
    folder_of,
    read_batch,
    start_note,
    tasks_after,
    unfinished_starts,
)
from fracepi.pipeline.tasks import SAMPLING_STAGES, Task

# Each is called with an empty folder to fill and the task's spec, and may return a status.
_FILLERS = {
    "fit": "fit:fit_into",
    "check": "check:refit_into",
    "forecast": "forecast:forecast_into",
    "analysis": "analysis:analyse_into",
    "backtest": "past_forecasts:forecast_into",
}


def _fill(task: Task, folder: Path) -> str:
    from fracepi.pipeline.steps.compiling import noting_compiling  # which imports numba

    filler = resolve_name(f"{__package__}.{_FILLERS[task.stage]}")
    with new_folder(folder) as scratch, noting_compiling(compile_note(task.key)):
        status = str(filler(scratch, task.spec) or "done")
        seal(scratch, label=task.label, status=status, versions=store.installed_versions())
    return status


def _run(task: Task, folder: Path, remark: str) -> None:
    """Call it with the task's lock. A failure is kept for the job that needs the folder."""
    if is_intact(folder):
        return
    log(f"{task.stage} {task.label} ({remark})")
    if is_intact(AHEAD / task.key):
        shutil.rmtree(folder, ignore_errors=True)
        folder.parent.mkdir(parents=True, exist_ok=True)
        shutil.move(AHEAD / task.key, folder)
        log("  done ahead, by a job of the rule fit")
        return
    note = start_note(task.key)
    store.failure_note(task.key).unlink(missing_ok=True)
    write_text(note, str(unfinished_starts(task.key) + 1))
    try:
        log(f"  {repairing_cache(partial(_fill, task, folder), log)}")
    except Exception as error:
        if why_no_space(error):
            raise
        log(f"{failure_text(error)}\n  failed")
        write_text(store.failure_note(task.key), failure_text(error))
    finally:
        note.unlink()


def _lock_of(task: Task) -> Path:
    return start_note(task.key).with_suffix(".lock")


def _spare_cores(cores: int) -> int:
    """A task's share of the run's cores that no task or report is using at this moment."""
    begun = NOTES.glob(start_note("*").name)
    tasks = max(sum(is_locked(note.with_suffix(".lock")) for note in begun), 1)
    reports = len(list(DRAWN.glob(".partial-*")))
    return max(cores - tasks - reports, 0) // tasks


def _at_work(name: str, batch: Batch) -> Path:
    """A job holds this lock while other jobs may take over its tasks."""
    return NOTES / f"{name}.{batch.stage}-job"


def _tasks_beside(name: str, batch: Batch) -> list[tuple[Task, Path]]:
    """Those of the stage's other running jobs, with their folders, the longest first."""
    notes = NOTES.glob(_at_work("*", batch).name)
    others = {note.stem: read_batch(note.stem) for note in notes if is_locked(note)}
    found = [
        (task, folder_of(task, other))
        for other, theirs in others.items()
        if other != name and theirs
        for task in theirs.tasks
    ]
    return sorted(found, key=lambda pair: -pair[0].effort)


def _help_with(tasks: Iterable[tuple[Task, Path]], remark: str) -> None:
    for task, folder in tasks:
        with unless_locked(_lock_of(task)) as is_ours:
            # One that has failed, or killed its process, is left to its own job.
            if is_ours and not (
                store.failure_note(task.key).exists() or unfinished_starts(task.key)
            ):
                _run(task, folder, remark)


def _tasks_ahead(name: str) -> Iterator[tuple[Task, Path]]:
    """Those of later jobs whose fits are all made."""
    for task in tasks_after(name):
        if all(store.entry(key).exists() for key in task.needs):
            yield task, AHEAD / task.key


def _work_through(name: str, batch: Batch) -> None:
    taken = []
    with lock(_at_work(name, batch)) or nullcontext():
        for position, task in enumerate(batch.tasks, start=1):
            with unless_locked(_lock_of(task)) as is_ours:
                if is_ours:
                    _run(
                        task, folder_of(task, name), f"{position} of {len(batch.tasks)} in this job"
                    )
                else:
                    taken.append(task)
    if batch.cores:
        _help_with(_tasks_beside(name, batch), "for another job")
        _help_with(_tasks_ahead(name), "ahead of its job")
    for task in taken:
        # Its worker may yet be killed, or may belong to a run that was.
        with lock(_lock_of(task)) or nullcontext():
            _run(task, folder_of(task, name), "which another job left undone")
    _at_work(name, batch).unlink(missing_ok=True)


def run_batch(file: Path, output: Path) -> None:
    """A task that fails does not stop the rest, and the batch still counts as run.

    Other places then get their reports, and the job that needs the missing folder fails instead.
    """
    name, batch = file.stem, read_batch(file.stem)
    if batch is None:
        raise InputError(f"{file} is damaged or missing. Run again, and it is made anew.")
    spare = SPARE_CORES.set(partial(_spare_cores, batch.cores))
    try:
        _work_through(name, batch)
    finally:
        SPARE_CORES.reset(spare)
    if batch.stage in SAMPLING_STAGES:
        seals = ((task, read_record(folder_of(task, name) / SEAL)) for task in batch.tasks)
        lines = (f"{task.key} {task.label}: {one.get('status', 'failed')}\n" for task, one in seals)
        write_text(output, "".join(lines))
    else:
        output.mkdir(parents=True, exist_ok=True)
