"""Loading, fitting, forecasting and plotting from Python, without Snakemake."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from fracepi.data import preparation
from fracepi.data.preparation import Prepared
from fracepi.errors import InputError
from fracepi.forecast.settings import ForecastSettings
from fracepi.inference import fitting
from fracepi.inference.result import Fit
from fracepi.inference.settings import FitSettings
from fracepi.models.loading import load_model
from fracepi.models.model import Model
from fracepi.pipeline.subjects import series_read_by
from fracepi.store import derive_seed
from fracepi.validation import validate

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from fracepi.forecast.predictive import Forecast
    from fracepi.report.charts import Chart


def load_series(
    source: str | Path | pd.DataFrame = "bundled",
    country: str | None = None,
    *,
    model: Model | str | Path | None = None,
    **settings: Any,
) -> Prepared:
    """One place's cleaned counts and phases: cases and deaths, or what `model` observes.

    `settings` are the config's keys for data, such as `until`, `population` and `window_weeks`.
    """
    wanted = {} if model is None else series_read_by([load_model(model).for_calibration()])
    return preparation.load_series(source, country, **(wanted | settings))


def fit(
    series: Prepared,
    model: Model | str | Path,
    operator: str = "classical",
    *,
    seed: int = 1,
    **settings: Any,
) -> Fit:
    """Sample the posterior. Only a result whose `status` is `ok` has one.

    `settings` are the config's `priors`, `sampler` and `steps_per_day`.
    """
    if not isinstance(series, Prepared):
        raise InputError("fracepi.fit takes a series: pass your data to fracepi.load_series first.")
    checked = validate(FitSettings, settings, "fracepi.fit")
    window = series.window
    return fitting.fit(window, model, operator, checked, derive_seed(seed, window.place, "fit"))


def predict(result: Fit, weeks: int = 4, *, seed: int = 1) -> "Forecast":
    """Forecast the weeks after the series' `until`. Past four weeks it is a projection."""
    from fracepi.forecast.predictive import forecast

    settings = validate(ForecastSettings, {"forecast_weeks": weeks}, "fracepi.predict")
    window = result.window
    if result.status != "ok":
        raise InputError(f"A fit that is {result.status} has no forecast. {result.reason}")
    if window.stale:
        raise InputError(
            f"The reports stopped on {window.last_report}, too long before {window.until} for a "
            f"forecast. To forecast from then, load the series with until='{window.last_report}'."
        )
    return forecast(result, window.until, settings, derive_seed(seed, window.place, "forecast"))


def _data_charts(series: Prepared) -> list["Chart"]:
    from fracepi.report.time_charts import data_chart

    return [
        data_chart(series.table, series.phases, name, one.kind, leading=position == 0)
        for position, (name, one) in enumerate(series.series.items())
        if len(one.days)
    ]


def _fit_charts(result: Fit, forecast: "Forecast | None") -> list["Chart"]:
    from fracepi.inference import tables
    from fracepi.inference.posterior import prior_draws
    from fracepi.report.saved import wide_forecast
    from fracepi.report.time_charts import fit_chart, r_chart

    window, effective_r = result.window, tables.effective_r_table(result)
    rng = np.random.default_rng(result.seed)
    fitted = tables.fitted_table(result, prior_draws(result.design, 20, rng), rng)
    weeks = wide_forecast(forecast.weekly) if forecast else None
    starts = [effective_r["date"].iloc[time] for time in window.phase_starts]
    return [
        *(fit_chart(fitted, weeks, n, window.series[n].kind) for n in fitted["series"].unique()),
        r_chart({"R": effective_r}, starts),
    ]


def plot(result: Prepared | Fit, forecast: "Forecast | None" = None) -> "Figure":
    """A Matplotlib figure of a series, or of a fit with its R and any forecast."""
    from fracepi.report.charts import stacked

    if isinstance(result, Prepared):
        return stacked(_data_charts(result))
    if not isinstance(result, Fit):
        raise InputError("fracepi.plot takes a series or a fit, as in plot(fit, forecast).")
    return stacked(_fit_charts(result, forecast))
