"""Many backtests in one process, with `fracepi backtest`'s steps, on data that vary by date."""

import pickle
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from fracepi.config import PlaceConfig
from fracepi.data.preparation import Prepared
from fracepi.data.window import Window
from fracepi.files import write_bytes
from fracepi.forecast.backtest import forecasts_from
from fracepi.forecast.weeks import past_weeks
from fracepi.inference.fitting import fit
from fracepi.inference.result import Fit, load_fit
from fracepi.models.loading import load_model
from fracepi.models.model import Model
from fracepi.pipeline.planning import forecast_window
from fracepi.store import code_digest, derive_seed, digest

_DEFAULTS = PlaceConfig()


@dataclass
class Study:
    """Fits are kept by place and date. Empty the folder after a change to the data or the fit."""

    folder: Path
    operators: tuple[str, ...]
    fits: list[dict[str, Any]] = field(default_factory=list)
    _tables: list[pd.DataFrame] = field(default_factory=list)

    @cached_property
    def _model(self) -> Model:
        return load_model(_DEFAULTS.models[0])

    def _file(self, place: str, day: date, operator: str) -> Path:
        return self.folder / operator / f"{place}-{day}.nc"

    def has_fits(self, place: str, day: date) -> bool:
        return all(self._file(place, day, operator).exists() for operator in self.operators)

    def _fit(self, window: Window, operator: str) -> Fit:
        file = self._file(window.place, window.until, operator)
        if not file.exists():
            seed = derive_seed(_DEFAULTS.seed, window.place, "fit")
            made = fit(window, self._model, operator, seed=seed)
            made.save(file)
            print(operator, file.stem, made.status, made.summary["sampling_seconds"], flush=True)
        return load_fit(file)

    def _forecast(self, place: str, prepared: Prepared) -> tuple[pd.DataFrame, pd.DataFrame]:
        window = replace(forecast_window(prepared, _DEFAULTS), place=place)
        fits = {f"{self._model.name}-{one}": self._fit(window, one) for one in self.operators}
        histories = {name: past_weeks(one, window.until) for name, one in prepared.series.items()}
        return forecasts_from(fits, histories, derive_seed(_DEFAULTS.seed, place, "forecast"))[:2]

    def add(self, place: str, prepared: Prepared) -> None:
        version = digest(self.operators, code_digest("forecast"))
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


def show(title: str, table: pd.DataFrame) -> None:
    print(f"\n{title}\n\n{table.to_markdown(index=False, floatfmt='.3f')}")
