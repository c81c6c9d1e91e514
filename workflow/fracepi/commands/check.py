"""`fracepi check`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from cyclopts import Parameter

if TYPE_CHECKING:
    from fracepi.pipeline.project import Project


def check(
    model: str,
    /,
    *,
    config: Path | None = None,
    dir: Path = Path(),
    cores: int | None = None,
    operator: str | None = None,
    runs: int | None = None,
    place: Annotated[str | None, Parameter(alias="--country")] = None,
    seed: int | None = None,
    profile: str | None = None,
) -> int:
    """Simulate counts from a model, refit them, and report what comes back.

    Parameters
    ----------
    model
        A built-in model's name, or a model file.
    config
        A config, whose priors are used and whose data are imitated. Without data, the counts
        imitate the model at its own values.
    dir
        The project's folder, which gets results/check/.
    cores
        How many cores to use. By default all.
    operator
        classical, caputo, cf or abc. By default the config's first.
    runs
        How many data sets. By default 20.
    place
        The place whose data to imitate. By default the first with enough data.
    seed
        The random seed.
    profile
        A Snakemake profile: its name, folder or file. fracepi has local and slurm.
    """
    from fracepi.models.loading import load_model
    from fracepi.pipeline.driver import run_workflow

    own = {key: value for key, value in (("runs", runs), ("place", place)) if value is not None}
    flags = {"operators": operator, "seed": seed, "check": own}
    project = _with_model_first(model, config, dir, flags)
    code = run_workflow(project, "check", "check", cores, profile=profile)
    if code == 0:
        fit = f"{load_model(project.config.models[0]).name}-{project.config.operators[0]}"
        _show(project.folder / "results/check" / fit)
    return code


def _with_model_first(
    model: str, config: Path | None, folder: Path, flags: dict[str, Any]
) -> "Project":
    """The config's other models stay, since some of its keys may be for them alone."""
    from fracepi.models.loading import load_model
    from fracepi.pipeline.project import open_project

    given = open_project(config, folder).config
    first = open_project(config, folder, {"models": [model]}).config.models[0]
    taken = load_model(first).name.lower()
    others = given.models if "models" in given.model_fields_set else ()
    kept = [name for name in others if load_model(name).name.lower() != taken]
    return open_project(config, folder, {**flags, "models": [first, *kept]})


def _show(folder: Path) -> None:
    from tabulate import tabulate

    from fracepi.results import read_rows

    statuses = [row["status"] for row in read_rows(folder / "runs.csv")]
    if "ok" in statuses:
        table = [
            {
                "quantity": row["parameter"],
                "informed": row["informed"],
                "variance removed": f"{max(float(row['contraction']), 0):.0%}",
                "90% coverage": f"{float(row['coverage_90']):.0%}"
                + (" (too low)" if row["coverage_low"] == "True" else ""),
                "confounded with": row["confounded_with"],
            }
            for row in read_rows(folder / "parameters.csv")
        ]
        print(f"\n{tabulate(table, headers='keys', disable_numparse=True)}")
    for pair in read_rows(folder / "pairs.csv"):
        print(f"\n{pair['first']} and {pair['second']} enter only as their {pair['through']}.")
    if (advice := folder / "advice.csv").exists():
        print("\nWhat would settle the order:")
        print("\n".join(f"- {row['advice']}" for row in read_rows(advice)))
    print(
        f"\nRefits: {statuses.count('ok')} of {len(statuses)} ok. Report: {folder / 'index.html'}"
    )
