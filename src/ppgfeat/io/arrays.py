"""Files of named arrays: npy, npz, MATLAB and HDF5. Nothing is unpickled."""

import io
import math
from collections.abc import Iterator, Mapping
from typing import Any
from zipfile import ZipFile

import numpy as np
import pandas as pd

from ppgfeat._checks import require
from ppgfeat.io.names import Role, role_of
from ppgfeat.io.source import Source, check_size
from ppgfeat.io.tabular import interpret
from ppgfeat.io.text import Table

MOST_CHANNELS = 512  # in one matrix


def from_npy(content: bytes, hint: float | None) -> Source:
    """Read one array: a signal, a matrix of signals or a record array."""
    return _from_arrays({"": _load_npy(content)}, hint)


def from_npz(archive: ZipFile, hint: float | None) -> Source:
    """Read the arrays of an npz file."""
    return _from_arrays({name.removesuffix(".npy"): _load_npy(archive.read(name)) for name in archive.namelist()}, hint)


def _load_npy(content: bytes) -> np.ndarray:
    stream, form = io.BytesIO(content), np.lib.format
    read_header = form.read_array_header_1_0 if form.read_magic(stream) == (1, 0) else form.read_array_header_2_0
    shape, _, kind = read_header(stream)
    if kind.hasobject:
        raise ValueError("it holds pickled objects, which are never loaded; save plain arrays")
    if math.prod(shape) * kind.itemsize > len(content):
        raise ValueError(f"it is cut short: it declares the shape {shape} but has {len(content):,} bytes")
    return np.load(io.BytesIO(content), allow_pickle=False)


def from_matlab(content: bytes, hint: float | None) -> Source:
    """Read a MATLAB file up to version 7."""
    from scipy.io import loadmat, whosmat

    check_size(sum(math.prod(shape) for _, shape, _ in whosmat(io.BytesIO(content))))
    try:
        variables = loadmat(io.BytesIO(content), simplify_cells=True)
    except ValueError as error:
        raise ValueError(f"it is damaged or incomplete ({str(error).partition(';')[0]})") from error
    return _from_arrays(variables, hint)


def from_hdf5(content: bytes, hint: float | None) -> Source:
    """Read a MATLAB 7.3 file, or any HDF5 file."""
    h5py = require("h5py", "io")
    datasets = {}

    def collect(name: str, item: Any) -> None:
        if isinstance(item, h5py.Dataset) and not name.startswith("#") and not item.external and not item.is_virtual:
            datasets[name.replace("/", ".")] = item

    with h5py.File(io.BytesIO(content)) as file:
        file.visititems(collect)
        numeric = {
            n: d for n, d in datasets.items() if d.dtype.kind in "iuf" and d.attrs.get("MATLAB_class") != b"char"
        }
        if datasets and not numeric and "#refs#" in file:
            raise ValueError("it holds a cell array of many recordings; for the UCI set use ppgfeat.datasets.load_uci")
        check_size(sum(dataset.size or 0 for dataset in numeric.values()))
        return _from_arrays({**file.attrs, **{name: dataset[()] for name, dataset in numeric.items()}}, hint)


def _leaves(name: str, value: Any) -> Iterator[tuple[str, np.ndarray]]:
    """Yield each numeric array under a variable, with a dotted name."""
    if isinstance(value, np.ndarray) and value.dtype.names:
        value = {field: value[field] for field in value.dtype.names}
    if isinstance(value, Mapping):
        for key, inner in value.items():
            yield from _leaves(f"{name}.{key}" if name else key, inner)
    elif isinstance(value, np.ndarray | np.number | float | int) and np.asarray(value).dtype.kind in "iuf":
        yield name, np.squeeze(value)


def _from_arrays(variables: Mapping[str, Any], hint: float | None) -> Source:
    """Treat the arrays of each length as a table. A single number may be the rate."""
    fs = None
    tables: dict[int, dict[str, np.ndarray]] = {}
    for name, array in _leaves("", variables):
        if array.ndim == 0 and role_of(name.rpartition(".")[2]) is Role.RATE:
            fs = float(array)
        elif array.ndim == 1 and len(array):
            tables.setdefault(len(array), {})[name] = array
        elif array.ndim == 2 and 0 < min(array.shape) <= MOST_CHANNELS:
            rows = array if array.shape[0] < array.shape[1] else array.T
            tables.setdefault(rows.shape[1], {}).update(
                {f"{name or 'column'} {k}": row for k, row in enumerate(rows, 1)}
            )
    if not tables:
        raise ValueError("it holds no vector or matrix of numbers")

    def merit(length: int) -> tuple[bool, int]:
        return any(role_of(name) is Role.PPG for name in tables[length]), length

    columns = tables[max(tables, key=merit)]
    native = {k: array.astype(array.dtype.newbyteorder("="), copy=False) for k, array in enumerate(columns.values())}
    return interpret(Table(pd.DataFrame(native), list(columns)), hint, fs)
