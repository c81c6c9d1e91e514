"""Straight-line source for kernels: a model's Newton-solved node or plain formulas, and adjoints.

Only numbered variables and numbers are printed, never a name from the model file.
"""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass

import sympy
from sympy.printing.pycode import PythonCodePrinter

from fracepi.solver._compiled.elimination import STATEMENTS, eliminate

FACTOR, TIME = sympy.symbols("factor time", real=True)

NEWTON_ITERATIONS = 40
TOLERANCE = 1e-11
ROUNDING = 1e-12  # A state this far below 0, as a share of all, is rounding and not a wrong root.

HEADER = """import math
from numba import cfunc, float64, types

P = types.CPointer(float64)
OPTIONS = {"cache": True, "error_model": "numpy", "fastmath": {"contract", "arcp"}}
"""


def numbered(prefix: str, count: int) -> list[sympy.Symbol]:
    return [sympy.Symbol(f"{prefix}{index}", real=True) for index in range(count)]


@dataclass(frozen=True)
class System:
    """Equations in the states `y0, y1, ...`, the columns `p0, p1, ...`, `FACTOR` and `TIME`."""

    compartments: int
    columns: int
    flows: tuple[tuple[int | None, int | None, sympy.Expr], ...]  # Source, target and rate.
    outputs: tuple[sympy.Expr, ...]

    def balance(self, terms: Sequence[sympy.Expr]) -> list[sympy.Expr]:
        """Inflows less outflows of each compartment, given a term for each flow."""
        totals = [sympy.S.Zero] * self.compartments
        for (source, target, _), term in zip(self.flows, terms, strict=True):
            if source is not None:
                totals[source] -= term
            if target is not None:
                totals[target] += term
        return totals

    @property
    def rates(self) -> list[sympy.Expr]:
        return [rate for _, _, rate in self.flows]


class _Printer(PythonCodePrinter):
    def _print_Float(self, number: sympy.Expr) -> str:
        return repr(float(number))

    _print_Rational = _print_Half = _print_Float

    def _print_Integer(self, number: sympy.Expr) -> str:
        return str(number) if abs(number) < 2**31 else repr(float(number))

    def _print_Pow(self, power: sympy.Expr, rational: bool = False) -> str:
        """Numba raises on 0 to a negative whole power, where a division gives infinity."""
        if power.exp.is_Integer and power.exp < -1:
            return f"(1 / ({self._print(power.base)}) ** {-power.exp})"
        return str(super()._print_Pow(power, rational))

    def _print_Heaviside(self, step: sympy.Expr) -> str:
        argument = self._print(step.args[0])
        return f"(1.0 if {argument} > 0 else 0.5 if {argument} == 0 else 0.0)"

    def _print_DiracDelta(self, _: sympy.Expr) -> str:
        return "0.0"


def assign(assignments: Iterable[tuple[str, sympy.Expr]], prefix: str) -> list[str]:
    """Lines that compute the assignments, sharing their common subexpressions."""
    pairs = list(assignments)
    printer = _Printer()
    shared, values = sympy.cse(
        [sympy.sympify(value, strict=True) for _, value in pairs],
        symbols=sympy.numbered_symbols(prefix, real=True),
        order="none",
    )
    named = [*shared, *zip((name for name, _ in pairs), values, strict=True)]
    return [f"{name} = {printer.doprint(value)}" for name, value in named]


def load(symbols: Sequence[sympy.Symbol], array: str) -> list[str]:
    return [f"{symbol} = {array}[{index}]" for index, symbol in enumerate(symbols)]


def function(name: str, pointers: str, numbers: str, body: list[str]) -> str:
    kinds = ["P"] * len(pointers.split()) + ["float64"] * len(numbers.split())
    head = [
        f"@cfunc(float64({', '.join(kinds)}), **OPTIONS)",
        f"def {name}({', '.join([*pointers.split(), *numbers.split()])}):",
    ]
    return "\n".join(["", *head, *indent(body), ""])


def indent(lines: list[str]) -> list[str]:
    return [f"    {line}" for line in lines]


def _jacobian(system: System) -> dict[tuple[int, int], sympy.Expr]:
    entries = {}
    for column, state in enumerate(numbered("y", system.compartments)):
        for row, entry in enumerate(system.balance([rate.diff(state) for rate in system.rates])):
            if entry != 0:
                entries[row, column] = entry
    return entries


def _solve_shifted(size: int, pattern: Collection[tuple[int, int]], side: int) -> list[str]:
    """Lines that overwrite `r` with the solution of `(I - c J) x = r`, given `j<row>_<column>`.

    Each compartment has its own `c`, which is the row's on `side` 0 and the column's on side 1.
    """
    cells, steps = eliminate(size, pattern)
    lines = [
        f"m{i}_{j} = {float(i == j)}" + f" - c[{(i, j)[side]}] * j{i}_{j}" * ((i, j) in pattern)
        for i, j in cells
    ]
    return lines + [STATEMENTS[kind].format(*names) for kind, *names in steps]


def slopes(system: System, rates: Sequence[sympy.Expr], name: str = "f{}") -> list[str]:
    """Each flow is computed once, so that what one compartment loses another gains exactly."""
    flows = numbered("flow", len(rates))
    totals = ((name.format(i), total) for i, total in enumerate(system.balance(flows)))
    return assign(zip(map(str, flows), rates, strict=True), "a") + assign(totals, "b")


def step_source(system: System) -> str:
    """Solves `y = known + c f(y)` from the guess in `state`. Returns 0 on failure, else 1."""
    each = range(system.compartments)
    jacobian = _jacobian(system)
    converged = " & ".join(
        f"(abs(r{i}) <= {TOLERANCE} * (abs(y{i}) + abs(k{i}) + floor))" for i in each
    )
    iteration = [
        *slopes(system, system.rates),
        *(f"r{i} = k{i} + c[{i}] * f{i} - y{i}" for i in each),
        f"if iteration and {converged}:",
        "    break",
        f"if iteration == {NEWTON_ITERATIONS}:",
        "    return 0.0",
        "iteration += 1",
        *assign(((f"j{i}_{j}", entry) for (i, j), entry in jacobian.items()), "d"),
        *_solve_shifted(system.compartments, jacobian, side=0),
        *(f"y{i} += r{i}" for i in each),
    ]
    body = [
        *load(numbered("p", system.columns), "row"),
        *load(numbered("k", system.compartments), "known"),
        *load(numbered("y", system.compartments), "state"),
        f"floor = {ROUNDING} * ({' + '.join(f'abs(k{i})' for i in each)})",
        "iteration = 0",
        "while True:",
        *indent(iteration),
        f"if not (floor < math.inf) & {' & '.join(f'(y{i} >= -floor)' for i in each)}:",
        "    return 0.0",
        *(f"y{i} = max(y{i}, 0.0)" for i in each),
        *(f"state[{i}] = y{i}" for i in each),
        *(f"slope[{i}] = f{i}" for i in each),
        *assign(((f"output[{i}]", output) for i, output in enumerate(system.outputs)), "e"),
        "return 1.0",
    ]
    return function("forward", "known state slope output row c", "factor time", body)


def adjoint_source(system: System) -> str:
    """Solves `(I - c J)' l = ybar + J' g`, adds to the row's gradient, and returns the factor's."""
    each = range(system.compartments)
    states, columns = numbered("y", system.compartments), numbered("p", system.columns)
    outputs_bar = numbered("o", len(system.outputs))
    flows_bar = numbered("w", len(system.flows))
    transposed = {(j, i): entry for (i, j), entry in _jacobian(system).items()}
    observed = sympy.Add(*map(sympy.Mul, outputs_bar, system.outputs))
    weighted = observed + sympy.Add(*map(sympy.Mul, flows_bar, system.rates))

    def slope_bar(index: int | None) -> str:
        return "0.0" if index is None else f"(g{index} + c[{index}] * r{index})"

    body = [
        *load(columns, "row"),
        *load(states, "state"),
        *load(numbered("g", system.compartments), "later"),
        *load(outputs_bar, "output_bar"),
        *slopes(system, system.rates),
        *assign(((f"j{i}_{j}", entry) for (i, j), entry in transposed.items()), "d"),
        *assign(((f"r{i}", observed.diff(states[i])) for i in each), "e"),
        *(f"r{i} += state_bar[{i}]" for i in each),
        *(f"r{i} += j{i}_{j} * g{j}" for i, j in transposed),
        *_solve_shifted(system.compartments, transposed, side=1),
        *(
            f"{name} = {slope_bar(target)} - {slope_bar(source)}"
            for name, (source, target, _) in zip(flows_bar, system.flows, strict=True)
        ),
        *assign(((f"d_{name}", weighted.diff(name)) for name in (*columns, FACTOR)), "h"),
        *(f"row_bar[{index}] += d_{name}" for index, name in enumerate(columns)),
        *(f"costate[{i}] = r{i}" for i in each),
        *(f"slope[{i}] = f{i}" for i in each),
        "return d_factor",
    ]
    pointers = "state state_bar output_bar later costate slope row row_bar c"
    return function("adjoint", pointers, "factor time", body)


def formulas_source(arguments: int, expressions: Sequence[sympy.Expr]) -> str:
    """Kernels for expressions in `x0, x1, ...`: their values, and the sum of their gradients.

    The first writes only the values that are not always 0, and the second adds to `point_bar`.
    """
    point, printer = numbered("x", arguments), _Printer()
    kept = {index: value for index, value in enumerate(expressions) if value != 0}
    shared, values = sympy.cse(
        list(kept.values()), symbols=sympy.numbered_symbols("a", real=True), order="none"
    )
    results = list(zip(kept, values, strict=True))
    start = [*load(point, "point"), *(f"{a} = {printer.doprint(value)}" for a, value in shared)]
    forward = [f"result[{index}] = {printer.doprint(value)}" for index, value in results]
    # Each derivative is assigned once: numba is slow over variables that are reassigned.
    terms: dict[sympy.Symbol, list[str]] = {name: [] for name in (*point, *dict(shared))}
    for bar, value in (
        *((f"result_bar[{index}]", value) for index, value in results),
        *((f"d_{name}", value) for name, value in shared),
    ):
        for name in value.free_symbols:
            terms[name].append(f"{bar} * ({printer.doprint(value.diff(name))})")
    sums = {name: " + ".join(parts) or "0.0" for name, parts in terms.items()}
    backward = [f"d_{name} = {sums[name]}" for name, _ in reversed(shared)]
    backward += [f"point_bar[{index}] += {sums[name]}" for index, name in enumerate(point)]
    return function("forward", "point result", "", [*start, *forward, "return 1.0"]) + function(
        "adjoint", "point result_bar point_bar", "", [*start, *backward, "return 1.0"]
    )
