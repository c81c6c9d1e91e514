"""Finding a run's config and the files that it names."""

import os
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from fracepi.config import NAMED_SOURCES, Config, overlay, parse_config
from fracepi.data.fetch.download import is_remote
from fracepi.errors import InputError
from fracepi.locations import shipped
from fracepi.pipeline.manifest import config_to_rebuild, is_manifest, rewrite_paths
from fracepi.yaml_text import parse_yaml, read_text

_USUAL_CONFIGS = ("config.yaml", "config/config.yaml")


@dataclass(frozen=True)
class Project:
    """A folder for results, and a config in which every path is absolute."""

    folder: Path
    config: Config
    origin: str


def find_config(named: Path | None, folder: Path) -> Path:
    """The file that was named; else the folder's config, the current folder's, or the default."""
    if named is None:
        usual = [base / name for base in (folder, Path()) for name in _USUAL_CONFIGS]
        return next((path for path in usual if path.is_file()), shipped("config/config.yaml"))
    named = named.expanduser()
    # So that `--config config/weekly.yaml` works wherever fracepi is installed.
    candidates = [named, folder / named]
    if Path("config") in named.parents:
        candidates.append(shipped(str(named)))
    for path in candidates:
        if os.path.exists(path):  # noqa: PTH110 (it never raises)
            return path
    raise InputError(f"There is no config at {named}. Check the path, or run `fracepi init`.")


def _locator(bases: Sequence[Path], origin: str) -> Callable[[str, str], str]:
    """A function that makes a config's path absolute, from the first base that has the file."""

    def locate(key: str, text: str) -> str:
        if key == "source" and text.lower() in NAMED_SOURCES:
            return text.lower()
        if key == "source" and (is_remote(text) or "://" in text):
            return text
        written = os.path.expanduser(text)  # noqa: PTH111 (it never raises)
        spellings = dict.fromkeys([written, written.replace("\\", "/")])
        candidates = [base / spelling for base in bases for spelling in spellings]
        if key == "download_folder":
            return str(candidates[0].resolve())
        exists = os.path.exists if key == "source" else os.path.isfile
        if found := next(filter(exists, candidates), None):
            return str(Path(found).resolve())
        if key == "models":
            return text
        searched = " or ".join(dict.fromkeys(str(path.absolute()) for path in candidates))
        if key != "source":
            raise InputError(f"{origin}, {key}: there is no file at {searched}. Check the path.")
        raise InputError(
            f"{origin}, source: there is no file or folder at {searched}. "
            "Give a path, a URL, or one of bundled, jhu and who."
        )

    return locate


def read_config(file: Path, flags: Collection[str] = ()) -> dict[str, Any]:
    """A config's keys, or those that rebuild a manifest's results. `flags` are the other keys."""
    text = read_text(file)
    if is_manifest(text):
        return config_to_rebuild(text, file)
    given = parse_yaml(text, str(file))
    if given is None and not {"source", "countries"} & set(flags):
        raise InputError(
            f"{file} is empty. Say what to fit, as in `countries: [Kenya]`, or write "
            "`source: bundled` for the default job."
        )
    if not isinstance(given, Mapping):
        parse_config(given, str(file))
        return {}
    return dict(given)


def open_project(
    config_file: Path | None = None,
    folder: Path = Path(),
    overrides: Mapping[str, Any] | None = None,
) -> Project:
    """Read and check a config. `overrides` are top-level keys from flags; None means not given.

    A path in the file is looked for beside the file, then in the current folder, then in the
    project's. A path in `overrides` is from the current folder.
    """
    folder = folder.expanduser().absolute()
    file = find_config(config_file, folder)
    flags = {key: value for key, value in (overrides or {}).items() if value is not None}
    flags = rewrite_paths(flags, _locator([Path(), folder], "the command line"))
    is_default = file == shipped("config/config.yaml") and not file.is_relative_to(folder)
    origin = "the default config" if is_default else str(file)
    if flags:
        origin += " with the flags"
    given = overlay(read_config(file, flags), flags)
    return project_from(given, folder, origin, [file.parent, Path(), folder])


def project_from(
    given: Mapping[str, Any], folder: Path, origin: str, bases: Sequence[Path]
) -> Project:
    located = rewrite_paths(given, _locator(bases, origin))
    return Project(folder, parse_config(located, origin), origin)
