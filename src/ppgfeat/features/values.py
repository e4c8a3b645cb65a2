"""Running the chosen columns' formulas."""

import numpy as np

from ppgfeat._checks import FloatArray
from ppgfeat.features.analysis import Analysis
from ppgfeat.features.catalogue import Selection

BATCH = 2048  # pulses measured at a time, which keeps their signal in the processor's cache


def beat_values(analysis: Analysis, selection: Selection) -> FloatArray:
    """Return a row per column of `selection`, with a value per pulse."""
    count = len(analysis.beats)
    values = np.empty((len(selection), count))
    # Another signal is prepared, and its heartbeats paired, for the whole recording at once.
    batched = [row for row, (group, _) in enumerate(selection) if count > BATCH and group.needs in (None, "height")]
    with np.errstate(all="ignore"):
        for row in sorted(set(range(len(selection))) - set(batched)):
            values[row] = selection[row][1].formula(analysis)
        for first in range(0, count if batched else 0, BATCH):
            part = analysis.part(slice(first, first + BATCH + 1))  # one more, for the interval to the next
            for row in batched:
                values[row, first : first + BATCH] = selection[row][1].formula(part)[:BATCH]
    np.copyto(values, np.nan, where=np.isinf(values))
    return values
