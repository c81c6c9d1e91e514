"""The validation study's check of pooling: three places in one PyMC model, with one order."""

from typing import Any

import numpy as np
import pymc as pm
from validation_order import CAPUTO, made_up

import fracepi
from fracepi.graphs.forms import building_graphs
from fracepi.graphs.tape import for_draws
from fracepi.inference.hints import hints_for
from fracepi.inference.model.build import solve_in
from fracepi.inference.model.design import Design
from fracepi.inference.model.observation import observe
from fracepi.inference.model.transmission import epidemic
from fracepi.inference.order_density import OrderDensity
from fracepi.inference.pooling import LEVELS, pool
from fracepi.inference.sampling.density import Density, Hints
from fracepi.inference.sampling.sample import sample
from fracepi.inference.settings import SamplerSettings


def _together(designs: dict[str, Design]) -> tuple[pm.Model, Hints]:
    """Each place's variables take its name as a prefix."""
    with pm.Model() as whole:
        order = pm.Uniform("order", 0.5, 1.0)
    latents, scales, changes, guess = [], [], {}, {}
    for place, design in designs.items():
        with pm.Model(coords=design.coords) as part:
            named = {n: order if n == "order" else p.variable(n) for n, p in design.priors.items()}
            observe(design, named, epidemic(design, named))
        own = hints_for(part, solve_in(part))
        latents += [place + name for name in own.latents]
        scales += [place + name for name in own.scales]
        changes |= {place + name: change for name, change in own.changes.items()}
        guess |= {place + name: slots for name, slots in own.guesses[0].items()}
        for one in part.free_RVs:
            transform = part.rvs_to_transforms[one]
            whole.register_rv(one, place + one.name, default_transform=transform)
        for one in part.observed_RVs:
            whole.register_rv(one, place + one.name, observed=design.window.series[one.name].count)
    return whole, Hints(latents, scales, "order", changes, [guess])


def joint(family: int) -> dict[str, Any]:
    fits = {
        place: fracepi.fit(*made_up("verdict", 0.8, "curbed", family, index), "caputo", seed=index)
        for index, place in enumerate(("a_", "b_", "c_"))
    }
    each = {
        place: OrderDensity.of(one.draws("order"), (0.5, 1), one.summary["ess_min"])
        for place, one in fits.items()
    }
    pooled, rng = pool(each, CAPUTO, True).together, np.random.default_rng(1)
    with building_graphs():
        model, hints = _together({place: one.design for place, one in fits.items()})
    names = [one.name for one in model.free_RVs]
    prior = dict(zip(names, for_draws(model.free_RVs, {}, rng, 200), strict=True))
    options = SamplerSettings(draws=1500)
    found = sample(Density(model, prior, hints), lambda free: {"posterior": free}, options, rng)
    draws = found.groups["posterior"]["order"]
    return {
        "status": "not_converged" if found.diagnostics.misses else "ok",
        "pooled": [round(pooled[f"order_{name}"], 3) for name in LEVELS],
        "joint": np.quantile(draws, list(LEVELS.values())).round(3).tolist(),
    }
