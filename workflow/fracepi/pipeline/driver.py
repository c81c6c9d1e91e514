"""Running Snakemake for a command, and telling the user how it goes."""

import os
import re
import signal
import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, chdir, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

from rich.console import Console
from rich.text import Text

from fracepi.errors import InputError, suggestion
from fracepi.files import write_text
from fracepi.locations import shipped
from fracepi.pipeline.jobs import take_failures
from fracepi.pipeline.layout import LOGS, RESULTS, SCRATCH
from fracepi.pipeline.locks import UNDER_FRACEPI, lock_folder
from fracepi.pipeline.progress import Jobs, Progress
from fracepi.pipeline.project import Project
from fracepi.pipeline.sources import to_fetch
from fracepi.pipeline.tasks import Task
from fracepi.results import read_manifest
from fracepi.store import digest

_LOG = LOGS / "snakemake.log"
_JOBS_TO_RUN = re.compile(r"Job stats:\n(.+\n)+|Nothing to be done.*")
_POLL_SECONDS = 0.25
_QUIET_SECONDS = 30


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _profile_folder(name: str) -> Path:
    profiles = shipped("workflow/profiles")
    for folder in (Path(name).expanduser(), profiles / name):
        if (folder / "config.yaml").is_file():
            return folder.absolute()
    hint = suggestion(name, sorted(folder.name for folder in profiles.iterdir()))
    raise InputError(f"'{name}' is not a Snakemake profile: a folder with a config.yaml.{hint}")


@dataclass(frozen=True)
class Workflow:
    """Snakemake, ready to run in a project that this process has entered and locked."""

    project: Project
    arguments: list[str]
    lock: IO[bytes] | None
    dry_run: bool

    def _start(
        self, targets: Sequence[str], *options: str, **streams: Any
    ) -> subprocess.Popen[bytes]:
        command = [
            sys.executable,
            "-P",
            "-m",
            "snakemake",
            *self.arguments,
            *options,
            "--",
            *targets,
        ]
        # The child shares the lock, so it holds even if this process alone is killed.
        return subprocess.Popen(
            command,
            stdin=subprocess.DEVNULL,
            env={**os.environ, UNDER_FRACEPI: "1", "PYTHONUTF8": "1"},
            pass_fds=[self.lock.fileno()] if self.lock else [],
            **streams,
        )

    def fetch(self, refresh: bool = False) -> bool:
        """Download what is needed, and say whether every source is now on disk."""
        if not to_fetch(self.project.config, refresh):
            return True
        if self.dry_run:
            return not to_fetch(self.project.config, refresh=False)
        options = ("--config", "refresh=true") if refresh else ()
        with (
            _LOG.open("wb") as log,
            _stopping(self._start(["downloads"], *options, stderr=log)) as run,
        ):
            return self._conclude(run.wait()) == 0

    def run(self, targets: Sequence[str], watch: Sequence[Task] = ()) -> int:
        """Make the targets, showing the progress of `watch`. Returns 0, or 1 after a bug."""
        if self.dry_run:
            return self._rehearse(targets)
        progress = Progress(watch)
        with _LOG.open("wb") as log, _stopping(self._start(targets, stdout=log, stderr=log)) as run:
            _follow(run, progress)
        if run.returncode == 0 and "Nothing to be done" in _LOG.read_text(errors="replace"):
            print("Nothing to be done: the results are up to date.")
        return self._conclude(run.returncode)

    def _rehearse(self, targets: Sequence[str]) -> int:
        streams = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
        run = self._start(targets, "--dry-run", **streams)
        output = run.communicate()[0].decode(errors="replace")
        jobs = _JOBS_TO_RUN.search(output)
        print(jobs[0].rstrip() if jobs and not run.returncode else output)
        return run.returncode

    def _conclude(self, code: int) -> int:
        failures = take_failures()
        if code == 0 and not failures:
            return 0
        if failures and failures[0].bad_input:
            raise InputError(failures[0].message)
        if failures:
            print(f"Error in {failures[0].what}:\n{failures[0].message}", file=sys.stderr)
        else:
            print(*_LOG.read_text(errors="replace").splitlines()[-30:], sep="\n", file=sys.stderr)
        print(
            f"The workflow failed; its logs are in {self.project.folder / LOGS}. "
            "Finished work is kept, and the next run goes on from there.",
            file=sys.stderr,
        )
        return 1


def _follow(run: subprocess.Popen[bytes], progress: Progress) -> None:
    """Print a line for each task, under a status line if this is a terminal."""
    console = Console(highlight=False, markup=False, emoji=False, soft_wrap=True)
    jobs, spoke = Jobs(), time.monotonic()
    with _LOG.open(errors="replace") as log, ExitStack() as stack:
        status = stack.enter_context(console.status("starting")) if console.is_terminal else None
        while True:
            ended = _has_ended(run, _POLL_SECONDS)
            jobs.read(log.read())
            lines = progress.poll(with_starts=not status)
            steps = jobs.status(with_time=not progress.pending)
            running = "; ".join(task.label for task in progress.running[:4])
            now = f"Running {running} ({progress.remaining()})" if running else steps
            if status:
                status.update(Text(now))
            elif not lines and time.monotonic() - spoke > _QUIET_SECONDS:
                lines = [f"  {now}"]
            for line in lines:
                console.print(line)
                spoke = time.monotonic()
            if ended:
                return


def _has_ended(run: subprocess.Popen[bytes], seconds: float) -> bool:
    try:
        run.wait(seconds)
    except subprocess.TimeoutExpired:
        return False
    return True


@contextmanager
def _stopping(run: subprocess.Popen[bytes]) -> Iterator[subprocess.Popen[bytes]]:
    """If this process is told to stop, Snakemake and its jobs stop too."""
    before = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield run
    finally:
        signal.signal(signal.SIGTERM, before)
        # After Ctrl-C it has had the signal already, and may be cancelling a cluster's jobs.
        if not _has_ended(run, 1):
            _signal_family(run, signal.SIGINT)
            if not _has_ended(run, 20):
                _signal_family(run, signal.SIGKILL)


def _signal_family(run: subprocess.Popen[bytes], number: int) -> None:
    import psutil

    with suppress(psutil.Error):
        snakemake = psutil.Process(run.pid)
        for process in (snakemake, *snakemake.children(recursive=True)):
            with suppress(psutil.Error):
                process.send_signal(number)


@contextmanager
def open_workflow(
    project: Project, cores: int | None = None, dry_run: bool = False, profile: str = "local"
) -> Iterator[Workflow]:
    """Enter the project's folder, once no other run is at work in it."""
    if cores is not None and cores < 1:
        raise InputError(f"--cores is {cores}. Give 1 or more.")
    arguments = ["--snakefile", str(shipped("Snakefile")), "--nocolor"]
    arguments += ["--profile", str(_profile_folder(profile))]
    if cores or profile == "local":
        arguments += ["--cores", str(cores or available_cores())]
    with ExitStack() as stack:
        try:
            (project.folder / LOGS).mkdir(parents=True, exist_ok=True)
            stack.enter_context(chdir(project.folder))
            text = project.config.model_dump_json(by_alias=True)
            config_file = SCRATCH / "configs" / f"{digest(text)}.json"
            write_text(config_file, text)
        except OSError as error:
            raise InputError(
                f"Cannot write in {project.folder}: {error.strerror}. Choose another with --dir."
            ) from None
        lock = None if dry_run else lock_folder()
        if lock:
            stack.enter_context(lock)
        if (RESULTS / "manifest.json").exists():
            read_manifest(RESULTS)
        if not dry_run:
            take_failures()
        yield Workflow(project, [*arguments, "--configfile", str(config_file)], lock, dry_run)


def run_workflow(
    project: Project,
    targets: Sequence[str],
    cores: int | None = None,
    tasks: Callable[[], Sequence[Task]] | None = None,
    **options: Any,
) -> int:
    """Make the targets. `options` are those of `open_workflow`.

    Targets that read the data give `tasks`, which is called in the project's folder once the
    sources are on disk. It raises InputError for a bad config, and returns the tasks to show.
    """
    with open_workflow(project, cores, **options) as workflow:
        if tasks is None:
            return workflow.run(targets)
        if workflow.fetch():
            return workflow.run(targets, tasks())
        return workflow.run(targets) if workflow.dry_run else 1
