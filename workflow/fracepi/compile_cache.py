"""Clearing numba's damaged files, which fail as they are loaded and can be compiled again."""

import sys
import time
import traceback
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from fracepi.locations import cache_folder

_STARTED = time.time()


def _comes_from_cache(error: BaseException | None) -> bool:
    if error is None:
        return False
    files = [frame.filename for frame in traceback.extract_tb(error.__traceback__)]
    if any(
        file.endswith("numba/core/caching.py") or Path(file).is_relative_to(cache_folder())
        for file in files
    ):
        return not isinstance(error, OSError)
    return _comes_from_cache(error.__cause__ or error.__context__)


def _clear() -> None:
    files = [*cache_folder().glob("kernels/**/*.nb[ic]"), *cache_folder().glob("numba/**/*.nb[ic]")]
    if "pytensor" in sys.modules:
        files += Path(sys.modules["pytensor"].config.base_compiledir).glob("numba/**/*.nb[ic]")
    for file in files:
        # A newer file is from a job that has met the same damage, and is compiling again.
        with suppress(OSError):
            if file.stat().st_mtime < _STARTED:
                file.unlink()


def repairing_cache[T](work: Callable[[], T], tell: Callable[[str], None]) -> T:
    """Do `work`. If cached code fails to load, clear the cache and do it once more."""
    try:
        return work()
    except Exception as error:
        if not _comes_from_cache(error):
            raise
        tell(f"The compile cache in {cache_folder()} is damaged ({error}). Compiling again.")
        _clear()
        return work()
