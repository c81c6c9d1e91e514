"""The little that numba cannot say by itself, such as a call by address."""

import hashlib
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from functools import cache, partial
from pathlib import Path
from types import ModuleType
from typing import Any

import numba
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic as _intrinsic

from fracepi.files import write_text
from fracepi.locations import cache_folder
from fracepi.locks import lock, unless_locked

intrinsic: Any = _intrinsic  # Its stub keeps the first argument, which callers never pass.

DOUBLE = ir.DoubleType()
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
            builder.inttoptr(value, DOUBLE.as_pointer()) if value.type != DOUBLE else value
            for value in cgutils.unpack_tuple(builder, values[1])
        ]
        kind = ir.FunctionType(DOUBLE, [value.type for value in passed])
        return builder.call(builder.inttoptr(values[0], kind.as_pointer()), passed)

    return types.float64(address, arguments), generate


@intrinsic
def at(_context: Any, array: Any, offset: Any) -> Any:
    """The address of a contiguous array's element. The caller must keep the array alive."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        data = context.make_array(signature.args[0])(context, builder, values[0]).data
        return builder.ptrtoint(builder.gep(data, [values[1]]), cgutils.intp_t)

    return (types.intp(array, types.intp), generate) if array.layout == "C" else None


def _module_name(source: str) -> str:
    digest = hashlib.sha256(f"{source_digest()}{source}".encode()).hexdigest()[:24]
    return f"fracepi_generated_{digest}"


def _lock_of(source: str) -> Path:
    return cache_folder() / "kernels" / f"{_module_name(source)}.lock"


def _load(source: str) -> None:
    name, folder = _module_name(source), cache_folder() / "kernels"
    with numba_cache(folder):
        write_text(path := folder / f"{name}.py", source)  # This also mends a damaged file.
        # Numba finds a cached function's globals by its module's name.
        module = sys.modules[name] = ModuleType(name)
        exec(compile(source, path, "exec"), vars(module))
    _loaded[source] = module


def load_source(source: str) -> ModuleType:
    """A module of generated source, which numba compiles once, for every later run."""
    if source not in _loaded:
        with lock(_lock_of(source)) or nullcontext():
            _load(source)
    return _loaded[source]


def load_unless_begun(source: str) -> None:
    """Have it ready for `load_source`, but do not wait for another process that is at it."""
    if source not in _loaded:
        with unless_locked(_lock_of(source)) as is_ours:
            if is_ours:
                _load(source)


def linked_address(name: str) -> Any:
    """An intrinsic for a registered symbol's address, which cached code looks up on loading."""

    @intrinsic
    def address(_context: Any) -> Any:
        def generate(_context: Any, builder: Any, _signature: Any, _values: Any) -> Any:
            kind = ir.FunctionType(DOUBLE, [])
            function = cgutils.get_or_insert_function(builder.module, kind, name)
            return builder.ptrtoint(function, cgutils.intp_t)

        return types.intp(), generate

    return address
