"""One forecast from a place's several fits: a mixture, in which each draw is one fit's."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from fracepi.arrays import Array, thinned
from fracepi.forecast.scoring import FORECAST_KEYS

type Draws = dict[str, Array]
"""Each series' counts, with a row for each draw and a column for each horizon."""

WEIGHT_COLUMNS = ("weight", "weeks_scored", "wis_log")
# A run of zeros, foreseen exactly, has no error at all.
_LEAST_ERROR = 1e-3


def weights_of(members: Mapping[str, Draws], scored: pd.DataFrame | None) -> pd.DataFrame:
    """By `model_id`: in inverse proportion to its mean error in `scored`, or else equal.

    Only the series that all members forecast count, and the weeks that all have a score for.
    """
    names = pd.Index(list(members), name="model_id")
    errors = pd.DataFrame(columns=names, dtype=float)
    if scored is not None:
        shared = set.intersection(*map(set, members.values()))
        errors = scored[scored["target"].isin(shared)].pivot(
            index=FORECAST_KEYS, columns="model_id", values="wis_log"
        )
        errors = errors.reindex(columns=names).dropna()
    mean = errors.mean()
    skill = 1 / mean.clip(lower=_LEAST_ERROR).fillna(1)
    columns = skill / skill.sum(), len(errors), mean
    return pd.DataFrame(dict(zip(WEIGHT_COLUMNS, columns, strict=True)), index=names)


def pool(members: Mapping[str, Draws], weights: pd.DataFrame) -> Draws:
    """Each series, from the members that forecast it.

    Series with the same members take the same draws, so a row stays one course of all of them.
    """
    total = min(len(counts) for draws in members.values() for counts in draws.values())
    pooled = {}
    for target in dict.fromkeys(target for draws in members.values() for target in draws):
        own = {name: draws[target] for name, draws in members.items() if target in draws}
        shares = weights["weight"][list(own)].to_numpy().cumsum()
        sizes = np.diff(np.rint(total * shares / shares[-1]).astype(int), prepend=0)
        pooled[target] = np.concatenate(
            [one[thinned(len(one), size)] for one, size in zip(own.values(), sizes, strict=True)]
        )
    return pooled
