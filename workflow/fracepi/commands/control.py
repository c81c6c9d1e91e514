"""`fracepi control`."""

import sys
from collections.abc import Iterable
from json import dumps
from typing import TYPE_CHECKING, Annotated

from cyclopts import Parameter

from fracepi.errors import InputError
from fracepi.files import csv_text

if TYPE_CHECKING:
    from fracepi.analysis.control import Optimum

Repeated = Annotated[tuple[str, ...], Parameter(negative="")]


def control(
    model: str,
    /,
    *,
    operator: str = "classical",
    order: float = 1.0,
    days: int = 100,
    preset: str | None = None,
    assignments: Annotated[Repeated, Parameter(name="--set")] = (),
    costs: Annotated[Repeated, Parameter(name="--cost")] = (),
    bounds: Annotated[Repeated, Parameter(name="--max")] = (),
    burden: str | None = None,
    only: Repeated = (),
    json: Annotated[bool, Parameter(negative="")] = False,
) -> None:
    """Find the schedule that minimises the integral of burden + cost * u^2 / 2.

    Prints it as CSV, a row a day from day 0, and the costs on standard error.

    Parameters
    ----------
    model
        A built-in model's name, or a model file, with `controls` and a `burden`.
    operator
        classical, caputo, cf or abc.
    order
        The operator's order, above 0 and at most 1.
    days
        The last day.
    preset
        One of the model's named sets of values.
    assignments
        A value for a parameter, input, compartment or `population`, as name=value.
    costs
        A control's weight, as name=value.
    bounds
        A control's upper bound, as name=value.
    burden
        The daily burden, as arithmetic on the model's names.
    only
        Use this control and leave the others at 0. Repeat it for several.
    json
        Print one JSON object with `cost`, `cost_uncontrolled` and `controls`.
    """
    from fracepi.analysis.control import optimal_control, reweighted
    from fracepi.analysis.runs import Run
    from fracepi.analysis.settings import ControlWeights
    from fracepi.models.choosing import choose_model
    from fracepi.validation import validate

    chosen, values = choose_model(model, preset=preset, assignments=assignments)
    if fixed := [name for name in chosen.controls if values[name]]:
        raise InputError(f"'{fixed[0]}' is a control, so it cannot be set. Use --max or --only.")
    given = {"cost": _pairs("--cost", costs), "max": _pairs("--max", bounds), "burden": burden}
    weighted = reweighted(chosen, validate(ControlWeights, given, "The command line"))
    run = Run(weighted, operator, order, days, parameters=values, initial=chosen.initial)
    best = optimal_control(run, only or None)
    if not best.converged:
        print("Warning: the search stopped early; a cheaper schedule may exist.", file=sys.stderr)
    if json:
        _print_json(best)
    else:
        sys.stdout.write(csv_text(best.schedule.reset_index()))
        print(
            f"Cost: {best.cost:,.7g}, of which {best.effort:,.7g} is the controls' own. "
            f"Without control: {best.cost_uncontrolled:,.7g}.",
            file=sys.stderr,
        )


def _pairs(flag: str, assignments: Iterable[str]) -> dict[str, float]:
    from fracepi.models.entries import Entry

    pairs = {}
    for assignment in assignments:
        name, equals, value = (part.strip() for part in assignment.partition("="))
        if not equals:
            raise InputError(f"{flag} takes name=value, as in {flag} u=0.5, not '{assignment}'.")
        pairs[name] = Entry(value, f"{flag} {name}").number()
    return pairs


def _print_json(best: "Optimum") -> None:
    result = {
        "cost": best.cost,
        "cost_uncontrolled": best.cost_uncontrolled,
        "effort": best.effort,
        "converged": best.converged,
        "step": 1 / best.objective.substeps,
        "controls": best.schedule.to_dict("list"),
    }
    print(dumps(result))
