"""The solver's speed beside others', and its growth with the days. See docs/performance.md.

.venv/bin/pip install jax FDEint && .venv/bin/python benchmarks/solver.py
"""

import os
import time
import tracemalloc
import warnings
from collections.abc import Callable
from importlib.util import find_spec
from typing import Any

os.environ.setdefault("OMP_NUM_THREADS", "1")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np
import pytensor
import pytensor.tensor as pt
import solver_peers as peers

import fracepi
from fracepi.models.model import Model
from fracepi.solver.problem import Problem

DAYS, ORDER = 300, 0.9


def fastest(work: Callable[[], Any], seconds: float = 2.0) -> float:
    """The least time of many, which other load on the machine disturbs least."""
    work()
    times: list[float] = []
    while sum(times) < seconds or len(times) < 5:
        began = time.perf_counter()
        work()
        times.append(time.perf_counter() - began)
    return min(times)


def through_op(model: Model, operator: str, days: int, step: float = 1.0) -> peers.Built:
    order, beta = pt.dscalars("order", "beta")
    states = fracepi.trajectory(model, operator, order, days, {"beta": beta}, step=step)
    total = states[:, 2].sum()
    outputs = [total, *pt.grad(total, [order, beta])]
    both = pytensor.function([order, beta], outputs, mode="NUMBA", trust_input=True)
    values = np.array(1.0 if operator == "classical" else ORDER), np.array(model.values()["beta"])
    daily = fracepi.simulate(model, operator, float(values[0]), days, step).to_numpy()[:, 1:]
    return lambda: both(*values), daily


def compare(model: Model) -> None:
    problem = Problem(model)
    inputs = ("caputo", ORDER, list(model.initial.values()), problem.schedule(DAYS))
    forward = (lambda: problem.solve(*inputs), problem.solve(*inputs).states)
    caputo = through_op(model, "caputo", DAYS)
    ode = peers.pymc_ode(model, DAYS)
    contests = {
        "pycaputo, forward only": (forward, peers.pycaputo_trapezoidal(model, ORDER, DAYS), ORDER),
        "pymc.ode, order 1": (through_op(model, "classical", DAYS), ode, 1),
        "pymc.ode, our step 1/64": (through_op(model, "classical", DAYS, 1 / 64), ode, 1),
    }
    for method in (peers.adams, peers.pushed_sums, peers.exponentials) if find_spec("jax") else ():
        peer = peers.jax_scan(model, ORDER, DAYS, method)
        contests[f"JAX scan, {method.__name__.replace('_', ' ')}"] = (caputo, peer, ORDER)
    if find_spec("FDEint"):
        contests["FDEint"] = (caputo, peers.fdeint(model, ORDER, DAYS), ORDER)
    print("| peer | its ms | our ms | times slower | its error | our error |\n|---|" + "--:|" * 5)
    for name, (ours, theirs, order) in contests.items():
        exact = fracepi.simulate(model, "caputo", order, DAYS, step=1 / 1024).to_numpy()[:, 1:]
        own, other = fastest(ours[0]), fastest(theirs[0])
        errors = [np.abs((one[1] - exact) / exact.max(axis=0)).max() for one in (theirs, ours)]
        times = f"{1e3 * other:.3g} | {1e3 * own:.3g} | {other / own:,.0f}"
        print(f"| {name} | {times} | {errors[0]:.0e} | {errors[1]:.0e} |")


def growth(model: Model) -> None:
    costs = []
    for days in (1143, 11430):
        work = through_op(model, "caputo", days)[0]
        seconds = fastest(work)
        tracemalloc.start()
        work()
        costs.append((seconds, tracemalloc.get_traced_memory()[1]))
        tracemalloc.stop()
        print(f"{days:,} days: {1e3 * seconds:.2f} ms, {costs[-1][1] / 1e6:.2f} MB")
    print(
        "Ten times the days: {:.1f} times the time, {:.1f} the memory".format(
            *np.divide(*costs[::-1])
        )
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore")  # pymc.ode warns at length that it runs in Python.
    seiaqhr = fracepi.load_model("seiaqhr").with_preset("nigeria-1")
    compare(seiaqhr)
    growth(seiaqhr)
