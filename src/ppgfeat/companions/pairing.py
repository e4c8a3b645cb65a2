"""Pairing each pulse with its own heartbeat in another signal.

A monitor may delay the PPG by more than a beat, so the nearest earlier heartbeat can be the wrong
one. Only at the true lag do the intervals of the two signals rise and fall together.
"""

import numpy as np

from ppgfeat._checks import FloatArray, IntArray
from ppgfeat.beats.record import Beats

LAG_STEP = 0.02  # s
TOLERANCE = 0.2  # s by which a pulse's own lag may differ from the recording's
WORST_MISMATCH = 0.05  # s; intervals that differ by more are simply unlike
MOST_INTERVALS = 1500  # on which the lag is judged
FEWEST_INTERVALS = 8  # on which two signals can be judged unrelated
PREFERENCE = (0.0005, 0.02)  # s of mismatch per s from the likely lag: always, and over the number of intervals


def pair(beats: Beats, heartbeats: FloatArray, earliest: float, likely: float, latest: float) -> IntArray:
    """Return, for each pulse, the index of its heartbeat, or -1.

    `heartbeats` are in seconds, and an upstroke follows its heartbeat by `earliest` to `latest`
    seconds. Where the rhythm is too steady to tell, the lag nearest to `likely` is taken. Heartbeats
    that do not keep time with the pulses are paired with none.
    """
    times = beats.upstroke / beats.fs
    if not len(times) or not len(heartbeats):
        return np.full(len(times), -1)
    lags = np.arange(earliest, latest, LAG_STEP)[:, None]
    trusted = np.flatnonzero(~np.isnan(beats.intervals()))
    trusted = trusted[:: len(trusted) // MOST_INTERVALS + 1]
    first, second = (trusted, trusted + 1) if len(trusted) else (np.arange(len(times)),) * 2
    own = [times[pulses] - heartbeats[_nearest(times[pulses] - lags, heartbeats)] for pulses in (first, second)]
    near = (abs(own[0] - lags) < TOLERANCE) & (own[0] >= earliest)
    mismatch = np.where(near, np.minimum(abs(own[1] - own[0]), WORST_MISMATCH), WORST_MISMATCH).mean(axis=1)
    typical = np.median(own[0], axis=1)
    best = np.argmin(mismatch + (PREFERENCE[0] + PREFERENCE[1] / len(first)) * abs(typical - likely))
    if not near[best].any() or _unrelated(own[0][best], own[1][best], lags[best, 0]):
        return np.full(len(times), -1)

    expected = times - np.median(own[0][best][near[best]])
    partner = _nearest(expected, heartbeats)
    mutual = _nearest(heartbeats, expected)[partner] == np.arange(len(times))
    return np.where(mutual & (abs(expected - heartbeats[partner]) < TOLERANCE), partner, -1)


def _unrelated(first: FloatArray, second: FloatArray, lag: float) -> bool:
    """Tell whether adjacent pulses mostly follow their heartbeats by unlike times, as they would by chance."""
    changes = abs(second - first)[(abs(first - lag) < TOLERANCE) & (abs(second - lag) < TOLERANCE)]
    return len(changes) >= FEWEST_INTERVALS and bool(np.median(changes) > WORST_MISMATCH)


def _nearest(times: FloatArray, among: FloatArray) -> IntArray:
    return np.searchsorted((among[1:] + among[:-1]) / 2, times)


def take(values: FloatArray, partner: IntArray) -> FloatArray:
    """Return the value of each pulse's heartbeat, NaN where it has none."""
    return np.append(values, np.nan)[partner]
