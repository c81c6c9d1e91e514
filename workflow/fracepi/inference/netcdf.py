"""A tree of draws in a netCDF file, which is small and quick to read."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import h5py
import numpy as np
import xarray as xr

from fracepi.arrays import Array

# Binary digits. A draw moves by under 0.002%, far less than the Monte Carlo error of any estimate.
_KEPT_BITS = 16
# These are averaged or summed over thousands of values, or shown to three digits.
_KEPT_BITS_BY_GROUP = {"log_likelihood": 11, "prior": 11}
# Below this, the index of a compressed variable takes more room than it saves.
_LEAST_COMPRESSED = 1000
_HDF5_ATTRIBUTES = ("CLASS", "NAME", "DIMENSION_LIST", "REFERENCE_LIST", "_Netcdf4", "_NCProp")
_ONLY_A_DIMENSION = b"This is a netCDF dimension but not a netCDF variable"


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
    packed = {"compression": "gzip", "compression_opts": 4, "shuffle": True}
    encoding = {
        node.path: {
            name: {**packed, "chunksizes": values.shape}
            for name, values in node.data_vars.items()
            if values.size >= _LEAST_COMPRESSED
        }
        for node in tree.subtree
    }
    tree.to_netcdf(path, engine="h5netcdf", encoding=encoding)


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray) and value.size == 1:
        return value.ravel()[0]
    return value.decode() if isinstance(value, bytes) else value


def _attributes(node: Any) -> dict[str, Any]:
    return {k: _plain(node.attrs[k]) for k in node.attrs if not k.startswith(_HDF5_ATTRIBUTES)}


def _dimension(scale: h5py.Dataset, known: dict[Any, str]) -> str:
    """Asking HDF5 for the name is slow, and needed only for a dimension of a group above."""
    return known.get(scale.id) or str(scale.name).rpartition("/")[2]


def _dataset(group: h5py.Group) -> xr.Dataset:
    arrays = {name: one for name, one in group.items() if isinstance(one, h5py.Dataset)}
    names = {one.id: name for name, one in arrays.items() if one.is_scale}
    variables = {}
    for name, one in arrays.items():
        if one.is_scale and one.attrs["NAME"].startswith(_ONLY_A_DIMENSION):
            continue
        dims = [name] if one.is_scale else [_dimension(axis[0], names) for axis in one.dims]
        values = one.asstr()[()].astype(str) if h5py.check_string_dtype(one.dtype) else one[()]
        variables[name] = xr.Variable(dims, values, _attributes(one))
    dates = xr.coders.CFDatetimeCoder(time_unit="us")  # Nanoseconds reach back only to 1677.
    return xr.decode_cf(xr.Dataset(variables, attrs=_attributes(group)), decode_times=dates).load()


def _groups(group: h5py.Group) -> Iterator[h5py.Group]:
    yield group
    for name in group:
        if group.get(name, getclass=True) is h5py.Group:
            yield from _groups(group[name])


def read_tree(path: Path | str) -> xr.DataTree:
    """As `xarray.load_datatree`, which takes several times as long over so many small variables."""
    with h5py.File(path, "r") as file:
        return xr.DataTree.from_dict({group.name: _dataset(group) for group in _groups(file)})
