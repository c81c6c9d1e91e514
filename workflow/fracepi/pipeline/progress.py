"""What a person sees while the workflow runs. It watches the store, so it works on a cluster."""

import time
from collections.abc import Sequence

from fracepi.pipeline.tasks import Task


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


def _start_note(task: Task) -> str | None:
    try:
        return task.note("started").read_text()
    except FileNotFoundError:
        return None
