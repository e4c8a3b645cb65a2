"""A simulated heart: when it beats, and the waves that it makes."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from ppgfeat._checks import FloatArray

Rhythm = Literal["sinus", "fibrillation", "bigeminy"]

TRUTH_RATE = 500.0  # Hz; the grid on which the true landmarks are located, whatever fs is
MARGIN = 8.0  # s of beats either side, so that a recording starts and ends in full flow
RESTING_INTERVAL = 0.85  # s; the interval at which a pulse has its nominal duration and height
EARLY = 0.7 / 1.3  # of the interval before it, after which a beat comes in bigeminy
RUN_OFF = 0.4  # s; the time constant of the diastolic decay
ECG_WAVES = (  # P, Q, R, S and T as (height in mV, time from R in s, sigma in s)
    (0.12, -0.16, 0.02),
    (-0.1, -0.03, 0.008),
    (1.0, 0.0, 0.01),
    (-0.2, 0.03, 0.009),
    (0.25, 0.24, 0.04),
)


def heartbeats(
    seconds: float,
    rates: tuple[float, float],
    rhythm: Rhythm,
    variability: float,
    sinus_arrhythmia: Callable[[float], float],
    random: np.random.Generator,
) -> FloatArray:
    """Return the times of the R peaks, from before the recording to after it."""
    times = [-MARGIN - random.random()]
    while (now := times[-1]) < seconds + MARGIN:
        interval = 60 / np.interp(now, (0, seconds), rates) * sinus_arrhythmia(now)
        if rhythm == "fibrillation":  # a refractory floor and a skewed wait: a spread of about 22 %
            interval *= 0.55 + random.gamma(4, 0.45 / 4)
        elif rhythm == "bigeminy":
            interval *= 0.7 if len(times) % 2 else 1.3
        times.append(now + interval * np.exp(variability * random.standard_normal()))
    return np.array(times)


class Shape(NamedTuple):
    """A pulse at rest, in the terms of `simulate`."""

    rise: float
    reflection: float
    reflection_delay: float
    notch_depth: float


@dataclass(frozen=True)
class Heart:
    """The heartbeats, and the waves that they make at any time."""

    r_peaks: FloatArray
    height: FloatArray
    pace: FloatArray  # the factor on each pulse's durations
    shape: Shape

    @classmethod
    def beating(cls, r_peaks: FloatArray, modulation: FloatArray, shape: Shape, premature: float | None) -> "Heart":
        """Size each beat by how long the heart has filled, and pace it by the usual interval."""
        intervals = np.diff(r_peaks)
        before = np.r_[intervals[0], intervals]
        usual = pd.Series(before).rolling(8, center=True, min_periods=1).median().to_numpy()
        filling = np.minimum(before / usual, 1.3) ** (0.7 if premature is None else np.log(premature) / np.log(EARLY))
        return cls(r_peaks, modulation * filling, np.minimum(usual / RESTING_INTERVAL, 1.3) ** 0.65, shape)

    def _sum(self, time: FloatArray, wave: Callable[[FloatArray, np.ndarray], FloatArray]) -> FloatArray:
        """Add up the waves of the few heartbeats around each time."""
        following = np.searchsorted(self.r_peaks, time)
        total = np.zeros(len(time))
        for back in range(5):
            beat = np.clip(following - back, 0, len(self.r_peaks) - 1)
            total += (beat == following - back) * wave((time - self.r_peaks[beat]) / self.pace[beat], beat)
        return total

    def pulses(self, time: FloatArray) -> FloatArray:
        """Return the pulse wave, with each foot near its R peak."""
        rise, reflection, reflection_delay, notch_depth = self.shape

        def wave(t: FloatArray, beat: np.ndarray) -> FloatArray:
            x = np.clip(t / rise, 0, 100)
            forward = x**4 * np.exp(4 * (1 - x))
            reflected = reflection * _bell(t - rise - reflection_delay, 0.45 * rise)
            run_off = -np.expm1(-(x**3)) * np.exp(-x * rise / RUN_OFF)
            return self.height[beat] * (0.8 * (forward + reflected) + 0.5 * (1 - notch_depth) * run_off)

        return self._sum(time, wave)

    def ecg(self, time: FloatArray) -> FloatArray:
        """Return the ECG in mV. The QRS complex keeps its duration at any rate."""

        def wave(t: FloatArray, beat: np.ndarray) -> FloatArray:
            unpaced = t * self.pace[beat]
            waves = [h * _bell((unpaced if abs(at) < 0.1 else t) - at, sigma) for h, at, sigma in ECG_WAVES]
            return np.sum(waves, axis=0)

        return self._sum(time, wave)

    def landmarks(self) -> pd.DataFrame:
        """Locate each pulse's landmarks, in seconds, where the slope or the curvature changes sign."""
        time = np.arange(self.r_peaks[0], self.r_peaks[-1], 1 / TRUTH_RATE)
        slope = np.gradient(self.pulses(time))

        def falls(values: FloatArray) -> FloatArray:
            i = np.flatnonzero((values[:-1] > 0) & (values[1:] <= 0))
            return np.r_[-np.inf, time[i] + values[i] / (values[i] - values[i + 1]) / TRUTH_RATE, np.inf]

        def after(events: FloatArray, times: FloatArray, shift: int = 0) -> FloatArray:
            return events[np.clip(np.searchsorted(events, times) + shift, 0, len(events) - 1)]

        tops, dips = falls(slope), falls(-slope)
        upstroke = after(falls(np.gradient(slope)), self.r_peaks + 0.2 * self.shape.rise * self.pace)
        onset, peak = after(dips, upstroke, -1), after(tops, upstroke)
        offset = np.r_[onset[1:], np.inf]
        notch = after(dips, peak)
        notch = np.where(notch < offset, notch, np.nan)
        diastolic_peak = np.where(np.isnan(notch), np.nan, after(tops, notch))
        marks = pd.DataFrame(
            {
                "r_peak": self.r_peaks,
                "onset": onset,
                "upstroke": upstroke,
                "peak": peak,
                "notch": notch,
                "diastolic_peak": diastolic_peak,
                "offset": offset,
            }
        )
        return marks[np.isfinite(onset) & np.isfinite(offset)]


def _bell(t: FloatArray, sigma: float) -> FloatArray:
    return np.exp(-0.5 * np.minimum((t / sigma) ** 2, 1000))
