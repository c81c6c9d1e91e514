"""The chains against densities whose laws are known."""

import time
from dataclasses import replace
from functools import partial

import numpy as np
import pytensor.tensor as pt
import pytest
from pytensor.raise_op import Assert
from scipy import stats

from fracepi.cores import SPARE_CORES
from fracepi.graphs.tape import Tape
from fracepi.inference.sampling.chains import Attempt, Chains, NoStartError
from fracepi.inference.sampling.hmc import Hmc, dispersed_starts
from fracepi.inference.sampling.mass_matrix import fitted_scales
from fracepi.inference.sampling.regions import Region, log_shares
from fracepi.inference.sampling.teams import drawing


def function_of(logp_of, size=3, gradient=None):
    point, tape = pt.dvector(), Tape()
    tape.add_input(point, np.zeros(size))
    logp = logp_of(point)
    return tape.function([logp, gradient(point) if gradient else pt.grad(logp, point)])


def hmc_on(*density, starts=None, **options):
    function, rng = function_of(*density, **options), np.random.default_rng(1)
    return Hmc(function, starts or dispersed_starts(function, 4, rng), rng, time.monotonic() + 600)


def attempt(draws, chains=4):
    return Attempt(chains, 40, draws, 0.8)


def chains_on(logp_of, draws=200, **options):
    return hmc_on(logp_of, **options).run(attempt(draws))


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


def two_modes(point):
    """A fifth lies in a mode that is five times narrower, beyond a valley that is never crossed."""
    wide = -((point[0] + 9) ** 2) / 2 + np.log(0.8)
    narrow = -(((point[0] - 2) / 0.2) ** 2) / 2 + np.log(0.2 / 0.2)
    return pt.logaddexp(wide, narrow) - (point[1:] ** 2).sum() / 2


@pytest.fixture
def stuck():
    hmc = hmc_on(two_modes, starts=[np.array([2.0, 0, 0]), np.array([-9.0, 0, 0])] * 4)
    in_narrow = (hmc.run(attempt(200, 8)).points[..., 0] > 0).mean(axis=1)
    assert set(in_narrow) == {0, 1}
    hmc.divide()
    return hmc


def test_a_region_for_each_mode_gives_each_its_share_in_every_chain(stuck):
    first = stuck.run(attempt(1000, 8)).points[..., 0]
    np.testing.assert_allclose((first > 0).mean(axis=1), 0.2, atol=0.04)
    assert (first > 0).mean() == pytest.approx(0.2, abs=0.015)
    assert (first[first > 0].std(), first[first < 0].std()) == pytest.approx((0.2, 1), rel=0.06)


def three_modes(point):
    """A half, 0.4 and a tenth. The last two share a side of the direction that parts the first."""
    x, y = point[0], point[1]
    parts = [((x - a) ** 2 + (y - b) ** 2) / -2 for a, b in ((-30, 0), (30, 8), (30, -8))]
    return pt.logsumexp(pt.stack(parts) + np.log([0.5, 0.4, 0.1]))


def test_two_modes_that_fell_into_one_region_are_parted_later():
    starts = [np.array(one, float) for one in [(-30, 0)] * 5 + [(30, 8), (30, 8), (30, -8)]]
    hmc = hmc_on(three_modes, 2, starts=starts)
    hmc.run(attempt(200, 8))
    hmc._regions.append(
        hmc._regions[0]._replace(direction=np.array([1.0, 0]), terms=np.array([0, 5.0, 0]))
    )
    hmc.run(attempt(200, 8))
    hmc.divide()
    assert len(set(hmc._homes(np.array(starts)))) == 3
    x, y = hmc.run(attempt(1500, 8)).points.transpose(2, 0, 1)
    for inside, share in ((x < 0, 0.5), ((x > 0) & (y < 0), 0.1)):
        np.testing.assert_allclose(inside.mean(axis=1), share, atol=0.05)
        assert inside.mean() == pytest.approx(share, abs=0.015)


def test_a_point_s_shares_add_up_to_1():
    rng = np.random.default_rng(1)
    regions = [Region.standard(3)] + [
        Region.standard(3)._replace(direction=rng.normal(size=3), terms=rng.normal(size=3))
        for _ in range(4)
    ]
    np.testing.assert_allclose(np.exp(log_shares(regions, rng.normal(0, 5, (99, 3)))).sum(0), 1)


def test_a_draw_answers_for_the_divergences_that_are_left_out():
    chains = Chains(np.arange(7.0).reshape(1, 7, 1), {"diverging": np.arange(7)[None] % 5 == 1})
    kept = chains.only(np.array([0, 2, 5]))
    assert kept.points.ravel().tolist() == [0, 2, 5]
    assert kept.statistics["diverging"].tolist() == [[True, False, True]]


def test_new_variables_keep_the_modes_that_were_found(stuck):
    shift, stretch = np.array([-9.0, 1, 0]), np.array([2.0, 1, 0.5])
    moved = function_of(lambda point: two_modes(shift + stretch * point))
    stuck.carry_over(moved, lambda point: (point - shift) / stretch)
    first = shift[0] + stretch[0] * stuck.run(attempt(500, 8)).points[..., 0]
    assert (first > 0).mean() == pytest.approx(0.2, abs=0.025)


def test_regions_that_overlap_leave_a_long_tail_as_it_is():
    hmc = hmc_on(lambda point: -2 * pt.log1p(point[0] ** 2 / 3) + point[1] - pt.exp(point[1]), 2)
    hmc.run(attempt(300))
    hmc._regions.append(
        hmc._regions[0]._replace(direction=np.ones(2), terms=np.array([-1, 1, 0.2]))
    )
    first, second = hmc.run(attempt(4000)).points.reshape(-1, 2).T
    levels = np.array([0.02, 0.2, 0.5, 0.8, 0.98])
    for draws, law in ((first, stats.t(3)), (second, stats.gumbel_l())):
        np.testing.assert_allclose((draws[:, None] < law.ppf(levels)).mean(0), levels, atol=0.015)


def test_a_chain_holds_its_course_and_turns_round_at_a_wall():
    def box(point):
        return pt.switch(abs(point[0]) < 4, 0.0, -np.inf)

    hmc = hmc_on(box, 1, gradient=lambda point: 0 * point, starts=[np.zeros(1)] * 4)
    regions, once = (
        [Region.standard(1)._replace(step=0.1, duration=1)],
        Attempt(4, 0, 4000, 0.8, tries=1),
    )
    moves = hmc._follow(partial(drawing, regions, once, np.inf), hmc._chains)
    paths = np.array([[one["state"][0, 0] for one in own[:4000]] for own in moves])
    strides = np.diff(paths)
    assert np.corrcoef(strides[:, 1:].ravel(), strides[:, :-1].ravel())[0, 1] > 0.3
    shares = np.histogram(paths, 8, (-4, 4))[0] / paths.size
    np.testing.assert_allclose(shares, 1 / 8, atol=0.02)


def test_a_normal_density_gets_no_second_region():
    hmc = hmc_on(lambda point: -(point**2).sum() / 2, 20)
    hmc.run(attempt(500))
    hmc.divide()
    assert len(hmc._regions) == 1


def test_the_mass_matrix_is_near_a_normal_s_covariance_from_few_draws():
    rng = np.random.default_rng(1)
    turn = stats.ortho_group.rvs(20, random_state=rng)
    root = turn * np.geomspace(0.5, 2, 20) @ turn.T
    points = rng.standard_normal((200, 20)) @ root
    scales, _ = fitted_scales(points, -points @ np.linalg.inv(root @ root), np.eye(20))
    np.testing.assert_allclose(np.linalg.svdvals(np.linalg.solve(scales, root)), 1, atol=0.25)


@pytest.mark.parametrize("may_stop", [False, True])
def test_a_run_stops_early_for_a_stuck_chain_only_if_it_may(may_stop):
    def far_and_narrow(point):
        narrow = -(((point[0] - 50) / 0.03) ** 2) / 2
        return pt.logaddexp(-(point[0] ** 2) / 2, narrow) - (point[1:] ** 2).sum() / 2

    hmc = hmc_on(far_and_narrow, starts=[np.array([50.0, 0, 0]), *np.eye(3)])
    draws = hmc.run(replace(attempt(300), may_stop=may_stop)).points.shape[1]
    assert 30 <= draws < 150 if may_stop else draws == 300
    # The other three did not wait for it.
    assert len(hmc._seen) > 10 * draws


def test_a_cliff_that_no_step_resolves_counts_as_divergent():
    chains = chains_on(lambda point: -(point**2).sum() / 2 - 1e4 * (point[0] > 1.5))
    assert chains.statistics["diverging"].mean() > 0.02
    assert chains.points[..., 0].max() <= 1.5


def test_the_cores_do_not_change_the_draws():
    found = []
    for spare in (0, 3):
        token = SPARE_CORES.set(lambda spare=spare: spare)
        found.append(hmc_on(funnel, starts=[*np.eye(9, 3)]).run(attempt(200, 9)).points)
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
