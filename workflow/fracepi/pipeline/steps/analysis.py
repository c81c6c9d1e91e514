"""Putting questions to a place's saved fits. Nothing is sampled."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import Any

import pandas as pd

from fracepi.analysis.as_written import bifurcation_table, least_squares_tables
from fracepi.analysis.changes import first_time
from fracepi.analysis.posterior_control import control_fit
from fracepi.analysis.posterior_sensitivity import r0_sensitivity
from fracepi.analysis.scenarios import run_scenario
from fracepi.analysis.settings import AnalysisSettings, Change
from fracepi.analysis.tables import ANALYSIS_TABLES
from fracepi.analysis.thresholds import check_range, thresholds
from fracepi.data.window import Window
from fracepi.errors import InputError
from fracepi.files import write_csv
from fracepi.inference.replay import Replay
from fracepi.inference.result import Fit, load_draws
from fracepi.pipeline.folder.store import posterior_of
from fracepi.pipeline.specs import AnalysisSpec


class FitAnalysis:
    """The tables for one model and operator. What cannot be answered becomes a note."""

    def __init__(self, fits: Mapping[str, Fit], settings: AnalysisSettings) -> None:
        """`fits` has the fit to the `whole` window, and perhaps one to its `recent` weeks."""
        self._fits, self._settings = fits, settings
        self._replays: dict[tuple[str, int], Replay] = {}
        self.tables: dict[str, list[pd.DataFrame]] = {name: [] for name in ANALYSIS_TABLES}
        if not any(fit.status == "ok" for fit in fits.values()):
            return
        for name, changes in settings.scenarios.items():
            if changes:
                with self._noting("scenarios", f"The scenario '{name}'"):
                    self._scenario(name, changes)
        controlled = fits["whole"].model.controls and fits["whole"].model.burden is not None
        if settings.control.is_asked_for or (controlled and settings.control.enabled is None):
            with self._noting("control", "Optimal control"):
                self._control()
        with self._noting("thresholds", "The search for thresholds"):
            self._thresholds()
        with self._noting("sensitivity", "The sensitivity of R0"):
            self._add("sensitivity", r0_sensitivity(self._any_replay(self._whole())))
        if (whole := fits["whole"]).status == "ok" and whole.design.is_as_written:
            best, profile = least_squares_tables(whole)
            self._add("least_squares", best)
            self._add("order_profile", profile)
            with self._noting("bifurcation", "The bifurcation diagram"):
                self._add("bifurcation", bifurcation_table(whole))

    def _add(self, name: str, table: pd.DataFrame, **columns: str) -> None:
        whole = self._fits["whole"]
        if len(table):
            labelled = table.assign(model=whole.model.name, operator=whole.operator, **columns)
            self.tables[name].append(labelled[list(ANALYSIS_TABLES[name])])

    def _note(self, part: str, text: str) -> None:
        self._add("notes", pd.DataFrame({"part": [part], "text": [text]}))

    @contextmanager
    def _noting(self, part: str, subject: str) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            self._note(part, f"{subject} was left out. {error}")

    def _replay(self, which: str, weeks: int) -> Replay:
        if (which, weeks) not in self._replays:
            fit = self._fits[which]
            days = fit.window.days + 7 * weeks
            self._replays[which, weeks] = Replay(fit, self._settings.analysis_draws, days)
        return self._replays[which, weeks]

    def _any_replay(self, which: str) -> Replay:
        made = (replay for (name, _), replay in self._replays.items() if name == which)
        return next(made, None) or self._replay(which, 0)

    def _choose(self, starts: Sequence[date | None]) -> str:
        """As for the forecast, the fit to the last weeks, unless a change starts before them."""
        recent = self._fits.get("recent")
        if recent is None or recent.status != "ok":
            return self._whole()
        is_covered = all(first_time(recent.window, day) > 0 for day in starts)
        return "recent" if is_covered else self._whole()

    def _whole(self) -> str:
        if (status := self._fits["whole"].status) != "ok":
            raise InputError(f"It needs the fit to the whole window, which is {status}.")
        return "whole"

    def _replay_from(self, starts: Sequence[date | None], weeks: int) -> tuple[str, Replay]:
        which = self._choose(starts)
        window = self._fits[which].window
        if window.stale and max(first_time(window, day) for day in starts) > window.days:
            raise InputError(
                f"Reports stopped on {window.last_report}, too long ago to look ahead."
            )
        return which, self._replay(which, 0 if window.stale else weeks)

    def _scenario(self, name: str, changes: Sequence[Change]) -> None:
        starts = [change.begins for change in changes]
        which, replay = self._replay_from(starts, self._settings.scenario_weeks)
        result = run_scenario(replay, changes)
        self._add("scenarios", pd.DataFrame([result.summary]), scenario=name, window=which)
        self._add("scenario_effects", result.effects, scenario=name)
        self._add("scenario_paths", result.paths, scenario=name)

    def _control(self) -> None:
        settings = self._settings.control
        which, replay = self._replay_from([settings.begins], settings.weeks)
        result = control_fit(replay, settings)
        self._add("control", result.schedules)
        self._add("control_costs", result.costs, window=which)
        self._add("control_effects", result.effects)
        for text in result.notes:
            self._note("control", text)

    def _thresholds(self) -> None:
        replay, given = self._any_replay(self._choose([None])), self._settings.thresholds
        suited = {}
        for name, between in given.between.items():
            with self._noting("thresholds", f"The range of '{name}'"):
                check_range(replay.design.model, name, between)
                suited[name] = between
        self._add("thresholds", thresholds(replay, given.model_copy(update={"between": suited})))


def _stored(key: str, window: Window) -> Fit:
    """A place may have turned stale since its fit was made."""
    fit = load_draws(posterior_of(key))
    return replace(fit, window=replace(fit.window, stale=window.stale))


def write_analyses(folder: Path, analyses: Sequence[FitAnalysis]) -> None:
    for name, columns in ANALYSIS_TABLES.items():
        parts = [table for analysis in analyses for table in analysis.tables[name]]
        table = pd.concat(parts, ignore_index=True) if parts else pd.DataFrame(columns=columns)
        write_csv(folder / f"{name}.csv", table, "%.6g")


def analyse_into(folder: Path, saved: dict[str, Any]) -> None:
    spec, analyses = AnalysisSpec(**saved), []
    for plan in spec.fits:
        whole, recent = spec.windows[plan.model]
        stored = {"recent": _stored(plan.recent, recent)} if plan.recent else {}
        analyses.append(FitAnalysis(stored | {"whole": _stored(plan.whole, whole)}, spec.settings))
    write_analyses(folder, analyses)
