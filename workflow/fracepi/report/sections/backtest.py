"""How forecasts from past dates fared, where `fracepi backtest` has been run."""

from collections.abc import Iterator

import pandas as pd

from fracepi.report import plots
from fracepi.report import wording as w
from fracepi.report.blocks import Block, Bullets, Folded, Plot, Row, Table, Text, TimePlot
from fracepi.report.charts import Chart, Layer, as_days
from fracepi.report.saved import SavedPlace
from fracepi.report.style import INK, VERMILION
from fracepi.results import POOLED

_BASELINE = "baseline"
_VERDICTS = {
    "better": "forecast {} better than",
    "worse": "forecast {} worse than",
    "no_clear_difference": "did not forecast {} clearly better or worse than",
}


def _operator_sentence(row: pd.Series) -> str:
    verdict = _VERDICTS[row["verdict"]].format(w.spoken(row["target"]))
    interval = ""
    if pd.notna(row["ratio_q05"]):
        interval = f" (90%: {w.fixed(row['ratio_q05'])} to {w.fixed(row['ratio_q95'])})"
    return (
        f"With `{row['model']}`, the {w.OPERATOR_NAMES[row['operator']]} operator {verdict} the "
        f"classical one: its error was {w.fixed(row['wis_log_ratio'])} times as large{interval}, "
        f"over {w.counted(int(row['n_dates']), 'date')}."
    )


def _score_table(scores: pd.DataFrame) -> Table:
    shown = {
        "Fit": scores["model_id"],
        "Series": scores["target"],
        "Weeks ahead": scores["horizon"].map(str),
        "Forecasts": scores["n"].map(w.exact),
        "Error ÷ baseline's": scores["relative_wis"].map(w.fixed),
        "On a log scale": scores["relative_wis_log"].map(w.fixed),
        "In 50%": scores["coverage_50"].map(w.percent),
        "In 95%": scores["coverage_95"].map(w.percent),
        "Bias": [w.fixed(bias, 2, "+") for bias in scores["bias"]],
    }
    caption = "A bias above 0 means forecasts that were too high; it cannot pass 1."
    return Table("backtest", pd.DataFrame(shown), caption, scores)


def _score_plot(scores: pd.DataFrame, target: str) -> Plot:
    rows = scores[(scores["target"] == target) & (scores["model_id"] != _BASELINE)]
    lines = {
        str(name): own.set_index("horizon")["relative_wis_log"]
        for name, own in rows.groupby("model_id", sort=False)
    }
    told = [f"{name} {w.listed([w.fixed(x) for x in line])}" for name, line in lines.items()]
    return Plot(
        f"backtest-{target}",
        plots.by_horizon(lines, f"Error in {w.spoken(target)} ÷ baseline's", 1.0),
        f"The error in log {w.spoken(target)}. Below the dashed line, a fit beats the baseline.",
        f"Error relative to the baseline, by weeks ahead: {'; '.join(told)}.",
    )


def _outcome_plot(scored: pd.DataFrame, name: str, target: str) -> Iterator[TimePlot]:
    rows = scored[(scored["model_id"] == name) & (scored["target"] == target)]
    rows = rows[rows["horizon"] == 1].sort_values("target_end_date")
    if len(rows) < 2:
        return
    x = as_days(rows["target_end_date"])
    layers = [
        Layer("band", "Forecast, 95%", VERMILION, x, rows["q975"], rows["q025"], 0.18),
        Layer("band", "Forecast, 50%", VERMILION, x, rows["q75"], rows["q25"], 0.3),
        Layer("line", "Forecast", VERMILION, x, rows["median"]),
        Layer("points", "Reported", INK, x, rows["observed"]),
    ]
    series = w.spoken(target)
    chart = Chart(f"Past forecasts of {series}", f"{w.capital(series)}, by week", layers)
    inside = f"{rows['coverage_95'].sum():.0f} of {len(rows)} outcomes lie in the 95% interval."
    caption = f"Each forecast of `{name}` for one week ahead, beside what was then reported."
    yield TimePlot(f"outcomes-{target}", chart, f"{caption} {inside}", f"{chart.title}. {inside}")


def track_record(place: SavedPlace) -> str:
    """How the leading fit's past forecasts fared, in plain words. Empty without a backtest."""
    scored, latest = place.backtest("scored"), place.main.latest
    if scored.empty or not latest:
        return ""
    rows = scored[scored["target"] == latest.leading_series]
    own, baseline = (rows[rows["model_id"] == name] for name in (place.main.name, _BASELINE))
    if own.empty:
        return ""
    text = (
        f"Tried on {w.counted(own['reference_date'].nunique(), 'past date')}, "
        f"{own['coverage_95'].sum()} of {len(own)} outcomes for {w.spoken(latest.leading_series)} "
        "fell in the forecast's 95% range."
    )
    paired = own.merge(baseline, on=["reference_date", "horizon"], suffixes=("", "_baseline"))
    if unchanged := paired["wis_log_baseline"].sum():
        ratio = w.fixed(paired["wis_log"].sum() / unchanged)
        text += f" Its error was {ratio} times that of expecting no change."
    return text


def backtest(place: SavedPlace) -> Iterator[Block]:
    scores, scored, fits, operators = map(place.backtest, ("scores", "scored", "fits", "operators"))
    if scores.empty:
        return
    dates = sorted(set(scored["reference_date"]))
    text = (
        f"The models were fitted again at {w.counted(len(dates), 'past date')} "
        f"({w.period(dates[0], dates[-1])}), each time without the later counts, under the config "
        "of the last `fracepi backtest`. A forecast's error is its weighted interval score, and "
        "the baseline expects no change."
    )
    if (scores["model_id"] == POOLED).any():
        text += f" `{POOLED}` is a mixture of the fits' forecasts."
    if failed := int((fits["status"] != "ok").sum()):
        text += f" Of {len(fits)} fits, {failed} failed and are scored as the baseline."
    yield Text(text)
    if len(operators):
        compared = operators.dropna(subset="wis_log_ratio")
        yield Bullets([_operator_sentence(row) for row in compared.iloc])
    targets = list(dict.fromkeys(scores["target"]))
    yield Row([_score_plot(scores, target) for target in targets])
    yield from _outcome_plot(scored, place.main.name, targets[0])
    yield Folded("All the scores", [_score_table(scores)])
