"""The R peaks of an ECG that was recorded with a PPG."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ppgfeat._checks import FloatArray, IntArray, as_signal, require
from ppgfeat._interpolation import vertex
from ppgfeat._jit import kernel
from ppgfeat.beats.detection import as_pulse_rate
from ppgfeat.preprocess.gaps import unbroken_runs

SLOWEST_ECG = 100.0  # Hz; the detector's band-pass needs this, so slower signals are interpolated
SHORTEST_ECG = 2.0  # s that the detector needs to learn its thresholds
R_REACH = 0.06  # s between a detection and the R peak
QS_REACH = 0.08  # s between the R peak and the Q or S trough
BASELINE_REACH = 0.2  # s either side whose median is the isoelectric level


class RPeaks(NamedTuple):
    """The R peaks of an ECG.

    Attributes
    ----------
    position : ndarray
        In fractional samples.
    amplitude : ndarray
        The distance from the isoelectric level, in the ECG's unit, whichever way the lead points.
    qrs_duration : ndarray
        Seconds from the Q trough to the S trough, which is shorter than the clinical onset to end.
    interval : ndarray
        Seconds since the previous R peak; NaN at the start and after a gap.
    """

    position: FloatArray
    amplitude: FloatArray
    qrs_duration: FloatArray
    interval: FloatArray


def find_r_peaks(ecg: ArrayLike, fs: float) -> RPeaks:
    """Find the R peaks with SleepECG's detector, and measure each QRS complex. Needs the ``ecg`` extra."""
    signal, fs = as_signal(ecg, "ecg"), as_pulse_rate(fs)
    require("sleepecg", "ecg")
    runs = [np.empty((4, 0))]
    for start, stop in zip(*unbroken_runs(signal), strict=True):
        position, amplitude, duration = _measure_run(signal[start:stop], fs)
        runs.append(np.array([start + position, amplitude, duration, np.diff(position, prepend=np.nan) / fs]))
    return RPeaks(*np.concatenate(runs, axis=1))


def _measure_run(x: FloatArray, fs: float) -> tuple[FloatArray, FloatArray, FloatArray]:
    detections = _detections(x, fs)
    if not len(detections):
        return np.empty(0), np.empty(0), np.empty(0)

    def around(seconds: float) -> IntArray:
        return np.clip(detections[:, None] + np.arange(-round(seconds * fs), round(seconds * fs) + 1), 0, len(x) - 1)

    level, near = np.median(x[around(BASELINE_REACH)], axis=1), around(R_REACH)
    heights = x[near] - level[:, None]
    sign = 1.0 if np.median(1.5 * heights.max(axis=1) + heights.min(axis=1)) >= 0 else -1.0  # favour R over S
    tops, first = np.unique(near[np.arange(len(near)), (sign * heights).argmax(axis=1)], return_index=True)
    position, width = _complexes(sign * x, tops, round(QS_REACH * fs))
    return position, sign * (x[tops] - level[first]), width / fs


def _detections(x: FloatArray, fs: float) -> IntArray:
    from scipy.signal import resample_poly
    from sleepecg import detect_heartbeats

    changes = np.flatnonzero(x != x[0])
    if not len(changes) or len(x) - changes[0] < SHORTEST_ECG * fs:
        return np.empty(0, np.int64)
    up = math.ceil(SLOWEST_ECG / fs)
    scaled = (x - np.median(x)) / np.ptp(x)
    return detect_heartbeats(resample_poly(scaled, up, 1) if up > 1 else scaled, fs * up) // up


@kernel
def _complexes(x: FloatArray, tops: IntArray, reach: int) -> tuple[FloatArray, FloatArray]:
    """Return each top's position between samples, and the samples between the troughs on either side."""
    position, width = np.empty(len(tops)), np.zeros(len(tops))
    for j in range(len(tops)):
        top = tops[j]
        position[j] = top + (vertex(x[top - 1], x[top], x[top + 1]) if 0 < top < len(x) - 1 else 0.0)
        if top - reach < 1 or top + reach > len(x) - 2:
            width[j] = np.nan
            continue
        for direction in (-1, 1):
            i = top + direction
            while abs(i - top) < reach and x[i + direction] < x[i]:
                i += direction
            width[j] += direction * (i + vertex(x[i - 1], x[i], x[i + 1]))
    return position, width
