"""What the sampler is told of an epidemic model. It changes the speed, and never the posterior.

Counts fix how fast an epidemic grew. The R behind that growth depends on the order and the rates,
so none of the three could move without the others. The sampler therefore moves each week's growth,
and R is worked out from it.

A small change to an early week would also multiply every later count. So each week's growth is
lowered by a share of the log incidence that the week starts from. This *feedback* makes such a
change die away (see the solver's `segments`).
"""

from functools import cache, partial
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import sympy
from pytensor.graph.traversal import ancestors
from scipy import special

from fracepi.arrays import Array
from fracepi.graphs.forms import Tensor, data
from fracepi.graphs.tape import for_draws
from fracepi.inference.model import noise
from fracepi.inference.model.design import Design
from fracepi.inference.model.priors import delay_names
from fracepi.inference.sampling.density import Change, Draws, Given, Hints
from fracepi.inference.sampling.laws import Residuals, residuals
from fracepi.models.distributions import linked
from fracepi.solver.formulas import Formulas
from fracepi.solver.ops import Addresses

# A segment's feedback undoes this share of an error in the incidence that it starts from.
_FEEDBACK = 0.55
# Where a week has fewer counts, the prior ties R more than they do, and feedback fades.
_FEW_COUNTS = 20
_SCALES = ("drift", "fatality_drift", "weekday_spread")
_PINNED = ("holiday_", "catch_up_", "first_reports_", "first_level_")
_SLOW = 0.5  # Growth in a generation below which a week is too short for memory to tell.


@cache
def _log_r_from_growth() -> Formulas:
    """Log R and the log of its slope, roughly, from the growth in a fixed `generation`.

    It follows the eigenvalue `z = u / (b + a u)` of growth `u = r^k`, for a gamma-distributed
    generation with the draw's own mean `interval`. It is smooth, rising and onto.
    """
    arguments = sympy.symbols("growth a b k generation stages interval", real=True)
    growth, a, b, k, generation, stages, interval = arguments
    x = sympy.Dummy(real=True)
    positive = (x + sympy.sqrt(x**2 + 0.5)) / 2
    log_r, slope = growth, sympy.S.One
    for function in (
        x * sympy.exp((k - 1) / 2 * sympy.log((x**2 + _SLOW**2) / generation**2)),
        x * interval / (b * generation + a * positive),
        x - positive + stages * sympy.log(1 + positive / stages),
    ):
        log_r, slope = function.xreplace({x: log_r}), slope * function.diff(x).xreplace({x: log_r})
    return Formulas(arguments, (log_r + 0.05 * growth, sympy.log(slope + 0.05)))


@residuals.register(noise.ReportsRV)
def _of_reports(op: Any, count: Tensor, expected: Tensor, excess: Tensor) -> Residuals:
    ordinary, rough, _ = noise.odds_over_outlier(count, expected, excess)
    weight = (ordinary + rough / noise.ROUGHNESS**2) / (1 + ordinary + rough)
    precision = weight / (1 / expected + excess**2) * (1 + 0.5 / expected) ** 2
    misfit = pt.log((expected + 0.5) / (count + 0.5))
    return Residuals(misfit, precision, pt.sqrt(1 / (count + 1) + excess**2))


def hints_for(model: pm.Model, solve: Any) -> Hints:
    design, leading = solve.op.design, solve.op.design.window.leading
    scales = [*_SCALES, *(f"noise_{name}" for name in design.window.series)]
    if design.is_as_written:
        guesses = [{"order": 1.0} | _file_values(design)]
        return Hints(list(design.latents), scales, "order", guesses=guesses, has_ridges=True)
    interval = design.typical_infection.generation_interval
    breaks = design.timeline.breaks
    weekly = design.window.period * np.interp(breaks[2:], leading.end, leading.per_day)
    gains = _FEEDBACK * np.minimum(interval / np.diff(breaks[1:]), 1)
    gains *= weekly / (weekly + _FEW_COUNTS)
    # The first R is not among these. It also sets the starting state and the growth before the
    # window, so other latents depend on it along a curve, which is allowed for only in a global.
    latents = ["first_reports", *design.latents, "fatality_ratio_first", "break_softness"]
    latents += [name for name in design.priors if name.startswith(_PINNED)]
    latents += [name for name, _ in design.model.recipe.strain_flows]
    latents += [f"{name}_deviation" for name in design.priors]
    if design.has_fatality_ratio:
        latents.append("reporting_deaths")
    shares = [
        n for n in (f"reporting_{leading.name}", "population_share") if design.priors[n].is_fitted
    ]
    changes = _changes(model, solve, gains)
    return Hints(
        latents=latents,
        scales=scales,
        lead="order",
        changes=changes,
        guesses=_guesses(design, gains, shares, changes),
        wall=(shares[0], partial(_least_share, model, solve, shares[0])) if shares else None,
    )


def _file_values(design: Design) -> dict[str, float]:
    """The slots of the values in the model's file, which a paper has often fitted already."""
    model, slots = design.model, np.linspace(-3, 3, 121)
    values = {
        n: model.parameters[p.parameter].value for n, p in design.priors.items() if p.parameter
    }
    values |= {f"initial_{n}": one.value for n, one in model.fit_initial.items() if one.value}
    return {
        name: float(np.interp(value, design.priors[name].quantile(special.ndtr(slots)), slots))
        for name, value in values.items()
    }


def _changes(model: pm.Model, solve: Any, gains: Array) -> dict[str, Change]:
    """From growth rates to the steps of log R, unless an extension has replaced those."""
    op: Any = solve.op
    typical, growth = op.design.typical_infection, _log_r_from_growth()
    fixed = [typical.generation_interval, np.clip(typical.stages, 0.5, 4)]
    steps = solve.inputs[op.KNOTS]
    reported, interval = (
        model.named_vars.get(n) for n in ("reports_per_infection", "generation_interval")
    )

    def with_feedback(knots: Tensor, given: Given) -> tuple[Tensor, Tensor, dict[Tensor, Tensor]]:
        inputs = [knots if one is steps else given(one) for one in solve.inputs]
        parts = [
            pt.log(given(reported))[None],
            inputs[0][op.design.order_row],
            data(fixed),
            given(interval)[None],
        ]
        inputs[op.FEEDBACK], inputs[op.GAINS] = pt.concatenate(parts), data(gains)
        inputs[op.GROWTH_KERNELS] = Addresses(growth)()
        *_, log_r, log_slopes = results = op(*inputs)
        # This is the model's own solve at those steps, so that one is spared.
        return (
            log_r[1:] - log_r[:-1],
            log_slopes.sum(),
            dict(zip(solve.outputs, results, strict=True)),
        )

    needed = [*(one for one in solve.inputs if one is not steps), reported, interval]
    is_free = None not in needed and steps in set(model.free_RVs) - set(ancestors(needed))
    return {steps.name: with_feedback} if is_free else {}


def _guesses(
    design: Design, gains: Array, shares: list[str], changes: dict[str, Change]
) -> list[dict[str, Any]]:
    """Starts for the search, whose weekly growth follows the counts. They differ in the share
    reported, and in how far below the counts they aim.
    """
    window, leading = design.window, design.window.leading
    ahead = design.timeline.breaks[2:] + design.typical_infection.generation_interval / 2
    if delay := design.priors.get(delay_names(leading.name)[0]):
        ahead += delay.quantile(0.5)
    target = np.interp(ahead, (leading.begin + leading.end) / 2, np.log(leading.per_day + 0.3))
    guess = {"order": 1.0, "r_first": -1.0 * window.from_outbreak_start}
    if (first := design.priors.get("fatality_ratio_first")) and first.is_fitted:
        ratio = (window.series["deaths"].count.sum() + 0.5) / (leading.count.sum() + 0.5)
        guess["fatality_ratio_first"] = (np.log(ratio) - first.location) / first.scale
    return [
        guess | dict.fromkeys(shares, lift) | dict.fromkeys(changes, gains * target - slowing)
        for lift in (0.0, 1.0, 2.5)
        for slowing in (0.0, 1.5, 3.0)
    ]


def _least_share(model: pm.Model, solve: Any, name: str, draws: Draws) -> tuple[Array, Array]:
    """The share reported at which the counts would need everyone to have been infected.

    A draw that reports 30% and infects half the people puts it at 15%. Draws that leave few
    uninfected get the most weight.
    """
    given = {model[name]: values for name, values in draws.items()}
    susceptible = for_draws([solve.outputs[1][:, -2]], given)[0]
    left, prior = susceptible.min(axis=1) / susceptible[:, 0], solve.op.design.priors[name]
    places = (linked(prior.family, draws[name] * (1 - left)) - prior.location) / prior.scale
    return np.where(left < 1, places, np.nan), 1 / (left + 0.1)
