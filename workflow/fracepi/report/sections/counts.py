"""The data, the fit with its forecast, and R over time."""

from collections.abc import Iterator

import pandas as pd

from fracepi.forecast.settings import SCORED_WEEKS
from fracepi.report import time_charts
from fracepi.report import wording as w
from fracepi.report.blocks import Block, Folded, Table, Text, TimePlot
from fracepi.report.saved import SavedFit, SavedPlace


def _reported_series(place: SavedPlace) -> dict[str, str]:
    """The fitted series, then the cases and deaths that the source has in any case."""
    kinds = place.facts["series"]
    kinds = kinds | {name: "flow" for name in ("cases", "deaths") if name not in kinds}
    return {
        name: kind
        for name, kind in kinds.items()
        if (time_charts.reported(place.series, name) > 0).any()
    }


def _data_plot(place: SavedPlace, name: str, kind: str) -> TimePlot:
    table, fitted = place.series, list(place.facts["series"])
    chart = time_charts.data_chart(
        table, place.phases, name, kind, fitted[:1] == [name], place.period
    )
    caption = "The reports after cleaning."
    caption += " The line covers the 7 days up to each date." * (place.period == 7)
    if len(chart.marks) > 1:
        caption += " Dotted lines start the phases."
    if name not in fitted:
        caption += " This series is not fitted."
    counts = time_charts.reported(table, name)
    dates = table["date"]
    description = (
        f"Reported {w.spoken(name)} from {w.period(dates.iloc[0], dates.iloc[-1])}. "
        f"The largest report is {w.exact(counts.max())}, on {w.day(dates[counts.idxmax()])}."
    )
    return TimePlot(f"data-{name}", chart, caption, description)


def data(place: SavedPlace) -> Iterator[Block]:
    for name, kind in _reported_series(place).items():
        yield _data_plot(place, name, kind)
    if notes := place.facts["notes"]:
        table = pd.DataFrame(notes)
        shown = {
            "Date": table["date"].map(w.day),
            "Series": table["series"],
            "What was done": table["text"],
        }
        caption = "Each use of a cleaning rule. `series.csv` flags the same days."
        title = f"What cleaning did ({w.counted(len(notes), 'note')})"
        yield Folded(title, [Table("cleaning", pd.DataFrame(shown), caption, table)])


def _fit_plots(place: SavedPlace, fit: SavedFit, prefix: str) -> Iterator[TimePlot]:
    main, fitted = place.main, fit.table("fitted")
    forecast = main.forecast if fit is main.latest else None
    rivals = {other.name: other.forecast for other in place.fits if other is not main}
    for name, rows in fitted.groupby("series", sort=False):
        kind = place.facts["series"].get(name, "flow")
        chart = time_charts.fit_chart(fitted, forecast, str(name), kind, rivals, place.period)
        caption = (
            "Each dot is a count that the fit reads"
            + (", divided by its days" if kind == "flow" and place.period == 7 else "")
            + ". Bands hold 50% and 90% of the reports that the model expects."
        )
        if name in fit.loaded.window.late and fit.loaded.window.late[name].days:
            caption += " The last counts are incomplete, and the bands allow for that."
            chart = time_charts.with_completed(chart, rows, main.table("nowcast"))
        if any(layer.kind == "dashed" for layer in chart.layers):
            caption += " Dashed lines are the other fits' median forecasts."
        description = (
            f"{chart.title}, from {w.period(rows['start'].iloc[0], rows['end'].iloc[-1])}. "
            f"{rows['inside_90'].sum()} of {len(rows)} counts lie in the 90% band."
        )
        yield TimePlot(f"{prefix}-{name}", chart, caption, description)


def _forecast_table(place: SavedPlace, fit: SavedFit) -> Table:
    weeks = fit.forecast.drop_duplicates("horizon")
    kinds = weeks["horizon"].map(lambda week: "forecast" if week <= SCORED_WEEKS else "projection")
    shown = {
        f"{w.capital(w.period_name(place.period))} to": weeks["target_end_date"].map(w.day).tolist()
    }
    if "projection" in set(kinds):
        shown["Kind"] = kinds.tolist()
    for name, kind in place.facts["series"].items():
        if len(rows := fit.forecast[fit.forecast["target"] == name]):
            heading = w.capital(w.spoken(name)) + ("" if kind == "flow" else ", last day")
            shown[heading] = [w.count(row) for row in rows.iloc]
    caption = (
        f"The {w.period_name(place.period)}s ahead under `{fit.name}`: medians, with 90% intervals."
    )
    numbers = fit.forecast[["target", "horizon", "target_end_date", "q05", "median", "q95"]]
    return Table(f"forecast-{fit.name}", pd.DataFrame(shown), caption, numbers)


def _forecast_notes(fit: SavedFit) -> Iterator[Block]:
    if fit.is_as_written or fit.record.get("period_days", 7) > 7:
        yield Text(
            "These show where the fitted model leads. No backtest has scored them.", "notice"
        )
    elif fit.forecast["horizon"].max() > SCORED_WEEKS:
        yield Text(
            f"Past {SCORED_WEEKS} weeks these are projections, not forecasts: they show where the "
            "model's assumptions lead, and no backtest scores them.",
            "notice",
        )
    if fit.table("projections")["capped"].any():
        yield Text(
            "Some totals in `projections.csv` reach the population, and are capped there.",
            "notice warning",
        )


def _nowcast(fit: SavedFit) -> Iterator[Block]:
    if len(table := fit.table("nowcast")):
        shown = {
            "Date": table["date"].map(w.day),
            "Series": table["target"].map(w.spoken),
            "Reported so far": table["reported"].map(w.exact),
            "In the end (90%)": [w.count(row) for row in table.iloc],
        }
        caption = "The counts that are still filling in. The forecast is of complete counts."
        yield Folded("Late reports", [Table("nowcast", pd.DataFrame(shown), caption, table)])


def fit_and_forecast(place: SavedPlace) -> Iterator[Block]:
    main = place.main
    if main.latest and main.latest is not main:
        yield Text(
            "The window is long, so the forecast and the latest R come from a second fit, to the "
            f"reports from {w.day(main.latest.record['start'])} on."
        )
        yield from _fit_plots(place, main.latest, "recent")
        if main.ok:
            yield Folded("The fit to the whole window", list(_fit_plots(place, main, "fit")))
    elif main.ok:
        yield from _fit_plots(place, main, "fit")
    if len(main.forecast):
        yield _forecast_table(place, main)
        yield from _forecast_notes(main)
        yield from _nowcast(main)
    if others := [fit for fit in place.fits if fit is not main and len(fit.forecast)]:
        yield Folded("The other fits' forecasts", [_forecast_table(place, fit) for fit in others])


def _start(dates: pd.Series) -> str:
    is_certain = dates["q05"] == dates["q95"]
    return w.day(dates["median"]) + (
        "" if is_certain else f" ({w.period(dates['q05'], dates['q95'])})"
    )


def _phase_table(place: SavedPlace) -> Table:
    starts = [f"{start:%Y-%m-%d}" for start in place.main.phase_starts]
    phases = pd.DataFrame({"phase": range(1, len(starts) + 1), "start": starts})
    phases = phases.merge(place.phases[["start", "growth_rate"]], how="left")
    estimates = place.main.parameters.query("parameter == 'r_phase'")
    shown = {
        "Phase": phases["phase"].map(str),
        "From (90%)": [_start(row) for row in place.main.phase_dates.iloc],
        "In the counts": phases["start"].map(w.day),
        "R": [w.estimate(row) for row in estimates.iloc],
        "Growth a day": [w.percent(rate, 1, "+") for rate in phases["growth_rate"]],
    }
    caption = (
        "The phases, dated by infection and by where the counts bend. Growth is that of the 7-day "
        "average. R is at full susceptibility, so it is above the effective R once many people are "
        "immune."
    )
    numbers = phases.assign(**{f"r_{level}": estimates[level].to_numpy() for level in w.LEVELS})
    numbers = numbers.join(place.main.phase_dates.add_prefix("infection_start_"))
    return Table("phases", pd.DataFrame(shown), caption, numbers)


def _reporting_delay(fit: SavedFit) -> str:
    delay = fit.loaded.settings.delays.get(fit.leading_series)
    if not delay:
        return "These dates allow for no reporting delay; if there is one, set `delays`."
    means = [delay.mean] if isinstance(delay.mean, float) else delay.mean
    days = " to ".join(map(w.rough, means))
    return f"Reports of {w.spoken(fit.leading_series)} are taken to come {days} days late."


def r_over_time(place: SavedPlace) -> Iterator[Block]:
    main = place.main
    if not main.latest:
        return
    tables = {"R": main.table("rt")} if main.ok else {}
    if main.latest is not main:
        tables["Second fit"] = main.latest.table("rt")
    starts = (main if main.ok else main.latest).phase_dates["median"].tolist()
    chart = time_charts.r_chart(tables, starts)
    caption = (
        "The number of people that one case infects, by the day of infection, with 50% and 90% "
        "bands."
    )
    if not main.is_as_written:
        caption += (
            " Most infections of the provisional days have yet to be reported, so R may have "
            "changed unseen."
        )
    first, last = next(iter(tables.values())).iloc[0], main.latest.record
    description = (
        f"The effective R by day, from {w.estimate(first)} on {w.day(first['date'])} to "
        f"{w.estimate(last, 'r_last')} on {w.day(last['last_report'])}."
    )
    yield TimePlot("effective-r", chart, caption, description)
    yield Text(_reporting_delay(main.latest))
    if main.ok and not main.is_as_written:
        yield _phase_table(place)
