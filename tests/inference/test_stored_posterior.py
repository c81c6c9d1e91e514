"""A posterior.nc of each format, cut to two draws a chain, must keep its meaning."""

from pathlib import Path

import numpy as np
import pytest

from fracepi.inference.likelihood import log_likelihood
from fracepi.inference.posterior import Draws
from fracepi.inference.result import FORMAT_VERSION, load_fit


@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
def test_stored_positions_give_the_stored_results(version):
    result = load_fit(Path(__file__).parent / "stored" / f"posterior-{version}.nc")
    positions = result.tree["unconstrained_posterior"]["position"].to_numpy().reshape(8, -1)
    draws = Draws.at(result.design, positions, plain=True)
    for name in result.posterior:
        np.testing.assert_allclose(draws.variables[name][1], result.draws(name), rtol=1e-6)
    stored = [result.tree["log_likelihood"][name].to_numpy() for name in result.window.series]
    again = log_likelihood(result.design.evidence.counts, draws.expected, draws.noise)
    np.testing.assert_allclose(again, np.concatenate(stored, axis=2).reshape(8, -1), rtol=1e-5)
