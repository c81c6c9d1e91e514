"""What a person sees while the workflow runs.

Snakemake's events tell of the jobs. A job holds many fits, so those are watched in the store,
which works on a cluster too.
"""

import math
import subprocess
import sys
import time
from collections import defaultdict, deque
from collections.abc import Sequence
from contextlib import ExitStack, suppress
from pathlib import Path
from queue import Empty, SimpleQueue
from threading import Thread
from typing import IO, Any

from rich.console import Console
from rich.text import Text

from fracepi.pipeline.folder.store import seal_of
from fracepi.pipeline.layout import NOTES, STORE
from fracepi.pipeline.messages import split_event
from fracepi.pipeline.schedule import compile_note, read_schedule, start_note, unfinished_starts
from fracepi.pipeline.tasks import SAMPLING_STAGES, Plan, Task, read_plan

_PACE_SECONDS = 120
_POLL_SECONDS = 0.25
_QUIET_SECONDS = 30
_CHECKPOINT = "schedule"
_MOST_READINGS = 5
_COMPILING = "compiling the model, which only its first run has to do"
# Functions are compiled one by one, with short pauses between them.
_COMPILE_PAUSE_SECONDS = 4


def duration(seconds: float) -> str:
    if seconds < 90:
        return f"{max(5, 5 * round(seconds / 5))} s"
    if seconds < 90 * 60:
        return f"{round(seconds / 60)} min"
    return f"{seconds / 3600:.1f} h"


def announce(plan: Plan, pending: int) -> None:
    for reading in plan.readings[:_MOST_READINGS]:
        print(reading)
    for warning in plan.warnings:
        print(warning, file=sys.stderr)
    print(f"{plan.headline} Fits to run: {pending} of {len(plan.fits)}.", flush=True)


class Fits:
    """Follows fits that are not yet in the store."""

    def __init__(self, tasks: Sequence[Task]) -> None:
        self.pending, self.total = {task.key: task for task in tasks}, len(tasks)
        self.running: list[Task] = []
        self._polled, self._compiled = time.monotonic(), -math.inf
        # The seconds that each has had, less any in which some fit was compiling.
        self._seconds: dict[str, float] = defaultdict(float)
        self._timed_seconds = self._timed_effort = 0.0
        # A killed run leaves its notes behind.
        self._old_starts = {task.key: unfinished_starts(task.key) for task in tasks}

    @property
    def is_compiling(self) -> bool:
        return self._polled - self._compiled < _COMPILE_PAUSE_SECONDS

    def _keep_time(self) -> None:
        now = time.monotonic()
        if any(compile_note(task.key).exists() for task in self.running):
            self._compiled = now
        elapsed, self._polled = now - self._polled, now
        for task in () if self.is_compiling else self.running:
            self._seconds[task.key] += elapsed

    def poll(self, with_starts: bool = True) -> list[str]:
        """A line for each fit that has ended or begun since the last call."""
        has_compiled, lines = self._compiled > -math.inf, []
        self._keep_time()
        # Listing a folder is far quicker than looking for thousands of files in it.
        stored = {path.name for stage in SAMPLING_STAGES for path in (STORE / stage).glob("*")}
        for task in [task for key, task in self.pending.items() if key in stored]:
            if status := seal_of(task.key, task.stage).get("status"):
                del self.pending[task.key]
                self._timed_seconds += self._seconds.pop(task.key, 0)
                self._timed_effort += task.effort
                lines.append(
                    f"[{self.total - len(self.pending)}/{self.total}] {task.label}: {status}"
                )
        if lines and self.pending:
            lines[-1] += f" ({self.remaining()})"
        begun = {note.stem for note in NOTES.glob(start_note("*").name)}
        running = [
            task
            for key, task in self.pending.items()
            if key in begun and unfinished_starts(key) > self._old_starts[key]
        ]
        if with_starts:
            lines += [f"  running {task.label}" for task in running if task not in self.running]
            lines += [f"  {_COMPILING}"] * (self.is_compiling and not has_compiled)
        self.running = running
        return lines

    def remaining(self) -> str:
        left = f"{len(self.pending)} left"
        # Fits with too few data end at once, and tell nothing of the rest.
        if self._timed_seconds < 1:
            return left
        pace = self._timed_seconds / self._timed_effort
        each = [
            max(pace * task.effort - self._seconds.get(key, 0), pace * task.effort / 4)
            for key, task in self.pending.items()
        ]
        seconds = max(sum(each) / max(len(self.running), 1), *each)
        return f"{left}, about {duration(seconds)}"

    def status(self) -> str:
        if self.is_compiling:
            return _COMPILING
        return f"Running {'; '.join(task.label for task in self.running[:4])} ({self.remaining()})"


class Jobs:
    """Snakemake's own count of jobs, which goes on through the reports after the last fit."""

    def __init__(self) -> None:
        self._total = 0
        self._recent: deque[tuple[float, int]] = deque()

    def note(self, done: int, total: int) -> None:
        now, self._total = time.monotonic(), total
        self._recent.append((now, done))
        while self._recent and now - self._recent[0][0] > _PACE_SECONDS and len(self._recent) > 1:
            self._recent.popleft()

    def restart_pace(self) -> None:
        """Fits are far slower than the jobs after them, so their pace must not count."""
        self._recent = deque((time.monotonic(), done) for _, done in list(self._recent)[-1:])

    def status(self, with_time: bool) -> str:
        if not self._recent:
            return "starting"
        (then, before), (now, done) = self._recent[0], self._recent[-1]
        text = f"{done} of {self._total} jobs done"
        if not with_time or now - then < _PACE_SECONDS / 2 or not before < done < self._total:
            return text
        return (
            f"{text}, about {duration((now - then) / (done - before) * (self._total - done))} left"
        )


def _read_lines(stream: IO[bytes], lines: SimpleQueue[str | None]) -> None:
    for line in stream:
        lines.put(line.decode(errors="replace"))
    lines.put(None)


class Display:
    """Prints a line for each fit, under a status line if this is a terminal."""

    def __init__(self, goal: str | None, log_file: Path | None) -> None:
        self._goal, self._log_file = goal, log_file
        self._console = Console(highlight=False, markup=False, emoji=False, soft_wrap=True)
        self._jobs, self._fits = Jobs(), Fits([])
        self._rules: dict[int, str] = {}
        self._to_run: dict[str, int] = {}
        self.log: list[str] = []
        self.failures: list[tuple[str, Path]] = []
        """The rule and the log of each job that failed."""
        self.refusal: str | None = None

    def _announce(self, is_new: bool) -> None:
        """A schedule that was not made in this run has no fit left."""
        if self._goal and (schedule := read_schedule(self._goal)):
            plan, self._goal = read_plan(self._goal), None
            pending = [plan.tasks[key] for key in schedule.to_fit] if is_new else []
            self._fits = Fits(pending)
            announce(plan, len(pending))

    def _handle(self, event: dict[str, Any]) -> None:
        match event:
            case {"event": "notice", "text": text}:
                self._console.print(text)
            case {"event": "refusal", "text": text}:
                self.refusal = text
            case {"event": "run_info", "stats": dict(stats)} if not self._to_run:
                self._to_run = stats
                if _CHECKPOINT not in stats:
                    self._announce(is_new=False)
            case {"event": "job_info", "jobid": job, "rule_name": rule}:
                self._rules[job] = rule
            case {"event": "job_finished", "job_id": job} if self._rules.get(job) == _CHECKPOINT:
                self._announce(is_new=True)
            case {"event": "progress", "done": done, "total": total}:
                self._jobs.note(done, total)
            case {"event": "job_error", "rule_name": rule, "log": [file, *_]}:
                self.failures.append((rule, Path(file)))

    def _take(self, lines: SimpleQueue[str | None], log: IO[bytes] | None) -> bool:
        """Handle the lines that come in a moment, and say whether they were the last."""
        deadline = time.monotonic() + _POLL_SECONDS
        with suppress(Empty):
            while line := lines.get(timeout=max(deadline - time.monotonic(), 0)):
                text, event = split_event(line)
                self.log.append(text)
                self._handle(event)
                with suppress(OSError):  # A full disk is reported at the end.
                    if log:
                        log.write(text.encode())
            return True
        return False

    def follow(self, run: subprocess.Popen[bytes]) -> None:
        lines: SimpleQueue[str | None] = SimpleQueue()
        Thread(target=_read_lines, args=(run.stdout, lines), daemon=True).start()
        console, spoke, log, ended = self._console, time.monotonic(), None, False
        with ExitStack() as stack:
            if self._log_file:
                self._log_file.parent.mkdir(exist_ok=True)
                self._log_file.unlink(missing_ok=True)
                log = stack.enter_context(self._log_file.open("wb", buffering=0))
            status = (
                stack.enter_context(console.status("starting")) if console.is_terminal else None
            )
            while not ended:
                ended = self._take(lines, log)
                fits = self._fits
                news = fits.poll(with_starts=not status)
                if fits.pending:
                    self._jobs.restart_pace()
                jobs = self._jobs.status(with_time=not fits.pending)
                now = fits.status() if fits.running else jobs
                if status:
                    status.update(Text(now))
                elif not news and time.monotonic() - spoke > _QUIET_SECONDS:
                    news = [f"  {now}"]
                for line in news:
                    console.print(line)
                    spoke = time.monotonic()
        run.wait()

    def conclude(self, dry_run: bool) -> None:
        if not self._to_run:
            self._announce(is_new=False)
            print("Nothing to be done: the results are up to date.")
        elif dry_run:
            print("Jobs to run:", *(f"{k:<20}{n:>5}" for k, n in self._to_run.items()), sep="\n")
            if _CHECKPOINT in self._to_run:
                print("The other jobs are known once the schedule is made.")
