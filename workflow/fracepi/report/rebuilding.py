"""The command that makes a project's results again, as it can be typed in the project's folder."""

import os
import shlex
import shutil
from pathlib import Path

from fracepi.locations import shipped


def _launcher(project: Path) -> str:
    """A checkout's `run` script installs fracepi without putting it on the PATH."""
    script = shipped("run")
    if shutil.which("fracepi") or not script.is_file():
        return "fracepi run"
    if project == script.parent:
        return "./run"
    is_inside = project.is_relative_to(script.parent)
    return shlex.quote(os.path.relpath(script, project) if is_inside else str(script))


def rebuild_command(results: Path) -> str:
    """It names a new folder, since in this one a run would find nothing to do."""
    results = results.resolve()
    manifest = shlex.quote(f"{results.name}/manifest.json")
    return f"{_launcher(results.parent)} --config {manifest} --dir rebuilt"
