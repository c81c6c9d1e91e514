"""Locks that the operating system lifts when their holder dies, so none is ever left behind."""

import fcntl
import sys
from pathlib import Path
from typing import BinaryIO

from fracepi.pipeline.layout import SCRATCH

# Set for Snakemake by a fracepi command, which holds the lock and shows any failure.
UNDER_FRACEPI = "FRACEPI_DRIVES_SNAKEMAKE"


def lock(path: Path, waiting: str | None = None) -> BinaryIO:
    """Wait for the lock. It lasts until the file is closed, here and in any child given it.

    Raises OSError on a file system without locks.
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
    except BaseException:
        file.close()
        raise
    return file


def lock_folder() -> BinaryIO | None:
    """Become the only run in this project. Without file locks, Snakemake's own lock has to do."""
    try:
        held = lock(SCRATCH / "run.lock", "Another run is working in this folder. Waiting for it.")
    except OSError:
        return None
    # No other run is alive, so these are from a killed one.
    for stale in Path(".snakemake/locks").glob("*.lock"):
        stale.unlink()
    return held
