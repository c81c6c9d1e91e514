"""The PyMC model of a fit. docs/method.md gives it in equations."""

from typing import Any, NamedTuple

import numpy as np
import pymc as pm
from pytensor.graph.traversal import toposort

from fracepi.errors import InputError
from fracepi.graphs.forms import building_graphs, data
from fracepi.inference.model.design import Design
from fracepi.inference.model.observation import observe
from fracepi.inference.model.reproduction import reproduction_numbers
from fracepi.inference.model.transmission import Epidemic, SolveDesign, epidemic


class Built(NamedTuple):
    model: pm.Model
    epidemic: Epidemic


def build(design: Design) -> Built:
    with building_graphs(), pm.Model(coords=design.coords) as model:
        named = {name: prior.variable(name) for name, prior in design.priors.items()}
        run = epidemic(design, named)
        observe(design, named, run)

        # For reading and extending: the counts do not depend on these.
        reproduction_numbers(design, run)
        grid, ends = design.grid, design.shown_times
        pm.Deterministic("first_state", run.initial[0], dims="compartment")
        pm.Deterministic("states", grid.at(run.states, ends), dims=("date", "compartment"))
        days = np.diff(ends, prepend=0)
        infections = grid.integrals(run.outputs[:, -1], ends - days, ends) / data(1.0 * days)
        pm.Deterministic("infections", infections, dims="date")
    return Built(model, run)


def solve_in(model: pm.Model) -> Any:
    """The node that solves the epidemic, in a model from `build` or in any copy of it."""
    variables = [*model.basic_RVs, *model.deterministics] if isinstance(model, pm.Model) else []
    nodes = [node for node in toposort(variables) if isinstance(node.op, SolveDesign)]
    if len(nodes) != 1:
        raise InputError(
            "fracepi.sample takes one model from fracepi.build_model, extended as you like. Sample "
            "any other PyMC model with pm.sample."
        )
    return nodes[0]


def design_of(model: pm.Model) -> Design:
    design: Design = solve_in(model).op.design
    return design
