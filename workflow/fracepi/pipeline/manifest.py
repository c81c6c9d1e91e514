"""manifest.json: what a result was made from, and the config that makes it again."""

import json
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from fracepi.errors import InputError
from fracepi.files import write_text
from fracepi.locations import cache_folder
from fracepi.pipeline.folder.checksums import checksum
from fracepi.pipeline.layout import DOWNLOADS, RESULTS
from fracepi.results import check_format
from fracepi.store import digest


def rewrite_paths(config: Mapping[str, Any], change: Callable[[str, str], str]) -> dict[str, Any]:
    """Pass each value that may be a path through `change(key, text)`, those of places too."""
    rewritten = dict(config)
    for key in ("source", "models", "download_folder", "locations"):
        value = config.get(key)
        if isinstance(value, str) and value:
            rewritten[key] = change(key, value)
        elif key == "models" and isinstance(value, list | tuple):
            rewritten[key] = [change(key, one) if isinstance(one, str) else one for one in value]
    if isinstance(hub := config.get("hub"), Mapping) and isinstance(hub.get("tasks"), str):
        rewritten["hub"] = {**hub, "tasks": change("hub.tasks", hub["tasks"])}
    if isinstance(config.get("places"), Mapping):
        rewritten["places"] = {
            name: rewrite_paths(own, change) if isinstance(own, Mapping) else own
            for name, own in config["places"].items()
        }
    return rewritten


def portable(text: str) -> str:
    """A path inside the project as a relative one, so that the folder can be moved."""
    path, project = Path(text), Path.cwd()
    if path.is_absolute() and path.is_relative_to(project):
        return f"./{path.relative_to(project)}"
    return text


def is_manifest(text: str) -> bool:
    try:
        return {"format_version", "config"} <= json.loads(text).keys()
    except (ValueError, AttributeError, RecursionError):
        return False


def config_to_rebuild(text: str, file: Path) -> dict[str, Any]:
    """A manifest's config, which names its data by checksum, with the model files as they were."""
    manifest = json.loads(text)
    check_format(manifest, file)
    parents = file.absolute().parents
    project = next((up.parent for up in parents if up.name == RESULTS.name), parents[0])

    def restore(key: str, path: str) -> str:
        model = manifest["model_files"].get(path) if key == "models" else None
        if model is not None:
            copy = cache_folder() / "models" / digest(model) / f"{Path(path).stem}.yaml"
            write_text(copy, model)
            return str(copy)
        found = str(project / path) if path.startswith("./") else path
        # A hub adds to its tasks.json all season, and that changes no forecast.
        if key == "locations" and checksum(Path(found)) != manifest["other_files"][path]:
            raise InputError(
                f"{found} has changed or is gone. These results need the version whose SHA-256 is "
                f"{manifest['other_files'][path]}."
            )
        return found

    config = manifest["config"]
    config["download_folder"] = config["download_folder"] or str(project / DOWNLOADS)
    return rewrite_paths(config, restore)
