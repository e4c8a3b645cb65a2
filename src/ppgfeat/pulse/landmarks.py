"""The landmarks of a pulse and of its first three derivatives (Charlton 2018, Goda 2024)."""

import math

import numpy as np

from ppgfeat._checks import FloatArray
from ppgfeat._interpolation import curve_at, value_at, vertex
from ppgfeat._jit import kernel
from ppgfeat.preprocess.conditioning import DERIVATIVE_SPAN, Conditioned, for_derivatives
from ppgfeat.pulse.pulses import Pulses

POINTS = ("notch", "diastolic_peak", "u", "v", "w", "a", "b", "c", "d", "e", "f", "p1", "p2")
SLOPES = ("slope_u", "slope_v", "slope_w")
CURVATURES = (*(f"curvature_{wave}" for wave in "abcdef"), "curvature_peak")
_RECORD = np.dtype([(name, "f8") for name in (*POINTS, *SLOPES, *CURVATURES)])

LATEST_V = 0.66  # of the pulse's length
EARLY_E = 0.33  # of the pulse's length; an earlier peak of x'' may be a tall c wave
SHORT_SYSTOLE = 0.25  # s; the same, at a slow rate
RIVAL = 0.5  # of that early peak; a later one so tall is e instead
LATEST_E = 0.6  # of the pulse's length, at rest
LONGEST_SYSTOLE = 0.4  # s; at a fast rate systole takes more of the pulse, up to LATEST_WAVE
LATEST_WAVE = 0.8  # of the pulse's length; what comes later belongs to the next upstroke
NOTCH_RECOVERY = 0.82  # of the way from the steepest fall to w; where a notch is no dip, it is this bend
SLACK = 2  # samples computed beyond each limit, so that a wave on the limit is seen

HIGHEST, FIRST, LAST = 0, 1, 2  # which of several summits


def landmarks(pulses: Pulses, conditioned: Conditioned) -> dict[str, FloatArray]:
    """Locate the `POINTS` in `conditioned`, as positions like those of `pulses`; NaN where there is none.

    Also return the `SLOPES` (per second, of the levelled pulse) and `CURVATURES` (per second squared).
    """
    fs, scale = conditioned.fs, conditioned.fs / pulses.fs
    limits = np.array([pulses.onset, pulses.upstroke, pulses.peak, pulses.offset]) * scale
    found, origin = np.full(len(pulses), np.nan, _RECORD), 0
    if len(pulses):
        margin = round(DERIVATIVE_SPAN * fs)
        origin = max(int(limits[0, 0]) - margin, 0)
        smooth = for_derivatives(Conditioned(conditioned.samples[origin : int(limits[-1, -1]) + margin], fs))
        onset, upstroke, peak, offset = limits - origin
        _locate(smooth.samples, fs, onset, upstroke, peak, offset, pulses.tilt / scale, found)
    return {
        **{name: (found[name] + origin) / scale for name in POINTS},
        **{name: found[name] * fs for name in SLOPES},
        **{name: found[name] * fs**2 for name in CURVATURES},
    }


@kernel
def _locate(
    x: FloatArray,
    fs: float,
    onset: FloatArray,
    upstroke: FloatArray,
    peak: FloatArray,
    offset: FloatArray,
    tilt: FloatArray,
    out: np.ndarray,
) -> None:
    longest = 0
    for j in range(len(onset)):
        longest = max(longest, int(offset[j] - onset[j]) + 2 * SLACK + 3)
    buffers = np.empty((3, longest))
    for j in range(len(onset)):
        origin = max(int(onset[j]) - SLACK, 1)
        size = min(int(offset[j]) + SLACK + 1, len(x) - 1) - origin
        if np.isnan(peak[j]) or size < 5:
            continue
        d1, d2, d3 = buffers[0, :size], buffers[1, :size], buffers[2, :size]
        _differentiate(x[origin - 1 : origin + size + 1], tilt[j], d1, d2, d3)
        start, u, top, end = onset[j] - origin, upstroke[j] - origin, peak[j] - origin, offset[j] - origin
        length = end - start
        late = start + LATEST_WAVE * length

        a = _summit(d2, 1.0, 0.0, u, HIGHEST)
        a = start if a < start else a
        b = _summit(d2, -1.0, u, late, FIRST)
        systole = min(max(start + LATEST_E * length, start + LONGEST_SYSTOLE * fs), late)
        falling = b if b > top else top
        e = _summit(d2, 1.0, falling, systole, HIGHEST)
        early = start + min(EARLY_E * length, SHORT_SYSTOLE * fs)
        if e < early:
            later = _summit(d2, 1.0, early, systole, HIGHEST)
            e = later if value_at(d2, later) > RIVAL * value_at(d2, e) else e
        if np.isnan(e):
            e = _summit(d2, 1.0, max(systole, falling), end, FIRST)
        f = _summit(d2, -1.0, e, end, FIRST)
        c, d, p1, p2 = _late_systole(d2, d3, b, e)

        w = _summit(d1, 1.0, e, end if f + 1 > end else f + 1, FIRST)
        w = f if np.isnan(w) else w  # the fall slackens without a peak of x': take its bend
        v = _summit(d1, -1.0, top, min(start + LATEST_V * length, w) if w == w else late, HIGHEST)
        if np.isnan(v):
            v = _summit(d1, -1.0, top, w if w == w else end, FIRST)
        notch = _notch(d1, e, w) if w == w else e
        notch = e if notch < top else notch
        diastolic_peak = _level_after(d1, w, late)

        row = out[j]
        row["notch"], row["diastolic_peak"] = origin + notch, origin + diastolic_peak
        row["u"], row["v"], row["w"] = upstroke[j], origin + v, origin + w
        row["a"], row["b"], row["c"] = origin + a, origin + b, origin + c
        row["d"], row["e"], row["f"] = origin + d, origin + e, origin + f
        row["p1"], row["p2"] = origin + p1, origin + p2
        row["slope_u"], row["slope_v"], row["slope_w"] = curve_at(d1, u), curve_at(d1, v), curve_at(d1, w)
        row["curvature_a"], row["curvature_b"] = curve_at(d2, a), curve_at(d2, b)
        row["curvature_c"], row["curvature_d"] = curve_at(d2, c), curve_at(d2, d)
        row["curvature_e"], row["curvature_f"] = curve_at(d2, e), curve_at(d2, f)
        row["curvature_peak"] = curve_at(d2, top)


@kernel
def _differentiate(x: FloatArray, tilt: float, d1: FloatArray, d2: FloatArray, d3: FloatArray) -> None:
    """Fill in the central differences of ``x[1:-1]``."""
    at, after = x[1:], x[2:]
    for i in range(len(d1)):
        d1[i] = (after[i] - x[i]) / 2 - tilt
        d2[i] = (after[i] - at[i]) - (at[i] - x[i])
    inner, after = d3[1:-1], d2[2:]
    for i in range(len(inner)):
        inner[i] = (after[i] - d2[i]) / 2
    d3[0] = d3[-1] = np.nan


@kernel
def _summit(y: FloatArray, sign: float, low: float, high: float, which: int) -> float:
    """Return the position of a local maximum of `sign * y` between `low` and `high`, or NaN."""
    best, tallest = np.nan, -np.inf
    if low < high:
        for i in range(max(int(low), 1), min(math.ceil(high) + 1, len(y) - 1)):
            before, at, after = sign * y[i - 1], sign * y[i], sign * y[i + 1]
            if before < at and at >= after and (at > tallest or which == LAST):
                position = i + vertex(before, at, after)
                if low < position < high:
                    best, tallest = position, at
                    if which == FIRST:
                        break
    return best


@kernel
def _late_systole(d2: FloatArray, d3: FloatArray, b: float, e: float) -> tuple[float, float, float, float]:
    """Return c, d, p1 and p2, which lie between b and e."""
    p1 = _summit(d3, 1.0, b, e, FIRST)
    c = _summit(d2, 1.0, b, e - 1, FIRST)
    d = _summit(d2, -1.0, c, e, HIGHEST)
    if np.isnan(d):  # the two waves have merged into a shoulder, or at last into the rise from b to e
        c = _summit(d3, -1.0, p1, e, HIGHEST)
        c = p1 if np.isnan(c) else c
        return c, c, p1, c
    p2 = _summit(d3, -1.0, c, d, LAST)
    # x''' is zero at b, c and d, so it peaks between them even where they are too close to show it.
    return c, d, p1 if p1 < c else (b + c) / 2, p2 if p2 > c else (c + d) / 2


@kernel
def _notch(d1: FloatArray, e: float, w: float) -> float:
    """Walk back from w to where the fall ended: the dip, if it turned into a rise."""
    steepest = int(e)
    while steepest > 0 and d1[steepest - 1] < d1[steepest]:
        steepest -= 1
    level = min(d1[steepest] + NOTCH_RECOVERY * (value_at(d1, w) - d1[steepest]), 0.0)
    for i in range(min(int(w), len(d1) - 2), steepest - 1, -1):
        if d1[i] <= level < d1[i + 1]:
            return min(i + (level - d1[i]) / (d1[i + 1] - d1[i]), w)
    return e


@kernel
def _level_after(d1: FloatArray, w: float, latest: float) -> float:
    """Return where the rise at w tops out, or w itself if it is no rise."""
    if value_at(d1, w) > 0:
        for i in range(int(w), min(int(latest), len(d1) - 1)):
            if d1[i] > 0 >= d1[i + 1]:
                return max(i + d1[i] / (d1[i] - d1[i + 1]), w)
    return w
