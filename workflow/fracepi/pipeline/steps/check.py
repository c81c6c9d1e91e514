"""The work of `fracepi check`: refitting a simulated data set, and gathering the refits."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from fracepi.analysis.advice import advice, fits_memory, standard_error
from fracepi.analysis.identifiability import inseparable_pairs, summarise
from fracepi.analysis.recovery import Simulations, counts_table
from fracepi.files import write_csv, write_json
from fracepi.inference.fitted_model import fitted_model
from fracepi.inference.fitting import usable_window
from fracepi.inference.model.design import Design
from fracepi.pipeline.folder.ledger import drafting
from fracepi.pipeline.layout import RESULTS
from fracepi.pipeline.schedule import made_folders
from fracepi.pipeline.specs import CheckSpec
from fracepi.pipeline.tasks import Task, read_plan
from fracepi.store import derive_seed, digest

type Tables = dict[str, pd.DataFrame]

_DIAGNOSTICS = ("status", "rhat_max", "ess_min", "divergences", "sampling_seconds")
# A batch's tasks share their prior draws.
_simulations: dict[str, Simulations] = {}


def refit_into(folder: Path, saved: dict[str, Any]) -> str:
    check, shared = CheckSpec(**saved), digest(saved | {"run": None})
    if shared not in _simulations:
        window = usable_window(check.window, check.model, check.settings)
        design = Design(check.model, window, check.operator, check.settings)
        _simulations[shared] = Simulations(design, check.seed)
    simulations, run = _simulations[shared], check.run
    fit = simulations.refit(run, derive_seed(check.seed, str(run), "refit"))
    outcome = {name: fit.summary[name] for name in _DIAGNOSTICS}
    write_json(folder / "run.json", outcome | {"reason": fit.reason})
    write_csv(folder / "counts.csv", counts_table(fit.window))
    if fit.status == "ok":
        write_csv(folder / "estimates.csv", simulations.estimates(run, fit))
        write_csv(folder / "correlations.csv", simulations.correlations(fit))
    return str(fit.status)


def _read(file: Path) -> pd.DataFrame:
    """A parameter may be called NA or None."""
    return pd.read_csv(file, keep_default_na=False, dtype={"parameter": str, "series": str})


def _by_run(tables: dict[int, pd.DataFrame]) -> pd.DataFrame:
    return pd.concat(tables, names=["run"]).reset_index("run").reset_index(drop=True)


def gather(check: CheckSpec, entries: Sequence[Path]) -> Tables:
    """The tables by name. Those of estimates are absent if no refit is `ok`."""
    numbered = dict(enumerate(entries, start=1))
    runs = [{"run": n, **json.loads((e / "run.json").read_bytes())} for n, e in numbered.items()]
    counts = {run: _read(entry / "counts.csv") for run, entry in numbered.items()}
    pairs = inseparable_pairs(fitted_model(check.model, check.settings))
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


def _order_error(check: CheckSpec, estimates: pd.DataFrame) -> float:
    contractions = estimates.loc[estimates["parameter"] == "order", "contraction"]
    return standard_error(contractions, float(np.ptp(check.settings.priors.order)))


def _advice(
    check: CheckSpec, tables: Tables, linked: Sequence[Task], made: Mapping[str, Path]
) -> pd.DataFrame:
    with_level = None
    files = [file for task in linked if (file := made[task.key] / "estimates.csv").exists()]
    if files:
        spec = CheckSpec(**linked[0].spec)
        level = spec.model.observe[list(spec.window.series)[-1]].expression
        with_level = str(level), _order_error(check, pd.concat(map(_read, files)))
    weeks = max(round(check.window.days / 7), 1)
    return advice(_order_error(check, tables["estimates"]), weeks, with_level)


def publish_check() -> None:
    from fracepi.report.check import write_check_page  # A refit does without Matplotlib.

    tasks = read_plan("check").fits
    check, made = CheckSpec(**tasks[0].spec), made_folders("check", tasks)
    linked = [task for task in tasks if task.spec["has_added_level"]]
    tables = gather(check, [made[task.key] for task in tasks if task not in linked])
    if "estimates" in tables and fits_memory(check.operator, check.settings):
        tables["advice"] = _advice(check, tables, linked, made)
    with drafting(RESULTS / "check" / check.name, "check_page", fits=list(made)) as draft:
        for name, table in tables.items():
            write_csv(draft / f"{name}.csv", table, None if name == "counts" else "%.6g")
        page = draft / "index.html"
        write_check_page(page, check.model, check.operator, check.window, check.is_made_up, tables)
