"""A place's saved fits, as the comparison with the papers reads them."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from fracepi.inference.result import load_draws
from fracepi.results import read_table


@dataclass(frozen=True)
class SavedFit:
    """Only an `ok` fit has tables and draws."""

    summary: Mapping[str, Any]
    phases: pd.DataFrame
    folder: Path
    posterior: Path

    @property
    def is_ok(self) -> bool:
        return bool(self.summary["status"] == "ok")

    @cached_property
    def last_day(self) -> date:
        return date.fromisoformat(self.summary["last_report"])

    def rows(self, table: str, **wanted: Any) -> list[dict[str, Any]]:
        """The rows that have these values, or none if the fit left no such table."""
        file = self.folder / f"{table}.csv"
        records = read_table(file).to_dict("records") if file.exists() else []
        return [row for row in records if all(row[key] == wanted[key] for key in wanted)]

    def estimate(self, table: str, **wanted: Any) -> dict[str, float]:
        rows = self.rows(table, **wanted)
        return {level: rows[0][level] for level in ("q05", "median", "q95")} if rows else {}

    def draws(self, name: str) -> np.ndarray:
        return load_draws(self.posterior).draws(name)


@dataclass(frozen=True)
class FittedPlace:
    data: Path
    tables: Path
    posteriors: Mapping[str, Path]

    @cached_property
    def name(self) -> str:
        return str(json.loads((self.data / "place.json").read_bytes())["name"])

    @cached_property
    def fits(self) -> list[SavedFit]:
        """The fractional fits come before the classical one."""
        phases = read_table(self.data / "phases.csv")
        rows = read_table(self.tables / "summary.csv").to_dict("records")
        named = {f"{row['model']}-{row['operator']}": row for row in rows}
        fits = [SavedFit(r, phases, self.tables / n, self.posteriors[n]) for n, r in named.items()]
        return sorted(fits, key=lambda fit: fit.summary["operator"] == "classical")

    def of(self, model: str) -> list[SavedFit]:
        return [fit for fit in self.fits if fit.summary["model"] == model]
