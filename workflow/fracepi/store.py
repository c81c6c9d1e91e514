"""Results kept under a hash of all that went into them.

Snakemake deletes a job's outputs before it reruns it, so costly results live here, where no rule
declares them. An entry is a folder that appears whole or not at all, and never changes.
"""

import dataclasses
import hashlib
import json
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from functools import cache
from pathlib import Path
from typing import Any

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


@cache
def _source_digest(part: str) -> str:
    path = _PACKAGE / part
    files = sorted(path.rglob("*") if path.is_dir() else path.parent.glob(f"{path.name}.py"))
    hashed = hashlib.sha256()
    for file in files:
        if not (file.is_dir() or file.name.startswith(".") or "__pycache__" in file.parts):
            hashed.update(file.read_bytes())
    return hashed.hexdigest()


def code_digest(*parts: str) -> str:
    """A hash of fracepi's source in these packages or modules, such as `data/window`."""
    return digest([_source_digest(part) for part in parts])


def derive_seed(seed: int, place: str, stage: str) -> int:
    """A seed that other places, the order of the work and the number of cores cannot change."""
    return int(digest(seed, place, stage), 16) % 2**31


@contextmanager
def new_entry(folder: Path) -> Iterator[Path]:
    """Yield an empty folder that becomes `folder` if the block ends without an error."""
    scratch = folder.with_name(f".partial-{folder.name}")
    shutil.rmtree(scratch, ignore_errors=True)
    scratch.mkdir(parents=True)
    try:
        yield scratch
        scratch.rename(folder)
    finally:
        shutil.rmtree(scratch, ignore_errors=True)
