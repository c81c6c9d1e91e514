"""Telling whoever watches a run that a task is compiling, and not yet at its work."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from numba.core import event


class _Listener(event.Listener):
    """numba takes its lock to load cached code too, but runs passes only to compile."""

    def __init__(self, note: Path) -> None:
        self._note, self._depth = note, 0

    def on_start(self, happening: event.Event) -> None:
        if happening.kind == "numba:run_pass":
            self._note.touch()
        self._depth += 1

    def on_end(self, happening: event.Event) -> None:
        self._depth -= 1
        if not self._depth:
            self._note.unlink(missing_ok=True)


@contextmanager
def noting_compiling(note: Path) -> Iterator[None]:
    """Within this block, the file `note` exists for as long as numba compiles."""
    listener = _Listener(note)
    note.unlink(missing_ok=True)
    with (
        event.install_listener("numba:compiler_lock", listener),
        event.install_listener("numba:run_pass", listener),
    ):
        yield
