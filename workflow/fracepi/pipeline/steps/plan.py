"""The steps before any fit: downloading, reading and cleaning, and making batches."""

import sys
from pathlib import Path
from typing import Any

from fracepi.files import write_text
from fracepi.pipeline.folder.checksums import new_folder, seal
from fracepi.pipeline.folder.repair import mark_old_reports
from fracepi.pipeline.folder.store import required
from fracepi.pipeline.messages import decode, log, tell
from fracepi.pipeline.schedule import make_schedule, remove, schedule_file, unused_work
from fracepi.pipeline.tasks import plan_file, read_plan


def download(settings: dict[str, Any], refresh: int, checksum_file: Path) -> None:
    from fracepi.data.fetch.fetching import obtain
    from fracepi.pipeline.sources import download_folder, with_secrets

    config = with_secrets(settings)
    snapshot = obtain(config, download_folder(config), bool(refresh), progress=tell)
    log(f"{snapshot.address} is in {snapshot.path}")
    write_text(checksum_file, f"{snapshot.checksum}\n")


def write_plan(goal: str) -> None:
    """The config comes on standard input, since it may be too long for an argument."""
    from fracepi.pipeline.planning import make_plan
    from fracepi.pipeline.sources import with_secrets

    plan = make_plan(with_secrets(decode(sys.stdin.read())), goal)
    with new_folder(plan_file(goal).parent) as folder:
        for name, text in plan.files.items():
            write_text(folder / name, text() if callable(text) else text)
        write_text(folder / plan_file(goal).name, plan.model_dump_json())
        seal(folder)
    log("\n".join([plan.headline, *plan.readings, *plan.warnings]))


def write_schedule(goal: str, size: int, cores: int, again: list[str]) -> None:
    required(plan_file(goal).parent)
    plan = read_plan(goal)
    schedule = make_schedule(plan, size, cores, again)
    write_text(schedule_file(goal), schedule.model_dump_json(indent=1))
    remove(unused_work())
    if goal == "run":
        mark_old_reports(plan.places)
    for key, task in plan.tasks.items():
        log(f"{task.stage} {task.label} is in batch {schedule.batch_of[key]}")
