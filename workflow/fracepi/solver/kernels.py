"""Compiling generated source once, for every later run and for parallel jobs."""

import hashlib
import importlib.util
import sys
from collections.abc import Callable
from types import ModuleType

from filelock import FileLock

from fracepi.files import write_text
from fracepi.locations import cache_folder
from fracepi.solver.codegen import HEADER
from fracepi.solver.native import numba_cache, source_digest


def load_kernels(equations: str, generate: Callable[[], str]) -> ModuleType:
    """The compiled module for these equations. `generate` runs only if the cache lacks it."""
    digest = hashlib.sha256(f"{source_digest()}{equations}".encode()).hexdigest()[:24]
    name = f"fracepi_kernels_{digest}"
    if name in sys.modules:
        return sys.modules[name]
    folder = cache_folder() / "kernels"
    folder.mkdir(exist_ok=True)
    path = folder / f"{name}.py"
    with FileLock(folder / f"{name}.lock"), numba_cache(folder):
        if not path.is_file():
            write_text(path, HEADER + generate())
        spec = importlib.util.spec_from_file_location(name, path)
        assert spec is not None and spec.loader is not None
        # Numba finds a cached function's globals by its module's name.
        module = sys.modules[name] = importlib.util.module_from_spec(spec)
        try:
            spec.loader.exec_module(module)
        except BaseException:
            del sys.modules[name]
            raise
    return module
