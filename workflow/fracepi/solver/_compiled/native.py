"""The little that numba cannot say by itself, such as a call by address."""

import hashlib
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache, partial
from pathlib import Path
from types import ModuleType
from typing import Any

import numba
from filelock import FileLock
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic as _intrinsic

from fracepi.files import write_text
from fracepi.locations import cache_folder

intrinsic: Any = _intrinsic  # Its stub keeps the first argument, which callers never pass.

_DOUBLE = ir.DoubleType()
_loaded: dict[str, ModuleType] = {}


@cache
def source_digest() -> str:
    """Changes with any file in this folder."""
    digest = hashlib.sha256(numba.__version__.encode())
    for path in sorted(Path(__file__).parent.glob("*.py")):
        digest.update(path.read_bytes())
    return digest.hexdigest()[:16]


@contextmanager
def numba_cache(folder: Path) -> Iterator[None]:
    """Functions decorated inside this block keep their machine code in `folder`."""
    before = numba.config.CACHE_DIR  # type: ignore[attr-defined]
    numba.config.CACHE_DIR = str(folder)  # type: ignore[attr-defined]
    try:
        yield
    finally:
        numba.config.CACHE_DIR = before  # type: ignore[attr-defined]


_njit: Any = partial(numba.njit, error_model="numpy", no_cfunc_wrapper=True)
# For what only compiled code calls. It is cached as a part of its callers, and is spared an entry
# from Python, which is slow to compile.
inner = _njit(no_cpython_wrapper=True)
# A function that makes no arrays is spared counting references, which can cost more than it does.
inner_in_place = _njit(no_cpython_wrapper=True, _nrt=False)


def compiled(function: Callable[..., Any]) -> Any:
    """`numba.njit`, cached under a digest of the source: numba misses edits to a callee."""
    with numba_cache(cache_folder() / "numba" / source_digest()):
        return _njit(cache=True, nogil=True)(function)


@intrinsic
def call(_context: Any, address: Any, arguments: Any) -> Any:
    """Call the C function at `address`, which returns a double. Integers go as pointers."""

    def generate(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        passed = [
            builder.inttoptr(value, _DOUBLE.as_pointer()) if value.type != _DOUBLE else value
            for value in cgutils.unpack_tuple(builder, values[1])
        ]
        kind = ir.FunctionType(_DOUBLE, [value.type for value in passed])
        return builder.call(builder.inttoptr(values[0], kind.as_pointer()), passed)

    return types.float64(address, arguments), generate


@intrinsic
def at(_context: Any, array: Any, offset: Any) -> Any:
    """The address of a contiguous array's element. The caller must keep the array alive."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        data = context.make_array(signature.args[0])(context, builder, values[0]).data
        return builder.ptrtoint(builder.gep(data, [values[1]]), cgutils.intp_t)

    return (types.intp(array, types.intp), generate) if array.layout == "C" else None


def load_source(source: str, wait: bool = True) -> ModuleType:
    """A module of generated source, which numba compiles once, for every later run.

    If another process is at it and this one is not to `wait`, it raises TimeoutError.
    """
    digest = hashlib.sha256(f"{source_digest()}{source}".encode()).hexdigest()[:24]
    name, folder = f"fracepi_generated_{digest}", cache_folder() / "kernels"
    if name in _loaded:
        return _loaded[name]
    path = folder / f"{name}.py"
    folder.mkdir(exist_ok=True)
    with FileLock(folder / f"{name}.lock", blocking=wait), numba_cache(folder):
        write_text(path, source)  # This also mends a damaged file.
        # Numba finds a cached function's globals by its module's name.
        module = sys.modules[name] = ModuleType(name)
        exec(compile(source, path, "exec"), vars(module))
    _loaded[name] = module
    return module


def linked_address(name: str) -> Any:
    """An intrinsic for a registered symbol's address, which cached code looks up on loading."""

    @intrinsic
    def address(_context: Any) -> Any:
        def generate(_context: Any, builder: Any, _signature: Any, _values: Any) -> Any:
            kind = ir.FunctionType(_DOUBLE, [])
            function = cgutils.get_or_insert_function(builder.module, kind, name)
            return builder.ptrtoint(function, cgutils.intp_t)

        return types.intp(), generate

    return address
