"""Whether the line that was followed is the heart's."""

import numpy as np

from ppgfeat._checks import FloatArray
from ppgfeat.rate.frames import HOP, RATES, smoothed
from ppgfeat.rate.motion import Steps

TRUSTED = 0.9  # the confidence from which a rate is good
SHORT, LONG = 10, 60  # s over which the path's probability, and the support for it, are averaged
AROUND = 25.0  # bpm
CLEAR_IN_MOTION = 2.6  # times the power around it, for a line to be clear; the best path through noise has 2.2
CLEAR_AT_REST = 3.8  # more, since nothing should blur the pulse of a sensor that lies on still skin
AGREEMENT = 5.0  # bpm between the line and the good pulses
AGREEING = 0.6  # of the frames nearby; steps pass for good pulses only now and then


def confidence_in(
    rate: FloatArray, probability: FloatArray, lines: FloatArray, counted: FloatArray, steps: Steps
) -> FloatArray:
    """Return, for each frame, the lesser of the path's probability and its support by pulses or by a line.

    Steps draw as sharp a line as the heart does, so a line is support only where an accelerometer
    has ruled them out. Nothing is support while it stays on the steps.
    """
    on_path = np.arange(len(rate)), np.rint(rate - RATES[0]).astype(np.int64)
    clarity = lines[on_path] / (smoothed(lines, AROUND)[on_path] + 1e-30)
    apart_from_steps = 1 - np.broadcast_to(steps.line, lines.shape)[on_path]
    by_line = (
        steps.known * _nearby(clarity * apart_from_steps, LONG) / np.where(steps.moving, CLEAR_IN_MOTION, CLEAR_AT_REST)
    )
    agrees = abs(counted - rate) <= AGREEMENT
    by_pulses = agrees * _nearby(agrees * apart_from_steps, LONG / 2) / AGREEING
    return np.minimum(_nearby(probability, SHORT), np.maximum(by_line, by_pulses)).clip(0, 1)


def _nearby(values: FloatArray, seconds: float) -> FloatArray:
    from scipy.ndimage import uniform_filter1d

    return uniform_filter1d(values, round(seconds / HOP) | 1)
