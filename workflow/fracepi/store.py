"""Hashes of what goes into a result: values, fracepi's own code, and seeds."""

import ast
import dataclasses
import hashlib
import json
from datetime import date
from functools import cache
from pathlib import Path
from typing import Any

from fracepi.files import write_bytes
from fracepi.locations import cache_folder

_PACKAGE = Path(__file__).resolve().parent


def _plain(thing: Any) -> Any:
    if hasattr(thing, "fingerprint"):
        return thing.fingerprint()
    if hasattr(thing, "model_dump"):
        return thing.model_dump(mode="json")
    if dataclasses.is_dataclass(thing):
        return {field.name: getattr(thing, field.name) for field in dataclasses.fields(thing)}
    if isinstance(thing, Path | date):
        return str(thing)
    raise TypeError(f"a {type(thing).__name__} has no stable hash")


def digest(*things: Any) -> str:
    """A hash of plain values, settings, dataclasses and anything with a `fingerprint()`."""
    text = json.dumps(things, default=_plain, sort_keys=True)
    return hashlib.sha256(text.encode()).hexdigest()[:20]


def _files_of(part: str) -> list[Path]:
    path = _PACKAGE / part
    found = path.rglob("[!.]*") if path.is_dir() else path.parent.glob(f"{path.name}.py")
    files = sorted(file for file in found if file.is_file() and "__pycache__" not in file.parts)
    if not files:
        # Else a renamed module would drop out of the hash, and its changes would rerun nothing.
        raise ModuleNotFoundError(f"fracepi has no package or module '{part}'")
    return files


def _is_docstring(node: Any) -> bool:
    return isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)


def _syntax(node: Any) -> Any:
    """A syntax tree as plain values, without the empty fields that each new Python adds."""
    if isinstance(node, list):
        return [_syntax(child) for child in node if not _is_docstring(child)]
    if not isinstance(node, ast.AST):
        return repr(node)
    fields = {name: _syntax(value) for name, value in ast.iter_fields(node) if value is not None}
    return [type(node).__name__, {name: value for name, value in fields.items() if value}]


@cache
def code_digest(*parts: str) -> str:
    """A hash of the Python in these packages or modules, such as `data/window`.

    Comments, docstrings and layout play no part. Parsing would add a second to every run, so the
    answer is kept in the name of an empty file, which no crash can cut short.
    """
    files = [file for part in parts for file in _files_of(part) if file.suffix == ".py"]
    sources = [file.read_bytes() for file in files]
    known = [*sources, Path(__file__).read_bytes()]
    note = cache_folder() / "digests" / digest([hashlib.sha256(one).hexdigest() for one in known])
    for earlier in note.parent.glob(f"{note.name}.*"):
        return earlier.suffix[1:]
    found = digest([digest(_syntax(ast.parse(source))) for source in sources])
    write_bytes(note.with_suffix(f".{found}"), b"")
    return found


@cache
def files_digest(*parts: str) -> str:
    """A hash of every byte in these packages, templates included. It is the quicker of the two."""
    files = [file for part in parts for file in _files_of(part)]
    return digest([hashlib.sha256(file.read_bytes()).hexdigest() for file in files])


def derive_seed(seed: int, place: str, stage: str) -> int:
    """A seed that other places, the order of the work and the number of cores cannot change."""
    return int(digest(seed, place, stage), 16) % 2**31
