from pathlib import Path

import arviz as az
import numpy as np
import pytest
import xarray as xr

from fracepi.inference.netcdf import read_tree, shortened, write_tree
from fracepi.inference.result import load_draws, load_fit

DATES = xr.coders.CFDatetimeCoder(time_unit="us")
RNG = np.random.default_rng(0)
DRAWS = {
    "order": RNG.uniform(0.5, 1, (4, 500)),
    "wide": RNG.lognormal(0, 3, (4, 500, 2)),
    "at_its_bound": 0.3 - RNG.exponential(0.1, (4, 500, 2)) ** 3,
    "narrow": RNG.normal(0.999, 1e-6, (4, 500, 2)),
    "fixed": np.full((4, 500, 2), 0.9),
    "with_gaps": np.where(RNG.random((4, 500, 2)) < 0.1, -np.inf, RNG.random((4, 500, 2))),
}


def tree_of(draws):
    group = xr.Dataset({k: (("chain", "draw", "step")[: v.ndim], v) for k, v in draws.items()})
    return xr.DataTree.from_dict({"posterior": group})


@pytest.mark.parametrize("number", [1, 2])
def test_arviz_and_fracepi_read_each_others_files(number, tmp_path):
    file = Path(__file__).parent / "stored" / f"posterior-{number}.nc"
    theirs = xr.load_datatree(file, engine="h5netcdf", decode_times=DATES)
    xr.testing.assert_identical(read_tree(file), theirs)
    theirs["posterior/own"] = xr.Dataset({"é": ("chain", theirs["posterior"]["chain"].data > 0)})
    write_tree(theirs, tmp_path / "again.nc")
    xr.testing.assert_identical(read_tree(tmp_path / "again.nc"), theirs)
    xr.testing.assert_equal(az.from_netcdf(tmp_path / "again.nc").load(), theirs)
    assert list(read_tree(tmp_path / "again.nc")["posterior"]) == list(theirs["posterior"])


@pytest.mark.parametrize("number", [1, 2])
def test_a_fit_can_be_read_with_its_draws_alone(number):
    file = Path(__file__).parent / "stored" / f"posterior-{number}.nc"
    whole, part = load_fit(file), load_draws(file)
    assert "log_likelihood" in whole.tree.children.keys() - part.tree.children.keys()
    xr.testing.assert_identical(part.posterior, whole.posterior)
    assert part.summary == whole.summary


def test_shortening_moves_no_draw_far_or_out_of_range():
    short = shortened(tree_of(DRAWS))["posterior"]
    for name in ("order", "narrow", "fixed", "with_gaps"):
        np.testing.assert_array_equal(short[name], DRAWS[name])
    for name in ("wide", "at_its_bound"):
        np.testing.assert_allclose(short[name], DRAWS[name], rtol=2e-5)
    assert short["at_its_bound"].max() <= 0.3


def test_shortened_draws_take_under_two_fifths_of_the_room(tmp_path):
    draws = RNG.normal(size=(4, 2000, 40))
    write_tree(shortened(tree_of({"x": draws})), tmp_path / "short.nc")
    assert (tmp_path / "short.nc").stat().st_size < 0.4 * draws.nbytes
