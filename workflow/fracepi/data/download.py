"""Getting a source onto the disk. Downloads are kept for good, by checksum.

In the store, `<checksum>/` holds one version's files, and `latest/` a record for each address.
"""

import hashlib
import json
import re
import shutil
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Any
from urllib.parse import unquote

from fracepi.data.settings import DataSettings
from fracepi.data.source_files import checksum
from fracepi.errors import InputError
from fracepi.files import write_json
from fracepi.locations import shipped

type Progress = Callable[[str], None]


@dataclass(frozen=True)
class Snapshot:
    """One version of a source."""

    address: str
    """Where it came from, without any password or query."""
    path: Path
    """What `read_source` takes."""
    checksum: str
    retrieved: str | None = None
    """When it was downloaded, if it was."""


def is_remote(source: str) -> bool:
    return source in ("jhu", "who") or source.lower().startswith(("http://", "https://"))


def public_address(address: str) -> str:
    """The address as messages and manifests show it: a password or a query may be a secret."""
    return re.sub(r"(?<=://)[^/]*@", "", re.split("[?#]", address)[0])


def obtain(
    settings: DataSettings,
    store: Path,
    refresh: bool = False,
    base: Path | None = None,
    progress: Progress | None = None,
) -> Snapshot:
    """The source on disk. The network is used only the first time, and on `refresh`.

    A relative path starts from `base`.
    """
    if not is_remote(settings.source):
        return _local(settings, base or Path.cwd())
    named = {"jhu": settings.download.jhu.rstrip("/"), "who": settings.download.who}
    address = named.get(settings.source, settings.source)
    if settings.checksum:
        return _pinned(address, settings.checksum, store)
    record_path = store / "latest" / f"{hashlib.sha256(address.encode()).hexdigest()[:24]}.json"
    record = _intact_record(record_path, store)
    if record is None or refresh:
        try:
            record = _download(address, settings, store, record, progress or (lambda _: None))
            write_json(record_path, record)
        except OSError as error:
            raise InputError(f"Cannot keep a download in {store}: {error.strerror}.") from error
    path = _stored_path(store / record["checksum"], list(record["files"]))
    return Snapshot(public_address(address), path, record["checksum"], record["retrieved"])


def _local(settings: DataSettings, base: Path) -> Snapshot:
    if "://" in settings.source:
        raise InputError(f"Cannot fetch {public_address(settings.source)}: use http or https.")
    is_bundled = settings.source == "bundled"
    path = shipped("data/bundled") if is_bundled else base / Path(settings.source).expanduser()
    found = checksum(path)
    if settings.checksum not in (None, found):
        raise InputError(
            f"{settings.source} has checksum {found}, not {settings.checksum}. "
            "Restore that version of the data, or remove `checksum` from the config."
        )
    return Snapshot(settings.source, path, found)


def _stored_path(folder: Path, names: list[str]) -> Path:
    return folder / names[0] if len(names) == 1 else folder


def _is_intact(path: Path, expected: str) -> bool:
    try:
        return checksum(path) == expected
    except InputError:
        return False


def _pinned(address: str, wanted: str, store: Path) -> Snapshot:
    folder = store / wanted
    names = [file.name for file in sorted(folder.glob("[!.]*"))]
    for path in (folder / _file_name(address), _stored_path(folder, names)):
        if _is_intact(path, wanted):
            return Snapshot(public_address(address), path, wanted)
    raise InputError(
        f"{store} holds no intact download with checksum {wanted}. Copy that folder from the "
        "machine that made the result, or remove `checksum` from the config."
    )


def _intact_record(path: Path, store: Path) -> dict[str, Any] | None:
    try:
        record: dict[str, Any] = json.loads(path.read_text(encoding="utf-8"))
        stored = _stored_path(store / record["checksum"], list(record["files"]))
    except (OSError, ValueError, KeyError, TypeError):
        return None
    return record if _is_intact(stored, record["checksum"]) else None


def _file_name(address: str) -> str:
    name = unquote(re.sub(r"^\w+://[^/]*", "", public_address(address)).rpartition("/")[2])
    return re.sub(r"[^\w. -]", "_", name)[-100:].strip(". ") or "download"


def _download(
    address: str,
    settings: DataSettings,
    store: Path,
    last: dict[str, Any] | None,
    progress: Progress,
) -> dict[str, Any]:
    """Fetch and check every file, and only then add them to the store."""
    from fracepi.data.jhu import FILE_NAMES
    from fracepi.data.transfer import Copy, fetch

    addresses = {_file_name(address): address}
    if settings.source == "jhu":
        addresses = {name: f"{address}/{name}" for name in FILE_NAMES.values()}
    store.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=store, prefix=".partial-") as scratch:
        folder = Path(scratch)
        files = {}
        for name, url in addresses.items():
            known = last and name in last["files"]
            copy = (
                Copy(store / last["checksum"] / name, last["files"][name])
                if last and known
                else None
            )
            is_optional = settings.source == "jhu" and name == FILE_NAMES["recovered"]
            tags = fetch(url, folder / name, copy, settings, progress, is_optional)
            if tags is not None:
                files[name] = tags
        found = checksum(_stored_path(folder, list(files)))
        (store / found).mkdir(exist_ok=True)
        for name in files:
            shutil.move(folder / name, store / found / name)
    unchanged = last is not None and last["checksum"] == found
    progress(
        f"{public_address(address)}: {'unchanged' if unchanged else f'stored as {found[:12]}'}"
    )
    now = datetime.now(UTC).isoformat(timespec="seconds")
    retrieved = last["retrieved"] if last and unchanged else now
    return {
        "address": public_address(address),
        "checksum": found,
        "retrieved": retrieved,
        "files": files,
    }
