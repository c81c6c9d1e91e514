"""R-hat and the ESS against ArviZ's."""

import numpy as np
import pytest
from arviz_stats.base import array_stats
from scipy import signal

from fracepi.inference.sampling.diagnostics import diagnose, rhat_and_ess


@pytest.mark.parametrize(("chains", "draws"), [(4, 500), (2, 51), (3, 10), (6, 137)])
def test_they_are_arvizs(chains, draws):
    noise = np.random.default_rng(draws).standard_normal((chains, draws))
    walks = [signal.lfilter([1], [1, -memory], noise) for memory in (-0.7, 0, 0.5, 0.95, 1)]
    apart, wider = noise + np.arange(chains)[:, None], noise * np.arange(1, chains + 1)[:, None]
    found = np.array([*walks, apart, wider, np.round(walks[2]), np.exp(3 * noise), noise > 1])
    rhat, ess = rhat_and_ess(found)
    tail = array_stats.ess(found, method="tail", prob=(0.05, 0.95))
    np.testing.assert_allclose(rhat, array_stats.rhat(found), rtol=1e-9)
    np.testing.assert_allclose(ess, np.minimum(array_stats.ess(found), tail), rtol=1e-9)


@pytest.mark.parametrize("fault", ["a gap", "chains that never move"])
def test_what_cannot_be_judged_is_a_miss(fault):
    good = np.random.default_rng(1).standard_normal((4, 500))
    bad = np.where(good > 3, np.nan, good) if fault == "a gap" else good[:, :1].repeat(500, axis=1)
    none_diverge = np.zeros(good.shape, bool)
    assert not diagnose({"good": good}, none_diverge).misses
    found = diagnose({"good": good, "bad": bad}, none_diverge)
    assert len(found.misses) == 2 and found.rhat_of == found.ess_of == "bad"
