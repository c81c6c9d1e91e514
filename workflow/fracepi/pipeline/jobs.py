"""A rule's work as a saved function call.

The call's file is named by a hash of its arguments and code. A rule takes that file as an input,
so it reruns when either changes, and no text of the user's ever reaches a shell.
"""

import json
import os
import pickle
import shutil
import sys
import traceback
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

from fracepi.errors import InputError
from fracepi.files import write_bytes, write_json
from fracepi.pipeline.layout import SCRATCH
from fracepi.pipeline.locks import UNDER_FRACEPI
from fracepi.store import code_digest, digest

_FAILURES = SCRATCH / "failures"


@dataclass(frozen=True)
class Failure:
    """Why a job or a task ended early, for the command that started the run."""

    what: str
    message: str
    bad_input: bool


def save_call(path: Path, function: str, arguments: dict[str, Any]) -> None:
    write_bytes(path, pickle.dumps((function, arguments)))


def make_call(path: Path, *leading: Any) -> Any:
    function, arguments = pickle.loads(path.read_bytes())
    return resolve_name(function)(*leading, **arguments)


def job(function: str, code: Sequence[str] = (), **arguments: Any) -> str:
    """Save a call of `module:function`, and return the file for a rule's `input.job`.

    `code` names the parts of fracepi, besides the function's module, that shape the result.
    """
    module, name = function.split(":")
    own = module.removeprefix("fracepi.").replace(".", "/")
    key = digest(function, arguments, code_digest(own, *code))
    path = SCRATCH / "jobs" / f"{name}-{key}.pickle"
    if not path.exists():
        save_call(path, function, arguments)
    return str(path)


def record_failure(what: str, error: Exception) -> Failure:
    bad_input = isinstance(error, InputError)
    message = str(error) if bad_input else "".join(traceback.format_exception(error))
    failure = Failure(what, message, bad_input)
    print(f"Error in {what}: {message}", file=sys.stderr, flush=True)
    write_json(_FAILURES / f"{digest(what)}.json", asdict(failure))
    return failure


def take_failures() -> list[Failure]:
    """The failures recorded since this was last called."""
    files = sorted(_FAILURES.glob("[!.]*.json"), key=lambda file: file.stat().st_mtime)
    failures = [Failure(**json.loads(file.read_bytes())) for file in files]
    shutil.rmtree(_FAILURES, ignore_errors=True)
    return failures


def run_job(path: Path) -> int:
    """Make a saved call, and return an exit code."""
    try:
        make_call(path)
    except Exception as error:
        failure = record_failure(path.stem, error)
        if not os.environ.get(UNDER_FRACEPI):
            # Someone runs Snakemake directly, and would have to open the log for the cause.
            print(f"Error: {failure.message.strip().splitlines()[-1]}", flush=True)
        return 2 if failure.bad_input else 1
    return 0
