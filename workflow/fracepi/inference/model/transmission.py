"""The epidemic: one solve through all segments, with a factor on transmission that gives each R."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from fracepi.graphs.forms import Tensor, data
from fracepi.inference.model.design import Design
from fracepi.inference.model.next_generation import NextGeneration
from fracepi.inference.model.priors import first_r_is_the_models
from fracepi.inference.model.seeding import first_growth, seeded_state, with_its_past, written_state
from fracepi.inference.model.walk import earlier_shares, log_r_steps, strain_walk
from fracepi.models.generation import MEAN
from fracepi.models.model import IMPORTED, STAGE_SPEED
from fracepi.solver.operators import coefficients_from
from fracepi.solver.ops import Addresses, SolveSegments


class Epidemic(NamedTuple):
    infection: NextGeneration  # At the start, and of the first strain.
    reports_per_infection: Tensor
    first_growth: Tensor
    initial: Tensor  # As the solver takes it. The first row is the state.
    people: Tensor  # In that state.
    log_r: Tensor  # By segment. The rest are by node.
    rows: Tensor
    factor: Tensor
    states: Tensor
    outputs: Tensor  # Each series' flow or level, the number susceptible, and new infections.


class SolveDesign(SolveSegments):
    """Carries its design, so that any copy that PyMC makes of a model still has it."""

    def __init__(self, design: Design) -> None:
        self.design = design


def epidemic(design: Design, named: Mapping[str, Tensor]) -> Epidemic:
    model, structure, line, grid = design.model, design.structure, design.timeline, design.grid
    nodes, orders, steps = (
        grid.node(design.window.days),
        design.orders(named),
        log_r_steps(design, named),
    )
    fitted = {p.parameter: named[name] for name, p in design.priors.items() if p.parameter}
    fitted = model.at_order(fitted | dict.fromkeys(model.order_names), orders.order)
    fitted["population"] = named["population_share"]
    people = named["population_share"] * data(design.population)
    if not design.is_seeded:
        initial = written_state(design, named, fitted, people)
        people = initial @ data(structure.is_person)

    def first_infection() -> NextGeneration:
        multipliers, known, *_ = _values(design, fitted)
        row = multipliers * data(known[0])
        return NextGeneration.at_first(structure, row[0] if row.ndim > 1 else row, people)

    if model.recipe.sped_flows:
        speed = first_infection().generation_interval / named[MEAN]
        fitted[STAGE_SPEED] = pm.Deterministic(STAGE_SPEED, speed)
    infection = first_infection()
    reported = pm.Deterministic(
        "reports_per_infection",
        named[f"reporting_{design.window.leading.name}"]
        * infection.observed(0, infection.days_in_stage),
    )
    if model.recipe.has_imports:
        fitted[IMPORTED] = 1 / reported
    multipliers, known, phase_of_row, row_of_node = _values(design, fitted)
    if multipliers.ndim > 1:
        own_r = NextGeneration.at_first(structure, multipliers * data(known[0])).r[data(line.phase)]
        rows = multipliers[data(phase_of_row)] * data(known)
    else:
        own_r, rows = infection.r * data(np.ones(len(line.phase))), multipliers * data(known)
    for name, _ in model.recipe.strain_flows:
        column = rows[:, structure.problem.columns.index(name)]
        rows = column.set(column * strain_walk(design, named, name))

    first_r = named.get("r_first", 1.0)
    if design.is_as_written or first_r_is_the_models(structure, design.settings.priors):
        first_r = first_r * infection.r
    interval = pm.Deterministic("generation_interval", infection.generation_interval)
    pm.Deterministic("generation_spread", interval / pt.sqrt(infection.stages))
    growth = first_growth(first_r, interval, np.float64(2) if design.stepwise else infection.stages)
    each_order = pt.stack(orders.rows(model))
    a, b, k = coefficients_from(data(design.operator.parameters), each_order, pt.gamma)
    if design.is_seeded:
        jump = a[design.order_row]
        initial = seeded_state(design, named, infection, rows[0], first_r, growth, jump)
    initial = with_its_past(design, named, initial)

    solve: Any = SolveDesign(design)
    no_feedback = data(np.zeros(0))
    # A segment's factor on transmission is its R over the model's own. As written, it is 1.
    levels = pt.log(own_r), pt.log(first_r)[None]
    if design.is_as_written:
        levels = data(np.zeros(len(line.phase))), data(np.zeros(1))
    pace = design.operator.pace(orders.dimension, grid.step, nodes + 1, data)
    states, outputs, factor, log_r, _ = solve(
        *(pt.stack([a, b, k], axis=1), pace, initial, rows, *levels, steps),
        *(no_feedback, earlier_shares(design, named)),
        *(Addresses(structure.problem)(), data(grid.step)),
        *(data(design.operator.history_weights(nodes)), data(row_of_node)),
        *(data(grid.node(line.breaks[1:])), no_feedback, data(np.zeros(0, int))),
    )
    states, by_node = states[:, : data(len(model.compartments))], rows[data(row_of_node)]
    start = infection, reported, growth, initial, people
    return Epidemic(*start, log_r, by_node, factor, states, outputs)


def _values(design: Design, fitted: Mapping[str, Tensor]) -> tuple[Tensor, ...]:
    """The solver's rows, as what is fitted of each column (by phase, if need be) times the rest.

    There is a row for each node if any column moves with time, and otherwise one for each phase.
    """
    model, window, columns = design.model, design.window, design.structure.problem.columns[:-1]
    values = [fitted.get(name, pt.constant(np.float64(1))) for name in columns]
    by_phase = any(value.ndim for value in values)
    multipliers = pt.stack(pt.broadcast_arrays(*values), axis=1) if by_phase else pt.stack(values)

    times, by_node = design.grid.times(window.days), model.inputs or model.recipe.strain_flows
    phase_of_node = np.searchsorted(design.timeline.phase_starts[1:] if by_phase else [], times)
    phase_of_row = phase_of_node if by_node else np.arange(phase_of_node[-1] + 1)
    rest: dict[str, Any] = dict.fromkeys(model.controls, 0.0) | {"population": design.population}
    for name in model.inputs:
        # Imported cases were infected some days before their reports.
        is_imported = name == IMPORTED and model.recipe.has_imports
        ahead = design.typical_infection.days_to_report if is_imported else 0
        daily = window.inputs_through(window.days + 1)[name]
        rest[name] = np.interp(times + ahead, np.arange(len(daily)), daily)
    known = np.column_stack([np.full(len(phase_of_row), rest.get(name, 1.0)) for name in columns])
    return multipliers, known, phase_of_row, np.arange(len(times)) if by_node else phase_of_node
