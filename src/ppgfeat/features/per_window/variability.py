"""Heart rate and its variability, from the intervals between adjacent good pulses alone."""

from itertools import pairwise

import numpy as np

from ppgfeat._checks import FloatArray
from ppgfeat.features.analysis import shared
from ppgfeat.features.group import RATIO, Column, Group
from ppgfeat.features.windows import Windows

FEWEST = 3  # intervals, or differences of intervals, for a spread
NN50 = 0.05  # s
LF, HF = (0.04, 0.15), (0.15, 0.4)  # Hz
SHORTEST = {LF: 120.0, HF: 60.0}  # s; the Task Force's least lengths
LONGEST = 300.0  # s; a longer window is the mean of such spans
LEAST_COVERED = 0.7  # of a span, by intervals
OVERSAMPLING = 4  # frequencies per resolution cell


@shared
def _intervals(windows: Windows) -> FloatArray:
    return windows.analysis.beats.intervals()


@shared
def _changes(windows: Windows) -> FloatArray:
    return np.diff(_intervals(windows), append=np.nan)[: len(windows.analysis.beats)]


def _mean(windows: Windows, values: FloatArray, span: int, fewest: int = FEWEST) -> FloatArray:
    """Average the values that are not NaN, each of which rests on `span` pulses."""
    count = windows.total(~np.isnan(values), span)
    return windows.total(np.nan_to_num(values), span) / np.where(count >= fewest, count, np.nan)


def _deviation(windows: Windows, values: FloatArray, span: int) -> FloatArray:
    count = windows.total(~np.isnan(values), span)
    variance = _mean(windows, values**2, span) - _mean(windows, values, span) ** 2
    return np.sqrt(np.maximum(variance, 0) * count / (count - 1))


def _sd2(windows: Windows) -> FloatArray:
    return _deviation(windows, (2 * _intervals(windows) + _changes(windows)) / np.sqrt(2), 3)


@shared
def _band_powers(windows: Windows) -> dict[tuple[float, float], FloatArray]:
    """Integrate the Lomb-Scargle periodogram, which needs no interpolation across rejected pulses."""
    powers = {band: np.full(len(windows), np.nan) for band in SHORTEST}
    bands = [band for band, shortest in SHORTEST.items() if windows.length >= shortest - 0.5 / windows.analysis.fs]
    if not bands:
        return powers
    seen = ~np.isnan(_intervals(windows))
    intervals, time = _intervals(windows)[seen], windows.analysis.beats.upstroke[seen] / windows.analysis.fs
    for window, edges in enumerate(windows.spans(LONGEST)):
        spans = [slice(*ends) for ends in pairwise(np.searchsorted(time, edges))]
        covered = [
            s
            for s in spans
            if intervals[s].sum() >= LEAST_COVERED * (edges[1] - edges[0]) and s.stop - s.start > FEWEST
        ]
        for band in bands if covered else ():
            powers[band][window] = np.mean([_band_power(time[s], intervals[s], *band) for s in covered])
    return powers


def _band_power(time: FloatArray, intervals: FloatArray, low: float, high: float) -> float:
    from scipy.signal import lombscargle

    seconds = time[-1] - time[0] + intervals[-1]
    edges = np.linspace(low, high, max(round((high - low) * seconds * OVERSAMPLING), 1) + 1)
    periodogram = lombscargle(time - time[0], intervals - intervals.mean(), np.pi * (edges[1:] + edges[:-1]))
    return float(2 * seconds / len(time) * periodogram.mean() * (high - low))


GROUP = Group(
    "variability",
    "window",
    "Task Force 1996",
    [
        Column("heart_rate", "1/min", "60 over the mean interval", lambda w: 60 / _mean(w, _intervals(w), 2, fewest=1)),
        Column("sdnn", "s", "Standard deviation of the intervals", lambda w: _deviation(w, _intervals(w), 2)),
        Column(
            "rmssd",
            "s",
            "Root mean square of the differences between successive intervals",
            lambda w: np.sqrt(_mean(w, _changes(w) ** 2, 3)),
        ),
        Column(
            "pnn50",
            "%",
            "Share of successive intervals that differ by more than 50 ms",
            lambda w: 100 * _mean(w, np.heaviside(abs(_changes(w)) - NN50, 0), 3),
        ),
        Column(
            "sd1",
            "s",
            "Spread of the Poincare plot across its diagonal",
            lambda w: _deviation(w, _changes(w) / np.sqrt(2), 3),
            "Brennan 2001",
        ),
        Column("sd2", "s", "Spread of the Poincare plot along its diagonal", _sd2, "Brennan 2001"),
        Column(
            "lf_power", "s^2", "Power of the intervals from 0.04 to 0.15 Hz; needs 120 s", lambda w: _band_powers(w)[LF]
        ),
        Column(
            "hf_power", "s^2", "Power of the intervals from 0.15 to 0.4 Hz; needs 60 s", lambda w: _band_powers(w)[HF]
        ),
        Column("lf_over_hf", RATIO, "LF over HF power", lambda w: _band_powers(w)[LF] / _band_powers(w)[HF]),
    ],
)
