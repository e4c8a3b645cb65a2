"""Equal windows over a recording, and the ways in which columns summarise them."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from ppgfeat._checks import BoolArray, FloatArray, IntArray, as_number
from ppgfeat._jit import kernel
from ppgfeat.features.analysis import Analysis
from ppgfeat.preprocess.conditioning import Conditioned

MOST_WINDOWS = 1_000_000
MOST_SECONDS = 20_000_000  # in all windows together: a week, each second of it in 30 windows
CHUNK = 2**18  # samples in the frames that are measured at a time


@dataclass(frozen=True, eq=False)
class Windows:
    """Windows of `length` seconds from each of `time`. A pulse belongs to a window that holds its onset."""

    analysis: Analysis
    time: FloatArray
    length: float
    cache: dict[object, Any] = field(default_factory=dict)

    @classmethod
    def over(cls, analysis: Analysis, window: float | None, step: float | None) -> "Windows":
        """Lay out every whole window; with no `window`, one over the whole signal."""
        fs = analysis.fs
        seconds = len(analysis.raw) / fs
        if window is None:
            if step is not None:
                raise ValueError(f"step={step!r} needs a window; pass window= in seconds as well")
            return cls(analysis, np.zeros(1), seconds)
        length = as_number(window, "window", 1 / fs)
        step = length if step is None else as_number(step, "step", 1 / fs)
        count = max(math.floor((seconds - length + 0.5 / fs) / step) + 1, 0)
        if count > MOST_WINDOWS or count * length > MOST_SECONDS:
            raise ValueError(
                f"step={step:g} gives {count:,} windows of {length:g} s; the limits are {MOST_WINDOWS:,} "
                f"windows and {MOST_SECONDS:,} s in all, so take a longer step"
            )
        return cls(analysis, np.arange(count) * step, min(length, seconds))

    def __len__(self) -> int:
        return len(self.time)

    @cached_property
    def beat_range(self) -> tuple[IntArray, IntArray]:
        """The first pulse of each window, and the first after it."""
        onset, fs = self.analysis.beats.onset, self.analysis.fs
        first, stop = (np.searchsorted(onset, time * fs - 1e-6) for time in (self.time, self.time + self.length))
        return first, stop

    def sample_range(self, signal: Conditioned) -> tuple[IntArray, IntArray]:
        """Return the first sample of `signal` in each window, and the first after it."""
        size = min(round(self.length * signal.fs), len(signal.samples))
        starts = np.minimum(np.rint(self.time * signal.fs).astype(np.int64), len(signal.samples) - size)
        return starts, starts + size

    def total(self, values: np.ndarray, span: int = 1) -> FloatArray:
        """Add up per-pulse values, each of which needs `span` pulses, from its own on, in the window."""
        first, stop = self.beat_range
        running = np.concatenate(([0.0], np.cumsum(values)))
        return running[np.maximum(stop - span + 1, first)] - running[first]

    def medians(self, values: FloatArray) -> FloatArray:
        """Return, for each row of per-pulse values, the median over each window's good pulses, leaving NaN out."""
        return _medians(values, self.analysis.beats.good, *self.beat_range)

    def over_frames(
        self,
        signal: Conditioned,
        seconds: float,
        hop: float,
        measure: Callable[[FloatArray], FloatArray],
        summarise: Callable[[FloatArray], FloatArray],
        width: int,
    ) -> FloatArray:
        """Measure frames of `signal`, and summarise each window's frames in `width` values: a row for each.

        Frames last `seconds`, or the window if that is shorter, and spread over it about `hop` apart.
        `measure` turns a row of samples per frame into a row of values. Flat or broken frames are left out.
        """
        result = np.full((width, len(self)), np.nan)
        starts, stops = self.sample_range(signal)
        if not len(self):
            return result
        size = min(round(seconds * signal.fs), stops[0] - starts[0])
        room = stops[0] - starts[0] - size
        offsets = np.rint(np.linspace(0, room, round(room / (hop * signal.fs)) + 1)).astype(np.int64)
        frames = np.lib.stride_tricks.sliding_window_view(signal.samples, size)
        per_chunk = max(CHUNK // max(size, 1), 1)
        per_batch = max(per_chunk // len(offsets), 1)
        for first in range(0, len(self), per_batch):
            wanted, which = np.unique(starts[first : first + per_batch, None] + offsets, return_inverse=True)
            whole, values = [], []
            for chunk in range(0, len(wanted), per_chunk):
                samples = frames[wanted[chunk : chunk + per_chunk]]
                whole.append(np.ptp(samples, axis=1) > 0)
                if whole[-1].any():
                    values.append(measure(samples[whole[-1]]))
            if values:
                kept, measured = np.concatenate(whole), np.concatenate(values)
                row = np.cumsum(kept) - 1
                for window, own in enumerate(which.reshape(-1, len(offsets)), first):
                    if kept[own].any():
                        result[:, window] = summarise(measured[row[own[kept[own]]]])
        return result

    def spans(self, longest: float) -> FloatArray:
        """Cut each window into equal spans of at most `longest` seconds. Return a row of edges per window."""
        return self.time[:, None] + np.linspace(0, self.length, math.ceil(self.length / longest - 1e-9) + 1)


@kernel
def _medians(values: FloatArray, good: BoolArray, first: IntArray, stop: IntArray) -> FloatArray:
    medians, scratch = np.full((len(values), len(first)), np.nan), np.empty(len(good))
    for row in range(len(values)):
        for j in range(len(first)):
            n = 0
            for i in range(first[j], stop[j]):
                if good[i] and not np.isnan(values[row, i]):
                    scratch[n], n = values[row, i], n + 1
            if n:
                medians[row, j] = (_select(scratch[:n], n // 2) + _select(scratch[:n], (n - 1) // 2)) / 2
    return medians


@kernel
def _select(values: FloatArray, rank: int) -> float:
    """Return the value of a rank by Hoare's selection; numba's own median takes seconds to compile."""
    low, high = 0, len(values) - 1
    while low < high:
        pivot, i, k = values[rank], low, high
        while i <= k:
            while values[i] < pivot:
                i += 1
            while values[k] > pivot:
                k -= 1
            if i <= k:
                values[i], values[k] = values[k], values[i]
                i, k = i + 1, k - 1
        low, high = i if k < rank else low, k if rank < i else high
    return values[rank]
