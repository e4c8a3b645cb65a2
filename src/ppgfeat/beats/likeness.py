"""How alike two pulses are."""

import math

from ppgfeat._checks import FloatArray
from ppgfeat._jit import kernel


@kernel
def likeness(slope: FloatArray, earlier: float, later: float, before: float, after: float) -> float:
    """Correlate the slopes around two upstrokes, from `before` samples before each to `after` after it.

    Slopes, unlike heights, are blind to the baseline and tell a pulse from any smooth swell. The
    result is from 0 to 1. Whatever a gap or an end of the signal hides is left out.
    """
    lag = int(later - earlier)
    fraction = later - earlier - lag
    start, stop = max(int(earlier - before + 0.5), 0), min(int(earlier + after + 0.5), len(slope) - lag - 1)
    if stop <= start:
        return 0.0
    first, second, beside = slope[start:stop], slope[start + lag :], slope[start + lag + 1 :]
    n = sum_a = sum_b = aa = bb = ab = 0.0
    for i in range(len(first)):
        a, b = first[i], second[i] + fraction * (beside[i] - second[i])
        seen = a + b == a + b
        a, b = a if seen else 0.0, b if seen else 0.0
        n, sum_a, sum_b = n + (1.0 if seen else 0.0), sum_a + a, sum_b + b
        aa, bb, ab = aa + a * a, bb + b * b, ab + a * b
    r = (ab - sum_a * sum_b / n) / math.sqrt(abs(aa - sum_a * sum_a / n)) / math.sqrt(abs(bb - sum_b * sum_b / n))
    return min(r, 1.0) if r > 0 else 0.0
