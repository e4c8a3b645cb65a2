"""From named arrays, as NumPy, MATLAB, HDF5 and JSON files hold them, to channels."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ppgfeat.io.columns import interpret
from ppgfeat.io.file import File
from ppgfeat.io.names import OPTICAL, Role, find_name, role_of
from ppgfeat.io.source import Source, Table, merged
from ppgfeat.io.time.rates import names_a_rate, own_rate

MOST_CHANNELS = 512  # in one matrix
NO_ARRAY = "it holds no vector or matrix of numbers"


class _Group(NamedTuple):
    """What the arrays that were sampled together have in common."""

    length: int
    fs: float | None
    structure: str  # the one that holds them, if it has times of its own


def from_arrays(variables: Mapping[str, Any], file: File) -> Source:
    """Treat the arrays that were sampled together as a table. A single number may be a rate."""
    leaves = dict(_leaves("", variables))
    rates = {name: float(array) for name, array in leaves.items() if _is_rate(name, array)}
    vectors = {name: vector for key, array in leaves.items() for name, vector in _vectors(key, array)}
    signals = [
        name for name, vector in vectors.items() if vector.dtype.kind in "iuf" and role_of(name) is not Role.TIME
    ]
    if not signals:
        raise ValueError(NO_ARRAY)
    owners = {name: own_rate(name, rates, signals) for name in signals}
    groups = _grouped(vectors, {name: rates.get(owner or "") for name, owner in owners.items()})
    main = max(groups, key=lambda group: (_merit(groups[group], file), group.length))
    sources = [interpret(_table(groups[main]), file, main.fs)]
    main_rates = {owners.get(name) for name in groups[main]}
    for group, columns in groups.items():
        if group != main and any(role_of(name) is not Role.UNKNOWN for name in columns):
            fs = None if main_rates & {owners.get(name, "") for name in columns} else group.fs
            source = interpret(_table(columns), replace(file, fs=None, clock="auto"), fs)
            sources.append(replace(source, channels=[c for c in source.channels if c.fs or c.clock]))
    return merged(sources)


def _leaves(name: str, value: Any) -> Iterator[tuple[str, np.ndarray]]:
    """Yield each array of numbers, dates or text under a variable, with a dotted name."""
    if isinstance(value, np.ndarray) and value.dtype.names:
        value = {field: value[field] for field in value.dtype.names}
    if isinstance(value, Mapping):
        for key, inner in value.items():
            yield from _leaves(f"{name}.{key}" if name else key, inner)
    elif isinstance(value, np.ndarray | np.number | float | int) and np.asarray(value).dtype.kind in "iufmMU":
        yield name, np.squeeze(value)


def _is_rate(name: str, array: np.ndarray) -> bool:
    return array.ndim == 0 and array.dtype.kind in "iuf" and names_a_rate(name)


def _vectors(name: str, array: np.ndarray) -> Iterator[tuple[str, np.ndarray]]:
    """Yield an array if it is a vector, or the channels of a matrix."""
    array = array.astype(array.dtype.newbyteorder("="), copy=False)
    if array.ndim == 1 and len(array):
        yield name, array
    elif array.ndim == 2 and 0 < min(array.shape) <= MOST_CHANNELS:
        rows = array if array.shape[0] < array.shape[1] else array.T
        yield from ((f"{name or 'column'} {k}", row) for k, row in enumerate(rows, 1))


def _grouped(
    vectors: Mapping[str, np.ndarray], rates: Mapping[str, float | None]
) -> dict[_Group, dict[str, np.ndarray]]:
    """Group the signals, whose `rates` are given, and add the times and texts to each group that they fit."""
    timed = {name.rpartition(".")[0] for name in vectors if role_of(name) is Role.TIME}

    def structure(name: str) -> str:
        return parent if (parent := name.rpartition(".")[0]) in timed and len(timed) > 1 else ""

    def group(name: str) -> _Group:
        length = len(vectors[name])
        peers = [other for other in rates if len(vectors[other]) == length and structure(other) == structure(name)]
        shared = next((rates[other] for other in peers if role_of(other) in OPTICAL), None)
        return _Group(length, rates[name] or shared, structure(name))

    owned = {name: group(name) for name in rates}
    return {
        own: {
            name: vector
            for name, vector in vectors.items()
            if owned.get(name, own._replace(length=len(vector), structure=structure(name))) == own
        }
        for own in dict.fromkeys(owned.values())
    }


def _merit(columns: Mapping[str, np.ndarray], file: File) -> tuple[bool, ...]:
    """Tell how surely some arrays hold the PPG."""
    roles = set(map(role_of, columns))
    asked = isinstance(file.channel, str) and find_name(list(columns), file.channel) is not None
    long = len(next(iter(columns.values()))) > 20  # a few numbers named like a colour are settings
    return asked, long and Role.PPG in roles, long and Role.LIGHT in roles, long and Role.UNKNOWN in roles


def _table(columns: Mapping[str, np.ndarray]) -> Table:
    return Table(pd.DataFrame(dict(enumerate(columns.values()))), list(columns))
