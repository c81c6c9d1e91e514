"""What a scenario does to a fitted epidemic, draw by draw."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import binomtest

from fracepi.analysis.changes import (
    changed_schedule,
    check_change,
    check_period,
    describe,
    first_time,
)
from fracepi.analysis.pairs import Pair, effects, interval, solve_pair
from fracepi.analysis.settings import Change
from fracepi.inference.replay import Replay

_DAYS_SHOWN_BEFORE = 28


@dataclass(frozen=True)
class ScenarioResult:
    summary: dict[str, Any]
    effects: pd.DataFrame
    paths: pd.DataFrame
    pair: Pair


def scenario_schedules(replay: Replay, changes: Sequence[Change]) -> list[np.ndarray]:
    model, window, columns = replay.design.model, replay.fit.window, replay.problem.columns
    for change in changes:
        check_change(model, change)
        check_period(window, change.begins, change.until, replay.days)
    return [
        changed_schedule(replay.schedule(draw), columns, changes, model, window, replay.order(draw))
        for draw in range(len(replay))
    ]


def run_scenario(replay: Replay, changes: Sequence[Change]) -> ScenarioResult:
    """Solve the `replay`'s draws with and without the `changes`, which apply in that order.

    Effects are counted from the first change to the replay's last day.
    """
    pair, window = solve_pair(replay, scenario_schedules(replay, changes)), replay.fit.window
    starts = [first_time(window, change.begins) for change in changes]
    first = min(starts)
    summary = {
        "description": describe(changes, window),
        "first_day": window.date_at(first),
        "last_day": window.date_at(replay.days),
        "counterfactual": first <= window.days,
        "draws": len(replay),
        "r_date": window.date_at(max(starts)),
        **_reproduction("r", pair, max(starts)),
        **_reproduction("r_end", pair, replay.days),
    }
    return ScenarioResult(summary, effects(pair, first), _paths(pair, first), pair)


def _reproduction(name: str, pair: Pair, time: int) -> dict[str, Any]:
    before, after = (one.effective_r[:, time - 1] for one in (pair.baseline, pair.changed))
    below = binomtest(int((after < 1).sum()), len(after))
    low, high = below.proportion_ci(0.9, "wilson")
    return {
        **interval(name, after),
        **interval(f"baseline_{name}", before),
        f"prob_{name}_below_1": below.statistic,
        f"prob_{name}_below_1_q05": low,
        f"prob_{name}_below_1_q95": high,
        f"baseline_prob_{name}_below_1": np.mean(before < 1),
    }


def _paths(pair: Pair, first: int) -> pd.DataFrame:
    baseline, changed = pair.baseline, pair.changed
    skipped = max(first - 1 - _DAYS_SHOWN_BEFORE, 0)
    dates = [pair.window.date_at(day + 1) for day in range(skipped, changed.effective_r.shape[1])]
    curves = [
        *(
            ("expected", name, one, baseline.expected[name])
            for name, one in changed.expected.items()
        ),
        ("effective_r", "", changed.effective_r, baseline.effective_r),
    ]
    tables = [
        pd.DataFrame(
            {"measure": measure, "series": series, "date": dates}
            | interval("", after[:, skipped:])
            | interval("baseline", before[:, skipped:])
        )
        for measure, series, after, before in curves
    ]
    return pd.concat(tables, ignore_index=True)
