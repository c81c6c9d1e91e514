"""Sampling a design's PyMC model, or any extension of it, into a fit."""

import time
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pymc as pm

from fracepi.errors import InputError
from fracepi.graphs.tape import for_draws
from fracepi.inference import caveats
from fracepi.inference.hints import hints_for
from fracepi.inference.model.build import build, solve_in
from fracepi.inference.model.design import Design
from fracepi.inference.model.noise import ReportsRV
from fracepi.inference.netcdf import rounded
from fracepi.inference.posterior import PRIOR_DRAWS, Quantities
from fracepi.inference.result import ESTIMATES, Fit, Status, chances
from fracepi.inference.sampling.chains import NoStartError
from fracepi.inference.sampling.density import Density, Draws, Groups, observed_values
from fracepi.inference.sampling.mode import Landscape
from fracepi.inference.sampling.sample import sample
from fracepi.inference.sampling.search import Mode, find_modes, mode_near
from fracepi.inference.step_size import refinement_for_growth, refinement_needed
from fracepi.solver.ops import compile_for_fits

_REPORTED = (
    *("r0", "r_last", "r_phase", "r_segment", "rt", "states", "transmission_factor"),
    *("growth_rate", "growth_rates", "generation_interval", "generation_spread"),
)


def fit_design(design: Design, seed: int) -> Fit:
    compile_for_fits()
    return _fit(Quantities(build(design).model, design), seed, may_refine=True)


def fit_extension(model: pm.Model, design: Design, seed: int) -> Fit:
    for variable in model.free_RVs:
        is_improper = isinstance(variable.owner.op, pm.Flat.rv_type | pm.HalfFlat.rv_type)
        if is_improper or variable.dtype.startswith("int"):
            raise InputError(
                f"'{variable.name}' is discrete or has no proper prior. fracepi.sample needs a "
                "continuous, proper prior for every free variable, and no gaps in observed values."
            )
    lost = {*_REPORTED, *design.priors} - model.named_vars.keys()
    lost |= design.window.series.keys() - {one.name for one in model.observed_RVs}
    if lost:
        raise InputError(f"A fit reports {', '.join(sorted(lost))}, so keep these in the model.")
    counts = observed_values(model)
    for name, series in design.window.series.items():
        if not np.array_equal(for_draws([counts[model[name]]], {})[0][0], series.count):
            raise InputError(
                f"The counts of '{name}' were replaced. Load them with load_series instead."
            )
    quantities = Quantities(model, design)
    fit = _fit(quantities, seed)
    if fit.status == "ok":
        fit.details["changed"] = quantities.changed
        if not _follows_from_inputs(quantities, fit):
            fit.details["cannot_replay"] = True
    return fit


def _follows_from_inputs(extended: Quantities, fit: Fit) -> bool:
    """Whether the unextended model, which forecasts use, gives these draws the same reports."""
    plain, model = build(extended.design).model, extended.model
    draws = {name: values[:5] for name, values in fit.estimates.inputs().items()}
    free = {one.name: fit.estimates.draws(one.name)[:5] for one in model.free_RVs}
    names = list(extended.design.window.series)
    if not all(isinstance(model[name].owner.op, ReportsRV) for name in names):
        return False
    theirs = extended.at([one for name in names for one in model[name].owner.inputs[2:]], free)
    ours = [one for name in names for one in plain[name].owner.inputs[2:]]
    return all(map(np.allclose, theirs, for_draws(ours, {plain[n]: v for n, v in draws.items()})))


def _landscape(quantities: Quantities, prior: Draws, deadline: float) -> Landscape:
    model = quantities.model
    density = Density(model, prior, hints_for(model, solve_in(model)))
    density.deadline = deadline
    return Landscape(density)


def _at_a_fine_enough_step(
    quantities: Quantities, prior: Draws, modes: list[Mode]
) -> tuple[Quantities, list[Mode]]:
    """Wide priors say little of how fast a model runs, so its step is judged at the mode."""
    design, density = quantities.design, modes[0].land.density
    mode = density.draws(modes[0].centre[None])
    if design.is_as_written:
        times = refinement_needed(design, mode)
    else:
        times = refinement_for_growth(quantities, mode)
    if not times > 1:
        return quantities, modes
    finer = design.with_steps(np.ceil(times) * design.grid.steps_per_day)
    quantities = Quantities(build(finer).model, finer)
    land = _landscape(quantities, prior, density.deadline)
    return quantities, [mode_near(land, one.centre)._replace(rivals=one.rivals) for one in modes]


def _derived(quantities: Quantities, rng: np.random.Generator, draws: Draws) -> Groups:
    """The walks are rounded as they will be stored, so that a replay gives the same numbers."""
    walks = {name: rounded(draws[name]) for name in quantities.design.latents.keys() & draws.keys()}
    return quantities.from_draws(draws | walks, rng)


def _fit(quantities: Quantities, seed: int, may_refine: bool = False) -> Fit:
    design, rng = quantities.design, np.random.default_rng(seed)
    options = design.settings.sampler

    def result(status: Status, reason: str | None, figures: dict[str, Any], **more: Any) -> Fit:
        fitted = (design.operator_name, design.given_model, design.window, design.settings)
        blank = Fit.of(status, reason, *fitted, seed)
        made = replace(blank, summary=blank.summary | figures, **more)
        vars(made)["design"] = design
        return made

    try:
        prior = quantities.from_prior(PRIOR_DRAWS, rng)
        if not len(prior["prior"]["r0"]):
            raise NoStartError
        land = _landscape(quantities, prior["prior"], np.inf)
        began = time.monotonic()
        land.density.deadline = began + options.time_limit_seconds
        modes = find_modes(land, rng)
        if may_refine and not design.settings.steps_per_day:
            quantities, modes = _at_a_fine_enough_step(quantities, prior["prior"], modes)
            design = quantities.design
        derive = partial(_derived, quantities, rng)
        outcome = sample(modes[0].land.density, derive, options, rng, modes)
    except TimeoutError:
        reason = (
            f"Sampling passed its limit of {options.time_limit_seconds:g} s. Raise "
            "sampler.time_limit_seconds, or shorten the window with window_weeks."
        )
        return result("timed_out", reason, {"sampling_seconds": options.time_limit_seconds})
    except NoStartError:
        reason = (
            "The model has no finite, non-negative solution near these counts. Check the "
            "population and the initial state, or raise steps_per_day."
        )
        return result("not_converged", reason, {})
    checks, posterior = outcome.diagnostics, outcome.groups["posterior"]
    figures = {name: getattr(checks, name) for name in ("rhat_max", "ess_min", "divergences")}
    figures["sampling_seconds"] = round(time.monotonic() - began, 2)
    details = {**outcome.details, "notes": caveats.assumptions(design)}
    if checks.misses:
        more = "" if checks.diverges else "more sampler.draws, "  # Those would diverge as often.
        reason = (
            f"The chains missed the diagnostics: {'; '.join(checks.misses)}. Try {more}"
            "a shorter window, narrower priors or a fixed order."
        )
        return result("not_converged", reason, figures, details=details)
    details["notes"] += [
        *caveats.strains(quantities, posterior),
        *caveats.misfit(design, outcome.groups["posterior_predictive"]),
        *caveats.of_the_last_r(design, posterior),
        *caveats.of_the_step(quantities, posterior),
        *caveats.of_modes(outcome.details.get("mode_shares", ())),
    ]
    details["phase_starts"] = _phase_dates(design, posterior)
    figures |= {key: float(np.quantile(posterior[name], p)) for key, (name, p) in ESTIMATES.items()}
    figures |= chances(posterior)
    figures["growth_rate"] = float(np.median(posterior["growth_rate"]))
    return result("ok", None, figures, details=details, data=quantities.tree(outcome.groups, prior))


def _phase_dates(design: Design, posterior: Draws) -> list[list[str]]:
    """Each phase's first day by infection: its 5% quantile, median and 95% quantile."""
    times = posterior.get("phase_start", design.timeline.phase_starts[None, None])
    levels = np.quantile(times, [0.05, 0.5, 0.95], axis=(0, 1)).T
    return [[str(design.window.date_at(round(time) + 1)) for time in phase] for phase in levels]
