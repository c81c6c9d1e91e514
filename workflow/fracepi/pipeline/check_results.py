"""Gathering the refits of `fracepi check` into its tables and its page."""

import json
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path

import pandas as pd

from fracepi.analysis.identifiability import inseparable_pairs, summarise
from fracepi.analysis.recovery import counts_table
from fracepi.files import write_csv
from fracepi.inference.fitting import with_rate_priors
from fracepi.pipeline.checking import Check
from fracepi.report.check import write_check_page

_OF_CONVERGED = ("parameters", "estimates", "correlations")


def _read(file: Path) -> pd.DataFrame:
    """A parameter may be called NA or None."""
    return pd.read_csv(file, keep_default_na=False, dtype={"parameter": str, "series": str})


def _by_run(tables: dict[int, pd.DataFrame]) -> pd.DataFrame:
    return pd.concat(tables, names=["run"]).reset_index("run").reset_index(drop=True)


def gather(check: Check, entries: Sequence[Path]) -> dict[str, pd.DataFrame]:
    """The tables by name. Those of estimates are absent if no refit is `ok`."""
    numbered = dict(enumerate(entries, start=1))
    runs = [{"run": n, **json.loads((e / "run.json").read_bytes())} for n, e in numbered.items()]
    counts = {run: _read(entry / "counts.csv") for run, entry in numbered.items()}
    pairs = inseparable_pairs(with_rate_priors(check.model, check.settings))
    imitated = counts_table(check.window).astype({"end": str})
    tables = {
        "runs": pd.DataFrame(runs).astype({"divergences": "Int64"}),
        "counts": _by_run({0: imitated[imitated["series"].isin(counts[1]["series"])], **counts}),
        "pairs": pd.DataFrame(map(asdict, pairs), columns=["first", "second", "through"]),
    }
    converged = {row["run"]: numbered[row["run"]] for row in runs if row["status"] == "ok"}
    if not converged:
        return tables
    estimates = _by_run({run: _read(entry / "estimates.csv") for run, entry in converged.items()})
    matrices = [_read(entry / "correlations.csv") for entry in converged.values()]
    correlations = pd.concat(matrices).groupby(level=0).mean().set_axis(matrices[0].columns)
    return tables | {
        "parameters": summarise(estimates, correlations),
        "estimates": estimates.drop(columns="description"),
        "correlations": correlations.stack()
        .rename_axis(["first", "second"])
        .reset_index(name="correlation"),
    }


def publish_check(check: Check, entries: Sequence[Path]) -> None:
    tables = gather(check, entries)
    for name, table in tables.items():
        write_csv(check.folder / f"{name}.csv", table, None if name == "counts" else "%.6g")
    for outdated in set(_OF_CONVERGED) - set(tables):
        (check.folder / f"{outdated}.csv").unlink(missing_ok=True)
    page = check.folder / "index.html"
    write_check_page(page, check.model, check.operator, check.window, check.is_made_up, tables)
