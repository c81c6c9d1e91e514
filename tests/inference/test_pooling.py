"""The pooled order, against closed forms and a joint model that is integrated by brute force."""

import numpy as np
import pytest
from scipy import stats

from fracepi.inference.order_density import OrderDensity, Sample
from fracepi.inference.pooling import pool, pool_drawing_more
from fracepi.inference.verdict import judge
from fracepi.solver.operators import OPERATORS


def law(mean, sd):
    return stats.truncnorm((0.5 - mean) / sd, (1 - mean) / sd, mean, sd)


def density(mean, sd, seed=0):
    return OrderDensity.of(law(mean, sd).rvs(4000, seed), (0.5, 1), 4000)


def pooled(*places):
    each = {f"p{i}": density(*one, seed=i) for i, one in enumerate(places)}
    return pool(each, OPERATORS["caputo"], drifts=True)


@pytest.mark.parametrize(
    ("mean", "sd"), [(0.9, 0.1), (1.05, 0.02), (0.7, 5), (0.99, 0.005), (1, 3e-4), (0.9999, 1e-4)]
)
def test_the_density_is_right_at_the_boundary(mean, sd):
    found = density(mean, sd)
    gap = found.log_ratio(np.ones(1))[0] - np.log(0.5 * law(mean, sd).pdf(1))
    assert abs(gap) < 0.05 + 3 * found.error(1.0) < 0.5


def test_far_from_1_the_evidence_for_memory_is_not_overstated():
    found = density(0.8, 0.02).log_ratio(np.ones(1))[0]
    assert np.log(0.5 * law(0.8, 0.02).pdf(1)) < found < -10


def test_normal_likelihoods_multiply():
    together = pooled((0.85, 0.1), (0.8, 0.1), (0.9, 0.1), (0.85, 0.1)).together
    exact = law(0.85, 0.05)
    found = [together[f"order_{level}"] for level in ("q05", "median", "q95")]
    assert found == pytest.approx(exact.ppf([0.05, 0.5, 0.95]), abs=0.006)
    error = together["log_bayes_factor_error"]
    assert together["log_bayes_factor"] == pytest.approx(-np.log(0.5 * exact.pdf(1)), abs=3 * error)
    assert together["log_bayes_factor_differ"] < 0


def test_orders_that_press_against_1_multiply():
    together, exact = pooled(*[(1, 4e-4)] * 4).together, law(1, 2e-4)
    assert together["order_verdict"] == "classical"
    assert together["order_q05"] == pytest.approx(exact.ppf(0.05), abs=5e-5)
    assert together["log_bayes_factor"] == pytest.approx(-np.log(0.5 * exact.pdf(1)), abs=0.3)


def test_the_hierarchy_agrees_with_weighted_draws_from_its_prior():
    places, rng = [(0.7, 0.06), (0.95, 0.06), (0.85, 0.15)], np.random.default_rng(1)
    mean, spread = rng.uniform(0.5, 1, 400_000), np.abs(rng.normal(0, 0.1, 400_000))
    orders = (mean + spread * rng.standard_normal((3, 400_000))).clip(0.5, 1)
    weights, shared = (
        np.prod([stats.norm.pdf(s, *one) for s, one in zip(each, places, strict=True)], axis=0)
        for each in (orders, [mean] * 3)
    )
    found = pooled(*places)
    exact = np.quantile(orders, 0.5, axis=1, weights=weights, method="inverted_cdf")
    assert [one["shrunken_median"] for one in found.places] == pytest.approx(exact, abs=0.01)
    differ = np.log(weights.mean() / shared.mean())
    assert found.together["log_bayes_factor_differ"] == pytest.approx(differ, abs=0.3)


def test_places_that_barely_overlap_are_warned_of():
    found = pooled((0.6, 0.01), (0.9, 0.03), (0.8, 1))
    assert [one["too_few_draws"] for one in found.places] == [False, True, False]
    assert "orders differ" in found.warnings[0] and "Too few draws of p1" in found.warnings[1]
    assert found.places[0]["order_without"] == pytest.approx(0.9, abs=0.01)


def test_further_draws_find_the_shared_order_of_places_that_barely_overlap():
    places = {"low": (0.7, 0.02), "high": (0.9, 0.02), "vague": (0.8, 1), "sharp": (0.87, 0.015)}
    each = {name: density(*one, seed=i) for i, (name, one) in enumerate(places.items())}

    def draw(name, bounds):
        mean, sd = places[name]
        within = stats.truncnorm(*(np.array(bounds) - mean) / sd, mean, sd)
        return Sample(within.rvs(1000, 1), bounds, 1000)

    means, sds = np.transpose(list(places.values()))
    exact = np.average(means, weights=sds**-2)
    rough = pool(each, OPERATORS["caputo"], True)
    found = pool_drawing_more(each, OPERATORS["caputo"], True, draw)
    assert abs(rough.together["order_median"] - exact) > 0.02
    assert found.together["order_median"] == pytest.approx(exact, abs=0.005)
    assert [bool(one["further_fits"]) for one in found.places][:3] == [True, True, False]


def test_memory_that_one_place_decides_is_warned_of():
    found = pooled((0.8, 0.03), (1.0, 0.3), (1.0, 0.3))
    assert found.together["order_verdict"] == "fractional"
    assert found.warnings == ["The evidence for memory rests on p0 alone."]


def test_many_vague_places_can_show_that_there_is_no_memory():
    assert pooled(*[(1.0, 0.1)] * 2).together["order_verdict"] == "not_identified"
    assert pooled(*[(1.0, 0.1)] * 12).together["order_verdict"] == "classical"


@pytest.mark.parametrize("evidence", [0, 9])
def test_a_verdict_speaks_of_drifting_transmission_only_if_it_drifts(evidence):
    words = [judge(OPERATORS["abc"], (0.7, 0.9), evidence, 0, 0.9, d)[1] for d in (True, False)]
    assert ["ransmission" in one for one in words] == [True, False]


def test_strong_evidence_for_an_order_near_1_is_not_called_a_tie():
    verdict, words = judge(OPERATORS["caputo"], (0.93, 0.96), 11, 1.3, 0.99, True)
    assert verdict == "not_identified"
    assert "may be above 0.95" in words and "alike" not in words
