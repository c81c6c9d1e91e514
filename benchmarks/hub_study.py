"""Many backtests in one process, with `fracepi backtest`'s steps, on data that vary by date."""

import pickle
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from fracepi.config import PlaceConfig
from fracepi.data.preparation import Prepared
from fracepi.data.window import Window
from fracepi.files import write_bytes
from fracepi.forecast.backtest import forecasts_from
from fracepi.forecast.scoring import FORECAST_KEYS
from fracepi.forecast.weeks import past_weeks
from fracepi.inference.fitting import fit
from fracepi.inference.result import Fit, load_fit
from fracepi.inference.settings import FitSettings
from fracepi.models.loading import load_model
from fracepi.models.model import Model
from fracepi.pipeline.planning import forecast_window
from fracepi.store import code_digest, derive_seed, digest


@dataclass
class Study:
    """Fits are kept by place and date. Empty the folder after a change to the data or the fit."""

    folder: Path
    operators: tuple[str, ...]
    config: PlaceConfig = field(default_factory=PlaceConfig)
    fits: list[dict[str, Any]] = field(default_factory=list)
    _tables: list[pd.DataFrame] = field(default_factory=list)

    @cached_property
    def _model(self) -> Model:
        return load_model(self.config.models[0])

    def _file(self, place: str, day: date, operator: str) -> Path:
        return self.folder / operator / f"{place}-{day}.nc"

    def has_fits(self, place: str, day: date) -> bool:
        return all(self._file(place, day, operator).exists() for operator in self.operators)

    def _fit(self, window: Window, operator: str) -> Fit:
        file = self._file(window.place, window.until, operator)
        if not file.exists():
            seed = derive_seed(self.config.seed, window.place, "fit")
            made = fit(window, self._model, operator, self.config.part(FitSettings), seed)
            made.save(file)
            print(operator, file.stem, made.status, made.summary["sampling_seconds"], flush=True)
        return load_fit(file)

    def _forecast(self, place: str, prepared: Prepared) -> tuple[pd.DataFrame, pd.DataFrame]:
        window = replace(forecast_window(prepared, self.config), place=place)
        fits = {f"{self._model.name}-{one}": self._fit(window, one) for one in self.operators}
        histories = {name: past_weeks(one, window.until) for name, one in prepared.series.items()}
        seed = derive_seed(self.config.seed, place, "forecast")
        return forecasts_from(fits, histories, seed, self.config.forecast)[:2]

    def add(self, place: str, prepared: Prepared) -> None:
        version = digest(self.operators, self.config.forecast, code_digest("forecast"))
        file = self.folder / "forecasts" / version / f"{place}-{prepared.until}.pickle"
        if not file.exists():
            write_bytes(file, pickle.dumps(self._forecast(place, prepared)))
        forecasts, records = pickle.loads(file.read_bytes())
        self._tables.append(forecasts)
        self.fits += records.assign(reference_date=pd.Timestamp(prepared.until)).to_dict("records")

    @property
    def forecasts(self) -> pd.DataFrame:
        table = pd.concat(self._tables, ignore_index=True)
        days = ("reference_date", "target_end_date")
        return table.assign(**{name: pd.to_datetime(table[name]) for name in days})


def resampled(scored: pd.DataFrame) -> pd.DataFrame:
    ours = scored[~scored["model_id"].isin(["hub-ensemble", "hub-baseline", "baseline"])]
    ensemble = scored[scored["model_id"] == "hub-ensemble"]
    pairs = ours.merge(ensemble, on=FORECAST_KEYS, suffixes=("", "_ensemble"))
    rows, rng = [], np.random.default_rng(1)
    for (model, target), group in pairs.groupby(["model_id", "target"]):
        for name in ("wis_log", "wis"):
            sums = group.groupby("reference_date")[[name, f"{name}_ensemble"]].sum().to_numpy()
            totals = rng.choice(sums, (2000, len(sums))).sum(axis=1)
            low, high = np.quantile(totals[:, 0] / totals[:, 1], [0.05, 0.95])
            rows.append((model, target, name, low, high))
    return pd.DataFrame(rows, columns=["model_id", "target", "score", "q05", "q95"])


def show(title: str, table: pd.DataFrame) -> None:
    print(f"\n{title}\n\n{table.to_markdown(index=False, floatfmt='.3f')}")
