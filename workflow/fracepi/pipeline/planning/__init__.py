"""From a config and its data to a plan. Nothing here writes a file or uses the network."""

from pkgutil import resolve_name

from fracepi.config import Config
from fracepi.pipeline.planning.fits import forecast_window
from fracepi.pipeline.sources import stored_snapshots
from fracepi.pipeline.tasks import Plan

__all__ = ["forecast_window", "make_plan"]

# Only the one in use is imported, since each needs other libraries.
_PLANNERS = {
    "run": "run:plan_run",
    "backtest": "backtest:plan_backtest",
    "check": "check:plan_check",
}


def make_plan(config: Config, goal: str = "run") -> Plan:
    """Raises InputError for anything that would stop a fit from starting."""
    plan: Plan = resolve_name(f"{__name__}.{_PLANNERS[goal]}")(config, stored_snapshots(config))
    return plan
