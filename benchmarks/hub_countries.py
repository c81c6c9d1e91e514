"""Forecast the 13 bundled countries through 2020 and 2021, and compare with the flat baseline.

python benchmarks/hub_countries.py JHU_FOLDER WORK_FOLDER
"""

from collections import Counter
from datetime import date, timedelta
from pathlib import Path

import cyclopts
import pandas as pd
from hub_study import Study, show

from fracepi.data.preparation import prepare
from fracepi.data.reading import open_source, read_source
from fracepi.data.settings import DataSettings
from fracepi.forecast.scoring import WEEK_KEYS, score, summarise
from fracepi.forecast.weeks import outcomes

_SATURDAYS = [date(2020, 5, 2) + timedelta(weeks=week) for week in range(83)]


def main(jhu_folder: Path, work_folder: Path, *, every: int = 14) -> None:
    """Each country is forecast every few weeks, with an offset that rotates."""
    source, truth = read_source(jhu_folder), []
    study = Study(work_folder, ("classical",))
    ends = [*_SATURDAYS, *(_SATURDAYS[-1] + timedelta(weeks=week) for week in range(1, 5))]
    for number, place in enumerate(sorted(open_source("bundled").places)):
        data = source.data(place)
        for day in _SATURDAYS[number % every :: every]:
            study.add(place, prepare(data, DataSettings(until=day)))
        final = prepare(data)
        for name, series in final.series.items():
            weeks = zip(ends, outcomes(series, ends, final.until), strict=True)
            truth += [(place, name, pd.Timestamp(end), count) for end, count in weeks]
    scored = score(study.forecasts, pd.DataFrame(truth, columns=[*WEEK_KEYS, "observed"]).dropna())
    print(dict(Counter(fit["status"] for fit in study.fits)))
    scored["year"] = scored["reference_date"].dt.year
    show("Over the baseline", summarise(scored, ["target"]))
    show("By year", summarise(scored, ["year", "target"]))
    show("By country", summarise(scored, ["location"]))


if __name__ == "__main__":
    cyclopts.run(main)
