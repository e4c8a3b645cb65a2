"""Whether a conditioned pulse is really there in the raw samples."""

import math

import numpy as np

from ppgfeat._checks import BoolArray, FloatArray
from ppgfeat._interpolation import value_at
from ppgfeat._jit import kernel

NOISIEST = 0.4  # of the height; the mean distance of the raw samples from the conditioned pulse
NOISE_PROBES = 24  # raw samples per pulse on which that is measured
TOP = 0.85  # of the height; a hold above it is clipping
CLIPPED_HOLD = 0.06  # s of identical samples there, if the converter's steps do not explain them
FOOT = 0.25  # of the height; below it a slow pulse may rest
STUCK_HOLD = 0.35  # s of identical samples anywhere above that


@kernel
def faithful_pulses(
    raw: FloatArray,
    fs: float,
    sign: float,
    x: FloatArray,
    rate: float,
    onset: FloatArray,
    peak: FloatArray,
    offset: FloatArray,
) -> BoolArray:
    """Tell which pulses of `x`, at `rate`, are not drowned, clipped or stuck in `sign * raw`, at `fs`."""
    faithful = np.empty(len(onset), np.bool_)
    for j in range(len(onset)):
        first = math.ceil(onset[j] * fs / rate)
        pulse = raw[first : int(offset[j] * fs / rate) + 1]
        foot, top = min(value_at(x, onset[j]), value_at(x, offset[j])), value_at(x, peak[j])
        height, noise = top - foot, 0.0
        probes = min(NOISE_PROBES, len(pulse))
        for k in range(probes):
            i = k * len(pulse) // probes
            noise += abs(sign * pulse[i] - value_at(x, (first + i) * rate / fs)) / probes
        step, held, held_on_top, held_above_foot = height, 0, 0, 0
        for i in range(1, len(pulse)):
            if pulse[i] != pulse[i - 1]:
                step, held = min(step, abs(pulse[i] - pulse[i - 1])), 0
                continue
            held += 1
            if held > held_on_top and sign * pulse[i] > foot + TOP * height:
                held_on_top = held
            if held > held_above_foot and sign * pulse[i] > foot + FOOT * height:
                held_above_foot = held
        rounding = len(pulse) * math.sqrt(abs(step / height)) / 2  # a round top stays this long in one step
        clipped = held_on_top > max(CLIPPED_HOLD * fs, rounding, 1.0) or held_above_foot > STUCK_HOLD * fs
        faithful[j] = noise < NOISIEST * height and not clipped
    return faithful
