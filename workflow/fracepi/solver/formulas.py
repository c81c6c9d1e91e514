"""SymPy expressions compiled with their exact derivatives."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import sympy

from fracepi.solver._compiled import codegen
from fracepi.solver._compiled.kernels import Kernels, load_kernels


@dataclass(frozen=True)
class Formulas:
    arguments: tuple[sympy.Symbol, ...]
    expressions: tuple[sympy.Expr, ...]

    def __reduce__(self) -> tuple[Any, ...]:
        return Formulas, (self.arguments, self.expressions)

    @cached_property
    def kernels(self) -> Kernels:
        count = len(self.arguments)
        renaming = dict(zip(self.arguments, codegen.numbered("x", count), strict=True))
        expressions = tuple(one.xreplace(renaming) for one in self.expressions)
        return load_kernels(codegen.Expressions(count, expressions))
