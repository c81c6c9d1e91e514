"""A paper's control problem, solved for every subset of its controls."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from fracepi.analysis.control import Optimum, reweighted, subset_optima
from fracepi.analysis.control_cost import ControlCost
from fracepi.analysis.runs import Run
from fracepi.errors import InputError
from fracepi.models.loading import load_model
from fracepi.papers.plots import label_days
from fracepi.papers.sections import Plot, Section, Table
from fracepi.papers.settings import PaperControl, PapersSettings
from fracepi.report.style import GREY, PALETTE, count_axis, panels, shared_legend

# The operator under which each paper poses its problem.
OPERATORS = {"seeiaqlrd": "cf", "seiaqvr": "abc"}

_NO_CONTROL = "no control"


def check_settings(settings: PapersSettings) -> None:
    """Raise InputError now for what would otherwise fail inside a job."""
    for name in OPERATORS:
        try:
            control_run(name, getattr(settings, name))
        except InputError as error:
            raise InputError(f"The config, papers.{name}: {error}") from error


def control_run(name: str, settings: PaperControl) -> Run:
    model = load_model(name)
    if settings.preset:
        model = model.with_preset(settings.preset)
    return Run(reweighted(model, settings), OPERATORS[name], settings.order, settings.days)


def control_section(
    run: Run, problem: str, constants: Mapping[str, Mapping[str, float]] | None = None
) -> Section:
    """`problem` says what the controls do, and `constants` are strategies to price beside them."""
    optima = {" + ".join(subset): best for subset, best in subset_optima(run).items()}
    names = list(run.model.controls)
    whole = optima[" + ".join(names)].objective
    plans = {_NO_CONTROL: np.zeros(whole.shape)}
    for label, levels in (constants or {}).items():
        plans[f"constant {label}"] = plans[_NO_CONTROL] + [levels.get(name, 0) for name in names]
    for label, best in optima.items():
        plans[f"optimal {label}"] = best.schedule.reindex(columns=names, fill_value=0).to_numpy()
    weights = pd.DataFrame(
        [(each.name, each.max, each.cost) for each in run.model.controls.values()],
        columns=["control", "max", "cost"],
    )
    text = (
        f"{problem} The paper poses this problem without solving it, and gives no weights, horizon "
        f"or order, so these are ours or the config's. We minimise the burden, {run.model.burden}, "
        f"plus the controls' effort over {run.days} days, under {run.operator} at order "
        f"{run.order:g}. Nothing after the last day counts, so an optimum may merely postpone the "
        "wave. The results follow from the model and the weights; they do not estimate what any "
        f"policy would do.{_unsettled(optima)}"
    )
    return Section(
        "Optimal control",
        text,
        [
            Table("control_weights", weights, "The effort of a control u is cost · u²/2 a day."),
            Plot(
                "control", _plot(whole, plans), "The burden and the controls under each strategy."
            ),
            Table(
                "control_costs", _costs(whole, plans), "The cost of each strategy, cheapest first."
            ),
            Table("control_schedules", _schedules(names, plans), caption=None),
        ],
    )


def _unsettled(optima: Mapping[str, Optimum]) -> str:
    labels = [label for label, best in optima.items() if not best.converged]
    return f" The search did not converge for {', '.join(labels)}." if labels else ""


def _costs(objective: ControlCost, plans: Mapping[str, np.ndarray]) -> pd.DataFrame:
    rows = [(label, objective.burdens(x)[0], objective.effort(x)) for label, x in plans.items()]
    costs = pd.DataFrame(rows, columns=["strategy", "burden", "effort"])
    costs["cost"] = costs["burden"] + costs["effort"]
    costs["percent_saved"] = 100 * (1 - costs["cost"] / costs["cost"][0])
    return costs.sort_values("cost")


def _schedules(names: list[str], plans: Mapping[str, np.ndarray]) -> pd.DataFrame:
    tables = {label: pd.DataFrame(plan, columns=names) for label, plan in plans.items()}
    return pd.concat(tables, names=["strategy", "day"]).reset_index()


def _plot(objective: ControlCost, plans: Mapping[str, np.ndarray]) -> Figure:
    columns = 2 if len(objective.controls) == 3 else 3
    figure, axes = panels(1 + len(objective.controls), columns, height=2.8)
    for (label, plan), colour in zip(plans.items(), (GREY, *PALETTE), strict=False):
        dashes = "-" if label.startswith("optimal") else "--"
        burden = next(objective.solutions(plan)).outputs[:: objective.substeps, 0]
        axes[0].plot(burden, dashes, color=colour, label=label)
        for panel, levels in zip(axes[1:], plan.T, strict=True):
            if levels.any():
                panel.plot(levels, dashes, color=colour)
    axes[0].set_title("Burden")
    count_axis(axes[0], log=axes[0].dataLim.ymin > 0)
    for panel, control in zip(axes[1:], objective.controls, strict=True):
        panel.set(title=control.name, ylim=(0, None))
    label_days(axes, columns)
    shared_legend(figure, columns=4)
    return figure
