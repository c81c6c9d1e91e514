"""A made-up study with one place for each kind of report."""

import numpy as np
import pandas as pd
import yaml
from guarded_study import MODEL
from small_study import day, growing

from fracepi.files import write_csv
from fracepi.forecast.scoring import compare_operators, score, summarise
from fracepi.forecast.settings import HUB_QUANTILES

# Markup, a formula, TeX and a template, all of which must stay text.
GOOD = '=Côte </script><img src=x onerror="window.ran=1"> $x$ {{ 7*7 }}'
SCENARIO = "=1+1 </script><script>window.ran=1</script>"
TITLE = "<b>Flu</b> & co"
STALE, LONG, FAILED, EMPTY = "Quiet", "Weekly", "Hasty", "Nowhere"
DAYS = 112


def _steady(seed):
    means = 300 * np.exp(0.4 * np.sin(np.arange(DAYS) / 20))
    return np.random.default_rng(seed).poisson(means)


def _rows():
    late = DAYS - 42
    yield from ((GOOD, late + i, count) for i, count in enumerate(growing(42)))
    yield from ((FAILED, late + i, count) for i, count in enumerate(growing(42, seed=1)))
    yield from ((STALE, i, count) for i, count in enumerate(_steady(1)[:42]))
    weeks = _steady(2).reshape(-1, 7).sum(axis=1)
    yield from ((LONG, 7 * i + 6, count) for i, count in enumerate(weeks))
    yield from ((EMPTY, i, 0) for i in range(DAYS))


def write_report_study(folder):
    lines = [
        f'{day(number)},"{place.replace('"', '""')}",5000000,{count}\n'
        for place, number, count in _rows()
    ]
    text = "date,place,population,new_cases\n" + "".join(lines)
    (folder / "counts.csv").write_text(text, encoding="utf-8")
    (folder / "sir.yaml").write_text(MODEL)
    config = {
        "source": "counts.csv",
        "countries": "all",
        "models": ["sir.yaml"],
        "operators": ["classical"],
        "title": TITLE,
        "analysis_draws": 20,
        "control": {"enabled": False},
        "places": {
            GOOD: {
                "operators": ["caputo"],
                "forecast_weeks": 6,
                "scenarios": {SCENARIO: {"transmission": 0.5}},
                "control": {"enabled": True, "weeks": 4},
            },
            LONG: {"forecast_window_weeks": 8},
            FAILED: {"sampler": {"draws": 10, "retries": 0}},
        },
    }
    (folder / "config.yaml").write_text(yaml.safe_dump(config, sort_keys=False))


def write_backtest(folder, errors):
    """Six dates at which each model misses an outcome of 100 by its own error."""
    rows = [
        (name, folder.name, day(7 * date), "cases", ahead, day(7 * (date + ahead)), level, value)
        for name, error in errors.items()
        for date in range(6)
        for ahead in (1, 2)
        for level in HUB_QUANTILES
        for value in [100 + error + 40 * (level - 0.5)]
    ]
    keys = ["model_id", "location", "reference_date", "target", "horizon", "target_end_date"]
    forecasts = pd.DataFrame(rows, columns=[*keys, "output_type_id", "value"])
    outcomes = forecasts[["location", "target", "target_end_date"]].drop_duplicates()
    scored = score(forecasts, outcomes.assign(observed=100))
    fits = forecasts[keys[:3]].drop_duplicates().query("model_id != 'baseline'").assign(status="ok")
    tables = {"scored": scored, "scores": summarise(scored), "fits": fits}
    for name, table in (tables | {"operators": compare_operators(scored, fits)}).items():
        write_csv(folder.parent / "backtest/places" / folder.name / f"{name}.csv", table)


YEARLY_MODEL = """\
time_unit: year
infected: [I_h]
parameters:
  β_h: {range: [0, 2], prior: uniform, description: "50% of $5 & {more} #1"}
  Gamma2: 0.5
  few_weeks: 1
equations:
  S: Gamma2 * I_h - few_weeks * β_h * S * I_h / N
  I_h: few_weeks * β_h * S * I_h / N - Gamma2 * I_h
observe: {cases: Gamma2 * I_h}
initial: {S: 99900, I_h: {range: [30, 300]}}
"""


def write_yearly_study(folder):
    """Prevalence is logistic, with an R0 of 1.5."""
    middles = np.arange(40) + 0.5
    counts = np.random.default_rng(1).poisson(0.5 * 33_333 / (1 + 332 * np.exp(-middles / 4)))
    rows = "".join(f"{1980 + year},{count}\n" for year, count in enumerate(counts))
    (folder / "counts.csv").write_text(f"year,new_cases\n{rows}")
    (folder / "sis.yaml").write_text(YEARLY_MODEL, encoding="utf-8")
    config = {"source": "counts.csv", "population": 100_000, "models": ["sis.yaml"]}
    config |= {"operators": ["caputo"], "transmission": "as_written", "analysis_draws": 20}
    (folder / "config.yaml").write_text(yaml.safe_dump(config))
