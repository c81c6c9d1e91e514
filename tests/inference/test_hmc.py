"""The chains against densities whose laws are known."""

import time

import numpy as np
import pytensor.tensor as pt
import pytest
from pytensor.raise_op import Assert
from scipy import stats

from fracepi.cores import SPARE_CORES
from fracepi.graphs.tape import Tape
from fracepi.inference.sampling.chains import Attempt, NoStartError
from fracepi.inference.sampling.hmc import Hmc


def chains_on(logp_of, draws=200, size=3, gradient=None):
    point, tape = pt.dvector(), Tape()
    tape.add_input(point, np.zeros(size))
    logp = logp_of(point)
    function = tape.function([logp, gradient(point) if gradient else pt.grad(logp, point)])
    rng = np.random.default_rng(1)
    return Hmc(function, Attempt(4, 60, draws, 0.8), rng, time.monotonic() + 600).run(draws)


def funnel(point):
    """The first entry is a standard normal, and the others' log spread is 1.5 times it."""
    log_spread = 1.5 * point[0]
    return -(point[0] ** 2) / 2 - ((point[1:] * pt.exp(-log_spread)) ** 2 / 2 + log_spread).sum()


def test_retries_take_the_chains_down_the_neck_of_a_funnel():
    chains = chains_on(funnel, draws=12_000, size=2)
    first, second = chains.points.reshape(-1, 2).T
    levels = [0.01, 0.1, 0.5]
    np.testing.assert_allclose(np.quantile(first, levels), stats.norm.ppf(levels), atol=0.15)
    assert (second * np.exp(-1.5 * first))[first < -1.5].std() == pytest.approx(1, abs=0.06)
    assert chains.statistics["diverging"].mean() < 0.005


def test_unequal_scales_are_learnt():
    spreads = np.array([0.2, 1.0, 3.0])
    chains = chains_on(lambda point: -((point / spreads) ** 2).sum() / 2, draws=1500)
    np.testing.assert_allclose(chains.points.std(axis=(0, 1)), spreads, rtol=0.06)
    assert chains.statistics["acceptance_rate"].mean() == pytest.approx(0.8, abs=0.12)


def test_a_cliff_that_no_step_resolves_counts_as_divergent():
    chains = chains_on(lambda point: -(point**2).sum() / 2 - 1e4 * (point[0] > 1.5))
    assert chains.statistics["diverging"].mean() > 0.02
    assert chains.points[..., 0].max() <= 1.5


def test_the_cores_do_not_change_the_draws():
    found = []
    for spare in (0, 3):
        token = SPARE_CORES.set(lambda spare=spare: spare)
        found.append(chains_on(funnel).points)
        SPARE_CORES.reset(token)
    np.testing.assert_array_equal(*found)


def test_a_density_with_no_finite_point_is_a_failure_to_start():
    with pytest.raises(NoStartError):
        chains_on(lambda point: pt.log(-1 - (point**2).sum()))


def test_an_exception_in_the_density_comes_out_of_the_sampler():
    def logp(point):
        return Assert("the true cause")(-(point**2).sum() / 2, point[0] < 2.5)

    with pytest.raises(AssertionError, match="the true cause"):
        chains_on(logp, gradient=lambda point: -point)
