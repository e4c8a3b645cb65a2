"""Which way up a recording is."""

import math
from typing import Literal

from ppgfeat._checks import FloatArray, IntArray
from ppgfeat._jit import kernel
from ppgfeat.preprocess.conditioning import SPAN, Conditioned

Polarity = Literal["auto", "upright", "inverted"]
POLARITIES = ("auto", "upright", "inverted")

BLOCK = 2.0  # s; a block holds a whole pulse down to 30 bpm, and casts one vote
LOUDEST_VOTE = 1.5  # skewness; an artefact counts for no more than a clear pulse
HEIGHT_WEIGHT = 0.8  # on its square: only a marked narrow peak decides, as where a band-pass hid the rise
CLEAR_VOTE = 0.25  # a mean vote this strong is evidence even from a few blocks


def is_inverted(signal: Conditioned, starts: IntArray, stops: IntArray) -> bool:
    """Tell whether the pulses in the unbroken runs from `starts` to `stops` point down.

    An upright pulse rises faster than it falls, and its peak is narrower than its foot. Both show as
    positive skewness, of the slope and of the height. Where the votes are within what noise would
    cast, the recording stays as it came.
    """
    total, votes = tally(signal, starts, stops)
    return bool(total < -min(CLEAR_VOTE * votes, math.sqrt(votes)))


def tally(signal: Conditioned, starts: IntArray, stops: IntArray) -> tuple[float, int]:
    """Return the sum of the blocks' votes, positive for upright, and their number."""
    return _tally(signal.samples, starts, stops, round(BLOCK * signal.fs), round(SPAN / 2 * signal.fs))


@kernel
def _tally(x: FloatArray, starts: IntArray, stops: IntArray, block: int, edge: int) -> tuple[float, int]:
    total, votes = 0.0, 0
    for run in range(len(starts)):
        first, length = starts[run] + edge, stops[run] - starts[run] - 2 * edge  # edges hold transients
        count = max(length // block, 1)
        if length > block // 4:
            for k in range(count):
                total += _vote(x[first + k * length // count : first + (k + 1) * length // count])
            votes += count
    return total, votes


@kernel
def _vote(x: FloatArray) -> float:
    n = len(x)
    middle = (n - 1) / 2
    mean = trend = 0.0
    for i in range(n):
        mean += x[i] - x[0]
        trend += (x[i] - x[0]) * (i - middle)
    mean, trend = x[0] + mean / n, trend * 12 / (n * (n * n - 1.0))
    slope2 = slope3 = height2 = height3 = 0.0
    following = x[1:]
    for i in range(n - 1):
        slope, height = following[i] - x[i] - trend, x[i] - mean - trend * (i - middle)
        slope2, slope3 = slope2 + slope * slope, slope3 + slope * slope * slope
        height2, height3 = height2 + height * height, height3 + height * height * height
    if not math.sqrt(slope2 / n) > 1e-13 * abs(mean):  # flat but for rounding
        return 0.0
    narrowness = height3 / height2 / math.sqrt(height2 / n)
    vote = slope3 / slope2 / math.sqrt(slope2 / n) + HEIGHT_WEIGHT * narrowness * abs(narrowness)
    return min(max(vote, -LOUDEST_VOTE), LOUDEST_VOTE) if vote == vote else 0.0
