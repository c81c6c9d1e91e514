"""What a person sees while the workflow runs. It watches the store, so it works on a cluster."""

import re
import time
from collections import deque
from collections.abc import Sequence

from fracepi.pipeline.tasks import Task

_STEPS = re.compile(r"(\d+) of (\d+) steps")
_PACE_SECONDS = 120


def duration(seconds: float) -> str:
    if seconds < 90:
        return f"{max(5, 5 * round(seconds / 5))} s"
    if seconds < 90 * 60:
        return f"{round(seconds / 60)} min"
    return f"{seconds / 3600:.1f} h"


class Progress:
    """Follows the tasks that were not done when it was made."""

    def __init__(self, tasks: Sequence[Task]) -> None:
        self.pending = list({task.folder: task for task in tasks if not task.done}.values())
        self.total = len(self.pending)
        self.running: list[Task] = []
        self._began = time.monotonic()
        # A killed run leaves notes behind, and a node's clock may differ from this one.
        self._old_starts = {task.key: _start_note(task) for task in self.pending}

    def poll(self, with_starts: bool = True) -> list[str]:
        """A line for each task that has ended or begun since the last call."""
        lines = []
        ended = [task for task in self.pending if task.done]
        for task in ended:
            self.pending.remove(task)
            position = self.total - len(self.pending)
            lines.append(f"[{position}/{self.total}] {task.label}: {task.outcome}")
        if ended and self.pending:
            lines[-1] += f" ({self.remaining()})"
        running = [
            task
            for task in self.pending
            if _start_note(task) not in (None, self._old_starts[task.key])
        ]
        if with_starts:
            lines += [f"  running {task.label}" for task in running if task not in self.running]
        self.running = running
        return lines

    def remaining(self) -> str:
        left = f"{len(self.pending)} left"
        ended = self.total - len(self.pending)
        if not ended:
            return left
        # The tasks in hand are half done, on average.
        in_hand = max(len(self.running) - 1, 0) / 2
        pace = (time.monotonic() - self._began) / (ended + in_hand)
        return f"{left}, about {duration(pace * (len(self.pending) - in_hand))}"


class Jobs:
    """Snakemake's own count of jobs, which goes on through the reports after the last fit."""

    def __init__(self) -> None:
        self._total = 0
        self._recent: deque[tuple[float, int]] = deque()

    def read(self, log: str) -> None:
        now = time.monotonic()
        for done, total in _STEPS.findall(log):
            self._total = int(total)
            self._recent.append((now, int(done)))
        while self._recent and now - self._recent[0][0] > _PACE_SECONDS and len(self._recent) > 1:
            self._recent.popleft()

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


def _start_note(task: Task) -> str | None:
    try:
        return task.note("started").read_text()
    except FileNotFoundError:
        return None
