"""The table with a row per window."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ppgfeat.beats.polarity import Polarity
from ppgfeat.beats.record import Beats
from ppgfeat.features.analysis import analyse
from ppgfeat.features.catalogue import Features, given, select
from ppgfeat.features.tables import lay_out, warn_unless_given
from ppgfeat.features.values import window_values
from ppgfeat.features.windows import Windows
from ppgfeat.preprocess.gaps import MAX_GAP

MOST_CELLS = 500_000_000  # in a table of windows: 4 GB


def window_features(
    ppg: ArrayLike,
    fs: float,
    features: Features = "all",
    window: float | None = None,
    step: float | None = None,
    ecg: ArrayLike | None = None,
    abp: ArrayLike | None = None,
    *,
    polarity: Polarity = "auto",
    beats: Beats | None = None,
    condition: bool = True,
    max_gap: float = MAX_GAP,
) -> pd.DataFrame:
    """Measure every whole window. The arguments not listed are those of `beat_features`.

    Beats are found and measured once, however much the windows overlap.

    Parameters
    ----------
    features : str or list of str
        Per-window and per-beat groups and columns. ``"all"`` leaves out ``median_spectrum`` and ``ar``.
    window : float, optional
        The length in seconds; by default the whole signal.
    step : float, optional
        The seconds between starts; by default `window`.

    Returns
    -------
    DataFrame
        ``time`` (the start in seconds), ``n_beats`` (the good pulses that begin in the window),
        ``quality`` (the mean over all its pulses; 0 if none), then the features. A per-beat feature
        is the median over the good pulses.

    Examples
    --------
    >>> import ppgfeat
    >>> table = window_features(ppgfeat.simulate(heart_rate=60).ppg, 125, "heart_rate", window=30)
    >>> table.time.tolist(), table.heart_rate.round().tolist()
    ([0.0, 30.0], [60.0, 60.0])
    """
    selection = select(features, "window", given(ecg=ecg, abp=abp))
    analysis = analyse(ppg, fs, ecg=ecg, abp=abp, polarity=polarity, beats=beats, condition=condition, max_gap=max_gap)
    windows = Windows.over(analysis, window, step)
    if len(windows) * len(selection) > MOST_CELLS:
        raise ValueError(
            f"{len(windows):,} windows of {len(selection)} features exceed {MOST_CELLS:,} values; "
            "take a longer step or fewer features"
        )
    warn_unless_given(analysis, beats)
    first, stop = windows.beat_range
    leading = {
        "time": windows.time,
        "n_beats": windows.total(analysis.beats.good).astype(np.int64),
        "quality": windows.total(analysis.beats.quality) / np.maximum(stop - first, 1),
    }
    return lay_out(leading, window_values(windows, selection), selection)
