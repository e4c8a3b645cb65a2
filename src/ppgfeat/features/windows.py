"""Equal windows over a recording, and the frames in which columns measure its signal."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ppgfeat._checks import FloatArray, IntArray
from ppgfeat.features.analysis import Analysis
from ppgfeat.features.bands import ADULT, Bands
from ppgfeat.features.rhythm import Rhythm, as_length_and_step, regular_starts
from ppgfeat.preprocess.conditioning import Conditioned

CHUNK = 2**18  # samples in the frames that are measured at a time


@dataclass(frozen=True, eq=False, kw_only=True)
class Windows(Rhythm):
    """Windows that lie within a recording. A pulse belongs to a window that holds its onset."""

    analysis: Analysis

    @classmethod
    def at(cls, analysis: Analysis, time: FloatArray, length: float, bands: Bands = ADULT) -> "Windows":
        """Lay out windows of `length` seconds that start at each of `time`."""
        beats = analysis.beats
        return cls(
            analysis=analysis,
            time=time,
            length=min(length, len(analysis.raw) / beats.fs),
            slack=0.5 / beats.fs,
            beat_time=beats.onset / beats.fs,
            to_next=beats.intervals(),
            bands=bands,
        )

    @classmethod
    def over(cls, analysis: Analysis, window: float | None, step: float | None, bands: Bands = ADULT) -> "Windows":
        """Lay out every whole window; with no `window`, one over the whole signal."""
        seconds, sample = len(analysis.raw) / analysis.fs, 1 / analysis.fs
        length, step = as_length_and_step(window, step, seconds, sample)
        return cls.at(analysis, regular_starts(seconds, length, step, sample / 2), length, bands)

    def sample_range(self, signal: Conditioned) -> tuple[IntArray, IntArray]:
        """Return the first sample of `signal` in each window, and the first after it."""
        size = min(round(self.length * signal.fs), len(signal.samples))
        starts = np.minimum(np.rint(self.time * signal.fs).astype(np.int64), len(signal.samples) - size)
        return starts, starts + size

    def medians(self, values: FloatArray) -> FloatArray:
        """Return, for each row of per-pulse values, the median over each window's good pulses, leaving NaN out."""
        return self.of_beats(np.where(self.analysis.beats.good, values, np.nan)).median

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
