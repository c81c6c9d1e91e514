"""Where the files that travel with fracepi are, and where it may write caches."""

import getpass
import os
import tempfile
from functools import cache
from pathlib import Path

from platformdirs import user_cache_path

_PACKAGE = Path(__file__).resolve().parent


def shipped(relative: str) -> Path:
    """A path given from the checkout's root, such as `data/bundled`, also once installed."""
    in_wheel = _PACKAGE / "shipped"
    return (in_wheel if in_wheel.is_dir() else _PACKAGE.parents[1]) / relative


@cache
def cache_folder() -> Path:
    """The first writable of $FRACEPI_CACHE, the user's cache and a temporary folder."""
    candidates = [
        user_cache_path("fracepi"),
        Path(tempfile.gettempdir()) / f"fracepi-{getpass.getuser()}",
    ]
    if chosen := os.environ.get("FRACEPI_CACHE"):
        candidates.insert(0, Path(chosen).absolute())
    for folder in candidates:
        try:
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        except OSError:
            continue
        # Compiled code is loaded from here, so another user's folder is not trusted.
        if os.access(folder, os.W_OK) and folder.stat().st_uid == os.getuid():
            return folder
    return Path(tempfile.mkdtemp(prefix="fracepi-"))
