"""A model with an operator, an order and a horizon: what the analyses vary and solve."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd
import sympy

from fracepi.models.model import ORDER, Model
from fracepi.models.numeric import matrix_function, state_values
from fracepi.solver.operators import check_operator
from fracepi.solver.problem import Problem
from fracepi.solver.simulation import solve_refined, substeps_for

_compiled = lru_cache(maxsize=32)(Problem)


@dataclass(frozen=True)
class Run:
    """One solve of a `model` under an `operator` at an `order`, for `days` at a `step` in days.

    `parameters` and `initial` hold what differs from the model's file.
    """

    model: Model
    operator: str = "classical"
    order: float = 1.0
    days: int = 100
    step: float = 1.0
    parameters: Mapping[str, float] = field(default_factory=dict)
    initial: Mapping[str, float] = field(default_factory=dict)

    def __post_init__(self) -> None:
        check_operator(self.operator, self.order)
        substeps_for(self.days, self.step)

    def changed(self, values: Mapping[str, float]) -> "Run":
        """The run with other values of parameters or controls, other starts, or another order."""
        if ORDER in values and ORDER not in (*self.model.parameters, *self.model.compartments):
            rest = {name: value for name, value in values.items() if name != ORDER}
            return replace(self, order=values[ORDER]).changed(rest)
        starts = {name: values[name] for name in values if name in self.model.compartments}
        rest = {name: values[name] for name in values if name not in starts}
        return replace(
            self, parameters={**self.parameters, **rest}, initial={**self.initial, **starts}
        )

    def values(self) -> dict[str, float]:
        """Every value as it enters the equations."""
        return self.model.setting(self.order, self.parameters, self.initial)[1]

    def inputs(self) -> tuple[float, np.ndarray, np.ndarray]:
        """The order, the initial state and the schedule, as the solver takes them."""
        start, values = self.model.setting(self.order, self.parameters, self.initial)
        state = np.array([start[name] for name in self.model.compartments])
        return self.order, state, _compiled(self.model).schedule(int(self.days), values)

    def states(self) -> pd.DataFrame:
        """The compartments at every step, indexed by time in days."""
        substeps = substeps_for(self.days, self.step)
        solution = solve_refined(_compiled(self.model), self.operator, *self.inputs(), substeps)
        times = pd.Index(np.arange(len(solution.states)) / solution.substeps, name="day")
        return pd.DataFrame(solution.states, times, list(self.model.compartments))

    def trace(self, *outputs: str | sympy.Expr) -> pd.DataFrame:
        """A column for each output: a compartment, a flow, or arithmetic on the model's names."""
        parsed = [self.model.expression(o) if isinstance(o, str) else o for o in outputs]
        states = self.states()
        columns = self.along(states, sympy.Matrix(parsed))[..., 0]
        return pd.DataFrame(columns, states.index, list(map(str, outputs)))

    def curve(self, output: str | sympy.Expr) -> pd.Series:
        return self.trace(output).iloc[:, 0]

    def along(self, states: pd.DataFrame, matrix: sympy.MatrixBase) -> np.ndarray:
        """A symbolic matrix at each row of `states`."""
        point: dict[str, Any] = self.values() | state_values(list(states), states.to_numpy())
        return matrix_function(matrix, list(point))(point | {"t": states.index.to_numpy()})
