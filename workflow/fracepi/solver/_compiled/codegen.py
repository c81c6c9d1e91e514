"""The kernels: a model's Newton-solved node or plain formulas, each with its adjoint."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from operator import and_
from typing import Any

import sympy

from fracepi.solver._compiled.elimination import solve
from fracepi.solver._compiled.instructions import Routine, Value

FACTOR, TIME = sympy.symbols("factor time", real=True)

_NEWTON_ITERATIONS = 40
_TOLERANCE = 1e-11
_ROUNDING = 1e-12  # A state this far below 0, as a share of all, is rounding and not a wrong root.
_OWN_ROUNDING = 1e-10  # Likewise, as a share of what the compartment had, unless that is next to 0.
_LONG_SUM = 4

type Begin = Callable[..., Routine]  # From a name, its arrays and its numbers.


def numbered(prefix: str, count: int) -> list[sympy.Symbol]:
    return [sympy.Symbol(f"{prefix}{index}", real=True) for index in range(count)]


@dataclass(frozen=True)
class System:
    """Equations in the states `y0, y1, ...`, the columns `p0, p1, ...`, `FACTOR` and `TIME`.

    The *unknowns* are the states and any long sums of them, such as N or a force of infection. With
    those as unknowns, the derivatives are few and the elimination is sparse.
    """

    compartments: int
    columns: int
    flows: tuple[tuple[int | None, int | None, sympy.Expr], ...]  # Source, target and rate.
    outputs: tuple[sympy.Expr, ...]

    @cached_property
    def _states(self) -> list[sympy.Symbol]:
        return numbered("y", self.compartments)

    @cached_property
    def _sums(self) -> dict[sympy.Expr, sympy.Symbol]:
        """Each with its name. A sum comes after any that it holds."""
        wholes = (*(rate for _, _, rate in self.flows), *self.outputs)
        sums = {one for whole in wholes for one in whole.atoms(sympy.Add)}
        long = [one for one in sums if len(one.free_symbols & set(self._states)) >= _LONG_SUM]
        long.sort(key=lambda one: (len(one.atoms(sympy.Add)), str(one)))
        return dict(zip(long, numbered("z", len(long)), strict=True))

    @cached_property
    def _terms(self) -> list[tuple[int | None, int | None, sympy.Expr]]:
        """The flows, then the sums and the outputs, each as a flow into a row of its own."""
        sums = self._sums
        rest = [sympy.Add(*(term.xreplace(sums) for term in one.args)) for one in sums]
        rest += [one.xreplace(sums) for one in self.outputs]
        flows = [(source, target, rate.xreplace(sums)) for source, target, rate in self.flows]
        return flows + [(None, self.compartments + row, one) for row, one in enumerate(rest)]

    @cached_property
    def _derivatives(self) -> list[tuple[int | None, int | None, int, sympy.Expr]]:
        """Of each term in each of its variables: the unknowns, the columns and the factor."""
        variables = [*self._states, *self._sums.values(), *numbered("p", self.columns), FACTOR]
        return [
            (source, target, index, term.diff(variable))
            for source, target, term in self._terms
            for index, variable in enumerate(variables)
            if variable in term.free_symbols
        ]

    @property
    def _unknowns(self) -> int:
        return self.compartments + len(self._sums)

    def _begin(self, begin: Begin, name: str, arrays: str) -> Routine:
        routine = begin(name, f"{arrays} row c factor", [TIME])
        routine.define(numbered("p", self.columns), routine.load("row", self.columns))
        routine.define([FACTOR], routine.load("factor", 1))
        return routine

    def _slopes(self, routine: Routine, states: Sequence[Value]) -> list[Value]:
        """Each flow is computed once, so that what one compartment loses another gains exactly."""
        routine.define(self._states, states)
        sums = self._terms[len(self.flows) :]
        for name, (_, _, definition) in zip(self._sums.values(), sums, strict=False):
            routine.define([name], [routine(definition)])
        slopes = [routine.constant(0.0)] * self.compartments
        for source, target, rate in self._terms[: len(self.flows)]:
            for row, sign in _ends(source, target):
                slopes[row] += sign * routine(rate)
        return slopes

    def _matrix(self, routine: Routine, c: Sequence[Value]) -> dict[tuple[int, int], Value]:
        """`I - c J`, where `c` is by row, and is 1 for a sum."""
        count, zero = self._unknowns, routine.constant(0.0)
        jacobian = dict.fromkeys(zip(range(count), range(count), strict=True), zero)
        for source, target, column, slope in self._derivatives:
            for row, sign in _ends(source, target):
                if max(row, column) < count:
                    jacobian[row, column] = jacobian.get((row, column), zero) + sign * routine(
                        slope
                    )
        return {
            (i, j): zero.like(float(i == j)) - (c[i] * entry if i < len(c) else entry)
            for (i, j), entry in jacobian.items()
        }

    def write_forward(self, begin: Begin) -> None:
        """Solves `y = known + c f(y)` from the guess in `state`. Where it fails, all is NaN."""
        routine = self._begin(begin, "forward", "known state slope output")
        known, guess, c = (routine.load(one, self.compartments) for one in ("known", "state", "c"))
        zero = routine.constant(0.0)
        floor = _ROUNDING * sum(map(abs, known), zero)
        (iteration, *y), repeat = routine.loop([zero, *guess])
        slopes = self._slopes(routine, y)
        misses = [k + weight * f - x for k, weight, f, x in zip(known, c, slopes, y, strict=True)]
        are_small = (
            abs(miss).compared("<=", _TOLERANCE * (abs(x) + abs(k) + floor))
            for miss, x, k in zip(misses, y, known, strict=True)
        )
        is_solved = reduce(and_, are_small, iteration.compared(">", 0.0))
        has_hope = (floor + y[0]).compared("<", math.inf)
        routine.leave_loop_unless_any(
            ~is_solved & has_hope & iteration.compared("<", float(_NEWTON_ITERATIONS))
        )
        moves = solve(self._matrix(routine, c), misses + [zero] * len(self._sums))
        # A lane that is solved stays as it is, so that the other lanes cannot change its result.
        moved = [(x + move).unless(is_solved, x) for x, move in zip(y, moves, strict=False)]
        repeat([iteration + 1.0, *moved])
        # Under very fast growth, a wrong root takes the few infected to only just below 0.
        owns = [floor.unless(k.compared(">", floor), _OWN_ROUNDING * k) for k in known]
        slacks = (floor.unless(own.compared("<", floor), own) for own in owns)
        are_possible = ((x + slack).compared(">=", 0.0) for x, slack in zip(y, slacks, strict=True))
        has_failed = ~reduce(and_, are_possible, is_solved & has_hope)
        states = [x.unless(x.compared("<", 0.0), 0.0) for x in y]
        self._slopes(routine, states)
        outputs = [routine(one) for _, _, one in self._terms[len(self.flows) + len(self._sums) :]]
        for name, values in (("state", states), ("slope", slopes), ("output", outputs)):
            routine.store(name, (one.unless(has_failed, math.nan) for one in values))
        routine.end()

    def write_adjoint(self, begin: Begin) -> None:
        """Solves `(I - c J)' l = ybar + J' g`, and adds to the row's and the factor's gradients."""
        arrays = "state state_bar output_bar later costate slope row_bar factor_bar"
        routine, size, count = (
            self._begin(begin, "adjoint", arrays),
            self.compartments,
            self._unknowns,
        )
        states, states_bar, later, c = (
            routine.load(one, size) for one in ("state", "state_bar", "later", "c")
        )
        outputs_bar = routine.load("output_bar", len(self.outputs))
        given_bar = routine.load("row_bar", self.columns) + routine.load("factor_bar", 1)
        slopes, zeros = self._slopes(routine, states), [routine.constant(0.0)] * len(self._sums)

        def pulled_back(rows_bar: list[Value], totals: list[Value], first: int) -> list[Value]:
            """Added to the totals, which are for the variables from `first` on."""
            for source, target, column, slope in self._derivatives:
                if 0 <= column - first < len(totals):
                    weight = sum(sign * rows_bar[row] for row, sign in _ends(source, target))
                    totals[column - first] += routine(slope) * weight
            return totals

        side = pulled_back(later + zeros + outputs_bar, states_bar + zeros, 0)
        costates = solve({(j, i): one for (i, j), one in self._matrix(routine, c).items()}, side)
        slopes_bar = [g + weight * x for g, weight, x in zip(later, c, costates, strict=False)]
        given_bar = pulled_back(slopes_bar + costates[size:] + outputs_bar, given_bar, count)
        routine.store("row_bar", given_bar[:-1])
        routine.store("factor_bar", given_bar[-1:])
        routine.store("costate", costates[:size])
        routine.store("slope", slopes)
        routine.end()


def _ends(source: int | None, target: int | None) -> Iterator[tuple[int, float]]:
    return ((row, sign) for row, sign in ((source, -1.0), (target, 1.0)) if row is not None)


@dataclass(frozen=True)
class Expressions:
    """Formulas in `x0, x1, ...`."""

    arguments: int
    outputs: tuple[sympy.Expr, ...]

    @cached_property
    def _parts(self) -> tuple[list[Any], list[Any]]:
        """What they have in common, by name, and they themselves in those names."""
        names = sympy.numbered_symbols("a", real=True)
        return sympy.cse(list(self.outputs), symbols=names, order="none")  # type: ignore[no-any-return]

    def _begin(self, begin: Begin, name: str, arrays: str) -> Routine:
        routine = begin(name, arrays)
        routine.define(numbered("x", self.arguments), routine.load("point", self.arguments))
        for symbol, value in self._parts[0]:
            routine.define([symbol], [routine(value)])
        return routine

    def write_forward(self, begin: Begin) -> None:
        routine = self._begin(begin, "forward", "point result")
        routine.store("result", map(routine, self._parts[1]))
        routine.end()

    def write_adjoint(self, begin: Begin) -> None:
        """Adds to `point_bar`."""
        routine = self._begin(begin, "adjoint", "point result_bar point_bar")
        (shared, results), point = self._parts, numbered("x", self.arguments)
        bars = {name: routine.constant(0.0) for name, _ in shared}
        bars |= dict(zip(point, routine.load("point_bar", len(point)), strict=True))

        def pull_back(value: sympy.Expr, bar: Value) -> None:
            for name in sorted(value.free_symbols, key=str):
                bars[name] += bar * routine(value.diff(name))

        for value, bar in zip(results, routine.load("result_bar", len(results)), strict=True):
            pull_back(value, bar)
        for name, value in reversed(shared):
            pull_back(value, bars[name])
        routine.store("point_bar", (bars[name] for name in point))
        routine.end()
