"""From a PPG and an accelerometer to the table of heart rates."""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ppgfeat._checks import FloatArray, as_number, as_signal
from ppgfeat.beats.detection import as_pulse_rate, detect
from ppgfeat.preprocess.gaps import bridge_gaps
from ppgfeat.rate.confidence import TRUSTED, confidence_in
from ppgfeat.rate.evidence import counted_rate, likelihood, line_strength
from ppgfeat.rate.frames import FRAME, HOP, frames_of, on_grid
from ppgfeat.rate.motion import Motion, Steps
from ppgfeat.rate.path import follow

MOST_COLUMNS = 16  # channels or axes; more suggest a table that lies on its side
SHORTEST_WINDOW = 2.0  # s; one beat at 30 bpm
SHORTEST_STEP = 0.1  # s
LEAST_SAMPLED = 0.75  # of a frame, for full confidence


def track_rate(
    ppg: ArrayLike, fs: float, acc: ArrayLike | None = None, window: float = 8, step: float = 2
) -> pd.DataFrame:
    """Follow the heart rate through motion, from 30 to 240 bpm.

    What the accelerometer explains is taken out of the PPG, and the line that remains in its spectrum
    is followed through the whole recording (after Temko 2017), so each rate also rests on later samples.

    Parameters
    ----------
    ppg : array_like
        One signal, or a column per channel, either way up. NaN and infinity mark gaps.
    fs : float
        The sampling rate in Hz.
    acc : array_like, optional
        A column per axis of an accelerometer beside the sensor, with the rate and length of `ppg`,
        in any unit. Without it, a rate is good only where good pulses confirm it.
    window, step : float
        The length of a window, and the seconds between starts. Spectra always span 8 s, so a
        shorter window shows no finer detail; a longer one is the mean of those in it.

    Returns
    -------
    DataFrame
        A row per whole window: ``time`` (its start in seconds), ``heart_rate`` (the best estimate in
        bpm), ``confidence`` (from 0 to 1) and ``good`` (a confidence of 0.9 or more). The rate is
        carried across gaps, and is NaN only if the whole signal is missing or flat.

    Examples
    --------
    >>> import ppgfeat
    >>> table = track_rate(ppgfeat.simulate(30, heart_rate=150).ppg, 125)
    >>> len(table), round(table.heart_rate.mean()), bool(table.good.all())
    (12, 150, True)
    """
    window, step = as_window_and_step(window, step)
    return track(ppg, fs, acc).table(window, step)


def as_window_and_step(window: float, step: float) -> tuple[float, float]:
    """Validate the length of the table's windows, and the seconds between them."""
    return as_number(window, "window", SHORTEST_WINDOW), as_number(step, "step", SHORTEST_STEP)


class Track(NamedTuple):
    """The heart rate in every frame, with the spectra through which it was followed."""

    rate: FloatArray  # bpm
    confidence: FloatArray
    lines: FloatArray  # frames by rates
    seconds: float  # the recording's length, and half a sample

    @property
    def centres(self) -> FloatArray:
        """The middle of each frame, in seconds."""
        return FRAME / 2 + HOP * np.arange(len(self.rate), dtype=float)

    def table(self, window: float, step: float) -> pd.DataFrame:
        """Average the frames in each whole window."""
        time = step * np.arange(max(math.floor((self.seconds - window) / step) + 1, 0), dtype=float)
        room = max(min(window, self.seconds) - FRAME, 0)
        offsets = window / 2 + np.linspace(-room / 2, room / 2, math.ceil(room / HOP) + 1)
        rate, confidence = (
            sum(np.interp(time + offset, self.centres, values) for offset in offsets) / len(offsets)
            for values in (self.rate, self.confidence)
        )
        return pd.DataFrame({"time": time, "heart_rate": rate, "confidence": confidence, "good": confidence >= TRUSTED})


def track(ppg: ArrayLike, fs: float, acc: ArrayLike | None) -> Track:
    """Validate the signals, and find the heart rate of every frame."""
    given, fs = _as_rows(ppg, "ppg"), as_pulse_rate(fs)
    bridged = [bridge_gaps(_scaled(channel), fs) for channel in given]
    channels = np.array([on_grid(signal, fs) for signal, _ in bridged])
    sampled = frames_of(~np.isnan(channels).all(axis=0)).mean(axis=1)
    if acc is None:
        steps = Steps.unknown(len(sampled))
    else:
        motion = Motion.of(_as_axes(acc, given.shape[1], fs), fs)
        channels, steps = motion.cancel(channels), motion.steps()

    lines = line_strength(channels, steps)
    counted = counted_rate([detect(signal, fs, "auto", filled=filled)[0] for signal, filled in bridged], len(lines))
    rate, probability = follow(likelihood(lines, counted, steps))
    confidence = confidence_in(rate, probability, lines, counted, steps) * np.minimum(sampled / LEAST_SAMPLED, 1)
    return Track(rate if sampled.any() else rate * np.nan, confidence, lines, (given.shape[1] + 0.5) / fs)


def _as_rows(samples: ArrayLike, name: str) -> FloatArray:
    """Validate one signal, or a column for each of several. Return a row for each."""
    try:
        table = np.asanyarray(samples)
    except ValueError as error:
        raise ValueError(f"{name} has rows of different lengths; pass a column per signal, all as long") from error
    if table.ndim != 2 or min(table.shape) <= 1:
        return as_signal(samples, name)[None]
    if table.shape[1] > MOST_COLUMNS:
        raise ValueError(
            f"{name} must have a row per sample and at most {MOST_COLUMNS} columns, got shape {table.shape}; "
            "transpose it if its rows are the signals"
        )
    return np.array([as_signal(column, name) for column in table.T])


def _as_axes(acc: ArrayLike, length: int, fs: float) -> FloatArray:
    axes = _as_rows(acc, "acc")
    if axes.shape[1] != length:
        raise ValueError(
            f"acc has {axes.shape[1]} samples but ppg has {length}; they must have the same rate and length, "
            "so resample acc onto the times of ppg"
        )
    return np.array([bridge_gaps(axis, fs)[0] for axis in _scaled(axes)])


def _scaled(samples: FloatArray) -> FloatArray:
    """Divide by the largest magnitude, so that no unit can overflow a square."""
    return samples / np.fmax.reduce(abs(samples), axis=None, initial=1e-300)
