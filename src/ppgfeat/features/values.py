"""Running the chosen columns' formulas."""

import numpy as np

from ppgfeat._checks import FloatArray
from ppgfeat.features.analysis import Analysis
from ppgfeat.features.catalogue import Selection
from ppgfeat.features.windows import Windows

BATCH = 2048  # pulses measured at a time, which keeps their signal in the processor's cache


def beat_values(analysis: Analysis, selection: Selection) -> FloatArray:
    """Return a row per column of `selection`, with a value per pulse."""
    count = len(analysis.beats)
    values = np.empty((len(selection), count))
    # Pairing pulses with another signal's heartbeats takes the whole recording.
    batched = [row for row, (group, _) in enumerate(selection) if count > BATCH and not group.needs]
    with np.errstate(all="ignore"):
        for row in sorted(set(range(len(selection))) - set(batched)):
            values[row] = selection[row][1].formula(analysis)
        for first in range(0, count if batched else 0, BATCH):
            part = analysis.part(slice(first, first + BATCH + 1))  # one more, for the interval to the next
            for row in batched:
                values[row, first : first + BATCH] = selection[row][1].formula(part)[:BATCH]
    return _finite(values)


def window_values(windows: Windows, selection: Selection) -> FloatArray:
    """Return a row per column of `selection`, with a value per window."""
    values = np.empty((len(selection), len(windows)))
    per_beat = [row for row, (group, _) in enumerate(selection) if group.level == "beat"]
    values[per_beat] = windows.medians(beat_values(windows.analysis, [selection[row] for row in per_beat]))
    with np.errstate(all="ignore"):
        for row, (group, column) in enumerate(selection):
            if group.level == "window":
                values[row] = column.formula(windows)
    return _finite(values)


def _finite(values: FloatArray) -> FloatArray:
    np.copyto(values, np.nan, where=np.isinf(values))
    return values
