"""The PyMC model. Its sizes and kernels are data, so one compilation serves every fit."""

from collections.abc import Callable
from functools import partial
from typing import Any

import pymc as pm
import pytensor
import pytensor.tensor as pt
from pymc.pytensorf import rewrite_pregrad
from pytensor.graph.replace import graph_replace

from fracepi.inference import layout as k
from fracepi.inference.design import Design
from fracepi.inference.likelihood import JUMP_DEGREES, log_parts
from fracepi.inference.op import Expect
from fracepi.solver.memory import Array

Density = Callable[[Array], tuple[Any, Array]]


def _arrays(design: Design) -> dict[str, Any]:
    return {**design.layout._asdict(), **design.evidence._asdict()}


def _counts_logp(counts: Any, expected: Any, noise: Any) -> Any:
    ordinary, rough, outlier = log_parts(counts, expected, noise, pt)
    return outlier + pt.log(1 + pt.exp(ordinary - outlier) + pt.exp(rough - outlier))


def build_model(design: Design) -> pm.Model:
    """A fit's PyMC model. It holds addresses, so it is valid in this process only."""
    with pm.Model(check_bounds=False) as model:
        # pm.Data would cut the kernels' addresses to 32 bits.
        data = {name: pytensor.shared(array, name) for name, array in _arrays(design).items()}
        for variable in data.values():
            model.register_data_var(variable)
        first = data["first"]
        later = data["drifts"].shape[0] + data["jumps"].shape[0]
        standard = pm.Normal("standard", shape=data["sizes"][k.STANDARDS] - first.shape[0])
        knots = pm.Flat("knots", shape=first.shape[0] + later)
        layout = (data[name] for name in k.Layout._fields)
        results: Any = Expect()(pt.concatenate([standard, knots]), *layout)
        values, walk, expected, log_jacobian, *_ = results

        def change(entries: Any) -> Any:
            return walk[entries] - walk[entries - 1]

        pm.Potential("knots_to_log_r", log_jacobian)
        pm.Potential("starting", pm.logp(pm.Normal.dist(first[:, 0], first[:, 1]), walk[0]))
        drift = pm.Normal.dist(0, values[data["drift"]] * data["drift_stretch"])
        pm.Potential("drifting", pm.logp(drift, change(data["drifts"])))
        jump = pm.StudentT.dist(float(JUMP_DEGREES), mu=0, sigma=values[k.JUMP])
        pm.Potential("jumping", pm.logp(jump, change(data["jumps"])))
        noise = values[data["noise"]] * data["noise_stretch"]
        noise *= pt.exp(-values[k.EASING] * pt.log((expected + 1) / data["typical"]))
        pm.CustomDist("reports", expected, noise, logp=_counts_logp, observed=data["counts"])
    return model


class _Compiled:
    function: Any = None


def compile_density(design: Design) -> Any:
    """The log density and its gradient, from one flat position and the design's arrays."""
    model = build_model(design)
    position = pt.dvector("position")
    inputs = {model[name]: model[name].type(name) for name in _arrays(design)}
    split = inputs[model["sizes"]][k.STANDARDS] - inputs[model["first"]].shape[0]
    standard, knots = model.value_vars
    parts = {standard: position[:split], knots: position[split:]}
    logp = rewrite_pregrad(graph_replace(model.logp(), {**inputs, **parts}, strict=False))
    results: Any = [logp, pt.grad(logp, position)]
    # With fast math, fresh and cached code round differently, and one seed gives two posteriors.
    with pytensor.config.change_flags(numba__fastmath=False):
        return pytensor.function([*inputs.values(), position], results, mode="NUMBA")


def density_of(design: Design) -> Density:
    """A function from a position to the log density and its gradient. NaN if the solver fails."""
    if _Compiled.function is None:
        _Compiled.function = compile_density(design)
    return partial(_Compiled.function.vm.jit_fn, *_arrays(design).values())
