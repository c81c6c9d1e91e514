"""Whether the data need memory. The rule and its reasons are in docs/method.md."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

import numpy as np

from fracepi.inference.order_density import OrderDensity
from fracepi.solver.operators import Operator, operator_named

if TYPE_CHECKING:
    from fracepi.inference.result import Fit

Answer = Literal["fractional", "classical", "not_identified"]

_FOR_MEMORY, _AGAINST_MEMORY = 20.0, 3.0
_FRACTIONAL_BELOW, _CLASSICAL_ABOVE = 0.95, 0.9
_INFORMED = 0.5


@dataclass(frozen=True)
class Verdict:
    verdict: Answer
    explanation: str
    log_bayes_factor: float | None = None  # For the fractional operator over the classical one.
    log_bayes_factor_error: float | None = None
    decline: float | None = None  # The greatest fall of the fitted leading series, as a ratio.
    contraction: float | None = (
        None  # The share of the order's prior variance that the data remove.
    )


def greatest_decline(fit: "Fit") -> float:
    leading = fit.window.leading
    fitted = fit.tree["posterior_predictive"][leading.name].median(("chain", "draw")).to_numpy()
    per_day = (fitted + 5) / (leading.end - leading.begin)  # A fall among few counts shows little.
    return float((np.maximum.accumulate(per_day) / per_day).max())


def order_verdict(fit: "Fit", classical: "Fit | None" = None) -> Verdict:
    """Whether the counts need memory, by the fractional `fit` and a `classical` one to them.

    Without an `ok` classical fit, the Bayes factor comes from the fractional one alone.
    """
    if fit.status != "ok":
        return Verdict(
            "not_identified", f"The verdict needs this fit `ok`, and it is {fit.status}."
        )
    operator, settings = operator_named(fit.operator), fit.settings
    groups = settings.order_groups(fit.model.compartments) if operator.is_fractional else [()]
    names = ["order", *("_".join(["order", *group]) for group in groups[1:])]
    order, bounds = np.min([fit.draws(name) for name in names], axis=0), settings.priors.order
    if np.ptp(order) == 0 or not isinstance(bounds, tuple):
        return Verdict("not_identified", f"The order was fixed at {order[0]:g}, not estimated.")
    # The density at 1 is a Bayes factor only if order 1 is the classical model, under a flat prior.
    is_nested = len(names) == 1 and not operator.is_fractal and bounds[1] == 1
    if classical and classical.status == "ok":
        evidence = fit.details["log_evidence"] - classical.details["log_evidence"]
        error = math.hypot(
            fit.details["log_evidence_error"], classical.details["log_evidence_error"]
        )
    elif is_nested and "order" not in fit.details.get("changed", ()):
        density = OrderDensity.of(order, bounds, fit.summary["ess_min"])
        evidence, error = -float(density.log_ratio(np.ones(1))[0]), density.error(1.0)
    else:
        return Verdict("not_identified", "This verdict needs the classical fit `ok` as well.")
    contraction = float(1 - 12 * order.var() / np.ptp(bounds) ** 2)
    drifts = settings.transmission != "as_written" and settings.priors.drift != 0
    low, high = np.quantile(order, [0.05, 0.95])
    answer, explanation = judge(operator, (low, high), evidence, error, contraction, drifts)
    return Verdict(answer, explanation, evidence, error, greatest_decline(fit), contraction)


def judge(
    operator: Operator,
    interval: tuple[float, float],
    evidence: float,
    error: float,
    contraction: float,
    drifts: bool,
) -> tuple[Answer, str]:
    """From the order's 90% interval and the log Bayes factor for memory."""
    if not operator.has_memory:
        return "not_identified", (
            f"The {operator.title} operator has no memory: its order only rescales the rates, so "
            "counts cannot tell the two apart."
        )
    is_informed = contraction > _INFORMED
    if (
        is_informed
        and evidence - 2 * error > math.log(_FOR_MEMORY)
        and interval[1] < _FRACTIONAL_BELOW
    ):
        caution = (
            "Transmission may drift with or without it, but any other slow tail may pass for "
            "memory: a steady trickle of imported or screened cases, regions that peak apart, or a "
            "few very long stays in hospital."
            if drifts
            else "This fit lets nothing drift, so any change that the model lacks may pass for it."
        )
        return "fractional", (
            f"The counts are over {_FOR_MEMORY:g} times as likely with memory as without, and the "
            f"order is below {_FRACTIONAL_BELOW}. {caution}"
        )
    if (
        is_informed
        and evidence + 2 * error < -math.log(_AGAINST_MEMORY)
        and interval[0] > _CLASSICAL_ABOVE
    ):
        return "classical", (
            f"The counts are over {_AGAINST_MEMORY:g} times as likely without memory as with it, "
            f"and the order is above {_CLASSICAL_ABOVE}. An ordinary model is enough."
        )
    if is_informed and evidence - 2 * error > math.log(_FOR_MEMORY):
        return "not_identified", (
            f"The counts are over {_FOR_MEMORY:g} times as likely with memory as without, but the "
            f"order may be above {_FRACTIONAL_BELOW}. Small faults of the model or its priors can "
            "move it that far from 1, so this does not show memory."
        )
    rival = "drifting transmission" if drifts else "other values of the parameters"
    told = (
        "They narrow the order, but not enough to choose."
        if is_informed
        else "They leave the order's prior much as it was."
    )
    return "not_identified", (
        f"Memory and {rival} explain these counts nearly alike. {told} Its interval is no evidence "
        "of memory. The command fracepi check tells what further data would settle it."
    )
