"""Reading an extract of the European COVID-19 Forecast Hub. docs/forecasts.md lists its files."""

from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property
from pathlib import Path

import pandas as pd

from fracepi.data.places import find_country

# The hub's forecasts are dated on a Monday, and its data end on the Saturday before.
_TO_SATURDAY = timedelta(days=2)
LAST_TUNING_DATE = date(2022, 3, 7) - _TO_SATURDAY
MODELS = {"EuroCOVIDhub-ensemble": "hub-ensemble", "EuroCOVIDhub-baseline": "hub-baseline"}


@dataclass(frozen=True)
class Hub:
    """The hub's tables, with fracepi's column names, ISO3 codes and reference dates."""

    folder: Path

    def _read(self, name: str) -> pd.DataFrame:
        table = pd.read_csv(self.folder / name)
        codes = {code: place.id for code in set(table["location"]) if (place := find_country(code))}
        table["location"] = table["location"].map(codes)
        for column in {"forecast_date", "target_end_date", "date"} & set(table):
            table[column] = pd.to_datetime(table[column])
        if "forecast_date" in table:
            table["reference_date"] = table.pop("forecast_date") - _TO_SATURDAY
        return table

    @cached_property
    def populations(self) -> dict[str, int]:
        return dict(self._read("locations.csv")[["location", "population"]].to_numpy())

    @cached_property
    def _vintages(self) -> pd.DataFrame:
        return self._read("truth_daily_vintages.csv.gz").sort_values("reference_date")

    @cached_property
    def dates(self) -> list[date]:
        return sorted(set(self._vintages["reference_date"].dt.date))

    def known(self, place: str, until: date) -> pd.DataFrame:
        """Daily counts as they stood when forecasts from `until` were due."""
        rows = self._vintages
        rows = rows[(rows["location"] == place) & (rows["reference_date"] <= pd.Timestamp(until))]
        latest = rows.drop_duplicates(["target", "date"], keep="last")
        return latest.pivot(index="date", columns="target", values="value").add_prefix("new_")

    @cached_property
    def forecasts(self) -> pd.DataFrame:
        table = self._read("forecasts.csv.gz").rename(columns={"quantile": "output_type_id"})
        return table.assign(model_id=table.pop("model").map(MODELS)).dropna(subset="model_id")

    @cached_property
    def truth(self) -> pd.DataFrame:
        table = self._read("truth.csv.gz").rename(columns={"value": "observed"})
        return table[table["observed"] >= 0]

    def without_anomalies(self, scored: pd.DataFrame) -> pd.DataFrame:
        """The hub drops a forecast of a listed week, and any made just after one."""
        keys = ["location", "target"]
        listed = pd.MultiIndex.from_frame(self._read("anomalies.csv")[[*keys, "target_end_date"]])
        for day in ("target_end_date", "reference_date"):
            scored = scored[~pd.MultiIndex.from_frame(scored[[*keys, day]]).isin(listed)]
        return scored
