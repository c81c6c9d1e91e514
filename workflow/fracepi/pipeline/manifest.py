"""manifest.json: what a result was made from, and the config that makes it again."""

import json
import platform
from collections.abc import Callable, Mapping
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path
from typing import Any

from fracepi import __version__
from fracepi.files import write_json, write_text
from fracepi.pipeline.layout import DOWNLOADS, RESULTS, STORE
from fracepi.results import FORMAT_VERSION, check_format
from fracepi.store import digest

_LIBRARIES = (
    *("arviz", "numba", "numpy", "nutpie", "pandas", "pymc", "pytensor", "scipy", "snakemake"),
    *("sympy", "xarray"),
)


def rewrite_paths(config: Mapping[str, Any], change: Callable[[str, str], str]) -> dict[str, Any]:
    """Pass each value that may be a path through `change(key, text)`, those of places too."""
    rewritten = dict(config)
    for key in ("source", "models", "download_folder"):
        value = config.get(key)
        if isinstance(value, str) and value:
            rewritten[key] = change(key, value)
        elif key == "models" and isinstance(value, list | tuple):
            rewritten[key] = [change(key, one) if isinstance(one, str) else one for one in value]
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


def write_manifest(content: dict[str, Any]) -> None:
    """Write the manifest, and keep a copy that later runs leave alone."""
    now = datetime.now(UTC)
    manifest = {
        "format_version": FORMAT_VERSION,
        "created": now.isoformat(timespec="seconds"),
        **content,
        "versions": {
            "fracepi": __version__,
            "python": platform.python_version(),
            **{name: version(name) for name in _LIBRARIES},
        },
    }
    kept, name = RESULTS / "manifests", digest(content)[:10]
    if not any(kept.glob(f"*-{name}.json")):
        write_json(kept / f"{now.date()}-{name}.json", manifest)
    write_json(RESULTS / "manifest.json", manifest)


def is_manifest(text: str) -> bool:
    try:
        return {"format_version", "config"} <= json.loads(text).keys()
    except (ValueError, AttributeError, RecursionError):
        return False


def config_to_rebuild(text: str, file: Path, folder: Path) -> dict[str, Any]:
    """A manifest's config, which names its data by checksum, with the model files as they were."""
    manifest = json.loads(text)
    check_format(manifest, file)
    parents = file.absolute().parents
    project = next((up.parent for up in parents if up.name == RESULTS.name), parents[0])

    def restore(key: str, path: str) -> str:
        model = manifest["model_files"].get(path) if key == "models" else None
        if model is not None:
            copy = folder / STORE / "models" / digest(model) / Path(path).name
            write_text(copy, model)
            return str(copy)
        return str(project / path) if path.startswith("./") else path

    config = manifest["config"]
    config["download_folder"] = config["download_folder"] or str(project / DOWNLOADS)
    return rewrite_paths(config, restore)
