"""Reading an extract of CDC's FluSight hub. docs/influenza.md lists its files."""

import random
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property
from pathlib import Path

import pandas as pd

# A round is dated a week after its data end, and is due on the Wednesday in between.
_WEEK, _TO_WEDNESDAY = timedelta(days=7), timedelta(days=4)
FIRST_TEST_DATE = date(2025, 8, 1)
_VERSIONS, _WEEKS = 11, 26


@dataclass(frozen=True)
class FluSight:
    """The hub's tables, with fracepi's columns. A `reference_date` is the last day of data."""

    folder: Path

    def _read(self, name: str) -> pd.DataFrame:
        table = pd.read_csv(self.folder / name, dtype={"location": str})
        for column in {"reference_date", "target_end_date", "date"} & set(table):
            table[column] = pd.to_datetime(table[column])
        if "reference_date" in table:
            table["reference_date"] -= _WEEK
        return table[table["location"] != "US"]  # It overlaps the others.

    @cached_property
    def populations(self) -> dict[str, int]:
        return dict(self._read("locations.csv")[["location", "population"]].to_numpy())

    @cached_property
    def _vintages(self) -> pd.DataFrame:
        return self._read("truth_vintages.csv.gz").set_index("location").sort_index()

    def known(self, place: str, until: date) -> pd.DataFrame:
        """The last half year's counts, in each of the last versions up to that of this date."""
        rows, last = self._vintages.loc[place], pd.Timestamp(until)
        rows = rows[(rows["reference_date"] <= last) & (rows["date"] > last - _WEEKS * _WEEK)]
        rows = rows[rows["reference_date"] > last - _VERSIONS * _WEEK]
        as_of = rows["reference_date"] + _TO_WEDNESDAY
        table = pd.DataFrame({"date": rows["date"], "new_cases": rows["value"], "as_of": as_of})
        return table.reset_index(drop=True).sort_values(["as_of", "date"])

    def rotating(self, period: str, every: int) -> list[tuple[str, date]]:
        """Every few rounds for each state, with an offset that rotates, in a seeded order."""
        rounds = sorted(set(self._vintages["reference_date"].dt.date))
        dates = [day for day in rounds if (day > FIRST_TEST_DATE) == (period == "test")]
        places = enumerate(sorted(self.populations))
        pairs = [(place, day) for number, place in places for day in dates[number % every :: every]]
        random.Random(1).shuffle(pairs)
        return pairs

    @cached_property
    def forecasts(self) -> pd.DataFrame:
        table = pd.concat(
            self._read(f"forecasts_{name}.csv.gz").assign(model_id=f"hub-{name}", target="cases")
            for name in ("ensemble", "baseline")
        )
        table = table.rename(columns={"quantile": "output_type_id"})
        return table.assign(horizon=table["horizon"] + 1)

    @cached_property
    def truth(self) -> pd.DataFrame:
        columns = {"date": "target_end_date", "value": "observed"}
        return self._read("truth.csv.gz").rename(columns=columns).assign(target="cases").dropna()
