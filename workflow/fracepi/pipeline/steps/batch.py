"""Running a batch of tasks in one process."""

from contextlib import nullcontext
from functools import partial
from pathlib import Path
from pkgutil import resolve_name

from fracepi.compile_cache import repairing_cache
from fracepi.errors import InputError, why_no_space
from fracepi.files import write_text
from fracepi.pipeline.folder import store
from fracepi.pipeline.folder.checksums import is_intact, new_folder, seal
from fracepi.pipeline.folder.locks import lock
from fracepi.pipeline.messages import failure_text, log
from fracepi.pipeline.schedule import folder_of, read_batch, start_note, unfinished_starts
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
    filler = resolve_name(f"{__package__}.{_FILLERS[task.stage]}")
    with new_folder(folder) as scratch:
        status = str(filler(scratch, task.spec) or "done")
        seal(scratch, label=task.label, status=status, versions=store.installed_versions())
    return status


def _run(task: Task, folder: Path) -> str:
    note = start_note(task.key)
    # A worker of a killed run may still be at it.
    with lock(note.with_suffix(".lock")) or nullcontext():
        if task.stage in SAMPLING_STAGES and is_intact(folder):
            return "in the store already"
        store.failure_note(task.key).unlink(missing_ok=True)
        write_text(note, str(unfinished_starts(task.key) + 1))
        try:
            return repairing_cache(partial(_fill, task, folder), log)
        finally:
            note.unlink()


def run_batch(file: Path, output: Path) -> None:
    """A task that fails does not stop the rest, and the batch still counts as run.

    Other places then get their reports, and the job that needs the missing folder fails instead.
    """
    batch, outcomes = read_batch(file.stem), []
    if batch is None:
        raise InputError(f"{file} is damaged or missing. Run again, and it is made anew.")
    for position, task in enumerate(batch.tasks, start=1):
        log(f"{task.stage} {task.label} ({position} of {len(batch.tasks)} in this job)")
        try:
            status = _run(task, folder_of(task, file.stem))
        except Exception as error:
            if why_no_space(error):
                raise
            status = "failed"
            log(failure_text(error))
            write_text(store.failure_note(task.key), failure_text(error))
        log(f"  {status}")
        outcomes.append(f"{task.key} {task.label}: {status}\n")
    if batch.stage in SAMPLING_STAGES:
        write_text(output, "".join(outcomes))
    else:
        output.mkdir(parents=True, exist_ok=True)
