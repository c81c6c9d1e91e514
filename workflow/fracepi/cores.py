"""The cores that a run has, and those that a fit's chains may use beside their own."""

import os
from collections.abc import Callable
from contextvars import ContextVar


def available_cores() -> int:
    affinity = getattr(os, "sched_getaffinity", None)  # macOS has none.
    return len(affinity(0)) if affinity else os.cpu_count() or 1


# A job of the workflow counts only those that no other job is using.
SPARE_CORES: ContextVar[Callable[[], int]] = ContextVar(
    "spare_cores", default=lambda: available_cores() - 1
)


def spare_cores() -> int:
    return SPARE_CORES.get()()
