"""The schemes of the published papers, for comparison with the implicit solver.

They are explicit, so they are first order below order 1, and diverge at every step size once
`a |z| > 1` for an eigenvalue z of the Jacobian.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from fracepi.errors import InputError, suggestion
from fracepi.models.model import Model
from fracepi.models.numeric import at_states, jacobian
from fracepi.solver.explicit import InitialValueProblem, initial_value_problem, two_step_states
from fracepi.solver.laplace_series import series_states
from fracepi.solver.simulation import substeps_for

SCHEMES = ("toufik-atangana", "adams-bashforth", "nonstandard", "laplace")
MOST_STEPS = 200_000
DEPARTURE = 0.05

_MOST_NEGATIVE = 0.01  # of the population; smaller dips are the lag of the a-term, and pass


class SchemeDiverged(InputError):
    """A published scheme is unstable for this model."""


@dataclass(frozen=True)
class Departure:
    day: int
    compartment: str
    found: float
    expected: float


def simulate_scheme(
    model: Model,
    scheme: str = "toufik-atangana",
    operator: str = "classical",
    order: float = 1.0,
    days: int = 100,
    step: float = 0.1,
    parameters: Mapping[str, float] | None = None,
    initial: Mapping[str, float] | None = None,
    terms: int = 4,
    every_step: bool = False,
) -> pd.DataFrame:
    """A row a day, or a step: `day`, then the compartments. `terms` is for the Laplace series."""
    if scheme not in SCHEMES:
        raise InputError(f"There is no scheme '{scheme}'.{suggestion(scheme, SCHEMES)}")
    problem = initial_value_problem(model, operator, order, parameters, initial)
    substeps = substeps_for(days, step)
    if days * substeps > MOST_STEPS:
        raise InputError(
            f"The {scheme} scheme is limited to {MOST_STEPS:,} steps. Take fewer days, a longer "
            "step or the implicit scheme."
        )
    if scheme == "adams-bashforth" and problem.k != 1:
        raise InputError(
            f"The adams-bashforth scheme is for the cf and classical operators. For {operator}, "
            "take toufik-atangana."
        )
    times = np.arange(int(days) * substeps + 1) / substeps
    if scheme == "laplace":
        states = _summed(problem, times, terms)
    else:
        length = -math.expm1(-times[1]) if scheme == "nonstandard" else times[1]
        states = _stepped(problem, times, length, scheme)
    table = pd.DataFrame(states[:: 1 if every_step else substeps], columns=list(model.compartments))
    table.insert(0, "day", times if every_step else np.arange(len(table)))
    return table


def _summed(problem: InitialValueProblem, times: np.ndarray, terms: int) -> np.ndarray:
    states = series_states(problem, times, terms)
    if not np.isfinite(states).all():
        raise SchemeDiverged(
            f"The Laplace series overflows with {terms} terms: it holds only for short times. "
            "Take fewer days or terms, or the implicit scheme."
        )
    return states


def _stepped(
    problem: InitialValueProblem, times: np.ndarray, length: float, scheme: str
) -> np.ndarray:
    states: list[np.ndarray] = []
    with np.errstate(all="ignore"):
        for time, state in zip(times, two_step_states(problem, times, length), strict=True):
            people = max(problem.start.sum(), states[-1].sum() if states else 0.0)
            if not (np.isfinite(state).all() and state.min() >= -_MOST_NEGATIVE * people):
                advice = _advice(problem, np.maximum(states[-1], 0.0), times[1])
                raise SchemeDiverged(
                    f"The {scheme} scheme is unstable for '{problem.model.name}': it diverges by "
                    f"day {time:.3g}. {advice}"
                )
            states.append(state)
    return np.array(states)


def _advice(problem: InitialValueProblem, state: np.ndarray, step: float) -> str:
    names = problem.model.compartments
    slopes = at_states(jacobian(problem.model.rhs, names), names, problem.values)
    both = np.nan_to_num(slopes(np.stack([problem.start, state])), posinf=0.0, neginf=0.0)
    at_start, at_end = np.abs(np.linalg.eigvals(both)).max(axis=1)
    if problem.a * at_start >= 1:
        return (
            f"No step size can help: the fastest rate, {at_start:.3g} a day, is above "
            f"{1 / problem.a:.3g}, the most that it bears at this order. Take an order nearer 1, "
            "or the implicit scheme."
        )
    return (
        f"The fastest rate reaches {max(at_start, at_end):.3g} a day. Try a step well below "
        f"{step:g}, or the implicit scheme."
    )


def first_departure(model: Model, found: pd.DataFrame, expected: pd.DataFrame) -> Departure | None:
    """The first day on which two daily tables differ by `DEPARTURE` of a compartment's peak so far.

    A compartment that is still nearly empty is judged against the infected instead. Day 0 is
    skipped, since the published schemes take the initial jump in their first step.
    """
    names = list(model.compartments)
    infected = expected[list(model.infected)].sum(axis=1).cummax().to_numpy()
    scale = np.maximum(expected[names].cummax().to_numpy(), 0.1 * infected[:, None])
    excess = (found[names] - expected[names]).abs().to_numpy() - DEPARTURE * scale
    days, columns = np.nonzero(excess[1:] > 1e-9 * scale[1:].max(axis=1, keepdims=True))
    if not days.size:
        return None
    day, name = int(days[0]) + 1, names[columns[0]]
    return Departure(day, name, float(found[name].iloc[day]), float(expected[name].iloc[day]))
