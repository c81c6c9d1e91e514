"""The saved files of one place, read on demand."""

import json
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from fracepi.forecast.settings import SCORED_WEEKS
from fracepi.report.headline import leading_row
from fracepi.report.wording import STATUS_NAMES, first_r_name
from fracepi.results import read_table
from fracepi.solver.operators import OPERATORS

if TYPE_CHECKING:
    from fracepi.inference.result import Fit


def optional_table(file: Path) -> pd.DataFrame:
    """Empty if there is no such file. Text loses the quote that guards it from spreadsheets."""
    if not file.is_file():
        return pd.DataFrame()
    table = read_table(file)
    if "description" in table:
        table["description"] = table["description"].astype("str").fillna("")
    for column in table.select_dtypes("str"):
        table[column] = table[column].str.replace(r"^'([=+@\t\r-])", r"\1", regex=True)
    return table


def optional_json(file: Path) -> dict[str, Any]:
    return dict(json.loads(file.read_bytes())) if file.is_file() else {}


def of_fit(rows: pd.DataFrame, fit: str) -> pd.DataFrame:
    return rows[rows["model"] + "-" + rows["operator"] == fit] if len(rows) else rows


def wide_forecast(hubverse: pd.DataFrame) -> pd.DataFrame:
    """A row for each target and horizon, with the median and the 50% and 90% intervals."""
    names = {0.05: "q05", 0.25: "q25", 0.5: "median", 0.75: "q75", 0.95: "q95"}
    keys = ["target", "horizon", "target_end_date"]
    if hubverse.empty:
        return pd.DataFrame(columns=[*keys, *names.values()])
    level = hubverse["output_type_id"].astype(float).round(3).map(names)
    rows = hubverse.assign(level=level).dropna(subset="level")
    return rows.pivot(index=keys, columns="level", values="value").reset_index()


@dataclass(frozen=True, eq=False)
class SavedFit:
    name: str
    folder: Path

    @cached_property
    def record(self) -> dict[str, Any]:
        return optional_json(self.folder / "fit.json")

    @property
    def ok(self) -> bool:
        return bool(self.record["status"] == "ok")

    @property
    def status_name(self) -> str:
        return STATUS_NAMES[self.record["status"]]

    @property
    def is_as_written(self) -> bool:
        return self.record.get("transmission") == "as_written"

    @property
    def is_fractional(self) -> bool:
        return bool(self.record["operator"] != "classical")

    @property
    def memory_label(self) -> str:
        """Not every fractional operator has memory."""
        operator = OPERATORS[self.record["operator"]]
        if operator.has_memory:
            return "with memory"
        return f"under {operator.title}" if operator.is_fractional else "without memory"

    @property
    def has_fitted_order(self) -> bool:
        return bool(self.record["order_q05"] < self.record["order_q95"])

    @property
    def prob_r_above_one(self) -> float:
        """fracepi 0.1 saved this chance as `prob_growing`."""
        return float(self.record.get("prob_r_above_one", self.record["prob_growing"]))

    @property
    def prob_growing(self) -> float:
        is_current = "prob_r_above_one" in self.record
        return float((self.record if is_current else self.loaded.summary)["prob_growing"])

    @cached_property
    def leading_series(self) -> str:
        """The one whose growth rate the fit gives."""
        return str(self.table("fitted")["series"].iloc[0])

    @cached_property
    def recent(self) -> "SavedFit | None":
        """The second fit, to the last weeks of a long window."""
        folder = self.folder / "recent"
        exists = (folder / "fit.json").is_file()
        return SavedFit(f"{self.name}, last weeks", folder) if exists else None

    @property
    def latest(self) -> "SavedFit | None":
        """The fit that gives the latest R and the forecast."""
        return next((fit for fit in (self.recent, self) if fit and fit.ok), None)

    @cached_property
    def verdict(self) -> dict[str, Any]:
        return optional_json(self.folder / "verdict.json")

    @cached_property
    def forecast(self) -> pd.DataFrame:
        return wide_forecast(self.table("forecast"))

    @cached_property
    def targets(self) -> set[str]:
        """The series that it forecasts."""
        return set(self.forecast["target"])

    @property
    def horizons(self) -> list[int]:
        """Those that a summary shows: the first, and the last that is not only a projection."""
        return sorted({1, min(int(self.forecast["horizon"].max()), SCORED_WEEKS)})

    def ahead(self, target: str, horizon: int) -> pd.Series:
        return self.forecast.set_index(["target", "horizon"]).loc[target, horizon]

    @cached_property
    def parameters(self) -> pd.DataFrame:
        return self.table("parameters")

    def has_parameter(self, name: str) -> bool:
        return name in set(self.parameters["parameter"])

    def parameter(self, name: str) -> pd.Series:
        return self.parameters[self.parameters["parameter"] == name].iloc[0]

    @cached_property
    def loaded(self) -> "Fit":
        from fracepi.inference.result import load_draws  # The index does without SymPy and xarray.

        return load_draws(self.folder / "posterior.nc")

    @cached_property
    def phase_starts(self) -> list[pd.Timestamp]:
        """As in the counts: the place's, unless this model leads with another series."""
        window = self.loaded.window
        return [pd.Timestamp(window.start) + pd.Timedelta(days=t) for t in window.phase_starts]

    @cached_property
    def phase_dates(self) -> pd.DataFrame:
        """Each phase's first day by infection, with its 90% interval."""
        dates = self.record.get("phase_starts") or [[day] * 3 for day in self.phase_starts]
        return pd.DataFrame(dates, columns=["q05", "median", "q95"]).apply(pd.to_datetime)

    def draws(self, name: str) -> np.ndarray:
        return self.loaded.draws(name)

    def table(self, name: str) -> pd.DataFrame:
        return optional_table(self.folder / f"{name}.csv")


@dataclass(frozen=True, eq=False)
class SavedPlace:
    results: Path
    id: str

    @property
    def folder(self) -> Path:
        return self.results / self.id

    @cached_property
    def facts(self) -> dict[str, Any]:
        return dict(json.loads((self.folder / "place.json").read_bytes()))

    @cached_property
    def series(self) -> pd.DataFrame:
        return self.table("series")

    @cached_property
    def summary(self) -> pd.DataFrame:
        return self.table("summary")

    @cached_property
    def phases(self) -> pd.DataFrame:
        return self.table("phases")

    @cached_property
    def fits(self) -> list[SavedFit]:
        return [SavedFit(fit["folder"], self.folder / fit["folder"]) for fit in self.facts["fits"]]

    @cached_property
    def main(self) -> SavedFit:
        """The fit that the place leads with."""
        rows = [
            fit.record
            | {
                "order_verdict": fit.verdict.get("verdict"),
                "recent_status": fit.recent and fit.recent.record["status"],
            }
            for fit in self.fits
        ]
        return self.fits[rows.index(leading_row(rows))]

    @property
    def main_first(self) -> list[SavedFit]:
        """The main fit, the others of its model, and then the rest."""
        model = self.main.record["model"]
        return sorted(
            self.fits, key=lambda fit: (fit is not self.main, fit.record["model"] != model)
        )

    @property
    def judged(self) -> SavedFit | None:
        """The fractional fit whose verdict on memory the place gives."""
        return next((fit for fit in self.main_first if fit.verdict), None)

    @property
    def rival(self) -> SavedFit | None:
        """A fractional fit of the same model if the main fit is classical, and the reverse."""
        main = self.main
        alike = (fit for fit in self.fits if fit.ok and fit.record["model"] == main.record["model"])
        return next((fit for fit in alike if fit.is_fractional != main.is_fractional), None)

    @property
    def period(self) -> int:
        """The days of a week, or of a row in a monthly or slower table."""
        return int(self.facts.get("period_days", 7))

    @property
    def r0_name(self) -> str:
        return first_r_name(self.main.record)

    @property
    def every_fit(self) -> list[SavedFit]:
        return [one for fit in self.fits for one in (fit, fit.recent) if one]

    def backtest(self, name: str) -> pd.DataFrame:
        return optional_table(self.results / "backtest" / "places" / self.id / f"{name}.csv")

    def analysis(self, table: str, fit: str) -> pd.DataFrame:
        """One fit's rows of a table in `analysis`."""
        return of_fit(self.table(f"analysis/{table}"), fit)

    def table(self, name: str) -> pd.DataFrame:
        return optional_table(self.folder / f"{name}.csv")
