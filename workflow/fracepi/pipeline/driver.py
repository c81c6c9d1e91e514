"""Running Snakemake for a command."""

import errno
import os
import shutil
import signal
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, chdir, contextmanager, suppress
from pathlib import Path
from typing import IO

from platformdirs import site_config_path, user_config_path

from fracepi.cores import available_cores
from fracepi.data.fetch.download import is_stored
from fracepi.errors import InputError, suggestion, why_no_space
from fracepi.files import write_json
from fracepi.locations import cache_folder, shipped
from fracepi.pipeline.folder.links import refuse_outward_links
from fracepi.pipeline.folder.locks import lock_folder
from fracepi.pipeline.folder.repair import refuse_later_format
from fracepi.pipeline.layout import LOGS, WORK
from fracepi.pipeline.messages import UNDER_FRACEPI, bad_input_in
from fracepi.pipeline.progress import Display, announce
from fracepi.pipeline.project import Project
from fracepi.pipeline.schedule import fits_to_run
from fracepi.pipeline.sources import download_folder, to_download, without_secrets

_LOG = LOGS / "snakemake.log"
_LEAST_FREE_BYTES = 2**20


def find_profile(name: str | None) -> Path:
    """Where Snakemake would find it, and else among fracepi's own."""
    ours = shipped("workflow/profiles")
    if name is None:
        return ours / "local"
    folders = [Path(), user_config_path("snakemake"), site_config_path("snakemake"), ours]
    for path in (folder / Path(name).expanduser() for folder in folders):
        if path.is_file() or any([*path.glob("profile*.yaml"), *path.glob("config*.yaml")]):
            return path.absolute()
    known = sorted(path.name for folder in folders[1:] for path in folder.glob("*/"))
    raise InputError(
        f"'{name}' is not a Snakemake profile: a YAML file, or a folder with a profile.yaml, here "
        f"or in {folders[1]}.{suggestion(name, known)}"
    )


@contextmanager
def entered(folder: Path, locked: bool) -> Iterator[IO[bytes] | None]:
    """Work in a project's folder. If `locked`, wait until no other run is at work in it."""
    with ExitStack() as stack:
        try:
            folder.mkdir(parents=True, exist_ok=True)
            stack.enter_context(chdir(folder))
            refuse_outward_links()
            lock = lock_folder() if locked else None
        except OSError as error:
            raise InputError(
                f"Cannot write in {folder}: {error.strerror}. Choose another with --dir."
            ) from None
        yield stack.enter_context(lock) if lock else None


def _start(arguments: Sequence[str], lock: IO[bytes] | None) -> subprocess.Popen[bytes]:
    command = [sys.executable, "-P", "-m", "snakemake", "--snakefile", str(shipped("Snakefile"))]
    # Snakemake would take a profile, Python modules and conda environments from the project's
    # folder, and each of these can run code.
    command += ["--workflow-profile", "none", "--logger", "fracepi", "--nocolor"]
    environment = {
        "SNAKEMAKE_CONDA_PREFIX": str(cache_folder() / "conda"),
        **os.environ,
        "PYTHONSAFEPATH": "1",
        "PYTHONUTF8": "1",
        UNDER_FRACEPI: "locked" if lock else "unlocked",
    }
    # The child shares the lock, so it holds even if this process alone is killed.
    return subprocess.Popen(
        [*command, *arguments],
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        env=environment,
        pass_fds=[lock.fileno()] if lock else [],
    )


def _list_fits(project: Project, goal: str) -> None:
    """Snakemake's dry run stops at the checkpoint, so the plan is made here, in memory."""
    from fracepi.pipeline.planning import make_plan

    config = project.config
    if all(is_stored(one, download_folder(config)) for one in to_download(config).values()):
        plan = make_plan(config, goal)
        pending = fits_to_run(plan)
        announce(plan, len(pending))
        for task in pending:
            print(f"  would fit {task.label}")


def _explain(display: Display, folder: Path) -> int:
    """Raises InputError if the user can put the failure right."""
    logs = [
        (rule, file.read_text(errors="replace"))
        for rule, file in display.failures
        if file.is_file()
    ]
    said = "".join(display.log)
    if cause := why_no_space(said + "".join(text for _, text in logs)):
        raise InputError(cause)
    if shutil.disk_usage(folder).free < _LEAST_FREE_BYTES:
        raise InputError(why_no_space(os.strerror(errno.ENOSPC)))
    if cause := display.refusal or (bad_input_in(logs[0][1]) if logs else None):
        raise InputError(cause)
    if logs and logs[0][1].strip():
        print(f"Error in {logs[0][0]}:\n{logs[0][1]}", file=sys.stderr)
    else:
        print(*said.splitlines()[-30:], sep="\n", file=sys.stderr)
    print(
        f"The workflow failed; its logs are in {folder / LOGS}. "
        "Finished work is kept, and the next run goes on from there.",
        file=sys.stderr,
    )
    return 1


def run_workflow(
    project: Project,
    target: str,
    goal: str | None,
    cores: int | None = None,
    *,
    dry_run: bool = False,
    refresh: bool = False,
    profile: str | None = None,
) -> int:
    """Make a target, and show the progress of its goal's fits. Returns 0, or 1 after a bug."""
    if cores is not None and cores < 1:
        raise InputError(f"--cores is {cores}. Give 1 or more.")
    arguments = ["--profile", str(find_profile(profile))]
    if cores or profile in (None, "local"):
        arguments += ["--cores", str(cores or available_cores())]
    with (
        entered(project.folder, locked=not dry_run) as lock,
        tempfile.TemporaryDirectory() as spare,
    ):
        refuse_later_format()
        if goal:
            print(f"Config: {project.origin}", flush=True)
        if dry_run and goal:
            _list_fits(project, goal)
        # A cluster's nodes read this file too.
        config_file = (Path(spare) if dry_run else WORK) / "config.json"
        write_json(config_file, without_secrets(project.config) | {"refresh": refresh})
        arguments += ["--configfile", str(config_file), *(["--dry-run"] if dry_run else [])]
        display = Display(None if dry_run else goal, None if dry_run else _LOG)
        with _stopping(_start([*arguments, "--", target], lock)) as run:
            display.follow(run)
        if run.returncode:
            return _explain(display, project.folder)
        display.conclude(dry_run)
    return 0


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
