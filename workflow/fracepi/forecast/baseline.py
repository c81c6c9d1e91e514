"""The flat forecast that others are measured against, after the Reich Lab's for the COVID hubs.

Its median is the last week's count. It spreads as a random walk, whose steps are the series' past
weekly changes and their negatives, and is cut off at zero.
"""

import numpy as np
from numpy.typing import NDArray

_DRAWS = 20_000


def baseline_counts(history: NDArray, weeks: int, rng: np.random.Generator) -> NDArray:
    """Counts by draw and horizon. `history` is weekly, with NaN for unknown weeks, but not all."""
    changes = np.diff(history)
    changes = changes[~np.isnan(changes)]
    changes = np.concatenate([changes, -changes]) if changes.size else np.zeros(1)
    last = int(np.flatnonzero(~np.isnan(history))[-1])
    missed = len(history) - 1 - last
    steps = np.quantile(changes, np.linspace(0, 1, _DRAWS))
    walks = np.cumsum([rng.permutation(steps) for _ in range(missed + weeks)], axis=0).T[:, missed:]
    return np.asarray(np.maximum(history[last] + walks - np.median(walks, axis=0), 0))
