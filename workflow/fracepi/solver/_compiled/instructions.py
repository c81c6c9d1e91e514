"""Writing SymPy's expressions, and arithmetic on them, as LLVM's instructions.

Numba would take seconds over a small model's equations, and minutes over a large one's. No name or
text from a model file is written, only numbers.
"""

import operator
from collections.abc import Callable, Iterable, Sequence
from functools import reduce
from typing import Any

import sympy
from llvmlite import ir
from numba.core import cgutils
from sympy.printing.c import known_functions_C99

from fracepi.errors import InputError
from fracepi.solver._compiled.lanes import call_by_lane, call_intrinsic, is_any, spread
from fracepi.solver._compiled.native import DOUBLE

_FLAGS = ("contract", "nsz")  # A product and a sum may be one instruction, and x + 0 is x.


def _arithmetic(instruction: str) -> Callable[["Value", Any], "Value"]:
    def write(x: "Value", y: Any) -> "Value":
        return x.written(instruction, x.held, x.like(y).held, flags=_FLAGS)

    return write


class Value:
    """A number or lanes in a routine. Arithmetic on it writes instructions there."""

    def __init__(self, builder: Any, held: Any) -> None:
        self._builder, self.held = builder, held

    def like(self, other: Any) -> "Value":
        return other if isinstance(other, Value) else Value(self._builder, self.held.type(other))

    def written(self, instruction: str, *operands: Any, **options: Any) -> "Value":
        return Value(self._builder, getattr(self._builder, instruction)(*operands, **options))

    __add__ = __radd__ = _arithmetic("fadd")
    __mul__ = __rmul__ = _arithmetic("fmul")
    __sub__, __truediv__ = _arithmetic("fsub"), _arithmetic("fdiv")

    def __abs__(self) -> "Value":
        return Value(self._builder, call_intrinsic(self._builder, "fabs", self.held))

    def __and__(self, other: "Value") -> "Value":
        return self.written("and_", self.held, other.held)

    def __or__(self, other: "Value") -> "Value":
        return self.written("or_", self.held, other.held)

    def __invert__(self) -> "Value":
        return self.written("not_", self.held)

    def compared(self, sign: str, other: Any) -> "Value":
        """False if either is NaN."""
        return self.written("fcmp_ordered", sign, self.held, self.like(other).held)

    def unless(self, condition: "Value", other: Any) -> "Value":
        return self.written("select", condition.held, self.like(other).held, self.held)


class Routine:
    """A function of arrays, whose entries are all doubles or all lanes, and then of plain numbers.

    `known` holds the value of each symbol, and of each expression that has been written.
    """

    def __init__(
        self, module: Any, kind: Any, name: str, arrays: str, numbers: Sequence[sympy.Symbol] = ()
    ) -> None:
        names = arrays.split()
        kinds = [kind.as_pointer()] * len(names) + [DOUBLE] * len(numbers)
        function = ir.Function(module, ir.FunctionType(DOUBLE, kinds), name)
        self._builder = builder = ir.IRBuilder(function.append_basic_block())
        self._arrays, self._kind = dict(zip(names, function.args, strict=False)), kind
        self.known: dict[sympy.Basic, Value] = {
            symbol: Value(builder, one if kind == DOUBLE else spread(builder, one))
            for symbol, one in zip(numbers, function.args[len(names) :], strict=True)
        }

    def constant(self, number: float) -> Value:
        return Value(self._builder, self._kind(number))

    def _place(self, array: str, index: int) -> Any:
        return self._builder.gep(self._arrays[array], [cgutils.intp_t(index)])

    def load(self, array: str, count: int) -> list[Value]:
        places = (self._place(array, index) for index in range(count))
        return [Value(self._builder, self._builder.load(one, align=8)) for one in places]

    def store(self, array: str, values: Iterable[Value]) -> None:
        for index, value in enumerate(values):
            self._builder.store(value.held, self._place(array, index), align=8)

    def define(self, symbols: Iterable[sympy.Symbol], values: Iterable[Value]) -> None:
        """What was written from their earlier values is forgotten."""
        given = dict(zip(symbols, values, strict=True))
        if any(one in self.known for one in given):
            self.known = {e: v for e, v in self.known.items() if not e.free_symbols & given.keys()}
        self.known |= given

    def loop(self, first: Sequence[Value]) -> tuple[list[Value], Callable[..., None]]:
        """Begin a loop. It gives its variables, and a function that ends it with their next."""
        builder, entry = self._builder, self._builder.block
        builder.branch(head := builder.append_basic_block())
        builder.position_at_end(head)
        self._exit, variables = (
            builder.append_basic_block(),
            [builder.phi(self._kind) for _ in first],
        )

        def repeat(following: Sequence[Value]) -> None:
            for variable, before, after in zip(variables, first, following, strict=True):
                variable.add_incoming(before.held, entry)
                variable.add_incoming(after.held, builder.block)
            builder.branch(head)
            builder.position_at_end(self._exit)
            self.known = self._known_at_exit

        return [Value(builder, one) for one in variables], repeat

    def leave_loop_unless_any(self, condition: Value) -> None:
        rest, self._known_at_exit = self._builder.append_basic_block(), dict(self.known)
        self._builder.cbranch(is_any(self._builder, condition.held), rest, self._exit)
        self._builder.position_at_end(rest)

    def end(self) -> None:
        self._builder.ret(DOUBLE(0))

    def __call__(self, expression: sympy.Basic) -> Value:
        if expression not in self.known:
            self.known[expression] = self._write(expression)
        return self.known[expression]

    def _write(self, expression: Any) -> Value:
        name, parts = type(expression).__name__, expression.args
        if expression.is_number or name == "DiracDelta":
            return self.constant(float(expression) if expression.is_number else 0.0)
        if name == "Pow":
            return self._power(*parts)
        if name == "Piecewise":
            found = self.constant(float("nan"))
            for value, test in reversed(parts):
                found = self(value) if test is sympy.true else found.unless(self(test), self(value))
            return found
        values = list(map(self, parts))
        if name in ("Add", "Mul", "And", "Or"):
            return reduce(getattr(operator, f"__{name.lower()}__"), values)
        if name in ("Min", "Max"):
            sign = "<" if name == "Min" else ">"
            return reduce(lambda x, y: x.unless(y.compared(sign, x), y), values)
        if name in ("Heaviside", "sign"):
            below, at_zero = (0.0, 0.5) if name == "Heaviside" else (-1.0, 0.0)
            found = self.constant(below).unless(values[0].compared("==", 0.0), at_zero)
            return found.unless(values[0].compared(">", 0.0), 1.0)
        if expression.is_Relational:
            return values[0].compared(expression.rel_op, values[1])
        if name == "Abs":
            return abs(values[0])
        if not isinstance(known_functions_C99.get(name), str):
            raise InputError(f"The solver cannot compile {name}, which is in {expression}.")
        return self._call(known_functions_C99[name], *values)

    def _call(self, name: str, *values: Value) -> Value:
        return Value(self._builder, call_by_lane(self._builder, name, *(v.held for v in values)))

    def _power(self, base: sympy.Expr, exponent: Any) -> Value:
        if exponent.is_Rational and exponent < 0:
            return self.constant(1.0) / self._power(base, -exponent)
        if exponent == sympy.S.Half:
            return Value(self._builder, call_intrinsic(self._builder, "sqrt", self(base).held))
        if exponent.is_Integer and exponent <= 4:
            return reduce(operator.mul, [self(base)] * int(exponent))
        return self._call("pow", self(base), self(exponent))
