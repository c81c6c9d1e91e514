"""What the Snakefile asks of fracepi: the config, the plan, and each rule's inputs and params."""

import os
import sys
from collections.abc import Callable, Iterable, Mapping
from itertools import islice
from pathlib import Path
from typing import Any

from fracepi.config import overlay
from fracepi.data.fetch.download import is_remote, stored
from fracepi.data.read.source_files import source_files
from fracepi.data.settings import DataSettings
from fracepi.errors import InputError
from fracepi.locations import prepare_environment
from fracepi.pipeline.folder.checksums import checksum, is_intact
from fracepi.pipeline.hooks import Hooks, bad_input_exits
from fracepi.pipeline.layout import DRAWN, FETCHED
from fracepi.pipeline.manifest import portable
from fracepi.pipeline.messages import encode
from fracepi.pipeline.project import Project, find_config, project_from, read_config
from fracepi.pipeline.schedule import (
    Batch,
    batch_output,
    is_complete,
    read_batch,
    read_schedule,
    schedule_file,
)
from fracepi.pipeline.sources import (
    download_folder,
    model_files,
    other_files,
    sources,
    to_download,
    with_secrets,
    without_secrets,
)
from fracepi.pipeline.tasks import GOALS, SAMPLING_STAGES, PlacePlan, Plan, plan_file, read_plan

# No fit depends on these, so a change to one needs no new plan.
_UNPLANNED = ("title", "batch_size")


def _read_project(
    workflow: Any, config: Mapping[str, Any], is_module: bool
) -> tuple[Project, bool]:
    """The project, and whether `--config refresh=true` was given."""
    folder = Path.cwd()
    files = [Path(file) for file in workflow.overwrite_configfiles]
    given = dict(config)
    if not is_module:
        # Read again, as `fracepi run` does: Snakemake passes over a key that is given twice.
        files, given = files or [find_config(None, folder)], {}
        flags = workflow.config_settings.config or {}
        for file in files:
            given = overlay(given, read_config(file, [*given, *flags]))
        given = overlay(given, flags)
    refresh = str(given.pop("refresh", "")).lower() in ("true", "yes", "1")
    origin = str(files[-1]) if files else "the config"
    bases = [*(file.parent for file in reversed(files)), folder]
    return project_from(given, folder, origin, bases), refresh


class _AtLaunch:
    """A param that is worked out when its job begins. Snakemake works out others far earlier."""

    def __init__(self, word: Callable[[], str]) -> None:
        self._word = word

    def __str__(self) -> str:
        return self._word()


class Session:
    """One parse of the Snakefile."""

    def __init__(self, workflow: Any, config: Mapping[str, Any]) -> None:
        prepare_environment()
        self.hooks = Hooks(workflow)
        with bad_input_exits():
            project, self.refresh = _read_project(workflow, config, self.hooks.is_module)
        self._keys = without_secrets(project.config)
        self.config = with_secrets(self._keys)
        self._begun, self._inspected = False, set[str]()
        self._plans: dict[str, tuple[Plan, dict[str, str]]] = {}
        # Not in the rules' text, or a folder on another machine would have all its jobs rerun.
        os.environ["FRACEPI_PYTHON"] = "python" if self.hooks.uses_conda else sys.executable
        os.environ["FRACEPI_STEP"] = str(Path(__file__).with_name("__main__.py"))

    def begin(self) -> None:
        """Take the folder, and have damaged results made again. Call it from an input function."""
        if self.hooks.is_main_process and not self._begun:
            self._begun = True
            with bad_input_exits():
                self.hooks.take_folder()
            self.hooks.rerun_unrecorded(plan_file(goal).parent for goal in GOALS)

    @property
    def planned_config(self) -> str:
        return encode({key: value for key, value in self._keys.items() if key not in _UNPLANNED})

    @property
    def unplanned_config(self) -> str:
        return encode({key: self._keys[key] for key in _UNPLANNED})

    def download_settings(self, source: str) -> str:
        """The keys for data, since a download is checked by reading it."""
        own = without_secrets(sources(self.config)[source])
        keys = {key: own[key] for key in DataSettings.model_fields}
        return encode(keys | {"download_folder": self.config.download_folder})

    def downloads(self) -> list[Path]:
        """The files that give the checksum of each remote source."""
        self.begin()
        files = {FETCHED / f"{key}.txt": one for key, one in to_download(self.config).items()}
        for file, settings in files.items():
            try:
                expected = stored(settings, download_folder(self.config)).checksum
            except InputError:
                expected = None
            if self.refresh or not file.exists() or file.read_bytes() != f"{expected}\n".encode():
                self.hooks.rerun([file])
        return list(files)

    def local_files(self) -> list[str]:
        """The files that the config names."""
        files = [Path(name) for name in (*model_files(self.config), *other_files(self.config))]
        with bad_input_exits():
            for settings in sources(self.config).values():
                if not is_remote(settings.source):
                    files += source_files(stored(settings, download_folder(self.config)).path)
        return [portable(str(file)).removeprefix("./") for file in files]

    def plan_inputs(self) -> dict[str, Any]:
        # Snakemake would take a brace in a path for a wildcard. The checksums cover such a file.
        files = [file for file in self.local_files() if "{" not in file]
        return {"downloads": self.downloads(), "files": files}

    def checksums(self) -> list[str | None]:
        """A file may be replaced by an older one, which its date would not show."""
        return [checksum(Path(file).resolve()) for file in self.local_files()]

    def stages_to_sample_again(self) -> list[str]:
        """Those whose rule is forced, as by `--forcerun fit`."""
        return [one for one in SAMPLING_STAGES if self.hooks.is_forced(batch_output(one, "0"))]

    def takes_saved_plan(self, goal: str) -> bool:
        """A cluster's node does, and so does `--report`, which is about the run that was made."""
        if not self.hooks.is_main_process:
            return True
        if self.hooks.only_describes and goal not in self._plans:
            return is_intact(plan_file(goal).parent) and read_schedule(goal) is not None
        return self.hooks.only_describes

    def inspect(self, goal: str) -> None:
        """Have the plan made again if it is damaged, and the schedule if work is left or lost."""
        self.begin()
        if goal in self._inspected:
            return
        self._inspected.add(goal)
        folder = plan_file(goal).parent
        if not is_intact(folder):
            self.hooks.rerun([folder])
        elif self.stages_to_sample_again() or not is_complete(goal, read_plan(goal)):
            self.hooks.rerun([schedule_file(goal)])

    def _saved(self, goal: str) -> tuple[Plan, dict[str, str]]:
        if goal not in self._plans:
            schedule = read_schedule(goal)
            assert schedule is not None, "the checkpoint has run"
            self._plans[goal] = read_plan(goal), schedule.batch_of
        return self._plans[goal]

    def plan(self, goal: str) -> Plan:
        return self._saved(goal)[0]

    def place(self, place: str) -> PlacePlan:
        places = self.plan("run").places
        with bad_input_exits():
            if place not in places:
                raise InputError(
                    f"{place} is not among the config's places. Add it to `countries`."
                )
        return places[place]

    def submission(self, file: str) -> str:
        """What the plan says of the submission, which must be this file."""
        submission = self.plan("run").submission
        with bad_input_exits():
            if submission is None or submission.file != file:
                raise InputError(f"The config's `hub` section does not lead to {file}.")
        return submission.model_dump_json()

    def reports_to_draw_ahead(self) -> _AtLaunch:
        def word() -> str:
            waiting = self.hooks.waiting_places("report.html")
            undrawn = (place for place in waiting if not (DRAWN / place).exists())
            return encode(list(islice(undrawn, self.config.batch_size - 1)))

        return _AtLaunch(word)

    def made_by(self, goal: str, keys: Iterable[str]) -> list[Path]:
        """The outputs of the batches that do these tasks."""
        plan, batch_of = self._saved(goal)
        return sorted({batch_output(plan.tasks[key].stage, batch_of[key]) for key in keys})

    def batch(self, name: str) -> Batch:
        with bad_input_exits():
            if (batch := read_batch(name)) is None:
                raise InputError(f"No schedule has a batch {name}. Ask for a file in results/.")
        return batch
