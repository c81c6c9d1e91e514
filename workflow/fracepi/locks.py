"""Locks that the operating system lifts when their holder dies, so none is ever left behind.

The package filelock would do, but it adds an audit hook, which slows every later `id()` call.
"""

import fcntl
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO


def lock(path: Path, waiting: str | None = None) -> BinaryIO | None:
    """Wait for the lock. It lasts until the file is closed, here and in any child given it.

    Returns None on a file system without locks.
    """
    path.parent.mkdir(parents=True, exist_ok=True)
    file = path.open("ab")
    try:
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            if waiting:
                print(waiting, file=sys.stderr, flush=True)
            fcntl.flock(file, fcntl.LOCK_EX)
    except OSError:
        file.close()
        return None
    return file


@contextmanager
def unless_locked(path: Path) -> Iterator[bool]:
    """Hold the lock and yield True, or yield False if another process has it."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("ab") as file:
        is_free = True
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            is_free = not isinstance(error, BlockingIOError)
        yield is_free


def is_locked(path: Path) -> bool:
    """Never on a file system without locks."""
    with unless_locked(path) as is_free:
        return not is_free
