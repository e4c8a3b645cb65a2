"""From named arrays, as NumPy, MATLAB and HDF5 files hold them, to channels."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from ppgfeat.io.columns import interpret
from ppgfeat.io.names import Role, role_of
from ppgfeat.io.source import Source, Table

MOST_CHANNELS = 512  # in one matrix


def _leaves(name: str, value: Any) -> Iterator[tuple[str, np.ndarray]]:
    """Yield each numeric array under a variable, with a dotted name."""
    if isinstance(value, np.ndarray) and value.dtype.names:
        value = {field: value[field] for field in value.dtype.names}
    if isinstance(value, Mapping):
        for key, inner in value.items():
            yield from _leaves(f"{name}.{key}" if name else key, inner)
    elif isinstance(value, np.ndarray | np.number | float | int) and np.asarray(value).dtype.kind in "iuf":
        yield name, np.squeeze(value)


def from_arrays(variables: Mapping[str, Any], hint: float | None) -> Source:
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
