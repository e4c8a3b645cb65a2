"""From samples to beats: the steps in order."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ppgfeat._checks import FloatArray, IntArray, as_rate, as_signal, check_choice, warn
from ppgfeat._jit import kernel
from ppgfeat.beats.candidates import find_candidates, rising_slope
from ppgfeat.beats.limits import Limits, delimit
from ppgfeat.beats.polarity import POLARITIES, Polarity, is_inverted
from ppgfeat.beats.quality import GOOD, assess
from ppgfeat.beats.record import Beats
from ppgfeat.beats.tracking import track_upstrokes
from ppgfeat.preprocess.conditioning import Conditioned, condition
from ppgfeat.preprocess.gaps import MAX_GAP, bridge_gaps, unbroken_runs

LOWEST_RATE = 8.0  # Hz; two samples for each beat at 240 bpm
SNAP = 0.06  # s; the farthest that conditioning moves a foot or a peak
SUSPECT_SHARE = 0.2  # with less of the signal in good pulses, a mistake is worth looking for
CONVINCING_SHARE = 0.6  # in good pulses under another rate, for that rate to be suggested
TRIAL = 30.0  # s examined under another rate
TONE_RISE = 0.45  # of a cycle; a pulse rises for less
HEART_RATES = (30, 230)  # bpm


def find_beats(
    ppg: ArrayLike, fs: float, *, polarity: Polarity = "auto", condition: bool = True, max_gap: float = MAX_GAP
) -> Beats:
    """Find every whole pulse, and judge which can be trusted.

    Parameters
    ----------
    ppg : array_like
        The samples, in any unit. NaN and infinity mark gaps.
    fs : float
        The sampling rate in Hz.
    polarity : {"auto", "upright", "inverted"}
        Which way the pulses point. Raw optical sensors and cameras record them upside down.
    condition : bool
        False if you have conditioned `ppg` yourself: the same pulses are found, but their feet and
        peaks are the lowest and highest of your samples.
    max_gap : float
        Gaps of up to this many seconds are bridged, so that a lost sample or frame costs no pulse.
        0 bridges nothing.

    Returns
    -------
    Beats
        Empty if the signal holds no pulse.

    Warns
    -----
    PPGWarning
        If `fs` looks wrong tenfold, or `ppg` looks like a column of heart rates.

    Examples
    --------
    >>> import ppgfeat
    >>> recording = ppgfeat.simulate(seconds=30, heart_rate=60)
    >>> beats = find_beats(-recording.ppg, recording.fs)
    >>> beats.inverted, round(60 / np.nanmean(beats.intervals()))
    (True, 60)
    """
    signal, fs = as_signal(ppg), as_pulse_rate(fs)
    signal, filled = bridge_gaps(signal, fs, max_gap)
    beats, _ = detect(signal, fs, polarity, snap=not condition, filled=filled)
    warn_of_mistakes(signal, beats)
    return beats


def as_pulse_rate(fs: float) -> float:
    """Return `fs` as a float, if it is fast enough to carry a pulse."""
    fs = as_rate(fs)
    if fs < LOWEST_RATE:
        raise ValueError(
            f"fs must be at least {LOWEST_RATE:g} Hz to carry a pulse, got {fs:g}; check that it is a rate "
            "in Hz, and that ppg is the waveform and not a column of heart rates"
        )
    return fs


def detect(
    signal: FloatArray, fs: float, polarity: Polarity, *, snap: bool = False, filled: IntArray | None = None
) -> tuple[Beats, Conditioned]:
    """Return the beats of a validated signal, and the upright conditioned signal in which they were found."""
    found = survey(signal, fs, polarity, filled)
    return judge(found, found.upstrokes, snap=snap)[0], found.upright


class Survey(NamedTuple):
    """A signal, and all that is known of it before its pulses are delimited."""

    raw: FloatArray
    fs: float
    upright: Conditioned
    inverted: bool
    starts: IntArray
    stops: IntArray
    slope: FloatArray
    upstrokes: FloatArray


def survey(signal: FloatArray, fs: float, polarity: Polarity, filled: IntArray | None) -> Survey:
    """Turn a signal upright, and find its upstrokes."""
    upright, inverted, starts, stops = orient(signal, fs, polarity)
    slope = rising_slope(upright, starts, stops)
    candidates = find_candidates(slope, upright.fs, starts, signal, fs)
    chosen = track_upstrokes(candidates, slope, upright.fs)
    return Survey(signal, fs, upright, inverted, starts, stops, slope, candidates.position[chosen])


def judge(found: Survey, upstrokes: FloatArray, *, snap: bool = False) -> tuple[Beats, IntArray]:
    """Delimit and judge the pulses of `upstrokes`. Also return which upstroke each pulse came from."""
    signal, fs, upright, inverted, starts, stops, slope, _ = found
    run = np.searchsorted(starts, upstrokes + 0.5, side="right") - 1
    limits = delimit(upright.samples, upright.fs, upstrokes, starts[run], stops[run])
    quality = assess(upright, slope, limits, signal, fs, inverted)
    onset, upstroke, peak, offset = _in_samples(limits, fs / upright.fs)
    if snap:
        sign = -1.0 if inverted else 1.0
        onset, offset = (_snap(signal, -sign, feet, round(SNAP * fs)) for feet in (onset, offset))
        peak = _snap(signal, sign, peak, round(SNAP * fs))
        upstroke = np.clip(upstroke, onset, peak)
    kept = (onset < peak) & (peak < offset)  # a coarse rate can squeeze a sliver of noise to nothing
    kept[1:] &= np.maximum.accumulate(offset[:-1]) <= onset[1:]
    quality = quality[kept]
    beats = Beats(onset[kept], peak[kept], offset[kept], upstroke[kept], quality, quality >= GOOD, fs, inverted)
    return beats, np.flatnonzero(limits.whole)[kept]


def condition_upright(signal: FloatArray, fs: float, inverted: bool) -> Conditioned:
    """Condition a signal whose way up is known, and turn it upright."""
    conditioned = condition(signal, fs)
    if inverted:
        np.negative(conditioned.samples, out=conditioned.samples)
    return conditioned


def orient(signal: FloatArray, fs: float, polarity: Polarity) -> tuple[Conditioned, bool, IntArray, IntArray]:
    """Condition `signal` and turn it upright. Also return whether it was inverted, and its unbroken runs."""
    check_choice(polarity, "polarity", POLARITIES)
    conditioned = condition(signal, fs)
    starts, stops = unbroken_runs(conditioned.samples)
    inverted = is_inverted(conditioned, starts, stops) if polarity == "auto" else polarity == "inverted"
    if inverted:
        np.negative(conditioned.samples, out=conditioned.samples)
    return conditioned, inverted, starts, stops


def _in_samples(limits: Limits, scale: float) -> tuple[IntArray, FloatArray, IntArray, IntArray]:
    whole = limits.whole
    onset, peak, offset = (
        np.rint(p[whole] * scale).astype(np.int64) for p in (limits.onset, limits.peak, limits.offset)
    )
    return onset, np.minimum(np.maximum(limits.upstroke[whole] * scale, onset), peak), peak, offset


@kernel
def _snap(signal: FloatArray, sign: float, positions: IntArray, reach: int) -> IntArray:
    """Move each position to the highest of `sign * signal` within `reach`, without crossing a gap."""
    snapped = positions.copy()
    for j in range(len(positions)):
        for direction in (-1, 1):
            for step in range(1, reach + 1):
                i = positions[j] + direction * step
                if not 0 <= i < len(signal) or np.isnan(signal[i]):
                    break
                if sign * signal[i] > sign * signal[snapped[j]]:
                    snapped[j] = i
    return snapped


def warn_of_mistakes(signal: FloatArray, beats: Beats) -> None:
    """Where few pulses are good, look for the usual mistakes, and warn of the first that fits."""
    if _good_share(beats, len(signal)) >= SUSPECT_SHARE:
        return
    for fs in (beats.fs * 10, beats.fs / 10):
        trial = signal[max(len(signal) // 2 - round(TRIAL * fs / 2), 0) :][: round(TRIAL * fs)]
        if fs >= LOWEST_RATE and len(trial) >= TRIAL / 10 * fs:
            found, _ = detect(trial, fs, "auto")
            if _good_share(found, len(trial)) >= CONVINCING_SHARE and not _is_tone(found):
                warn(f"ppg has few good pulses at fs={beats.fs:g}, but many at {fs:g} Hz; is fs wrong tenfold?")
                return
    seen = signal[~np.isnan(signal)]
    if not beats.good.any() and len(seen) > 10 and HEART_RATES[0] <= seen.min() < seen.max() <= HEART_RATES[1]:
        warn(
            f"ppg has no pulse, and its values ({seen.min():.0f} to {seen.max():.0f}) could be heart rates; "
            "pass the waveform instead"
        )


def _good_share(beats: Beats, length: int) -> float:
    return float((beats.offset - beats.onset)[beats.good].sum() / length)


def _is_tone(beats: Beats) -> bool:
    """Tell a sine, such as mains hum or breathing, from pulses: it takes as long to rise as to fall."""
    return bool(np.median((beats.peak - beats.onset) / (beats.offset - beats.onset)) > TONE_RISE)
