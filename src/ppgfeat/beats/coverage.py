"""How much of a recording is usable, and what became of the rest."""

import numpy as np

from ppgfeat._checks import FloatArray
from ppgfeat.beats.record import Beats

SHORTEST_FLAT = 0.25  # s of identical samples


def coverage(signal: FloatArray, beats: Beats) -> dict[str, float]:
    """Share out the seconds of `signal`: ``good``, ``missing``, ``flat``, ``rejected`` and ``pulseless``.

    Each sample counts under the first of these that applies.
    """

    def inside(starts: np.ndarray, stops: np.ndarray) -> np.ndarray:
        steps = np.zeros(len(signal) + 1, np.int8)
        steps[starts] += 1
        steps[stops] -= 1
        return np.cumsum(steps[:-1], dtype=np.int8) > 0

    holds = np.flatnonzero(np.diff(signal[1:] == signal[:-1], prepend=False, append=False)).reshape(-1, 2)
    holds = holds[holds[:, 1] - holds[:, 0] >= SHORTEST_FLAT * beats.fs]
    kinds = {
        "good": inside(beats.onset[beats.good], beats.offset[beats.good]),
        "missing": np.isnan(signal),
        "flat": inside(holds[:, 0], holds[:, 1] + 1),
        "rejected": inside(beats.onset, beats.offset),
    }
    left, seconds = np.ones(len(signal), bool), {}
    for kind, mask in kinds.items():
        seconds[kind] = float((left & mask).sum() / beats.fs)
        left &= ~mask
    return {**seconds, "pulseless": float(left.sum() / beats.fs)}
