"""Each posterior draw solved twice, with and without a change, and what the change did."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from fracepi.data.window import Window
from fracepi.errors import InputError
from fracepi.inference.replay import Replay
from fracepi.solver.problem import Solution

ALL_INFECTIONS = "all_infections"
LEVELS = {"q05": 0.05, "median": 0.5, "q95": 0.95}
_MOST_SUBSTEPS = 128


def interval(name: str, draws: np.ndarray) -> dict[str, Any]:
    """The median and the 90% interval over the first axis, as columns."""
    levels = np.quantile(draws, list(LEVELS.values()), axis=0)
    return {f"{name}_{level}".lstrip("_"): row for level, row in zip(LEVELS, levels, strict=True)}


@dataclass(frozen=True)
class Course:
    """A row for each draw. Column i is the day that ends at time i + 1."""

    expected: dict[str, np.ndarray]
    effective_r: np.ndarray


@dataclass(frozen=True)
class Pair:
    window: Window
    baseline: Course
    changed: Course


def steps_needed(replay: Replay, schedules: Sequence[np.ndarray]) -> int:
    """The fit's steps in a day, or more if a change has made some stage faster than it allows."""
    columns, structure = replay.problem.columns, replay.design.structure

    def steps(rows: Sequence[np.ndarray]) -> int:
        highest = np.max([one.max(axis=0) for one in rows], axis=0)
        return structure.steps_per_day(dict(zip(columns, highest, strict=True)))

    before, after = steps([replay.schedule(i) for i in range(len(replay))]), steps(schedules)
    needed = after if after > before else 1
    return min(max(needed, replay.design.substeps), _MOST_SUBSTEPS)


def _solve_both(
    replay: Replay, draw: int, schedules: Sequence[np.ndarray], substeps: int
) -> list[Solution]:
    """On one step, so that no difference comes from the solver."""
    start = (replay.fit.operator, replay.orders(draw), replay.start(draw))
    while substeps <= _MOST_SUBSTEPS:
        solutions = [replay.problem.solve(*start, schedule, substeps) for schedule in schedules]
        if all(one.ok and np.isfinite(one.outputs).all() for one in solutions):
            return solutions
        substeps *= 2
    raise InputError(
        f"For some draws the model has no finite, non-negative solution, even at {_MOST_SUBSTEPS} "
        "steps a day. Try a smaller change."
    )


def _course(
    replay: Replay, schedules: Sequence[np.ndarray], solutions: Sequence[Solution]
) -> Course:
    infections, effective = [], []
    for schedule, solution in zip(schedules, solutions, strict=True):
        flow = solution.outputs[:, -1]
        infections.append(((flow[1:] + flow[:-1]) / 2).reshape(replay.days, -1).mean(axis=1))
        effective.append(replay.reproduction(schedule, solution)[1:])
    expected = replay.expected_along(range(len(replay)), solutions)
    return Course(expected | {ALL_INFECTIONS: np.array(infections)}, np.array(effective))


def solve_pair(replay: Replay, schedules: Sequence[np.ndarray], substeps: int = 1) -> Pair:
    """Every draw from the window's start, under its own schedule and under the changed one."""
    unchanged = [replay.schedule(draw) for draw in range(len(replay))]
    substeps = max(substeps, steps_needed(replay, schedules))
    both = enumerate(zip(unchanged, schedules, strict=True))
    before, after = zip(*(_solve_both(replay, i, two, substeps) for i, two in both), strict=True)
    return Pair(
        replay.fit.window, _course(replay, unchanged, before), _course(replay, schedules, after)
    )


def _peak(prefix: str, daily: np.ndarray, window: Window, first: int) -> dict[str, Any]:
    days = daily.argmax(axis=1)
    levels = np.quantile(first + days, list(LEVELS.values()), method="inverted_cdf")
    dates = {
        f"{prefix}peak_date_{level}": window.date_at(time)
        for level, time in zip(LEVELS, levels, strict=True)
    }
    at_end = {f"{prefix}prob_peak_at_end": np.mean(days == daily.shape[1] - 1)}
    return interval(f"{prefix}peak", daily.max(axis=1)) | dates | at_end


def effects(pair: Pair, first: int) -> pd.DataFrame:
    """A row for each series, over the days from the one that ends at time `first`."""
    window, rows = pair.window, []
    for name in pair.baseline.expected:
        kind = window.series[name].kind if name in window.series else "flow"
        before, after = (
            one.expected[name][:, first - 1 :] for one in (pair.baseline, pair.changed)
        )
        # With memory, people drift back among the susceptible, so a total can pass the population.
        most = window.population if kind == "flow" else np.inf
        baseline, total = (np.minimum(daily.sum(axis=1), most) for daily in (before, after))
        averted = baseline - total
        share = np.divide(averted, baseline, out=np.zeros_like(averted), where=baseline > 0)
        rows.append(
            {
                "series": name,
                "kind": kind,
                **interval("total", total),
                **interval("baseline_total", baseline),
                **interval("averted", averted),
                **interval("averted_share", share),
                **_peak("", after, window, first),
                **_peak("baseline_", before, window, first),
                "capped": bool(np.quantile(np.maximum(baseline, total), 0.95) >= most),
            }
        )
    return pd.DataFrame(rows)
