"""A tree of draws in a netCDF file, which is small and quick to read."""

from collections.abc import Collection
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
import xarray as xr
from xarray.backends import NetCDF4DataStore

from fracepi.arrays import Array
from fracepi.files import write_bytes

# Binary digits. A draw moves by under 0.002%, far less than the Monte Carlo error of any estimate.
_KEPT_BITS = 16
# These are averaged or summed over thousands of values, or shown to three digits.
_KEPT_BITS_BY_GROUP = {"log_likelihood": 11, "prior": 11}
# Below this, the index of a compressed variable takes more room than it saves.
_LEAST_COMPRESSED = 1000
_MOST_TIES = 20


def rounded(draws: Array, bits: int = _KEPT_BITS) -> Array:
    """A long variable's draws, along the first axis. A scalar's keep every digit."""
    if draws.dtype != np.float64 or draws.ndim < 2:
        return draws
    fraction, exponent = np.frexp(draws)
    short = np.ldexp(np.round(fraction * 2.0**bits), exponent - bits)
    least, most = draws.min(axis=0), draws.max(axis=0)
    # A fixed value is left alone, as is one whose draws differ only in late digits.
    with np.errstate(invalid="ignore"):
        is_safe = np.maximum(-least, most) * 2.0**-bits < draws.std(axis=0) / 50
    # ArviZ's LOO fits a curve to the lowest draws, and fails if they are all the same.
    is_safe &= np.count_nonzero(short == short.min(axis=0), axis=0) <= _MOST_TIES
    return np.where(is_safe, short, draws)


def _rounded(values: xr.DataArray, group: str) -> xr.DataArray:
    if "draw" not in values.dims:
        return values
    array, bits = np.concatenate(values.to_numpy()), _KEPT_BITS_BY_GROUP.get(group, _KEPT_BITS)
    short = rounded(array, bits).clip(array.min(axis=0), array.max(axis=0))
    return values.copy(data=short.reshape(values.shape))


def shortened(tree: xr.DataTree) -> xr.DataTree:
    """Without the last digits of its long variables, which are noise and cannot be compressed."""
    groups = tree.to_dict(relative=True).items()
    return xr.DataTree.from_dict({name: one.map(_rounded, True, (name,)) for name, one in groups})


def write_tree(tree: xr.DataTree, path: Path) -> None:
    """Python writes the bytes, since netCDF's own errors do not say when a disk is full."""
    packed = {"compression": "zlib", "complevel": 4, "shuffle": True}
    encoding = {
        node.path: {
            name: {**packed, "chunksizes": values.shape}
            for name, values in node.data_vars.items()
            if values.size >= _LEAST_COMPRESSED
        }
        for node in tree.subtree
    }
    write_bytes(path, bytes(tree.to_netcdf(engine="netcdf4", encoding=encoding)))


def _read_group(group: Any, children: Collection[str] = ()) -> xr.DataTree:
    dates = xr.coders.CFDatetimeCoder(time_unit="us")  # Nanoseconds reach back only to 1677.
    wanted = (name for name in group.groups if not children or name in children)
    return xr.DataTree(
        xr.open_dataset(NetCDF4DataStore(group), decode_times=dates).load(),
        {name: _read_group(group[name]) for name in wanted},
    )


def read_tree(path: Path, groups: Collection[str] = ()) -> xr.DataTree:
    """With only these groups, if any are named."""
    with netCDF4.Dataset("posterior", memory=path.read_bytes()) as file:
        return _read_group(file, groups)
