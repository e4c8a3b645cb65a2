"""The Fourier transform of values at uneven times, such as one for each heartbeat."""

import math

import numpy as np

from ppgfeat._checks import FloatArray

GRID = 8  # samples to a cycle of the highest frequency; aliases there are 2 %, and fall with its square


def uneven_transform(
    time: FloatArray, values: FloatArray, spacing: float, highest: float
) -> tuple[FloatArray, np.ndarray]:
    """Return frequencies `spacing` Hz apart up to `highest`, and ``sum(values * exp(-2j pi f time))`` at each.

    Sums run along the last axis, and leave NaN out. Each value is shared between its two neighbours on an
    even grid, so that a fast transform serves, and the droop that this causes is divided out.
    """
    from scipy.fft import next_fast_len, rfft

    size = next_fast_len(math.ceil(GRID * highest / spacing), real=True)
    rows = math.prod(values.shape[:-1])
    present = ~np.isnan(values + time)
    share, left = np.modf(np.broadcast_to(time * (spacing * size), values.shape)[present])
    row = np.flatnonzero(present) // values.shape[-1]
    grid = np.zeros(rows * size)
    for neighbour, weight in enumerate((1 - share, share)):
        np.add.at(grid, row * size + (left.astype(np.int64) + neighbour) % size, weight * values[present])
    bins = np.arange(math.ceil(highest / spacing) + 1)
    transform = rfft(grid.reshape(*values.shape[:-1], size))[..., : len(bins)]
    return bins * spacing, transform / np.sinc(bins / size) ** 2
