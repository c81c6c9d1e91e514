"""Every quantity of a fit with its prior, from the model file, the config and the defaults."""

import numpy as np

from fracepi.data.window import Observations, Window
from fracepi.inference import layout as k
from fracepi.inference.priors import Prior, prior
from fracepi.inference.settings import PriorSettings
from fracepi.inference.structure import Structure
from fracepi.solver.stepping import Integers

_R_AT_OUTBREAK = (0.8, 6.0)
_R_MID_EPIDEMIC = (0.4, 2.5)
_DELAY_AFTER_DEATH = (1.0, 14.0)
_DELAY_AFTER_CASE = (5.0, 28.0)
# The expected reports at the start lie within this factor of the first block's, either way.
_SEED_SPAN = 20.0


def _typical_week(series: Observations) -> float:
    """The geometric mean of a level, or of a flow's weekly totals."""
    weekly = series.per_day * (7 if series.kind == "flow" else 1)
    return float(np.expm1(np.log1p(weekly).mean()))


class Quantities:
    """The priors in the order of `layout`'s values, and where each value goes."""

    def __init__(
        self, structure: Structure, window: Window, operator: str, given: PriorSettings
    ) -> None:
        self._structure, self._window, self._given = structure, window, given
        model = structure.model
        has_ratio = (
            structure.series[0] == "cases"
            and "deaths" in structure.series
            and window.series["deaths"].kind == window.leading.kind == "flow"
            and given.fatality_ratio != "model"
        )
        self.delayed = "deaths" if has_ratio else None
        rates = [model.parameters[name] for name in structure.transmission_rates]
        self.first_is_factor = given.r0 is None and bool(rates) and all(p.range for p in rates)
        self.typical = np.array([_typical_week(series) for series in window.series.values()])
        self.priors: list[Prior] = []
        self._slots: list[list[int]] = []
        self.standards = 0
        for one in (*self._common(operator), *self._of_series()):
            self._add(one)
        self.starts = self._add_starts()
        self.fitted = self._add_parameters()
        self.normals = self.standards  # Those that the sampler too sees as standard normals.
        if self.priors[k.FIRST].is_fitted:
            self._slots[k.FIRST][k.SLOT] = self._new_standard()
        self.slots: Integers = np.array(self._slots)

    def _add(self, one: Prior) -> int:
        has_slot = one.is_fitted and len(self.priors) != k.FIRST
        self.priors.append(one)
        self._slots.append([one.kind, self._new_standard() if has_slot else -1, -1])
        return len(self.priors) - 1

    def _new_standard(self) -> int:
        self.standards += 1
        return self.standards - 1

    def _common(self, operator: str) -> list[Prior]:
        given, window, model = self._given, self._window, self._structure.model
        first = given.r0 or (_R_AT_OUTBREAK if window.from_outbreak_start else _R_MID_EPIDEMIC)
        level = float(window.leading.per_day[0]) + 0.5
        is_seeded = not set(self._structure.carriers) <= set(model.fit_initial)
        ratio, delay, ratio_drift = 1.0, 0.0, 0.0
        if self.delayed:
            ratio, ratio_drift = given.fatality_ratio, given.fatality_drift  # type: ignore[assignment]
            usual = _DELAY_AFTER_DEATH if "deaths" in model.observe else _DELAY_AFTER_CASE
            delay = usual if given.death_delay is None else given.death_delay  # type: ignore[assignment]
        varies = len(window.phase_starts) > 1 and any(p.by_phase for p in model.parameters.values())
        return [
            prior("order", 1.0 if operator == "classical" else given.order, "order", k.UNIFORM),
            prior("r_first", 1.0 if self.first_is_factor else first, "R in the first week"),
            prior(
                "first_reports",
                (level / _SEED_SPAN, level * _SEED_SPAN) if is_seeded else 0.0,
                f"expected {window.leading.name} on the first day",
            ),
            prior(
                "population_share",
                model.population_share,
                "share of the population at risk",
                k.LOGIT_NORMAL,
            ),
            prior("fatality_ratio_first", ratio, "deaths per reported case at the start"),
            prior("death_delay", delay, "mean days to a death's report"),
            prior("drift", given.drift, "weekly drift of log R"),
            prior("jump", given.jump, "scale of log R's jump between phases"),
            prior("fatality_drift", ratio_drift, "weekly drift of the log fatality ratio"),
            prior("noise_easing", given.noise_easing, "fall of noise with the count", k.UNIFORM),
            prior(
                "phase_spread",
                given.phase_spread if varies else 0.0,
                "spread between phases, in prior standard deviations",
            ),
        ]

    def _of_series(self) -> list[Prior]:
        series, observe = self._structure.series, self._structure.model.observe
        reporting = [
            prior(
                f"reporting_{name}",
                1.0 if name == self.delayed else observe[name].reporting,
                f"share of {name} reported",
                k.LOGIT_NORMAL,
            )
            for name in series
        ]
        noise = [
            prior(f"noise_{name}", self._given.noise, f"weekly overdispersion of {name}")
            for name in series
        ]
        return reporting + noise

    def _add_starts(self) -> Integers:
        model = self._structure.model
        starts = np.tile([-1, 0], (len(model.compartments), 1))
        for name, start in model.fit_initial.items():
            unit = "share of the population" if start.is_share else "people"
            kind = k.LOGIT_NORMAL if start.is_share else k.LOG_NORMAL
            given = start.range or start.value or 0.0
            index = self._add(prior(f"initial_{name}", given, f"{unit} in {name} at first", kind))
            starts[model.compartments.index(name)] = index, start.is_share
        return starts

    def _add_parameters(self) -> Integers:
        structure = self._structure
        by_phase = self.priors[k.SPREAD].is_fitted or self.priors[k.SPREAD].location > 0
        phases = len(self._window.phase_starts) if by_phase else 1
        fitted = np.full((phases, len(structure.problem.columns) - 1), -1)
        for column, parameter in enumerate(structure.model.parameters.values()):
            if parameter.range is None:
                continue
            kind = k.LOGIT_NORMAL if parameter.is_share else k.LOG_NORMAL
            one = prior(parameter.name, parameter.range, parameter.description, kind)
            # The transmission factor already varies the transmission rate by phase.
            is_scaled = (parameter.name,) == structure.transmission_rates
            if not (by_phase and parameter.by_phase) or is_scaled:
                fitted[:, column] = self._add(one)
                continue
            centre = self._new_standard()
            for phase in range(phases):
                fitted[phase, column] = len(self.priors)
                self.priors.append(one)
                self._slots.append([kind, centre, self._new_standard()])
        return fitted
