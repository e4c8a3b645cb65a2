"""A synthetic PPG with its ECG and arterial pressure, and the truth about every pulse."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from ppgfeat._checks import FloatArray, as_number, as_positive, as_rate, check_choice
from ppgfeat.recording import Recording

Rhythm = Literal["sinus", "fibrillation", "bigeminy"]

MOST_SAMPLES = 200_000_000  # per signal; more would exhaust the memory of most machines
TRUTH_RATE = 500.0  # Hz; the grid on which the true landmarks are located, whatever fs is
MARGIN = 8.0  # s of beats either side, so that a recording starts and ends in full flow
RESTING_INTERVAL = 0.85  # s; the interval at which a pulse has its nominal duration and height
EJECTION_DELAY = 0.08  # s from the R peak to the foot of the arterial pulse
TRANSIT = 0.12  # s from there to the foot of the PPG pulse
RUN_OFF = 0.4  # s; the time constant of the diastolic decay
LEVEL = 20.0  # the steady light level in pulse heights: a perfusion of about 5 %
ECG_WAVES = (  # P, Q, R, S and T as (height in mV, time from R in s, sigma in s)
    (0.12, -0.16, 0.02),
    (-0.1, -0.03, 0.008),
    (1.0, 0.0, 0.01),
    (-0.2, 0.03, 0.009),
    (0.25, 0.24, 0.04),
)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Simulation(Recording):
    """A `Recording` that carries its ground truth.

    Attributes
    ----------
    clean : ndarray
        The pulses alone: `ppg` without its level, baseline wander, noise and motion.
    truth : DataFrame
        A row per whole pulse of `clean`. ``onset``, ``upstroke``, ``peak``, ``notch``,
        ``diastolic_peak``, ``offset`` and the heartbeat's ``r_peak`` are in fractional samples (NaN
        where the pulse has no dip); ``sbp`` and ``dbp`` are that heartbeat's highest arterial
        pressure and the pressure at the end of its diastole, in mmHg.
    """

    clean: FloatArray
    truth: pd.DataFrame


def simulate(
    seconds: float = 60,
    fs: float = 125,
    heart_rate: float | tuple[float, float] = 70,
    seed: int | None = 0,
    *,
    rhythm: Rhythm = "sinus",
    variability: float = 0.02,
    pauses: Sequence[tuple[float, float]] = (),
    rise: float = 0.16,
    reflection: float = 0.3,
    reflection_delay: float = 0.26,
    respiratory_rate: float = 15,
    breathing: float = 0.05,
    noise: float = 0.0,
    motion: float = 0.0,
    delay: float = 0.0,
    sbp: float = 120,
    dbp: float = 80,
) -> Simulation:
    """Simulate an upright PPG with matching ECG and arterial pressure.

    A pulse is a forward and a reflected wave on an exponential run-off. It shortens as the
    rate rises, and is weaker after a short interval.

    Parameters
    ----------
    seconds, fs : float
        The length, and the sampling rate in Hz.
    heart_rate : float or (float, float)
        Beats a minute, from 20 to 300; a pair gives the rates at the start and the end.
    seed : int or None
        The same seed gives the same heartbeats at any `fs`, `noise`, `motion` and `delay`.
    rhythm : {"sinus", "fibrillation", "bigeminy"}
        Regular, irregularly irregular, or with every second beat early.
    variability : float
        The standard deviation of the intervals' random part, as a share of the interval.
    pauses : sequence of (float, float)
        The start and length, in seconds, of stretches without a heartbeat.
    rise, reflection_delay : float
        Roughly the seconds from foot to peak, and from there to the reflected wave, at rest.
    reflection : float
        The reflected wave's height over the forward wave's.
    respiratory_rate, breathing : float
        Breaths a minute, and how deeply they modulate baseline, amplitude and interval.
    noise : float
        The standard deviation of white noise, in pulse heights.
    motion : float
        The share of the time, from 0 to 1, that bursts of motion artefact cover.
    delay : float
        Seconds by which the PPG is delayed, as by a monitor.
    sbp, dbp : float
        The typical arterial pressures in mmHg.

    Returns
    -------
    Simulation
        A `Recording` with `clean` and `truth`.

    Examples
    --------
    >>> simulate(seconds=10, heart_rate=60)
    <Simulation: 10 s of ppg, ecg, abp at 125 Hz>
    """
    fs = as_rate(fs)
    seconds = as_number(seconds, "seconds", 1 / fs, MOST_SAMPLES / max(fs, TRUTH_RATE))
    check_choice(rhythm, "rhythm", ("sinus", "fibrillation", "bigeminy"))
    breathing = as_number(breathing, "breathing", 0, 0.5)
    breath = 2 * np.pi * as_positive(respiratory_rate, "respiratory_rate", 120) / 60
    dbp = as_positive(dbp, "dbp")
    pulse_pressure = as_number(sbp, "sbp", dbp) - dbp
    heart_random, noise_random, motion_random = np.random.default_rng(seed).spawn(3)

    r_peaks = _heartbeats(
        seconds,
        _rates(heart_rate),
        rhythm,
        as_number(variability, "variability", 0, 0.3),
        lambda t: 1 + breathing / 2 * np.sin(breath * t),
        heart_random,
    )
    for start, length in pauses:
        stop = as_number(start, "pauses") + as_positive(length, "pauses")
        r_peaks = r_peaks[(r_peaks <= max(start, 0)) | (r_peaks >= min(stop, seconds))]
    heart = _Heart.beating(
        r_peaks,
        1 + breathing * np.sin(breath * r_peaks),
        as_number(rise, "rise", 0.05, 0.4),
        as_number(reflection, "reflection", 0, 2),
        as_number(reflection_delay, "reflection_delay", 0, 0.5),
    )
    lag = EJECTION_DELAY + TRANSIT + as_number(delay, "delay", 0, 2)

    time = np.arange(round(seconds * fs)) / fs
    clean = heart.pulses(time - lag)
    ppg = LEVEL + clean + breathing * np.sin(breath * time)
    ppg += as_number(noise, "noise", 0, 1e6) * noise_random.standard_normal(len(time))
    ppg += _motion(time, as_number(motion, "motion", 0, 1), motion_random)

    marks = heart.landmarks()
    foot, top = heart.pulses(marks.offset.to_numpy()), heart.pulses(marks.peak.to_numpy())
    gain = pulse_pressure / np.median(top - foot)
    floor = dbp - gain * np.median(foot)
    truth = ((marks + lag) * fs).assign(r_peak=marks.r_peak * fs, sbp=floor + gain * top, dbp=floor + gain * foot)
    whole = (truth.onset >= 0) & (truth.offset <= len(time) - 1)
    abp = floor + gain * heart.pulses(time - EJECTION_DELAY)
    return Simulation(ppg, fs, heart.ecg(time), abp, clean=clean, truth=truth[whole].reset_index(drop=True))


def _rates(heart_rate: float | tuple[float, float]) -> tuple[float, float]:
    pair = heart_rate if isinstance(heart_rate, tuple | list) else (heart_rate, heart_rate)
    if len(pair) != 2:
        raise ValueError(f"heart_rate must be a number or a pair (start, end), got {heart_rate!r}")
    return as_number(pair[0], "heart_rate", 20, 300), as_number(pair[1], "heart_rate", 20, 300)


def _heartbeats(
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


@dataclass(frozen=True)
class _Heart:
    """The heartbeats, and the waves that they make at any time."""

    r_peaks: FloatArray
    height: FloatArray
    pace: FloatArray  # the factor on each pulse's durations
    rise: float
    reflection: float
    reflection_delay: float

    @classmethod
    def beating(cls, r_peaks: FloatArray, modulation: FloatArray, *shape: float) -> "_Heart":
        intervals = np.diff(r_peaks)
        before = np.r_[intervals[0], intervals]
        usual = pd.Series(before).rolling(8, center=True, min_periods=1).median().to_numpy()
        filling = np.minimum(before / usual, 1.3) ** 0.7
        return cls(r_peaks, modulation * filling, np.minimum(usual / RESTING_INTERVAL, 1.3) ** 0.65, *shape)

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

        def wave(t: FloatArray, beat: np.ndarray) -> FloatArray:
            x = np.clip(t / self.rise, 0, 100)
            forward = x**4 * np.exp(4 * (1 - x))
            reflected = self.reflection * _bell(t - self.rise - self.reflection_delay, 0.45 * self.rise)
            run_off = -np.expm1(-(x**3)) * np.exp(-x * self.rise / RUN_OFF)
            return self.height[beat] * (0.8 * (forward + reflected) + 0.5 * run_off)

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
        upstroke = after(falls(np.gradient(slope)), self.r_peaks + 0.2 * self.rise * self.pace)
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


def _motion(time: FloatArray, share: float, random: np.random.Generator) -> FloatArray:
    """Return bursts of 0.3 to 4 Hz noise, about three pulse heights tall: one in each 20 s."""
    if share == 0:
        return np.zeros(len(time))
    length = 20.0 * share
    slot, within = np.divmod(time, 20.0)
    frequencies, phases = random.uniform(0.3, 4, 24), random.uniform(0, 2 * np.pi, 24)
    into = within - random.uniform(0, 20.0 - length, int(slot[-1]) + 1)[slot.astype(int)]
    envelope = np.clip(np.minimum(into, length - into) / 0.2, 0, 1)
    shaking = sum(np.sin(2 * np.pi * f * time + p) / np.sqrt(f) for f, p in zip(frequencies, phases, strict=True))
    return 0.4 * envelope * shaking
