"""Loading, fitting, forecasting and plotting from Python, without Snakemake."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from fracepi.data import preparation
from fracepi.data.preparation import Prepared
from fracepi.data.window import Window
from fracepi.errors import InputError
from fracepi.forecast.settings import ForecastSettings
from fracepi.inference import fitting
from fracepi.inference.result import Fit
from fracepi.inference.settings import FitSettings, SamplerSettings
from fracepi.models.loading import load_model
from fracepi.models.model import Model
from fracepi.models.series import series_read_by
from fracepi.store import derive_seed
from fracepi.validation import validate

if TYPE_CHECKING:
    import pymc as pm
    from matplotlib.figure import Figure

    from fracepi.forecast.predictive import Forecast
    from fracepi.report.charts import Chart


def load_series(
    source: str | Path | pd.DataFrame | pd.Series = "bundled",
    country: str | None = None,
    *,
    model: Model | str | Path | None = None,
    **settings: Any,
) -> Prepared:
    """One place's cleaned counts and phases: cases and deaths, or what `model` observes.

    `source` is "bundled", "jhu", "who", a file, a URL or a pandas table. `country` names the place,
    and may be left out if there is only one. `settings` are the config's keys for data, such as
    `until`, `population` and `window_weeks`.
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

    `series` comes from `load_series`. `model` is a built-in name, a file or a loaded model.
    `operator` is the kind of derivative, such as "classical", "caputo", "cf" or "abc". The same
    `seed` gives the same draws. `settings` are the config's keys for a fit, such as
    `generation_interval` and `priors`.
    """
    window, checked = _checked("fracepi.fit", series, model, settings)
    return fitting.fit(window, model, operator, checked, derive_seed(seed, window.place, "fit"))


def _checked(
    caller: str, series: Prepared, model: Model | str | Path, settings: dict[str, Any]
) -> tuple[Window, FitSettings]:
    if not isinstance(series, Prepared):
        raise InputError(f"{caller} takes a series: pass your data to fracepi.load_series first.")
    checked = validate(FitSettings, settings, caller)
    fitting.check_delays([load_model(model)], checked)
    return (series.as_written if checked.transmission == "as_written" else series).window, checked


def build_model(
    series: Prepared, model: Model | str | Path, operator: str = "classical", **settings: Any
) -> "pm.Model":
    """The PyMC model that `fit` samples, to read or to extend.

    `series`, `model`, `operator` and `settings` are as for `fit`.
    """
    from fracepi.inference.model.build import build

    window, checked = _checked("fracepi.build_model", series, model, settings)
    loaded = fitting.checked_model(model, operator, checked)
    if window.too_little_data:
        raise InputError(f"There is no model to build for {window.name}. {window.too_little_data}")
    return build(fitting.design_for(window, loaded, operator, checked)).model


def sample(model: "pm.Model", seed: int = 1, *, sampler: dict[str, Any] | None = None) -> Fit:
    """Sample a `model` from `build_model`, however it has been extended since.

    The same `seed` gives the same draws. `sampler` is the config's key, and replaces any that
    `build_model` was given.
    """
    from fracepi.inference.estimation import fit_extension
    from fracepi.inference.model.build import design_of

    design = design_of(model)
    if sampler is not None:
        update = {"sampler": validate(SamplerSettings, sampler, "fracepi.sample")}
        design = replace(design, settings=design.settings.model_copy(update=update))
    return fit_extension(model, design, derive_seed(seed, design.window.place, "fit"))


def predict(result: Fit, weeks: int = 4, *, seed: int = 1, **outlook: Any) -> "Forecast":
    """Forecast the `weeks` after the series' `until`. Past four weeks it is a projection.

    `result` is an `ok` fit. The same `seed` gives the same forecast. `outlook` are the keys of the
    config's `forecast` section, such as `hold=True`.
    """
    from fracepi.forecast.predictive import forecast

    given = {"forecast_weeks": weeks, "forecast": outlook}
    settings = validate(ForecastSettings, given, "fracepi.predict")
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
        data_chart(series.table, series.phases, name, one.kind, position == 0, one.period)
        for position, (name, one) in enumerate(series.series.items())
        if len(one.days)
    ]


def _fit_charts(result: Fit, forecast: "Forecast | None") -> list["Chart"]:
    from fracepi.report.saved import wide_forecast
    from fracepi.report.time_charts import fit_chart, r_chart

    window, effective_r, fitted = result.window, result.rt, result.estimates.fitted()
    weeks = wide_forecast(forecast.weekly) if forecast else None
    found = [window.date_at(time + 1) for time in window.phase_starts]
    starts = [median for _, median, _ in result.details.get("phase_starts", ())] or found
    return [
        *(
            fit_chart(fitted, weeks, n, window.series[n].kind, row_days=window.period)
            for n in fitted["series"].unique()
        ),
        r_chart({"R": effective_r}, list(pd.to_datetime(starts))),
    ]


def plot(result: Prepared | Fit, forecast: "Forecast | None" = None) -> "Figure":
    """A Matplotlib figure of `result`: a series, or a fit with its R and any `forecast`."""
    from fracepi.report.charts import stacked

    if isinstance(result, Prepared):
        return stacked(_data_charts(result))
    if not isinstance(result, Fit):
        raise InputError("fracepi.plot takes a series or a fit, as in plot(fit, forecast).")
    return stacked(_fit_charts(result, forecast))
