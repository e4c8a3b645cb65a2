"""Statistics of each pulse's value with those of the `reach` pulses on either side."""

import numpy as np

from ppgfeat._checks import FloatArray
from ppgfeat._jit import kernel


@kernel
def running_mean(values: FloatArray, reach: int) -> FloatArray:
    """Return the mean of each value and its neighbours, none of which may be NaN."""
    means, totals = np.empty(len(values)), np.zeros(len(values) + 1)
    for j in range(len(values)):
        totals[j + 1] = totals[j] + values[j]
    for j in range(len(values)):
        first, stop = max(j - reach, 0), min(j + reach + 1, len(values))
        means[j] = (totals[stop] - totals[first]) / (stop - first)
    return means


@kernel
def running_median(values: FloatArray, reach: int) -> FloatArray:
    """Return the median, leaving NaN out, of each value and its neighbours."""
    medians, n = np.full(len(values), np.nan), 0
    ranked, rest = np.full(2 * reach + 2, np.inf), np.full(2 * reach + 2, -np.inf)
    for j in range(-reach, len(values)):
        leaving = values[j - reach - 1] if j > reach else np.nan
        entering = values[j + reach] if j + reach < len(values) else np.nan
        n += int(entering == entering) - int(leaving == leaving)
        leaving, entering = leaving if leaving == leaving else np.inf, entering if entering == entering else np.inf
        for i in range(2 * reach + 1):  # the window stays sorted with no branch to mispredict
            rest[i + 1] = ranked[i] if ranked[i] < leaving else ranked[i + 1]
        for i in range(2 * reach + 1):
            ranked[i] = max(rest[i], min(rest[i + 1], entering))
        if j >= 0 and n:
            medians[j] = (ranked[(n - 1) // 2] + ranked[n // 2]) / 2
    return medians
