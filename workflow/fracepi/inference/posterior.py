"""From draws of a model's free variables to named, dated groups in ArviZ's layout."""

from functools import cached_property
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import xarray as xr
from pymc.backends.arviz import find_constants
from pytensor.graph.traversal import ancestors

from fracepi.arrays import thinned
from fracepi.graphs.forms import Tensor, building_graphs, data, substitute
from fracepi.graphs.tape import for_draws
from fracepi.inference.model.design import Design
from fracepi.inference.model.noise import ReportsRV, drawn_counts
from fracepi.inference.netcdf import shortened
from fracepi.inference.sampling.density import Draws, Groups, law_given, observed_values

QUANTILES = (0.025, 0.05, 0.25, 0.5, 0.75, 0.95, 0.975)
LEVELS = ("q025", "q05", "q25", "median", "q75", "q95", "q975")
PRIOR_DRAWS = 500
_BAND_DRAWS = 500
_OF_REPORTS = "expectation and noise"  # No group of ArviZ's: predicted counts are drawn from these.
# These are large, and follow quickly from the rest.
_NOT_STORED = ("states", "infections", "rt", "growth_rates", "reports_per_infection", "first_state")
_BY_DAY = ("rt", "growth_rates", "states", "first_state")  # They are stored for some of the draws.


def quantile_columns(draws: Any, prefix: str = "") -> dict[str, Any]:
    levels = np.quantile(draws, QUANTILES, axis=0)
    return {f"{prefix}{name}": row for name, row in zip(LEVELS, levels, strict=True)}


class Quantities:
    """What a fit keeps of a model, which is `design`'s or an extension of it."""

    def __init__(self, model: pm.Model, design: Design) -> None:
        self.model, self.design = model, design
        left_out = {*_NOT_STORED, *(f"expected_{name}" for name in design.window.series)}
        names = ["r0", "order", *(one.name for one in (*model.free_RVs, *model.deterministics))]
        self.names = [
            name for name in dict.fromkeys([*names, *self.changed]) if name not in left_out
        ]
        self._observed = observed_values(model)

    @cached_property
    def changed(self) -> list[str]:
        """The design's inputs that an extension has given another prior or value."""
        model, free = self.model, {one.name for one in self.model.free_RVs}

        def is_kept(name: str) -> bool:
            prior = self.design.priors.get(name)
            if prior and not prior.is_fitted:
                return (
                    hasattr(model[name], "get_value") and model[name].get_value() == prior.location
                )
            return (f"{name}_centre" if prior and prior.by_phase else name) in free

        inputs = [*self.design.priors, *self.design.latents]
        return [name for name in inputs if name in model.named_vars and not is_kept(name)]

    def at(self, variables: list[Tensor], draws: Draws) -> list[Any]:
        """Variables of the model, by draw."""
        given = {one: draws[one.name] for one in self.model.free_RVs}
        return for_draws(substitute(variables, self._observed | {v: v for v in given}), given)

    def from_prior(self, count: int, rng: np.random.Generator) -> Groups:
        """Less the few draws at which the solver fails, as the posterior is."""
        names = [*self.names, *(one.name for one in self._observed)]
        found = dict(
            zip(names, for_draws([self.model[n] for n in names], {}, rng, count), strict=True)
        )
        is_solved = np.isfinite(found["r_last"])
        found = {name: values[is_solved] for name, values in found.items()}
        return {"prior": {name: found.pop(name) for name in self.names}, "prior_predictive": found}

    @cached_property
    def _graph(self) -> tuple[dict[str, Tensor], dict[tuple[str, str], Tensor]]:
        model, free = self.model, {one: one.type() for one in self.model.free_RVs}
        known = free | self._observed

        def given(variable: Tensor) -> Tensor:
            return substitute([variable], known)[0]

        laws = {one: law_given(one, given) for one in model.basic_RVs}
        logps = {one: pm.logp(law, given(one)) for one, law in laws.items()}
        outputs = {("posterior", name): given(model[name]) for name in self.names}
        terms = [*logps.values(), *map(given, model.potentials)]
        outputs["sample_stats", "lp"] = sum(term.sum() for term in terms)
        for one in self._observed:
            outputs["log_likelihood", one.name] = logps[one]
            if isinstance(one.owner.op, ReportsRV):
                parameters = pt.broadcast_arrays(given(one), *laws[one].owner.inputs[2:])[1:]
                outputs[_OF_REPORTS, one.name] = pt.stack(parameters)
            else:
                outputs["posterior_predictive", one.name] = laws[one]
        # Power-scaling is for the priors that were stated, and not for a hierarchy's lower levels.
        for one in free:
            if not free.keys() & ancestors(one.owner.inputs):
                outputs["log_prior", one.name] = logps[one]
            elif one.name == "log_r_steps":
                jumps = self.design.timeline.is_jump
                outputs["log_prior", "log_r_jumps"] = (logps[one] * data(jumps)).sum()
        return {one.name: value for one, value in free.items()}, outputs

    def from_draws(self, draws: Draws, rng: np.random.Generator) -> Groups:
        with building_graphs():
            free, outputs = self._graph
        found = for_draws(list(outputs.values()), {v: draws[name] for name, v in free.items()}, rng)
        groups: Groups = {}
        for (group, name), values in zip(outputs, found, strict=True):
            if group == _OF_REPORTS:
                group = "posterior_predictive"
                values = drawn_counts(values[:, 0], values[:, 1], rng)
            groups.setdefault(group, {})[name] = values
        return groups

    def dataset(
        self, variables: Draws, sample_dims: tuple[str, ...] = ("chain", "draw")
    ) -> xr.Dataset:
        """Empty variables, such as the steps of a single segment, are left out."""
        arrays = {}
        for name, values in variables.items():
            own = self.model.named_vars_to_dims.get(name) or [None] * (
                values.ndim - len(sample_dims)
            )
            dims = [*sample_dims, *(dim or f"{name}_dim_{i}" for i, dim in enumerate(own))]
            if values.size:
                arrays[name] = (dims[: values.ndim], values)
        found, coords = xr.Dataset(arrays), self.model.coords | self.design.coords
        labels = {dim: coords.get(dim) for dim in found.sizes}
        return found.assign_coords(
            {
                dim: np.arange(found.sizes[dim]) if v is None else np.asarray(v)
                for dim, v in labels.items()
            }
        )

    def prior_datasets(self, prior: Groups) -> dict[str, xr.Dataset]:
        return {
            name: self.dataset({k: v[None] for k, v in group.items()})
            for name, group in prior.items()
        }

    def by_day(self, draws: Draws) -> xr.Dataset:
        every = len(draws["r0"])
        few = {name: values[thinned(every, _BAND_DRAWS)] for name, values in draws.items()}
        daily, growth, states, initial = self.at([self.model[name] for name in _BY_DAY], few)
        days = self.design.shown_times
        return xr.Dataset(
            {
                "r": (("quantile", "date"), np.quantile(daily, QUANTILES, axis=0)),
                "people": (
                    ("quantile", "date", "compartment"),
                    np.quantile(states, QUANTILES, axis=0).astype("float32"),
                ),
                "initial": (("sample", "compartment"), initial),
                "prob_growing": ("date", (growth > 0).mean(axis=0)),
                "prob_r_above_one": ("date", (daily > 1).mean(axis=0)),
                "provisional": ("date", days > self.design.timeline.informed),
            },
            {
                "quantile": list(QUANTILES),
                **{n: self.design.coords[n] for n in ("date", "compartment")},
            },
        )

    def tree(self, groups: Groups, prior: Groups) -> xr.DataTree:
        if "tree_depth" in (statistics := groups["sample_stats"]):  # Format 1 calls it `depth`.
            groups = groups | {"sample_stats": statistics | {"depth": statistics["tree_depth"]}}
        values = for_draws(list(self._observed.values()), {})
        observed = {one.name: v[0] for one, v in zip(self._observed, values, strict=True)}

        draws = {name: np.concatenate(v) for name, v in groups["posterior"].items()}
        datasets = {name: self.dataset(group) for name, group in groups.items()}
        datasets["constant_data"] = self.dataset(find_constants(self.model), ())
        datasets |= {"observed_data": self.dataset(observed, ()), "effective_r": self.by_day(draws)}
        tree = xr.DataTree.from_dict(datasets | self.prior_datasets(prior))
        # A changed input must still follow exactly from the variables that it is made of.
        return tree if self.changed else shortened(tree)
