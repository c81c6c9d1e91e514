"""Where the files that travel with fracepi are, and where it may write caches."""

import atexit
import gc
import os
import tempfile
from functools import cache
from pathlib import Path

from platformdirs import user_cache_path

_PACKAGE = Path(__file__).resolve().parent


def shipped(relative: str) -> Path:
    """Where a file of fracepi's lies. `relative` is its path in a checkout: `data/bundled`."""
    in_wheel = _PACKAGE / "shipped"
    return (in_wheel if in_wheel.is_dir() else _PACKAGE.parents[1]) / relative


@cache
def cache_folder() -> Path:
    """The first writable of $FRACEPI_CACHE, the user's cache and a temporary folder."""
    candidates = [
        user_cache_path("fracepi"),
        Path(tempfile.gettempdir()) / f"fracepi-{os.getuid()}",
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


def _is_writable(folder: Path) -> bool:
    nearest = next(path for path in (folder, *folder.parents) if os.path.lexists(path))
    return nearest.is_dir() and os.access(nearest, os.W_OK)


def prepare_environment() -> None:
    """Settings that libraries read on import: one thread each, and caches that can be written."""
    # Imports make a million objects that stay, and looking through them for garbage takes seconds.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)  # Python would look once more on its way out.
    for library in ("OMP", "OPENBLAS", "MKL", "NUMBA"):
        os.environ.setdefault(f"{library}_NUM_THREADS", "1")
    # Else a .numba_config.yaml in a project's folder could say where to load compiled code from.
    for setting in ("NUMBA_CACHE_DIR", "NUMBA_CACHE_LOCATOR_CLASSES"):
        os.environ.setdefault(setting, "")
    if not _is_writable(user_cache_path()):
        os.environ["XDG_CACHE_HOME"] = str(cache_folder())
    if not _is_writable(Path.home()):
        os.environ.setdefault("MPLCONFIGDIR", str(cache_folder() / "matplotlib"))
        flags = os.environ.get("PYTENSOR_FLAGS", "")
        if "compiledir" not in flags:
            os.environ["PYTENSOR_FLAGS"] = f"{flags},base_compiledir='{cache_folder()}/pytensor'"
