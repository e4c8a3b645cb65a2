"""Putting timestamped samples on an even grid."""

from dataclasses import dataclass

import numpy as np

from ppgfeat._checks import FloatArray, IntArray
from ppgfeat.preprocess.gaps import unbroken_runs

MOST_MISSING = 100_000_000  # samples of gap: nine days at 125 Hz
BLOCK = 2**15  # times checked at once, to stay in the cache
JUDGED = 20_000  # steps from which the usual step is taken
BURSTY = 0.2  # of the steps; if so many are next to nothing, samples were stamped on arrival
DROPOUT = (3.0, 0.15)  # an uneven step is a dropout if it exceeds both this many usual steps and seconds
RESET = 1.0  # s; a clock that falls back further has lost the time in between
PACKETS = 5  # either side of a late packet, by which a loss is told from a delay


@dataclass(frozen=True)
class Grid:
    """Where the rows of a file go on an even grid of `length` samples at `fs`."""

    fs: float
    length: int
    rows: IntArray | slice  # the rows to use, in order
    slots: IntArray | None = None  # the sample that each fills, if they are evenly spaced
    seconds: FloatArray | None = None  # or else their times, between which the grid is interpolated

    def place(self, samples: FloatArray) -> FloatArray:
        """Return a column on the grid, with NaN where nothing was recorded."""
        samples = samples[self.rows]
        if self.seconds is None and self.length == len(samples):
            return samples
        placed = np.full(self.length, np.nan)
        if self.seconds is None:
            placed[self.slots] = samples
            return placed
        from scipy.interpolate import CubicSpline

        breaks = np.flatnonzero(np.diff(self.seconds) > max(DROPOUT[0] / self.fs, DROPOUT[1])) + 1
        seconds, samples = np.insert(self.seconds, breaks, np.nan), np.insert(samples, breaks, np.nan)
        for start, stop in zip(*unbroken_runs(samples), strict=True):
            if stop - start > 1:
                slots = np.arange(np.ceil(seconds[start] * self.fs), int(seconds[stop - 1] * self.fs) + 1, dtype=int)
                placed[slots] = CubicSpline(seconds[start:stop], samples[start:stop])(slots / self.fs)
        return placed


def counted_grid(counter: FloatArray, fs: float) -> Grid:
    """Leave a gap for each number that a counter skips. One that wraps round or falls back is passed over."""
    rows = np.flatnonzero(np.isfinite(counter))
    steps = np.diff(counter[rows])
    if (steps <= np.diff(rows)).all() and (steps[np.diff(rows) > 1] > 1).all():  # every row is a sample
        return Grid(fs, rows[-1] + 1, slice(rows[-1] + 1))
    return _slotted(np.r_[0, np.cumsum(np.where(steps > 1, np.rint(steps), 1))], fs, rows)


def timed_grid(seconds: FloatArray, notes: list[str]) -> Grid:
    """Find the rate from the times of the rows. Evenly taken samples are kept exactly as they are."""
    if grid := _even(seconds, slice(None)):
        return grid
    rows = np.flatnonzero(np.isfinite(seconds))
    _check_advances(seconds[rows])
    if len(rows) < len(seconds):  # a row without a time is a sample only if the clock has left room for it
        every = np.arange(rows[-1] + 1)  # what follows the last time is a total or a remark
        line = every * (seconds[rows[-1]] - seconds[rows[0]]) / (rows[-1] - rows[0])
        filled = line + np.interp(every, rows, seconds[rows] - line[rows])
        if grid := _even(filled, slice(len(every))):
            return grid
    seconds = seconds[rows]
    steps = np.diff(seconds)
    moving = float(np.median(steps[steps > 0]))
    if np.mean(abs(steps) < 0.25 * np.mean(np.minimum(abs(steps), np.quantile(abs(steps), 0.999) + moving))) > BURSTY:
        return _from_bursts(_mended(seconds, 0.0, notes), rows)
    ordered, first = np.unique(seconds, return_index=True)
    if (
        len(seconds) - len(first) < 0.01 * len(seconds) + 2
        and (grid := _even(ordered, rows[first]))
        and grid.length == len(first)
    ):
        return grid  # rows out of order, or written twice
    seconds = _mended(seconds, moving, notes)
    kept = np.diff(seconds, prepend=-np.inf) > 0
    seconds, rows = seconds[kept] - seconds[0], rows[kept]
    if grid := _even(seconds, rows):
        return grid
    steps = np.diff(seconds)
    fs = float(f"{1 / steps[steps <= max(DROPOUT[0] * float(np.median(steps)), DROPOUT[1])].mean():.4g}")
    return Grid(fs, _checked_length(seconds[-1] * fs + 1, len(rows)), rows, seconds=seconds)


def _check_advances(seconds: FloatArray) -> None:
    if len(seconds) < 3 or not (np.diff(seconds) > 0).any():
        raise ValueError("its timestamps do not advance; remove that column and pass fs=")


def _even(seconds: FloatArray, rows: IntArray | slice) -> Grid | None:
    """Return the grid that every time lies on to within rounding, perhaps with slots left empty."""
    span = seconds[-1] - seconds[0]
    if not span > 0:
        return None
    step = span / (len(seconds) - 1)
    offsets = (
        seconds[i : i + BLOCK] - step * np.arange(i, min(i + BLOCK, len(seconds)))
        for i in range(0, len(seconds), BLOCK)
    )
    error = np.ptp([(block.min(), block.max()) for block in offsets])
    if error < 0.75 * step:
        return Grid(_plainest(1 / step, error / span), len(seconds), rows)
    steps = np.diff(seconds)
    if not (steps > 0).all():
        return None
    judged = steps[:: len(steps) // JUDGED + 1]
    slots = np.r_[0, np.cumsum(np.maximum(np.rint(steps / judged[judged < 1.5 * np.median(judged)].mean()), 1))]
    step = span / slots[-1]
    error = np.ptp(seconds - slots * step)
    return _slotted(slots, _plainest(1 / step, error / span), rows) if error < 0.5 * step else None


def _plainest(fs: float, doubt: float) -> float:
    """Return the roundest rate within a relative `doubt`: 125, not 124.99998."""
    rounded = (round(float(fs), digits) for digits in range(7))
    return next((rate for rate in rounded if abs(rate / fs - 1) <= doubt + 1e-12), float(fs))


def _slotted(slots: FloatArray, fs: float, rows: IntArray | slice) -> Grid:
    length = _checked_length(slots[-1] + 1, len(slots))
    return Grid(fs, length, rows, slots.astype(np.int64) if length > len(slots) else None)


def _checked_length(length: float, rows: int) -> int:
    if not length - rows <= MOST_MISSING:
        raise ValueError(
            f"its clock leaves {length - rows:,.0f} samples missing among {rows:,} rows, and the limit is "
            f"{MOST_MISSING:,}; mend the timestamp that jumps ahead, or split the file there"
        )
    return int(length)


def _mended(seconds: FloatArray, step: float, notes: list[str]) -> FloatArray:
    """Make the times rise in the order of the rows, which is the order in which samples were taken."""
    steps = np.diff(seconds)
    around = np.convolve(steps, np.ones(3), "same")
    lasting = (steps < 0) & (around < 0)
    if lasting.any():
        notes.append(f"its clock falls back {lasting.sum()} times, first in data row {lasting.argmax() + 2}")
        resumed = np.where(steps < -RESET, RESET, step)
        seconds = seconds + np.r_[0, np.cumsum(np.where(lasting, resumed - steps, 0))]
    stray = (steps < 0) & ~lasting
    late = (steps == 0) & (around > 2.5 * step) & (step > 0)  # a stamp was repeated, and the next one catches up
    sound = ~(np.r_[stray, False] | np.r_[False, stray | late])
    sound[[0, -1]] = True
    mended = np.maximum.accumulate(np.interp(np.arange(len(seconds)), np.flatnonzero(sound), seconds[sound]))
    _check_advances(mended)
    return mended


def _from_bursts(seconds: FloatArray, rows: IntArray) -> Grid:
    """Space evenly the samples that were stamped by the packet, or by a coarse clock.

    A packet that is late, with all those after it, follows lost packets.
    """
    steps = np.diff(seconds)
    ends = np.flatnonzero(steps > 0.5 * np.mean(np.minimum(steps, np.quantile(steps[steps > 0], 0.9))))
    if len(ends) < 3:
        raise ValueError("its timestamps are too coarse to give a rate; remove that column and pass fs=")
    reach = min(PACKETS, len(ends) - 1)
    period = np.median((seconds[ends[reach:]] - seconds[ends[:-reach]]) / (ends[reach:] - ends[:-reach]))
    lateness, size = seconds[ends] - ends * period, np.median(np.diff(ends))
    lost = np.zeros(len(seconds))
    for k in np.flatnonzero(np.diff(lateness) > 0.7 * size * period) + 1:
        shift = (np.median(lateness[k : k + PACKETS]) - np.median(lateness[max(k - PACKETS, 0) : k])) / period
        if shift > 0.7 * size:
            lost[ends[k - 1] + 1] = size * round(shift / size)
            lateness[k:] -= lost[ends[k - 1] + 1] * period
    slots = np.arange(len(seconds), dtype=float) + np.cumsum(lost)
    period, offset = np.polyfit(slots[ends], seconds[ends], 1)
    scatter = np.std(seconds[ends] - offset - period * slots[ends])
    return _slotted(slots, _plainest(1 / period, scatter / (seconds[-1] - seconds[0])), rows)
