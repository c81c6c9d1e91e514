"""`fracepi run`: the whole workflow."""

import re
from itertools import groupby
from pathlib import Path
from typing import Annotated

from cyclopts import Parameter

from fracepi.commands.reading import AS_DETECTED, Reading
from fracepi.errors import InputError
from fracepi.report.headline import direction, leading_row, pace
from fracepi.results import read_rows, split_warnings

Several = Annotated[list[str] | None, Parameter(consume_multiple=True, negative=())]
Switch = Annotated[bool, Parameter(negative=())]

_MOST_ROWS = 40


def run(
    *,
    config: Path | None = None,
    dir: Path = Path(),
    cores: int | None = None,
    refresh: Switch = False,
    dry_run: Switch = False,
    strict: Switch = False,
    profile: str | None = None,
    source: str | None = None,
    countries: Annotated[Several, Parameter(alias="--country")] = None,
    population: float | None = None,
    start: str | None = None,
    until: str | None = None,
    window_weeks: int | None = None,
    models: Annotated[Several, Parameter(alias="--model")] = None,
    operators: Annotated[Several, Parameter(alias="--operator")] = None,
    forecast_weeks: int | None = None,
    seed: int | None = None,
    title: str | None = None,
    reading: Reading = AS_DETECTED,
) -> int:
    """Fit, forecast and report, for every place in a config.

    Parameters
    ----------
    config
        A config file, or a manifest.json to rebuild. By default the folder's config.yaml.
    dir
        The project's folder, which gets results/.
    cores
        How many cores to use. By default all.
    refresh
        Download the source again.
    dry_run
        Check the config and show what would be done.
    strict
        Exit 1 unless every fit is ok.
    profile
        A Snakemake profile: its name, folder or file. fracepi has local and slurm.
    source
        bundled, jhu, who, a file, a folder or a URL.
    countries
        Names or ISO codes, or all.
    population
        For a place that is not a country.
    start
        The first day to fit, as 2020-03-01.
    until
        The last day to look at.
    window_weeks
        Fit only the last weeks.
    models
        Built-in models, or model files.
    operators
        classical, caputo, cf or abc.
    forecast_weeks
        How far to forecast.
    seed
        Each place's seeds derive from this one.
    title
        The title of the reports.
    """
    from fracepi.pipeline.driver import run_workflow
    from fracepi.pipeline.project import open_project

    flags = {
        "source": source,
        "countries": split_names(countries),
        "population": population,
        **reading.keys(),
        "start": start,
        "until": until,
        "window_weeks": window_weeks,
        "models": split_names(models),
        "operators": split_names(operators),
        "forecast_weeks": forecast_weeks,
        "seed": seed,
        "title": title,
    }
    project = open_project(config, dir, flags)
    if refresh and project.config.checksum:
        raise InputError("`checksum` fixes the version of the data. Remove it, or --refresh.")
    if dry_run and refresh:
        print("A dry run downloads nothing, so this plan is for the data already stored.")
    code = run_workflow(
        project, "all", "run", cores, dry_run=dry_run, refresh=refresh, profile=profile
    )
    if code or dry_run:
        return code
    all_ok = _show_results(project.folder)
    return 1 if strict and not all_ok else 0


def split_names(words: list[str] | None) -> list[str] | None:
    """Allow `Egypt,Kenya`. A comma before a space is part of a name, as in `Korea, South`."""
    if words is None:
        return None
    return [part for word in words for part in re.split(r",(?! )", word) if part]


def _status(row: dict[str, str]) -> str:
    stale = f", stale since {row['last_report']}" if row["stale"] == "True" else ""
    count = len(split_warnings(row.get("warnings")))
    return row["status"] + stale + (f", {count} warning{'s' * (count > 1)}" if count else "")


def _show_warnings(rows: list[dict[str, str]]) -> None:
    """Each once, with the fits that it is about unless that is all of a place's."""
    fits: dict[tuple[str, str], list[str]] = {}
    for row in rows:
        for warning in split_warnings(row.get("warnings")):
            fits.setdefault((row["place"], warning), []).append(f"{row['model']}-{row['operator']}")
    for (place, warning), names in list(fits.items())[:_MOST_ROWS]:
        is_all = len(names) == sum(row["place"] == place for row in rows)
        print(f"Warning, {place if is_all else ' '.join([place, *names])}: {warning}")
    if len(fits) > _MOST_ROWS:
        print(f"... and {len(fits) - _MOST_ROWS} more warnings in summary.csv")


def _interval(row: dict[str, str], name: str) -> str:
    if not row[f"{name}_median"]:
        return ""
    low, median, high = (float(row[f"{name}_{part}"]) for part in ("q05", "median", "q95"))
    return f"{median:.2f} ({low:.2f}-{high:.2f})"


def _trend(row: dict[str, str]) -> str:
    if not row["prob_growing"] or row["stale"] == "True":
        return ""
    way = direction(float(row["prob_growing"]))
    return way if way == "unclear" else f"{way}, {pace(float(row['growth_rate']))}"


def _leading_first(rows: list[dict[str, str]]) -> list[dict[str, str]]:
    """Each place's rows, with the fit that its report leads with first, and its trend added."""
    ordered = []
    for _, group in groupby(rows, key=lambda row: row["place"]):
        own = list(group)
        lead = leading_row(own)
        ordered += [lead | {"trend": _trend(lead)}, *(row for row in own if row is not lead)]
    return ordered


def _show_results(folder: Path) -> bool:
    """Print the summary, and say whether every fit is ok."""
    from collections import Counter

    from tabulate import tabulate

    from fracepi.pipeline.layout import RESULTS

    rows = _leading_first(read_rows(folder / RESULTS / "summary.csv"))
    table = [
        {
            "place": row["place"],
            "fit": f"{row['model']}-{row['operator']}",
            "status": _status(row),
            "R0 (90%)": _interval(row, "r0") + ("*" if _starts_late(row) else ""),
            "latest R": _interval(row, "r_last"),
            "order": _interval(row, "order") if row["operator"] != "classical" else "",
            "verdict": row["order_verdict"],
            "trend": row.get("trend", ""),
        }
        for row in rows[:_MOST_ROWS]
    ]
    print(f"\n{tabulate(table, headers='keys', disable_numparse=True)}")
    if len(rows) > _MOST_ROWS:
        print(f"... and {len(rows) - _MOST_ROWS} more in summary.csv")
    if any(row["order_verdict"] for row in rows):
        print("Quote a place's first row: the classical fit, unless the counts support memory.")
    if any(map(_starts_late, rows[:_MOST_ROWS])):
        print("* R at the start of a window that begins after the outbreak did.")
    for row in [row for row in rows if row["status"] != "ok"][:5]:
        print(f"{row['place']} {row['model']}-{row['operator']}: {row['reason']}")
    _show_warnings(rows)
    statuses = Counter(row["status"] for row in rows)
    counted = ", ".join(f"{number} {status}" for status, number in statuses.most_common())
    if warned := sum(bool(row.get("warnings")) for row in rows):
        counted += f"; {warned} with warnings"
    print(f"\nFits: {counted}. Report: {folder / RESULTS / 'index.html'}")
    return set(statuses) == {"ok"}


def _starts_late(row: dict[str, str]) -> bool:
    is_late = row["from_outbreak_start"] == "False" and row.get("transmission") != "as_written"
    return row["status"] == "ok" and is_late
