"""What the further fits say of two papers' claims."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from fracepi.papers.fitted import FittedPlace, SavedFit

BY_PHASE = ("theta", "eta1", "eta2")
MOROCCO = {"cases": "cases alone", "recovered": "recoveries alone", "both": "both together"}


def interval(low: float, median: float, high: float) -> str:
    return f"{median:z.2f} ({low:z.2f} to {high:z.2f})"


def _summarised(fit: SavedFit, name: str) -> str:
    return interval(*(fit.summary[f"{name}_{level}"] for level in ("q05", "median", "q95")))


def _listed(names: list[str], word: str = "and") -> str:
    return f" {word} ".join(filter(None, [", ".join(names[:-1]), names[-1]]))


def rates_by_phase(fit: SavedFit) -> pd.DataFrame:
    rows = [row for name in BY_PHASE for row in fit.rows("parameters", parameter=name)]
    columns = ["parameter", "phase", "q05", "median", "q95", "prior_q05", "prior_q95", "informed"]
    return pd.DataFrame(rows, columns=columns)


def _informed_rates(fit: SavedFit) -> str:
    if not fit.is_ok:
        return f"The fit with rates by phase is {fit.summary['status']}, so there is no answer."
    informed = rates_by_phase(fit).groupby("parameter")["informed"].any()
    known = [name for name in BY_PHASE if informed[name]]
    unknown = [name for name in BY_PHASE if not informed[name]]
    sentences = ["We refitted theta, eta1 and eta2 in each of Nigeria's phases, as the paper does."]
    if known:
        sentences.append(f"The counts inform {_listed(known)} in at least one phase.")
    if unknown:
        sentences.append(
            f"The counts do not inform {_listed(unknown, 'or')} in any phase: what comes back is "
            "the prior, so a change between phases cannot be read from them."
        )
    return " ".join(sentences)


def different_orders(
    cases: np.ndarray, recovered: np.ndarray, verdicts: list[str]
) -> tuple[bool, str]:
    """Whether two independent fits need different orders, and the difference.

    Orders lie below 1 by their prior, so a gap counts only if one of the fits needs memory.
    """
    pairs = np.random.default_rng(0)
    gaps = pairs.choice(cases, 100_000) - pairs.choice(recovered, 100_000)
    low, median, high = np.quantile(gaps, [0.05, 0.5, 0.95])
    return bool(low * high > 0 and "fractional" in verdicts), interval(low, median, high)


def _morocco_orders(fits: Mapping[str, SavedFit]) -> str:
    if failed := [MOROCCO[name] for name, fit in fits.items() if not fit.is_ok]:
        return f"There is no answer on the orders: the fit to {_listed(failed)} is not ok."
    apart = fits["cases"], fits["recovered"]
    verdicts = [fit.summary["order_verdict"] for fit in apart]
    differ, gap = different_orders(apart[0].draws("order"), apart[1].draws("order"), verdicts)
    orders = [
        f"{_summarised(fit, 'order')} from {MOROCCO[name]}, with the verdict "
        f"{fit.summary['order_verdict'].replace('_', ' ')}"
        for name, fit in fits.items()
    ]
    answer = "need" if differ else "give no evidence that they need"
    return (
        f"Morocco's cases and recoveries {answer} different orders. The order's median and 90% "
        f"interval are {'; '.join(orders)}. The first less the second is {gap}."
    )


def findings(refits: Mapping[str, FittedPlace]) -> dict[str, str]:
    """A paragraph for each paper whose further fits were made."""
    found = {}
    if "nigeria-by-phase" in refits:
        found["seiaqhr"] = _informed_rates(refits["nigeria-by-phase"].fits[0])
    if "morocco-both" in refits:
        found["seir"] = _morocco_orders({n: refits[f"morocco-{n}"].fits[0] for n in MOROCCO})
    return found
