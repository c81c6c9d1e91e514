"""Compiling kernels once, for every later run and for parallel jobs."""

import hashlib
import sys
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, fields
from functools import cache, partial
from typing import Any

import llvmlite.binding as llvm
import numpy as np
import sympy
from llvmlite import ir

from fracepi.arrays import Integers
from fracepi.files import write_bytes
from fracepi.locations import cache_folder
from fracepi.solver._compiled.codegen import Expressions, System
from fracepi.solver._compiled.instructions import Routine
from fracepi.solver._compiled.lanes import VECTOR, numbers_a_lane
from fracepi.solver._compiled.native import DOUBLE, inner_in_place, linked_address, source_digest

_LARGE = 30  # With this many compartments, compiling may take seconds.
_ROUTINES = ("forward", "adjoint", "forward_in_lanes", "adjoint_in_lanes")
FORWARD, ADJOINT, OUTPUTS = 0, 1, len(_ROUTINES)  # Entries of `Kernels.addresses`.


@inner_in_place
def kernel_for(numbers: Any, addresses: Integers, entry: int) -> int:
    """The address of the kernel for arrays like this, of plain numbers or of lanes."""
    return addresses[entry + 2 * (numbers_a_lane(numbers) == 1)]  # type: ignore[no-any-return]


@dataclass(frozen=True)
class Kernels:
    """A function and its adjoint, for plain numbers and for lanes."""

    name: str
    addresses: Integers  # These hold in this process only. The last is the number of outputs.
    engine: Any  # It holds the machine code.

    def links(self) -> list[Any]:
        """Intrinsics for the addresses by name, since a number would go stale in a cache."""
        names = [f"fracepi_{self.name}_{one}" for one in _ROUTINES]
        for name, address in zip(names, self.addresses, strict=False):
            llvm.add_symbol(name, int(address))
        return list(map(linked_address, names))


@cache
def _processor() -> dict[str, str]:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    return {"cpu": llvm.get_host_cpu_name(), "features": llvm.get_host_cpu_features().flatten()}


def _machine() -> Any:
    processor, target = _processor(), llvm.Target.from_triple(llvm.get_process_triple())
    return target.create_target_machine(**processor, jit=True)


def _machine_code(equations: System | Expressions) -> bytes:
    if isinstance(equations, System) and (count := equations.compartments) >= _LARGE:
        print(f"Compiling {count} equations. This is done only once.", file=sys.stderr, flush=True)
    module, machine = ir.Module(), _machine()
    module.triple, module.data_layout = machine.triple, str(machine.target_data)

    def begin(kind: Any, suffix: str, name: str, *arguments: Any) -> Routine:
        return Routine(module, kind, name + suffix, *arguments)

    for form in ((DOUBLE, ""), (VECTOR, "_in_lanes")):
        equations.write_forward(partial(begin, *form))
        equations.write_adjoint(partial(begin, *form))
    parsed = llvm.parse_assembly(str(module))
    parsed.verify()
    passes = llvm.create_pass_builder(machine, llvm.create_pipeline_tuning_options(speed_level=1))
    passes.getModulePassManager().run(parsed, passes)
    return bytes(machine.emit_object(parsed))


def _cached(name: str, make: Callable[[], bytes]) -> bytes:
    """The file starts with its checksum, since damaged code could run and give wrong numbers."""
    path = cache_folder() / "kernels" / f"{name}.o"
    with suppress(FileNotFoundError):
        checksum, _, code = path.read_bytes().partition(b"\n")
        if checksum == hashlib.sha256(code).hexdigest().encode():
            return code
    code = make()
    write_bytes(path, b"\n".join([hashlib.sha256(code).hexdigest().encode(), code]))
    return code


@cache
def load_kernels(equations: System | Expressions) -> Kernels:
    parts = [getattr(equations, one.name) for one in fields(equations)]
    described = f"{source_digest()}{_processor()}{sympy.srepr(parts)}"
    name = hashlib.sha256(described.encode()).hexdigest()[:24]
    code = _cached(name, partial(_machine_code, equations))
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), _machine())
    engine.add_object_file(llvm.ObjectFileRef.from_data(code))
    engine.finalize_object()
    addresses = [*map(engine.get_function_address, _ROUTINES), len(equations.outputs)]
    return Kernels(name, np.array(addresses), engine)
