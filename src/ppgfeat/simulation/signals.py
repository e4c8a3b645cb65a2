"""A synthetic PPG with its ECG and arterial pressure, and the truth about every pulse."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ppgfeat._checks import FloatArray, as_number, as_positive, as_rate, check_choice
from ppgfeat.recording import Recording
from ppgfeat.simulation.heart import TRUTH_RATE, Heart, Rhythm, Shape, heartbeats
from ppgfeat.simulation.motion import bursts, steps

MOST_SAMPLES = 200_000_000  # per signal; more would exhaust the memory of most machines
EJECTION_DELAY = 0.08  # s from the R peak to the foot of the arterial pulse
TRANSIT = 0.12  # s from there to the foot of the PPG pulse
LEVEL = 20.0  # the steady light level in pulse heights: a perfusion of about 5 %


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
    notch_depth: float = 0.0,
    premature_height: float | None = None,
    cadence: float = 0.0,
    jolt: float = 1.0,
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
    notch_depth : float
        From 0 to 1, how much of the run-off is taken away. At 1 the pulse falls to its foot before a
        late reflected wave.
    premature_height : float, optional
        The height of a very early pulse over that of the pulse before it; about 0.65 by default.
    cadence, jolt : float
        Steps a minute, 0 at rest, and the height of the wave that they add, in pulse heights. With a
        cadence, `acc` holds the wrist's acceleration in g.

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

    r_peaks = heartbeats(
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
    heart = Heart.beating(
        r_peaks,
        1 + breathing * np.sin(breath * r_peaks),
        Shape(
            as_number(rise, "rise", 0.05, 0.4),
            as_number(reflection, "reflection", 0, 2),
            as_number(reflection_delay, "reflection_delay", 0, 0.5),
            as_number(notch_depth, "notch_depth", 0, 1),
        ),
        None if premature_height is None else as_number(premature_height, "premature_height", 0.1, 1),
    )
    lag = EJECTION_DELAY + TRANSIT + as_number(delay, "delay", 0, 2)

    time = np.arange(round(seconds * fs)) / fs
    clean = heart.pulses(time - lag)
    ppg = LEVEL + clean + breathing * np.sin(breath * time)
    ppg += as_number(noise, "noise", 0, 1e6) * noise_random.standard_normal(len(time))
    ppg += bursts(time, as_number(motion, "motion", 0, 1), motion_random)
    acc = None
    if cadence := as_number(cadence, "cadence", 0, 300):
        shaking, acc = steps(time, cadence, motion_random)
        ppg += as_number(jolt, "jolt", 0, 1e6) * shaking

    marks = heart.landmarks()
    foot, top = heart.pulses(marks.offset.to_numpy()), heart.pulses(marks.peak.to_numpy())
    gain = pulse_pressure / np.median(top - foot)
    floor = dbp - gain * np.median(foot)
    truth = ((marks + lag) * fs).assign(r_peak=marks.r_peak * fs, sbp=floor + gain * top, dbp=floor + gain * foot)
    whole = (truth.onset >= 0) & (truth.offset <= len(time) - 1)
    abp = floor + gain * heart.pulses(time - EJECTION_DELAY)
    return Simulation(ppg, fs, heart.ecg(time), abp, acc=acc, clean=clean, truth=truth[whole].reset_index(drop=True))


def _rates(heart_rate: float | tuple[float, float]) -> tuple[float, float]:
    pair = heart_rate if isinstance(heart_rate, tuple | list) else (heart_rate, heart_rate)
    if len(pair) != 2:
        raise ValueError(f"heart_rate must be a number or a pair (start, end), got {heart_rate!r}")
    return as_number(pair[0], "heart_rate", 20, 300), as_number(pair[1], "heart_rate", 20, 300)
