"""Whole jobs, as a user runs them: wall time, processor time, peak memory and disk.

    .venv/bin/python benchmarks/jobs.py FOLDER [JOB ...] [--jhu FILES] [--who FILE] [--checkout DIR]

A job's figures are kept in FOLDER, and a job that has them is not run again. One that was cut
short starts afresh. Each checkout has its own figures and compile cache there.
"""

import argparse
import json
import os
import resource
import shutil
import sys
import time
from contextlib import suppress
from pathlib import Path

import psutil
from tabulate import tabulate

from fracepi.files import write_json
from fracepi.results import read_rows
from fracepi.store import digest

HERE = Path(__file__).resolve().parents[1]
# Drawn at random from JHU's countries, for a tenth of the job "all".
TWENTY = "AFG ATG BGR BRB CHE CMR ESP GMB LBR LCA MDV MLT MRT NAM NGA QAT SLV SYC ZMB ZWE"
# Each job's source, if it is not the bundled one, and its other flags.
JOBS = {
    "cold": (None, ""),
    "long": ("jhu", "--countries Italy --operators abc classical"),
    "all": ("jhu", "--countries all --until 2020-12-31 --operators classical"),
    "twenty": ("jhu", f"--countries {TWENTY} --until 2020-12-31 --operators classical"),
    "weekly": ("who", "--config config/weekly.yaml"),
}
COLUMNS = {
    "wall": "wall s",
    "processor": "processor s",
    "largest": "largest process MB",
    "together": "all processes MB",
    "disk": "disk MB",
    "fits": "fits ok",
}


def disk_bytes(folder: Path) -> int:
    """A file with two names counts once."""
    return sum(
        {one.st_ino: one.st_blocks * 512 for one in map(Path.lstat, folder.rglob("*"))}.values()
    )


def processor_seconds() -> float:
    used = resource.getrusage(resource.RUSAGE_CHILDREN)
    return used.ru_utime + used.ru_stime


def resident_bytes(run: psutil.Process) -> list[int]:
    sizes = []
    with suppress(psutil.Error):
        for process in (run, *run.children(recursive=True)):
            with suppress(psutil.Error):
                sizes.append(process.memory_info().rss)
    return sizes


def measure(flags: list[str], project: Path, checkout: Path, cache: Path) -> dict[str, object]:
    shutil.rmtree(project, ignore_errors=True)
    project.mkdir(parents=True)
    environment = os.environ | {
        "PYTHONPATH": str(checkout / "workflow"),
        "FRACEPI_CACHE": str(cache),
        "PYTENSOR_FLAGS": f"base_compiledir='{cache}/pytensor'",
    }
    command, log = (
        [sys.executable, "-P", "-m", "fracepi", "run", *flags],
        project.with_suffix(".log"),
    )
    began, used, largest, together = time.monotonic(), processor_seconds(), 0, 0
    with log.open("w") as output:
        run = psutil.Popen(command, cwd=project, env=environment, stdout=output, stderr=output)
        while run.poll() is None:
            sizes = resident_bytes(run)
            largest, together = max([largest, *sizes]), max(together, sum(sizes))
            time.sleep(0.25)
    if run.returncode:
        raise SystemExit(f"The job failed. See {log}")
    statuses = [row["status"] for row in read_rows(project / "results/summary.csv")]
    return {
        "wall": round(time.monotonic() - began),
        "processor": round(processor_seconds() - used),
        "largest": round(largest / 1e6),
        "together": round(together / 1e6),
        "disk": round(disk_bytes(project) / 1e6),
        "fits": f"{statuses.count('ok')} of {len(statuses)}",
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path, help="where the projects and their figures go")
    parser.add_argument("jobs", nargs="*", help=f"of {', '.join(JOBS)}; by default each")
    parser.add_argument("--jhu", type=Path, help="the folder of JHU's final files")
    parser.add_argument("--who", type=Path, help="WHO's weekly file")
    parser.add_argument("--checkout", type=Path, default=HERE, help="the fracepi to measure")
    parser.add_argument("--cores", default="2")
    given = parser.parse_args()
    checkout, jobs = given.checkout.resolve(), given.jobs or list(JOBS)
    if not (checkout / "workflow/fracepi").is_dir():
        parser.error(f"{checkout} is not a checkout of fracepi")
    for job in jobs:
        if job not in JOBS:
            parser.error(f"'{job}' is not a job. Choose from: {', '.join(JOBS)}")
        if (source := JOBS[job][0]) and not getattr(given, source):
            parser.error(f"the job '{job}' needs --{source}")
    folder = given.folder.resolve() / f"{checkout.name}-{digest(checkout, given.cores)[:6]}"
    cache, rows = folder / "cache", []
    # The cold job comes first in any case, since it fills the compile cache for the others.
    for job in dict.fromkeys(["cold", *jobs]):
        record, (source, flags) = folder / f"{job}.json", JOBS[job]
        if not record.exists():
            if job == "cold":
                shutil.rmtree(cache, ignore_errors=True)
            words = [*flags.split(), "--cores", given.cores]
            words += ["--source", str(getattr(given, source).resolve())] if source else []
            print(f"Running {job}, with its output in {folder / job}.log", flush=True)
            write_json(record, measure(words, folder / job, checkout, cache))
        figures = json.loads(record.read_bytes())
        rows.append([job, *(figures[name] for name in COLUMNS)])
    print(tabulate(rows, ["job", *COLUMNS.values()], tablefmt="github"))


if __name__ == "__main__":
    main()
