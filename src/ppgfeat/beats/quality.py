"""Which pulses can be trusted.

A pulse earns trust by repeating its neighbours' shape and by rising faster than it falls. An odd
interval costs some trust, so it sinks a doubtful pulse but not a clean one: the verdict is on the
signal, and clean fibrillation passes. So does a premature pulse, which is unlike the others but
smaller, whereas motion adds to a pulse and makes it unlike and larger. Signs that no pulse could
give are vetoes.
"""

import math

import numpy as np

from ppgfeat._checks import BoolArray, FloatArray
from ppgfeat._interpolation import value_at
from ppgfeat._jit import kernel
from ppgfeat.beats.fidelity import faithful_pulses
from ppgfeat.beats.likeness import likeness
from ppgfeat.beats.limits import Limits
from ppgfeat.beats.running import running_mean, running_median
from ppgfeat.beats.tracking import LONGEST_BEAT
from ppgfeat.preprocess.conditioning import Conditioned

GOOD = 0.5  # the least quality of a good pulse

NEIGHBOURS = 4  # pulses either side with which a pulse is compared
CONTEXT = 3  # pulses either side over which likeness is averaged
WIDE_CONTEXT = 12  # the same for skewness, which tells a poor stretch of pulses from lucky noise
LEAD = 0.1  # s before the upstroke from which shapes are compared
SHORTEST_COMPARISON = 0.1  # s after its upstroke that a cut-off neighbour must show
UNKNOWN_LIKENESS = 0.97  # for a pulse with no neighbour, which then needs a clear skew to be good
PERFECT = 1.01  # just above a correlation of 1, which bounds the trust that likeness can earn
SKEWNESS = (-1.0, 2.0)  # the range in which one pulse's counts
NARROW = 0.8  # skewness of the height; beyond it, a narrow peak stands in for a rise that a band-pass hid
CLEAN = (0.993, 0.998)  # median likeness to the best neighbour, over which irregularity becomes the heart's own
ODDEST = 0.7  # log ratio; an interval halved or doubled

# Log odds that a pulse's interval is right. docs/methods.md says where the weights come from.
PRIOR_ODDS = -1.5
LIKENESS_WEIGHT = 1.2  # per e-fold by which the correlation nears perfection
SKEWNESS_WEIGHT = 2.8
LATE_WEIGHT = 10.0  # per log ratio to the median interval; a long one may hide a missed beat
EARLY_WEIGHT = 5.0
MOTION_WEIGHT = 30.0  # on the likeness lost times the log of the range gained, against the wide context
INTRUDER_WEIGHT = 3.0  # on the same log of the range, times a short interval: a jolt between two beats
LONELY_WEIGHT = 6.0  # over one more than the number of neighbours, for few agree by chance
SOFTNESS = 2.0  # log odds per unit of the logistic that gives quality; spreads the good pulses over its range

LEAST_LIKENESS = 0.63  # over the wide context; noise reaches about 0.5
LEAST_EVIDENCE = 0.97  # that likeness plus the skewness; noise in the pulse's band is alike, but symmetric
LEAST_COMPANY = 0.25  # the mean quality there; a fine pulse among hopeless ones is luck
SLOWEST_RISE = 0.4  # s that a pulse's height may take at its steepest slope
MOST_WOBBLE = 3.0  # rises and falls of the whole height; a tall diastolic wave makes 2
SECOND_RISE = 0.95  # of the upstroke; so steep a later rise is a skipped beat, or a tremor
TALLEST = 3.0  # times the steepness of the median neighbour
VETO = 0.25  # what is left of the quality of a vetoed pulse


def assess(
    upright: Conditioned, slope: FloatArray, limits: Limits, raw: FloatArray, fs: float, inverted: bool
) -> FloatArray:
    """Return the quality, from 0 to 1, of each whole pulse. Cut-off pulses still serve as neighbours."""
    x, rate, whole = upright.samples, upright.fs, limits.whole
    alike, own, compared = (v[whole] for v in _compare_neighbours(slope, rate, limits.upstroke, limits.offset))
    onset, upstroke, peak, offset = (positions[whole] for positions in limits)
    skewness, narrowness, steepness, span, shaped = _shapes(x, slope, rate, onset, upstroke, peak, offset)
    late, early = _odd_intervals(limits, rate, own)
    asymmetry = np.maximum(running_mean(skewness, WIDE_CONTEXT), running_mean(narrowness, WIDE_CONTEXT) - NARROW)
    unlike = np.fmax(running_median(alike, WIDE_CONTEXT) - alike, 0)
    swollen = np.log(np.fmax(span / running_median(span, WIDE_CONTEXT), 1))

    odds = (
        PRIOR_ODDS
        - LIKENESS_WEIGHT * np.log(PERFECT - np.minimum(own, running_mean(alike, CONTEXT)))
        + SKEWNESS_WEIGHT * asymmetry
        - LATE_WEIGHT * late
        - EARLY_WEIGHT * early
        - (MOTION_WEIGHT * unlike + INTRUDER_WEIGHT * early) * swollen
        - LONELY_WEIGHT / (1 + compared)
    )
    wide = running_mean(alike, WIDE_CONTEXT)
    possible = (
        shaped
        & (wide > np.maximum(LEAST_LIKENESS, LEAST_EVIDENCE - asymmetry))
        & (steepness < TALLEST * running_median(steepness, NEIGHBOURS))
        & faithful_pulses(raw, fs, -1.0 if inverted else 1.0, x, rate, onset, peak, offset)
    )
    quality = np.where(possible, 1, VETO) / (1 + np.exp(-odds / SOFTNESS))
    return np.where(possible & (running_mean(quality, WIDE_CONTEXT) < LEAST_COMPANY), VETO * quality, quality)


def _odd_intervals(limits: Limits, rate: float, own: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Return the log ratios by which each interval is longer and shorter than its neighbours'.

    Where the signal is clean, the usual irregularity does not count.
    """
    interval = np.append(np.diff(limits.upstroke), np.inf)[: len(limits.whole)][limits.whole]
    interval[interval > LONGEST_BEAT * rate] = np.nan
    lateness = np.log(interval / running_median(interval, NEIGHBOURS))
    cleanness = np.interp(running_median(own, WIDE_CONTEXT), CLEAN, (0, 1))
    excused = cleanness * running_median(abs(lateness), WIDE_CONTEXT)
    late, early = (np.minimum(np.fmax(odd - excused, 0), ODDEST) for odd in (lateness, -lateness))
    return late, early


@kernel
def _compare_neighbours(
    slope: FloatArray, fs: float, upstroke: FloatArray, offset: FloatArray
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Return each pulse's mean and best likeness to its neighbours, and their number.

    Two pulses are compared for as long as the shorter lasts, so the rhythm does not count.
    """
    count = len(upstroke)
    mean, best, compared = np.zeros(count), np.zeros(count), np.zeros(count)
    for j in range(count):
        for k in range(j + 1, min(j + NEIGHBOURS + 1, count)):
            one, other = offset[j] - upstroke[j], offset[k] - upstroke[k]
            length = one if np.isnan(other) or one < other else other
            seen = upstroke[k] + SHORTEST_COMPARISON * fs
            if length > 0 and seen < len(slope) and not np.isnan(slope[int(seen)]):
                alike = likeness(slope, upstroke[j], upstroke[k], LEAD * fs, length - LEAD / 3 * fs)
                for i in (j, k):
                    mean[i], best[i], compared[i] = mean[i] + alike, max(best[i], alike), compared[i] + 1
        mean[j] = mean[j] / compared[j] if compared[j] else UNKNOWN_LIKENESS
        best[j] = best[j] if compared[j] else UNKNOWN_LIKENESS
    return mean, best, compared


@kernel
def _shapes(
    x: FloatArray,
    slope: FloatArray,
    fs: float,
    onset: FloatArray,
    upstroke: FloatArray,
    peak: FloatArray,
    offset: FloatArray,
) -> tuple[FloatArray, FloatArray, FloatArray, FloatArray, BoolArray]:
    """Return the skewness of each pulse's slope and height, its steepness, its range, and whether it could be one."""
    count = len(onset)
    skewness, narrowness, steepness, span = np.empty(count), np.empty(count), np.empty(count), np.empty(count)
    shaped = np.empty(count, np.bool_)
    for j in range(count):
        first, stop = int(onset[j]), int(offset[j]) + 1
        foot = value_at(x, onset[j])
        tilt = (value_at(x, offset[j]) - foot) / (offset[j] - onset[j])
        height = value_at(x, peak[j]) - foot - tilt * (peak[j] - onset[j])
        drift, path, skewness[j] = _spread(slope[first:stop], 0.0)
        narrowness[j] = _spread(x[first:stop], tilt)[2]
        steepness[j] = value_at(slope, upstroke[j]) - drift
        shaped[j] = height < SLOWEST_RISE * fs * steepness[j] and path < 2 * MOST_WOBBLE * height
        low, high, rise = foot, foot, -np.inf
        falling, its_slope = x[int(peak[j]) : stop], slope[int(peak[j]) : stop]
        for i in range(len(falling)):
            low, high = falling[i] if falling[i] < low else low, falling[i] if falling[i] > high else high
            rise = its_slope[i] if its_slope[i] > rise else rise
        span[j] = high - low if high > low else np.nan
        shaped[j] &= rise - drift < SECOND_RISE * steepness[j]
    return skewness, narrowness, steepness, span, shaped


@kernel
def _spread(x: FloatArray, tilt: float) -> tuple[float, float, float]:
    """Return the mean of `x` less a slope, the sum of the distances from it, and the bounded skewness."""
    mean = second = third = distance = 0.0
    for i in range(len(x)):
        mean += x[i]
    mean = mean / len(x) - tilt * (len(x) - 1) / 2
    for i in range(len(x)):
        value = x[i] - tilt * i - mean
        distance, second, third = distance + abs(value), second + value * value, third + value * value * value
    skewness = third / second / math.sqrt(second / len(x))
    return mean, distance, min(max(skewness, SKEWNESS[0]), SKEWNESS[1]) if skewness == skewness else 0.0
