"""The public tables: landmarks, features per beat and features per window."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ppgfeat._checks import FloatArray
from ppgfeat.beats.detection import warn_of_mistakes
from ppgfeat.beats.polarity import Polarity
from ppgfeat.beats.record import Beats
from ppgfeat.features.analysis import Analysis, analyse
from ppgfeat.features.catalogue import Features, Selection, given, select
from ppgfeat.features.values import beat_values, window_values
from ppgfeat.features.windows import Windows

POINT_COLUMNS = ("onset", "peak", "notch", "diastolic_peak", "offset", *"uvwabcdef", "p1", "p2")
MOST_CELLS = 500_000_000  # in a table of windows: 4 GB


def find_points(
    ppg: ArrayLike, fs: float, *, polarity: Polarity = "auto", beats: Beats | None = None, condition: bool = True
) -> pd.DataFrame:
    """Locate the landmarks of every pulse. The arguments are those of `beat_features`.

    Returns
    -------
    DataFrame
        A row per pulse of `find_beats`, in fractional samples, NaN where a pulse lacks a landmark:
        ``onset, peak, notch, diastolic_peak, offset`` on the pulse, ``u, v, w`` on its first
        derivative, ``a`` to ``f`` on its second, and ``p1, p2`` on its third.

    Examples
    --------
    >>> import ppgfeat
    >>> points = find_points(ppgfeat.simulate(seconds=10).ppg, 125)
    >>> bool((points.onset < points.u).all() and (points.peak < points.notch).all())
    True
    """
    analysis = analyse(ppg, fs, polarity=polarity, beats=beats, condition=condition)
    _warn(analysis, beats)
    pulses = analysis.pulses
    with np.errstate(all="ignore"):
        positions = {"onset": pulses.onset, "peak": pulses.peak, "offset": pulses.offset, **analysis.landmarks}
    values = np.array([positions[name] for name in POINT_COLUMNS]) * (analysis.fs / pulses.fs)
    return pd.DataFrame(values.T, columns=list(POINT_COLUMNS))


def beat_features(
    ppg: ArrayLike,
    fs: float,
    features: Features = "all",
    ecg: ArrayLike | None = None,
    abp: ArrayLike | None = None,
    *,
    polarity: Polarity = "auto",
    beats: Beats | None = None,
    condition: bool = True,
) -> pd.DataFrame:
    """Measure every pulse.

    Parameters
    ----------
    ppg : array_like
        The samples, in any unit. NaN and infinity mark gaps.
    fs : float
        The sampling rate in Hz.
    features : str or list of str
        Groups and column names from `catalog`. Only what is asked for is computed. ``"all"`` is
        every group that the given signals allow, and may grow in later releases.
    ecg, abp : array_like, optional
        The ECG and the arterial pressure in mmHg, with the rate and length of `ppg`.
    polarity : {"auto", "upright", "inverted"}
        Which way the pulses point.
    beats : Beats, optional
        A segmentation to use instead of finding one.
    condition : bool
        False measures heights, widths and areas on `ppg` as it is, if you have conditioned it
        yourself. Derivatives are smoothed either way.

    Returns
    -------
    DataFrame
        A row per pulse of `find_beats`, good or not: ``time`` (the onset in seconds), ``quality``,
        ``good``, then the features. What cannot be measured is NaN.

    Examples
    --------
    >>> import ppgfeat
    >>> table = beat_features(ppgfeat.simulate(heart_rate=60).ppg, 125, ["cp", "width50"])
    >>> list(table), round(float(table[table.good].cp.mean()), 1)
    (['time', 'quality', 'good', 'cp', 'width50'], 1.0)
    """
    selection = select(features, "beat", given(ecg=ecg, abp=abp))
    analysis = analyse(ppg, fs, ecg=ecg, abp=abp, polarity=polarity, beats=beats, condition=condition)
    _warn(analysis, beats)
    found = analysis.beats
    return beat_table(found.onset / found.fs, found.quality, found.good, beat_values(analysis, selection), selection)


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
    analysis = analyse(ppg, fs, ecg=ecg, abp=abp, polarity=polarity, beats=beats, condition=condition)
    windows = Windows.over(analysis, window, step)
    if len(windows) * len(selection) > MOST_CELLS:
        raise ValueError(
            f"{len(windows):,} windows of {len(selection)} features exceed {MOST_CELLS:,} values; "
            "take a longer step or fewer features"
        )
    _warn(analysis, beats)
    first, stop = windows.beat_range
    leading = {
        "time": windows.time,
        "n_beats": windows.total(analysis.beats.good).astype(np.int64),
        "quality": windows.total(analysis.beats.quality) / np.maximum(stop - first, 1),
    }
    return _table(leading, window_values(windows, selection), selection)


def beat_table(
    time: FloatArray, quality: FloatArray, good: np.ndarray, values: FloatArray, selection: Selection
) -> pd.DataFrame:
    """Lay out the result of `beat_values` as users see it."""
    return _table({"time": time, "quality": quality, "good": good}, values, selection)


def _table(leading: dict[str, np.ndarray], values: FloatArray, selection: Selection) -> pd.DataFrame:
    table = pd.DataFrame(values.T, columns=[column.name for _, column in selection], copy=False)
    for position, (name, column) in enumerate(leading.items()):
        table.insert(position, name, column)
    return table


def _warn(analysis: Analysis, given_beats: Beats | None) -> None:
    if given_beats is None:
        warn_of_mistakes(analysis.raw, analysis.beats)
