"""NumPy's npy and npz files. Nothing is unpickled."""

import io
import math

import numpy as np

from ppgfeat.io.arrays import from_arrays
from ppgfeat.io.file import File, Format, starting_with
from ppgfeat.io.source import Source


def _read_npy(file: File) -> Source:
    """Read one array: a signal, a matrix of signals or a record array."""
    return from_arrays({"": _load_npy(file.content)}, file)


def _is_npz(file: File) -> bool:
    return bool(file.members) and all(name.endswith(".npy") for name in file.members)


def _read_npz(file: File) -> Source:
    return from_arrays({name.removesuffix(".npy"): _load_npy(file.archive.read(name)) for name in file.members}, file)


def _load_npy(content: bytes) -> np.ndarray:
    stream, form = io.BytesIO(content), np.lib.format
    read_header = form.read_array_header_1_0 if form.read_magic(stream) == (1, 0) else form.read_array_header_2_0
    shape, _, kind = read_header(stream)
    if kind.hasobject:
        raise ValueError("it holds pickled objects, which are never loaded; save plain arrays")
    if math.prod(shape) * kind.itemsize > len(content):
        raise ValueError(f"it is cut short: it declares the shape {shape} but has {len(content):,} bytes")
    return np.load(io.BytesIO(content), allow_pickle=False)


NPY = Format("npy", starting_with(b"\x93NUMPY"), _read_npy, (".npy",), "A vector, a matrix or a record array")
NPZ = Format("npz", _is_npz, _read_npz, (".npz",), "Arrays by name. A number named like `fs` or `fs_ppg` is the rate")
