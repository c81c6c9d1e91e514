"""Made-up epidemics whose truth is known, solved without any of the fit's code."""

import numpy as np
import pandas as pd
import pytest
from sample_models import SIR

from fracepi.data.preparation import load_series
from fracepi.models.loading import parse_model
from fracepi.solver.counts import simulate_counts


@pytest.fixture(scope="session")
def sir():
    return parse_model(SIR)


@pytest.fixture(scope="session")
def wave(sir):
    """The window of a full wave with R0 = 3, at any order."""

    def window(order, days):
        table = simulate_counts(sir, "caputo", order, days, step=0.25, noise=0.15, seed=4)
        return load_series(table).window

    return window


@pytest.fixture(scope="session")
def window_of():
    def window(cases, population=50_000_000, deaths=None, **settings):
        table = pd.DataFrame({"date": pd.date_range("2020-03-02", periods=len(cases))})
        table["new_cases"] = np.round(cases)
        if deaths is not None:
            table["new_deaths"] = np.round(deaths)
        return load_series(table, population=population, **settings).window

    return window
