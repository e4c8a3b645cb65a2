"""HDF5, in which MATLAB 7.3 also saves."""

import io
from typing import Any

from ppgfeat._checks import require
from ppgfeat.io.arrays import from_arrays
from ppgfeat.io.file import File, Format, starting_with
from ppgfeat.io.source import Source, check_size


def _read(file: File) -> Source:
    """Read a MATLAB 7.3 file, or any HDF5 file."""
    h5py = require("h5py", "io")
    datasets = {}

    def collect(name: str, item: Any) -> None:
        if isinstance(item, h5py.Dataset) and not name.startswith("#") and not item.external and not item.is_virtual:
            datasets[name.replace("/", ".")] = item

    with h5py.File(io.BytesIO(file.content)) as root:
        root.visititems(collect)
        numeric = {
            n: d for n, d in datasets.items() if d.dtype.kind in "iuf" and d.attrs.get("MATLAB_class") != b"char"
        }
        if datasets and not numeric and "#refs#" in root:
            raise ValueError("it holds a cell array of many recordings; for the UCI set use ppgfeat.datasets.load_uci")
        check_size(sum(dataset.size or 0 for dataset in numeric.values()))
        return from_arrays({**root.attrs, **{name: dataset[()] for name, dataset in numeric.items()}}, file.fs)


HDF5 = Format("HDF5", starting_with(b"MATLAB 7.3", b"\x89HDF"), _read, (".h5", ".hdf5"), extra="io")
