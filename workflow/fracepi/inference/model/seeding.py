"""The state at time 0: as the model's file has it, or seeded to suit the first counts."""

from collections.abc import Mapping

import numpy as np
import pytensor.tensor as pt

from fracepi.graphs.forms import Tensor, data
from fracepi.inference.model.design import Design
from fracepi.inference.model.next_generation import NextGeneration
from fracepi.inference.model.priors import delay_names
from fracepi.solver.ops import inverse
from fracepi.solver.trajectory import formula_starts

_LEAST_OWN_RATE = 0.3  # A slow stage keeps this share of its rate, however fast the decline.
_LEAST_BEFORE_JUMP = 0.1


def first_growth(first_r: Tensor, generation_interval: Tensor, stages: Tensor) -> Tensor:
    """A day's growth at this R, which is exact for a gamma-distributed interval."""
    return stages * (first_r ** (1 / stages) - 1) / generation_interval


def seeded_state(
    design: Design,
    named: Mapping[str, Tensor],
    infection: NextGeneration,
    row: Tensor,
    first_r: Tensor,
    growth: Tensor,
    jump: Tensor,
) -> Tensor:
    """The infected begin as if they had long been growing at the first R. Each strain has its own.

    `jump` is the operator's `a`, by which the solution leaps as it starts.
    """
    model, structure, people = design.model, design.structure, row[-1]

    def per_report(one: NextGeneration, series: int, r: Tensor, growth: Tensor) -> Tensor:
        """The people in each carrier stage who would give one report on the first day."""
        faster = pt.maximum(growth, (_LEAST_OWN_RATE - 1) * one.moves)
        shares = inverse(one.moves + data(np.eye(len(structure.carriers))) * faster) @ one.entry
        name = structure.series[series]
        reported = named[f"reporting_{name}"] * one.observed(series, shares, r)
        if (delay := named.get(delay_names(name)[0])) is not None:
            reported *= pt.exp(-growth * delay)
        return shares * (pt.maximum(1 - jump * growth, _LEAST_BEFORE_JUMP) / reported)

    infected = named["first_reports"] * per_report(infection, 0, first_r, growth)
    for strain in structure.strains[1:]:
        other = NextGeneration.at_first(structure, row, strain=strain)
        r = first_r * other.r / infection.r
        pace = first_growth(r, other.generation_interval, other.stages)
        stages = per_report(other, structure.series_of(strain), r, pace)
        infected += named[f"first_reports_{strain.name}"] * stages
    carriers = structure.carriers
    for name in structure.series:
        if (factor := named.get(f"first_level_{name}")) is not None:
            is_counted = np.isin(carriers, structure.filled_by_others(name))
            infected *= pt.switch(data(is_counted), factor, 1)
    stage = np.array([carriers.index(c) if c in carriers else -1 for c in model.compartments])
    state = pt.switch(data(stage >= 0), infected[data(stage)], data(structure.reference) * people)
    return _with_starts(design, named, state, people, {})


def with_its_past(design: Design, named: Mapping[str, Tensor], state: Tensor) -> Tensor:
    """The solver's `initial`: the state, and then the part of it that arrived only lately.

    Without that row, memory would take the first day's infected to have been there for ever, and
    would keep later counts from falling far below them.
    """
    if "past_level" not in named:
        return state[None]
    compartments, structure = np.array(design.model.compartments), design.structure
    arrived = (
        (1 - named["past_level"]) * state * data(np.isin(compartments, structure.carriers) * 1.0)
    )
    people = (arrived * data(structure.is_person)).sum()
    return pt.stack(
        [state, arrived - people * data(1.0 * (compartments == design.model.susceptible))]
    )


def written_state(
    design: Design, named: Mapping[str, Tensor], values: Mapping[str, Tensor], people: Tensor
) -> Tensor:
    """The file's `initial`, with its formulas at the fitted `values`."""
    model = design.model
    sizes = np.array(list(model.initial.values()))
    is_scaled = ~np.isin(model.compartments, model.infected) & design.fills_the_population
    state = data(sizes) * pt.switch(
        data(is_scaled), people / data(model.head_count(model.initial)), 1
    )
    return _with_starts(design, named, state, people, formula_starts(model, values))


def _with_starts(
    design: Design,
    named: Mapping[str, Tensor],
    state: Tensor,
    people: Tensor,
    starts: Mapping[str, Tensor],
) -> Tensor:
    """With the starts that are set. If theirs is not, the susceptible make up the population."""
    model, compartments = design.model, np.array(design.model.compartments)
    starts = dict(starts)
    for name, start in model.fit_initial.items():
        starts[name] = named[f"initial_{name}"] * (people if start.is_share else 1)
    for name, value in starts.items():
        state = pt.switch(data(compartments == name), value, state)
    is_rest = (compartments == model.susceptible) & design.fills_the_population
    return state + data(is_rest * 1.0) * (people - (state * data(design.structure.is_person)).sum())
