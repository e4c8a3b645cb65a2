"""MATLAB files up to version 7. Those of version 7.3 are HDF5."""

import io
import math

from ppgfeat.io.arrays import from_arrays
from ppgfeat.io.file import File, Format
from ppgfeat.io.source import Source, check_size


def _recognises(file: File) -> bool:
    is_version_4 = file.suffix == ".mat" and b"\x00" in file.head[:4]  # which has no mark
    return file.head.startswith(b"MATLAB 5.0") or is_version_4


def _read(file: File) -> Source:
    """Read a MATLAB file up to version 7."""
    from scipy.io import loadmat, whosmat

    check_size(sum(math.prod(shape) for _, shape, _ in whosmat(io.BytesIO(file.content))))
    try:
        variables = loadmat(io.BytesIO(file.content), simplify_cells=True)
    except ValueError as error:
        raise ValueError(f"it is damaged or incomplete ({str(error).partition(';')[0]})") from error
    return from_arrays(variables, file.fs)


MATLAB = Format("MATLAB", _recognises, _read, (".mat",))
