"""The breathing rate, from the three ways in which breathing modulates the pulses (after Karlen 2013)."""

from itertools import pairwise

import numpy as np

from ppgfeat._checks import FloatArray
from ppgfeat.features.group import Column, Group
from ppgfeat.features.windows import Windows
from ppgfeat.preprocess.filters import detrended

SHORTEST = 30.0  # s; three slow breaths
LONGEST = 64.0  # s; a longer window is the median of such spans
LEAST_COVERED = 0.6  # of a span, by good pulses
FEWEST_PULSES = 12
RATES = np.arange(5, 60.01, 0.1)  # breaths a minute; a newborn reaches the top
FASTEST = 0.45  # of the heart rate; pulses sample the breath, and at one half, alternating pulses mimic it
OVERTONE = 0.4  # of the fused peak; so much power at half its rate leaves the rate in doubt
OUTLIER = 3.0  # median absolute deviations at which a modulation is clipped
VASOMOTION = 12.0  # per minute; power below this is discounted, for blood vessels wave there by themselves
AGREEMENT = 2.0  # breaths a minute between two modulations' peaks and the fused one
CONCENTRATION = 0.25  # of the power, to lie that near the fused rate; less is too thin a peak to be breathing
PROMINENCE = 0.5  # of a modulation's highest peak, for its power at the fused rate to count as support


def _rates(windows: Windows) -> FloatArray:
    rates = np.full(len(windows), np.nan)
    if windows.length < SHORTEST - 0.5 / windows.analysis.fs:
        return rates
    beats, pulses = windows.analysis.beats, windows.analysis.pulses
    modulations = np.array([pulses.foot + pulses.amplitude / 2, pulses.amplitude, beats.intervals()])
    usable = ~np.isnan(modulations).any(axis=0)
    modulations, time = modulations[:, usable], beats.upstroke[usable] / beats.fs
    for window, edges in enumerate(windows.spans(LONGEST)):
        spans = [slice(*ends) for ends in pairwise(np.searchsorted(time, edges))]
        found = [_rate(time[span], modulations[:, span], edges[1] - edges[0]) for span in spans]
        answered = [rate for rate in found if not np.isnan(rate)]
        if 2 * len(answered) >= len(spans):
            rates[window] = np.median(answered)
    return rates


def _rate(time: FloatArray, modulations: FloatArray, seconds: float) -> float:
    """Fuse the spectra of baseline, amplitude and interval. Return NaN unless two of them back the peak."""
    intervals = modulations[-1]
    if len(time) < FEWEST_PULSES or intervals.sum() < LEAST_COVERED * seconds:
        return np.nan
    waves = detrended(modulations)
    limit = OUTLIER * np.median(abs(waves), axis=1, keepdims=True)
    waves = np.clip(waves, -limit, limit)
    rates = RATES[FASTEST * 60 / np.median(intervals) > RATES]
    if len(rates) < 3:
        return np.nan
    taper = np.sin(np.pi * (time - time[0]) / (time[-1] - time[0]))
    power = abs((waves * taper) @ np.exp(-2j * np.pi / 60 * np.outer(time, rates))) ** 2
    power *= np.minimum(rates / VASOMOTION, 1) ** 4
    power = np.nan_to_num(power / power.sum(axis=1, keepdims=True))
    total = power.sum(axis=0)
    fused = rates[total.argmax()]
    if (total[abs(rates - fused / 2) <= AGREEMENT / 2] > OVERTONE * total.max()).any():
        return np.nan  # the peak may be the overtone of breaths at half the rate
    near = power[:, abs(rates - fused) <= AGREEMENT]
    support = near.max(axis=1) > PROMINENCE * power.max(axis=1)
    return float(fused) if support.sum() >= 2 and near.sum(axis=1).mean() > CONCENTRATION else np.nan


GROUP = Group(
    "respiration",
    "window",
    "Karlen 2013",
    [
        Column(
            "respiratory_rate",
            "1/min",
            "Breathing rate on which the baseline, amplitude and interval modulations agree; needs 30 s",
            _rates,
        )
    ],
)
