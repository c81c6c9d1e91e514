"""The charts of counts, fits, forecasts and R, from their tables."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from fracepi.forecast.settings import SCORED_WEEKS
from fracepi.report.charts import Chart, Layer, Period, as_days
from fracepi.report.style import BLUE, GREEN, GREY, INK, ORANGE, PALETTE, PURPLE, SKY, VERMILION
from fracepi.report.wording import LEVELS, capital, period, period_name, spoken

RIVAL_COLOURS = (GREEN, PURPLE, SKY)

_CORRECTIONS = {"backlog", "negative", "partial", "dropped", "token", "opening_total"}
_MOST_LABELLED_PHASES = 8
_DAYS_BEFORE_WINDOW = 63
_WEEKLY_SPACING = 5
_QUANTILES = ["q05", "q25", "median", "q75", "q95"]


def count_label(name: str, kind: str, row_days: int = 7) -> str:
    unit = "day" if row_days == 7 else period_name(row_days)
    return capital(spoken(name)) + (f" a {unit}" if kind == "flow" else "")


def phase_marks(starts: Sequence[object]) -> list[tuple[float, str]]:
    labelled = len(starts) <= _MOST_LABELLED_PHASES
    return [
        (time - 0.5, str(number) if labelled else "")
        for number, time in enumerate(as_days(list(starts)), 1)
    ]


def fan(x: np.ndarray, rows: pd.DataFrame, label: str, colour: str) -> list[Layer]:
    """The 90% band, the 50% band if the table has it, and the median."""
    bands = [("90%", "q05", "q95", 0.18), ("50%", "q25", "q75", 0.3)]
    return [
        *(
            Layer("band", f"{label}, {mass}", colour, x, rows[high], rows[low], opacity)
            for mass, low, high, opacity in bands
            if low in rows
        ),
        Layer("line", label, colour, x, rows["median"]),
    ]


def reported(table: pd.DataFrame, name: str) -> pd.Series:
    """A series' column of series.csv, where one that is called `date` or `phase` has a suffix."""
    return table[f"{name}_value" if f"{name}_value" in table and name in table else name]


def _is_corrected(flags: pd.Series, name: str, leading: bool) -> np.ndarray:
    own = _CORRECTIONS if leading else {f"{name}:{flag}" for flag in _CORRECTIONS}
    return np.array([bool(own & set(str(cell).split(";"))) for cell in flags], bool)


def _is_weekly(report_days: np.ndarray) -> bool:
    return len(report_days) > 1 and bool(np.median(np.diff(report_days)) >= _WEEKLY_SPACING)


def data_chart(
    table: pd.DataFrame,
    phases: pd.DataFrame,
    name: str,
    kind: str,
    leading: bool,
    row_days: int = 7,
) -> Chart:
    x, marks = as_days(table["date"]), phase_marks(phases["start"].tolist())
    opens_at = marks[0][0] - _DAYS_BEFORE_WINDOW if marks else -np.inf
    counts = reported(table, name).to_numpy(float, na_value=np.nan)
    average = table[f"{name}_7d"].to_numpy(float, na_value=np.nan)
    known, label, smoothed = np.isfinite(counts), count_label(name, kind), "7-day average"
    if row_days > 7:
        label, smoothed = count_label(name, kind, row_days), ""
    elif kind == "flow" and _is_weekly(x[known & (x >= opens_at)]):
        average, label, smoothed = 7 * average, f"{capital(spoken(name))} a week", "7-day total"
    layers = [
        Layer("bars", "Reported", GREY, x[known], counts[known], opacity=0.5),
        *[Layer("line", smoothed, BLUE, x, average)] * bool(smoothed),
    ]
    if (corrected := _is_corrected(table["flag"], name, leading)).any():
        heights = np.nan_to_num(counts[corrected])
        layers.append(Layer("rings", "Corrected or left out", VERMILION, x[corrected], heights))
    return Chart(f"Reported {spoken(name)}", label, layers, marks, opens_at=opens_at)


def _by_day(rows: pd.DataFrame, kind: str, row_days: int = 7) -> pd.DataFrame:
    """Blocks with a `start` and an `end` as daily values, each at its middle.

    Monthly or slower rows stay as they are.
    """
    start, end = as_days(rows["start"]), as_days(rows["end"])
    if kind == "level":
        start = end
    counts = [column for column in (*_QUANTILES, "observed") if column in rows]
    days = end - start + 1 if row_days == 7 else np.ones(len(rows))
    daily = rows[counts].astype(float).div(days, axis=0)
    names = [period(*pd.to_datetime(ends, unit="D")) for ends in zip(start, end, strict=True)]
    return daily.assign(x=(start + end) / 2, period=names, days=days)


def _periods(rows: pd.DataFrame) -> dict[float, Period]:
    return {row.x: Period(row.period, row.days) for row in rows.itertuples()}


def _weeks_by_day(forecast: pd.DataFrame, name: str, kind: str, row_days: int = 7) -> pd.DataFrame:
    rows = forecast[forecast["target"] == name]
    end = pd.to_datetime(rows["target_end_date"])
    start = end.shift().fillna(end - pd.Timedelta(days=row_days)) + pd.Timedelta(days=1)
    daily = _by_day(rows.assign(start=start, end=end), kind, row_days)
    return daily.assign(horizon=rows["horizon"])


def fit_chart(
    fitted: pd.DataFrame,
    forecast: pd.DataFrame | None,
    name: str,
    kind: str,
    rivals: Mapping[str, pd.DataFrame] | None = None,
    row_days: int = 7,
) -> Chart:
    """`forecast` is a `wide_forecast`, and so is each of the other fits' `rivals`."""
    blocks = _by_day(fitted[fitted["series"] == name], kind, row_days)
    layers = fan(blocks["x"].to_numpy(), blocks, "Fit", BLUE)
    periods = _periods(blocks)
    title, marks = f"{capital(spoken(name))}: the fit", []
    if forecast is not None and name in set(forecast["target"]):
        title += " and its forecast"
        weeks = _weeks_by_day(forecast, name, kind, row_days)
        periods |= _periods(weeks)
        marks = [(as_days(fitted["end"]).max() + 0.5, "")]
        layers += _fans_ahead(blocks, weeks)
        for (label, other), colour in zip((rivals or {}).items(), RIVAL_COLOURS, strict=False):
            if len(theirs := _weeks_by_day(other, name, kind, row_days)):
                layers.append(Layer("dashed", label, colour, theirs["x"], theirs["median"]))
    layers.append(Layer("points", "Reported", INK, blocks["x"], blocks["observed"]))
    return Chart(title, count_label(name, kind, row_days), layers, marks, periods=periods)


def overlay_chart(fitted: Mapping[str, pd.DataFrame], name: str, kind: str, row_days: int) -> Chart:
    """Each fit's median over the counts. The tables are fitted.csv, under their labels."""
    layers = []
    for index, (label, table) in enumerate(fitted.items()):
        blocks = _by_day(table[table["series"] == name], kind, row_days)
        line: Any = "dashed" if index else "line"
        layers.append(
            Layer(line, label, PALETTE[index % len(PALETTE)], blocks["x"], blocks["median"])
        )
    layers.append(Layer("points", "Reported", INK, blocks["x"], blocks["observed"]))
    periods = _periods(blocks)
    title = f"{capital(spoken(name))}: the fits together"
    return Chart(title, count_label(name, kind, row_days), layers, periods=periods)


def with_completed(chart: Chart, blocks: pd.DataFrame, nowcast: pd.DataFrame) -> Chart:
    """With a ring for the count that each incomplete block of one series will come to."""
    if nowcast.empty:
        return chart
    rows = nowcast[nowcast["target"] == blocks["series"].iloc[0]]
    is_inside = as_days(rows["date"]) <= as_days(blocks["end"])[:, None]
    is_inside &= as_days(rows["date"]) >= as_days(blocks["start"])[:, None]
    to_come = is_inside @ (rows["median"] - rows["reported"]).to_numpy()
    final = _by_day(blocks.assign(observed=blocks["observed"] + to_come), "flow")[to_come != 0]
    rings = Layer("rings", "Once complete", INK, final["x"], final["observed"])
    return replace(chart, layers=[*chart.layers, rings])


def _fans_ahead(blocks: pd.DataFrame, weeks: pd.DataFrame) -> list[Layer]:
    is_scored = weeks["horizon"] <= SCORED_WEEKS
    parts = (("Forecast", VERMILION, weeks[is_scored]), ("Projection", ORANGE, weeks[~is_scored]))
    layers, before = [], blocks
    for label, colour, rows in parts:
        if len(rows):
            before = pd.concat([before.tail(1), rows])
            joined = fan(before["x"].to_numpy(), before, label, colour)
            layers += [replace(layer, lead_in=True) for layer in joined]
    return layers


def series_outline(
    table: pd.DataFrame, forecast: pd.DataFrame, name: str, kind: str, row_days: int = 7
) -> Chart:
    """Only a series' 7-day average and its forecast, for a small plot."""
    x, average = as_days(table["date"]), table[f"{name}_7d"].to_numpy(float, na_value=np.nan)
    average = average * (row_days if row_days > 7 and kind == "flow" else 1)
    # A trailing average describes the middle of its week, as the forecast's points do.
    layers = [Layer("line", "7-day average", BLUE, x - 3, average)]
    if name in set(forecast["target"]):
        weeks = _weeks_by_day(forecast[forecast["horizon"] <= SCORED_WEEKS], name, kind, row_days)
        known = np.flatnonzero(np.isfinite(average))[-1:]
        last = pd.DataFrame({"x": x[known] - 3, **dict.fromkeys(LEVELS, average[known])})
        joined = pd.concat([last, weeks[list(last)]])
        layers += fan(joined["x"].to_numpy(), joined, "Forecast", VERMILION)
    return Chart(name, count_label(name, kind), layers)


def r_chart(tables: Mapping[str, pd.DataFrame], phase_starts: Sequence[object]) -> Chart:
    """Each table is an rt.csv, under its label. The last one's provisional days stand out."""
    layers = []
    for (label, table), colour in zip(tables.items(), (BLUE, VERMILION), strict=False):
        informed = table[~table["provisional"]] if "provisional" in table else table
        layers += fan(as_days(informed["date"]), informed, label, colour)
    if len(informed) < len(table):
        rest = table.iloc[max(len(informed) - 1, 0) :]
        joined = fan(as_days(rest["date"]), rest, "Provisional", GREY)
        layers += [replace(layer, lead_in=True) for layer in joined]
    return Chart("Effective R", "Effective R", layers, phase_marks(phase_starts), level=1.0)
