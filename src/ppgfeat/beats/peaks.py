"""Beats around the peaks that another detector, or a person, has marked."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from ppgfeat._checks import BoolArray, FloatArray, IntArray, as_signal, warn
from ppgfeat.beats.detection import Survey, as_pulse_rate, judge, survey
from ppgfeat.beats.polarity import Polarity
from ppgfeat.beats.record import Beats
from ppgfeat.beats.tracking import LONGEST_BEAT, SHORTEST_BEAT
from ppgfeat.preprocess.gaps import MAX_GAP, bridge_gaps

LONGEST_RISE = 0.35  # s from an upstroke to a peak that is marked late, on a second summit


def beats_from_peaks(
    ppg: ArrayLike,
    fs: float,
    peaks: ArrayLike,
    good: ArrayLike | None = None,
    *,
    polarity: Polarity = "auto",
    max_gap: float = MAX_GAP,
) -> Beats:
    """Delimit and judge the pulses around given peaks, as `find_beats` does around its own.

    So leaving out a false peak joins the two halves of its pulse. Each peak moves to the summit of
    its pulse, and need not be exact.

    Parameters
    ----------
    ppg, fs, polarity, max_gap
        As for `find_beats`.
    peaks : array_like
        The systolic peaks in samples, in any order. Fractions are rounded, and a repeat counts once.
    good : array_like of bool, optional
        Your verdict on each peak's pulse, in place of ours. `quality` stays ours.

    Returns
    -------
    Beats
        A pulse per peak, but for those that an end of the signal or a gap cuts off.

    Warns
    -----
    PPGWarning
        If a peak elsewhere has no pulse of its own, and is left out.

    Examples
    --------
    >>> import ppgfeat
    >>> recording = ppgfeat.simulate(seconds=10, heart_rate=60)
    >>> beats_from_peaks(recording.ppg, recording.fs, recording.truth.peak[2:7])
    <Beats: 5 pulses, 5 good, upright, at 125 Hz>
    """
    signal, fs = as_signal(ppg), as_pulse_rate(fs)
    peaks, verdicts = _in_order(peaks, good, len(signal))
    signal, filled = bridge_gaps(signal, fs, max_gap)
    found = survey(signal, fs, polarity, filled)
    upstrokes, owner = _upstrokes(found, peaks)
    beats, sources = judge(found, upstrokes)
    asked = owner[sources] >= 0
    beats, owner = beats[asked], owner[sources][asked]
    _warn_of_lost(np.delete(peaks, owner), signal, fs)
    return beats if verdicts is None else replace(beats, good=verdicts[owner])


def _in_order(peaks: ArrayLike, good: ArrayLike | None, length: int) -> tuple[IntArray, BoolArray | None]:
    """Validate the peaks and their verdicts, and sort them. A repeated peak is good only if it always is."""
    given = np.asarray(peaks)
    if given.ndim != 1 or given.dtype.kind not in "iuf":
        raise TypeError(
            f"peaks must be a 1-D array of sample numbers, got {given.dtype} of shape {given.shape}; "
            "for a mask of the samples, pass np.flatnonzero(mask)"
        )
    outside = ~((given >= 0) & (given <= length - 1))
    if outside.any():
        raise ValueError(
            f"peaks must be samples of ppg, from 0 to {length - 1}, got {given[outside][0]}; "
            "pass the peaks of this signal, without NaN"
        )
    unique, which = np.unique(np.rint(given).astype(np.int64), return_inverse=True)
    if good is None:
        return unique, None
    verdicts = np.asarray(good)
    if verdicts.shape != given.shape:
        raise ValueError(f"good must have an entry for each of the {len(given)} peaks, got shape {verdicts.shape}")
    if not np.isin(verdicts, (0, 1)).all():
        raise ValueError(f"good must hold True or False, got {verdicts[~np.isin(verdicts, (0, 1))][0]!r}")
    return unique, np.bincount(which, verdicts == 0, len(unique)) == 0


def _upstrokes(found: Survey, peaks: IntArray) -> tuple[FloatArray, IntArray]:
    """Return the upstrokes that delimit the pulses, and the index of each one's peak.

    A peak takes the upstroke that we found for it, or else the steepest rise before it. Our own
    upstrokes of cut-off pulses stay, with the index -1, for they end the pulses before them.
    """
    rate = found.upright.fs
    own, sources = judge(found, found.upstrokes)
    position = peaks * (rate / found.fs)
    earliest = np.maximum(position - LONGEST_RISE * rate, np.r_[0, position[:-1] + 1])
    rises = np.full(len(peaks), np.nan)
    if len(own):
        pulse = np.searchsorted(own.upstroke, peaks, side="right") - 1
        ours = found.upstrokes[sources[pulse]]
        shared = (pulse >= 0) & ((ours >= earliest) | (peaks == own.peak[pulse]))
        rises[shared] = ours[shared]
    for j in np.flatnonzero(np.isnan(rises)):
        first = int(earliest[j])
        slope = np.nan_to_num(found.slope[first : int(position[j]) + 1], nan=-np.inf)
        if slope.max(initial=0) > 0:
            rises[j] = first + slope.argmax()
    rises, owner = np.unique(rises, return_index=True)
    rises, owner = rises[~np.isnan(rises)], owner[~np.isnan(rises)]

    cut_off = np.delete(found.upstrokes, sources)
    reach = SHORTEST_BEAT / 2 * rate
    cut_off = cut_off[np.searchsorted(rises, cut_off - reach) == np.searchsorted(rises, cut_off + reach)]
    at = np.searchsorted(rises, cut_off)
    return np.insert(rises, at, cut_off), np.insert(owner, at, -1)


def _warn_of_lost(lost: IntArray, signal: FloatArray, fs: float) -> None:
    """Warn of the peaks that got no pulse although no end or gap is near enough to cut it off."""
    reach = round(LONGEST_BEAT * fs)
    inner = [
        at for at in lost if reach <= at < len(signal) - reach and not np.isnan(signal[at - reach : at + reach].sum())
    ]
    if inner:
        warn(
            f"peaks: no pulse of its own rises to {len(inner)} of them, the first at sample {inner[0]}, so they are "
            "left out; check that they are systolic peaks, in samples and not seconds, and check the polarity"
        )
