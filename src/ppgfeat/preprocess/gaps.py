"""The stretches of a signal between its gaps."""

from collections.abc import Callable

import numpy as np

from ppgfeat._checks import FloatArray, IntArray


def unbroken_runs(signal: FloatArray) -> tuple[IntArray, IntArray]:
    """Return the start and the stop (exclusive) of each stretch without NaN."""
    if not np.isnan(signal.min(initial=0)):
        return np.zeros(1, np.int64), np.full(1, len(signal), np.int64)
    edges = np.flatnonzero(np.diff(np.isnan(signal), prepend=True, append=True))
    return edges[::2].astype(np.int64), edges[1::2].astype(np.int64)


def by_run(signal: FloatArray, process: Callable[[FloatArray], FloatArray]) -> FloatArray:
    """Apply `process` to each unbroken run of `signal`, and keep the gaps."""
    result = np.full(len(signal), np.nan)
    for start, stop in zip(*unbroken_runs(signal), strict=True):
        result[start:stop] = process(signal[start:stop])
    return result
