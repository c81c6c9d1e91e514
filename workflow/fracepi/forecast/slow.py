"""Forecasts of monthly or yearly rows, in which a horizon is a row.

The outlook was tuned on weeks, so here transmission only goes on drifting as it was fitted to.
"""

import numpy as np
import pandas as pd

from fracepi.arrays import Array
from fracepi.data.window import Window
from fracepi.errors import InputError
from fracepi.forecast.hubverse import period_end
from fracepi.inference.model.noise import usual_counts
from fracepi.inference.posterior import quantile_columns
from fracepi.inference.replay import Replay
from fracepi.inference.result import Fit


def _bounds(window: Window, rows: int) -> tuple[int, ...]:
    ends = (period_end(window.last_report, window.period, row) for row in range(rows + 1))
    return tuple(map(window.time_at, ends))


def predict_rows(fit: Fit, rows: int, seed: int, draws: int, holds: bool) -> dict[str, Array]:
    """Each series by draw and row after the last report, less draws that have no solution."""
    window, rng, bounds = fit.window, np.random.default_rng(seed), _bounds(fit.window, rows)
    replay = Replay(fit, draws, bounds[-1])
    steps = rng.standard_normal((replay.later_segments, len(replay)))
    drift = 0 if holds else replay.value("drift")
    expected = replay.expected_between(bounds, (drift * steps).T.cumsum(axis=1))
    solved = np.isfinite(expected[window.leading.name]).all(axis=1)
    if not solved.any():
        raise InputError(
            f"The model has no solution {rows} rows past the data of {window.name}. Raise "
            "steps_per_day, or lower forecast_weeks."
        )
    predicted = {}
    for name, means in expected.items():
        per_day = means.T / (np.diff(bounds)[:, None] if window.series[name].kind == "flow" else 1)
        by_row = zip(means.T, replay.noise(name, per_day), strict=True)
        counts = [usual_counts(mean[None, solved], noise[solved], rng) for mean, noise in by_row]
        predicted[name] = np.vstack(counts).T
    return predicted


def projection_rows(window: Window, name: str, counts: Array) -> list[pd.DataFrame]:
    """No backtest scores them, so all are projections."""
    measures, series = {"row": counts}, window.series[name]
    if series.kind == "flow":
        measures["cumulative"] = window.totals.get(name, series.count.sum()) + counts.cumsum(axis=1)
    dates = pd.to_datetime([window.date_at(end) for end in _bounds(window, counts.shape[1])[1:]])
    labels = {"date": dates, "target": name}
    return [
        pd.DataFrame(
            labels | {"measure": measure, "kind": "projection", **quantile_columns(values)}
        ).assign(capped=False)
        for measure, values in measures.items()
    ]
