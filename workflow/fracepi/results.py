"""Opening a folder of results, whichever version of fracepi wrote it."""

import csv
import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from fracepi.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

FORMAT_VERSION = 1
POOLED = "pooled"
"""The `model_id`, and the folder, of the forecast that pools a place's fits."""

SUMMARY_COLUMNS = (
    *("place", "model", "operator", "status", "r0_q05", "r0_median", "r0_q95"),
    *("order_q05", "order_median", "order_q95", "order_verdict"),
    *("r_last_q05", "r_last_median", "r_last_q95", "prob_growing", "growth_rate"),
    *("start", "last_report", "from_outbreak_start", "stale"),
    *("rhat_max", "ess_min", "divergences", "sampling_seconds", "recent_status", "reason"),
    *("prob_r_above_one", "warnings", "transmission"),
)
_ORDER, _SHRUNKEN, _MEAN, _SPREAD = (
    tuple(f"{name}_{level}" for level in ("q05", "median", "q95"))
    for name in ("order", "shrunken", "mean_order", "spread")
)
POOLED_COLUMNS = (
    *("model", "operator", "places", *_ORDER, "log_bayes_factor", "order_verdict"),
    *("log_bayes_factor_error", *_MEAN, *_SPREAD, "log_bayes_factor_differ"),
    *("explanation", "warnings"),
)
POOLED_PLACE_COLUMNS = (
    *("model", "operator", "place", *_ORDER, *_SHRUNKEN, "log_bayes_factor"),
    *("order_without", "log_bayes_factor_without", "too_few_draws", "further_fits"),
)
VERSION_COLUMNS = ("data_date", "data_checksum", "run_date")


def joined_warnings(sentences: Iterable[str]) -> str:
    """The cell of summary.csv, in which a semicolon only ever parts two warnings."""
    return "; ".join(dict.fromkeys(sentence.replace(";", ",") for sentence in sentences))


def split_warnings(cell: object) -> list[str]:
    """A summary from before there were warnings has no such cell."""
    return [one.strip() for one in cell.split(";")] if cell and isinstance(cell, str) else []


def check_format(manifest: Mapping[str, Any], file: Path) -> None:
    written = manifest.get("format_version")
    if not isinstance(written, int) or written > FORMAT_VERSION:
        raise InputError(
            f"{file} has format_version {written}, and this fracepi knows up to {FORMAT_VERSION}. "
            "Upgrade fracepi, or use another folder."
        )


def read_manifest(folder: Path) -> dict[str, Any]:
    file = folder / "manifest.json"
    try:
        manifest = dict(json.loads(file.read_bytes()))
    except (OSError, ValueError, TypeError) as error:
        raise InputError(
            f"Cannot read {file} ({error}). Give the `results` folder of a finished run; "
            "if the file is damaged, `fracepi run` makes it again."
        ) from None
    check_format(manifest, file)
    return manifest


def read_rows(file: Path) -> list[dict[str, str]]:
    """One of fracepi's CSV files as text, without the cost of importing pandas."""
    with file.open(encoding="utf-8", newline="") as text:
        return list(csv.DictReader(text))


def read_table(file: Path) -> "pd.DataFrame":
    """One of fracepi's CSV files. Only an empty cell is missing: `NA` and `007` are places."""
    import pandas as pd

    text = dict.fromkeys(("place", "location", "model", "data_checksum", "scenario"), str)
    return pd.read_csv(file, keep_default_na=False, na_values=[""], dtype=text)


@dataclass(frozen=True)
class Results:
    folder: Path
    manifest: dict[str, Any]
    summary: "pd.DataFrame"
    history: "pd.DataFrame"

    def table(self, *path: str) -> "pd.DataFrame":
        """For example `table("NGA", "series.csv")`."""
        return read_table(self.folder.joinpath(*path))


def open_results(folder: str | Path = "results") -> Results:
    """What a run wrote. `folder` is a project's `results/`, of this format or an earlier one."""
    folder = Path(folder)
    manifest = read_manifest(folder)
    summary, history = (read_table(folder / name) for name in ("summary.csv", "history.csv"))
    return Results(folder, manifest, summary, history)
