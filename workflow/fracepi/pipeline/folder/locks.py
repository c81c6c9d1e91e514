"""One run at a time in a project."""

from typing import BinaryIO

from fracepi.locks import lock
from fracepi.pipeline.layout import WORK


def lock_folder() -> BinaryIO | None:
    """Become the only run of fracepi in this project."""
    return lock(WORK / "run.lock", "Another run is working in this folder. Waiting for it.")
