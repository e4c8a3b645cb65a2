"""Telling QRS complexes from what a detector finds in noise, hum or a flat line.

A QRS complex stands far out of the signal around it, and looks like the ones near it. Noise does neither,
and hum only the second.
"""

import numpy as np

from ppgfeat._checks import BoolArray, FloatArray, IntArray
from ppgfeat.preprocess.filters import bandpass

QRS_BAND = (4.0, 25.0)  # Hz; above P and T waves, and below the mains
R_REACH = 0.06  # s between a detection and the R peak
SHAPE_REACH = 0.15  # s either side of it, over which complexes are compared
BACKGROUND_REACH = 0.5  # s either side, over which the band's median size is taken
LEAST_CONTRAST = 4.0  # times that size; the peaks of noise reach about 3, and those of an ECG 5 to 50
LEAST_LIKENESS = 0.8  # correlation; the peaks of noise reach about 0.4, and those of an ECG 0.95
FAINT = 0.2  # of the largest size there; a smaller detection is a P or T wave
STEP = 0.5  # of its range; a complex leaves the level changed by less
NEARBY = 3  # detections on either side
MISSED = 1.75  # times the usual interval; a heartbeat may be hidden in a longer one
FLAT = 0.02  # of the R peaks' height; with a smaller range the lead is off
FLAT_SPAN = 0.5  # s for which that must last
LONGEST_INTERVAL = 3.0  # s


def around(x: FloatArray, centres: IntArray, reach: float) -> FloatArray:
    """Return a row per centre, of the samples within `reach` of it."""
    return x[np.clip(centres[:, None] + np.arange(-round(reach), round(reach) + 1), 0, len(x) - 1)]


def are_complexes(x: FloatArray, fs: float, detections: IntArray) -> BoolArray:
    """Tell which `detections` in an unbroken run are heartbeats.

    An ectopic complex looks like no other. It passes if it stands out, and lies between sure ones.
    """
    band = bandpass(x, fs, *QRS_BAND, order=2)
    near, surroundings = (abs(around(band, detections, reach * fs)) for reach in (R_REACH, BACKGROUND_REACH))
    least = np.maximum(LEAST_CONTRAST * np.median(surroundings, axis=1), FAINT * surroundings.max(axis=1))
    stands_out = (near.max(axis=1) > least) & ~_are_steps(around(x, detections, 2 * SHAPE_REACH * fs))
    if len(detections) == 1:
        return stands_out

    tops = detections + near.argmax(axis=1) - near.shape[1] // 2
    clear = stands_out & (_likeness(around(band, tops, SHAPE_REACH * fs)) > LEAST_LIKENESS)
    sure = clear & (sum(_counts_on_either_side(clear)) >= min(2, len(detections) // 2))
    before, after = _counts_on_either_side(sure)
    return sure | (stands_out & (before > 0) & (after > 0))


def _are_steps(rows: FloatArray) -> BoolArray:
    """Tell which rows end on another level than they began, as when a loose lead drifts by the converter's steps."""
    before, after = (np.median(half, axis=1) for half in np.array_split(rows, 2, axis=1))
    return abs(after - before) >= STEP * np.ptp(rows, axis=1)


def _likeness(shapes: FloatArray) -> FloatArray:
    """Return each row's best correlation with one that is `NEARBY`."""
    with np.errstate(invalid="ignore"):
        shapes = shapes / np.linalg.norm(shapes, axis=1, keepdims=True)
    best = np.zeros(len(shapes))
    for step in range(1, NEARBY + 1):
        correlation = (shapes[step:] * shapes[:-step]).sum(axis=1)
        best[step:] = np.fmax(best[step:], correlation)
        best[:-step] = np.fmax(best[:-step], correlation)
    return best


def _counts_on_either_side(flags: BoolArray) -> tuple[IntArray, IntArray]:
    counts = np.convolve(np.pad(flags.astype(np.int64), NEARBY), np.ones(NEARBY, np.int64), "valid")
    return counts[: len(flags)], counts[NEARBY + 1 :]


def hide_beats(x: FloatArray, fs: float, tops: IntArray, height: float) -> BoolArray:
    """Tell which intervals between `tops` are too long to trust, or are long and hold a flat stretch."""
    intervals = np.diff(tops)
    hiding = intervals > LONGEST_INTERVAL * fs
    usual = np.median(intervals) if len(intervals) else 0
    for j in np.flatnonzero(~hiding & (intervals > max(MISSED * usual, FLAT_SPAN * fs))):
        stretches = np.lib.stride_tricks.sliding_window_view(x[tops[j] : tops[j + 1]], int(FLAT_SPAN * fs))
        hiding[j] = np.ptp(stretches, axis=1).min() < FLAT * height
    return hiding
