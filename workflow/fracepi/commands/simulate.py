"""`fracepi simulate`."""

import datetime
import sys
from typing import TYPE_CHECKING, Annotated, Any

from cyclopts import Parameter

from fracepi.errors import InputError, suggestion
from fracepi.files import csv_text

if TYPE_CHECKING:
    import pandas as pd

    from fracepi.models.model import Model

Switch = Annotated[bool, Parameter(negative="")]


def simulate(
    model: str,
    /,
    *,
    operator: str = "classical",
    order: float = 1.0,
    days: int = 100,
    step: float | None = None,
    scheme: str = "implicit",
    terms: int = 4,
    preset: str | None = None,
    assignments: Annotated[tuple[str, ...], Parameter(name="--set", negative="")] = (),
    calibration: Switch = False,
    normalisation: str | None = None,
    rates_to_order: bool | None = None,
    counts: Switch = False,
    start: datetime.date = datetime.date(2020, 1, 1),
    noise: float = 0.1,
    seed: int = 1,
) -> None:
    """Solve a model and print CSV: `day`, then the compartments, a row a day from day 0.

    Parameters
    ----------
    model
        A built-in model's name, or a model file.
    operator
        classical, caputo, cf or abc.
    order
        The operator's order, above 0 and at most 1.
    days
        The last day.
    step
        The longest step in days. By default 1, refined where needed; 0.1 for a published scheme.
    scheme
        implicit, or a published one: toufik-atangana, adams-bashforth, nonstandard or laplace.
    terms
        How many terms of the Laplace series to sum.
    preset
        One of the model's named sets of values.
    assignments
        A value for a parameter, control, input, compartment or `population`, as name=value.
    calibration
        Solve the model as it is fitted, with its calibration section applied.
    normalisation
        The abc operator's B(s): gamma, for 1 - s + s / Gamma(s), or one.
    rates_to_order
        Raise every parameter to the order.
    counts
        Print noisy dated counts of the observed series instead, which `fracepi run` reads.
    start
        With --counts, the first date.
    noise
        With --counts, the relative spread beyond Poisson's.
    seed
        With --counts, the random seed.
    """
    from fracepi.models.choosing import choose_model

    chosen, values = choose_model(
        model,
        preset=preset,
        assignments=assignments,
        calibration=calibration,
        normalisation=normalisation,
        rates_to_order=rates_to_order,
    )
    run: dict[str, Any] = {"operator": operator, "order": order, "days": days, "parameters": values}
    if step is not None:
        run["step"] = step
    if counts and scheme != "implicit":
        raise InputError("--counts uses the implicit scheme. Leave --scheme out.")
    if counts:
        from fracepi.solver.counts import simulate_counts

        table = simulate_counts(chosen, start=start, noise=noise, seed=seed, **run)
    elif scheme == "implicit":
        table = _implicit(chosen, run)
    else:
        table = _published(chosen, scheme, terms, run)
    sys.stdout.write(csv_text(table))


def _implicit(model: "Model", run: dict[str, Any]) -> "pd.DataFrame":
    from fracepi.solver import simulation

    table = simulation.simulate(model, **run)
    if table.attrs["step"] < 0.51 * run.get("step", 1.0):
        print(f"Note: the step was refined to {table.attrs['step']:.3g} days.", file=sys.stderr)
    return table


def _published(model: "Model", scheme: str, terms: int, run: dict[str, Any]) -> "pd.DataFrame":
    from fracepi.solver import simulation
    from fracepi.solver.schemes import SCHEMES, first_departure, simulate_scheme

    if scheme not in SCHEMES:
        hint = suggestion(scheme, ("implicit", *SCHEMES))
        raise InputError(f"There is no scheme '{scheme}'.{hint}")
    table = simulate_scheme(model, scheme, terms=terms, **run)
    try:
        converged = simulation.simulate(model, **{**run, "step": 0.05})
    except InputError as error:
        print(f"Warning: these numbers solve nothing. {error}", file=sys.stderr)
        return table
    if gap := first_departure(model, table, converged):
        print(
            f"Warning: the {scheme} scheme has left the true solution by day {gap.day}, when it "
            f"gives {gap.compartment} = {gap.found:.6g} instead of {gap.expected:.6g}. "
            "Leave --scheme out for the converged solution.",
            file=sys.stderr,
        )
    return table
