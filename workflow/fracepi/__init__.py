"""Bayesian calibration of fractional-order epidemic models."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from fracepi.models.loading import load_model
    from fracepi.solver.op import trajectory
    from fracepi.solver.simulation import simulate

__version__ = "0.1.0"
__all__ = ["__version__", "load_model", "simulate", "trajectory"]

# Imported on first use, so that the command line answers at once.
_HOMES = {
    "load_model": "fracepi.models.loading",
    "simulate": "fracepi.solver.simulation",
    "trajectory": "fracepi.solver.op",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'fracepi' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *_HOMES})
