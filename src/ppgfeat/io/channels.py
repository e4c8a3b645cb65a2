"""Choosing the PPG, the ECG and the arterial pressure among a file's channels."""

import math
import re
from collections.abc import Sequence
from numbers import Integral

import numpy as np

from ppgfeat._checks import FloatArray
from ppgfeat.beats.detection import LOWEST_RATE, detect
from ppgfeat.io.names import Role, roles_of, words_of
from ppgfeat.io.source import Channel
from ppgfeat.preprocess.filters import lowpass

TRIAL = 120.0  # s from each of the start, middle and end, by which channels are compared
DOUBTFUL = 0.1  # the weight of a pulse that is not good, which decides where none is
CONTENDER = 2 / 3  # of the most usable channel's time
FEWEST_CHANGES = 8  # of interval, to judge their steadiness
BEST_LEADS = ("ii", "mlii")  # they show the tallest R waves


def listing(channels: Sequence[Channel]) -> str:
    """Name the channels for an error message."""
    names = ", ".join(repr(channel.name) for channel in channels[:40])
    return f"its channels are {names}{', ...' if len(channels) > 40 else ''}"


def candidates(channels: Sequence[Channel], wanted: str | int | None) -> list[Channel]:
    """Return the channel asked for, or else those that could be the PPG by their names."""
    if not channels:
        raise ValueError("it has no column of samples")
    if wanted is not None:
        return [_named(channels, wanted)]
    roles = roles_of([channel.name for channel in channels])

    def having(role: Role) -> list[Channel]:
        return [channel for channel, own in zip(channels, roles, strict=True) if own is role]

    if named := having(Role.PPG) or having(Role.LIGHT):
        return named
    unknown = having(Role.UNKNOWN) + having(Role.COUNTER)
    if unknown and any(words_of(channel.name).startswith("ambient") for channel in channels):
        return unknown  # numbered photodiodes, as Polar writes them
    varying = [c for c in unknown if np.fmin.reduce(c.samples) < np.fmax.reduce(c.samples)]
    for remaining in (varying, unknown, having(Role.DERIVED)):
        if len(remaining) == 1:
            return remaining
        if remaining:
            break
    raise ValueError(f"no name tells which channel is the PPG; pass channel= ({listing(channels)})")


def _named(channels: Sequence[Channel], wanted: str | int) -> Channel:
    if isinstance(wanted, Integral):
        if 0 <= int(wanted) < len(channels):
            return channels[int(wanted)]
    else:
        words = words_of(str(wanted))
        exact = [channel for channel in channels if channel.name == wanted]
        alike = [channel for channel in channels if words_of(channel.name) == words]
        partial = [channel for channel in channels if words and re.search(rf"\b{words}\b", words_of(channel.name))]
        for matching in (exact[:1], alike, partial):
            if len(matching) == 1:
                return matching[0]
    raise ValueError(f"channel={wanted!r} is not exactly one of its channels; {listing(channels)}")


def best_pulse(signals: Sequence[tuple[FloatArray, float]]) -> int:
    """Return the index of the best signal.

    Of those with nearly the most time in good pulses, that is the one with the steadiest intervals:
    all see the same heart, and noise can only add to its variability.
    """
    if len(signals) == 1:
        return 0
    usable, jitter = np.array([_trial(samples, fs) for samples, fs in signals]).T
    contenders = np.where(usable >= CONTENDER * usable.max(), jitter, np.inf)
    return int(contenders.argmin() if np.isfinite(contenders).any() else usable.argmax())


def _trial(samples: FloatArray, fs: float) -> tuple[float, float]:
    """Return the seconds in good pulses, weighted by quality, and the mean change between their intervals."""
    if fs < LOWEST_RATE:
        return 0.0, np.inf
    size = round(TRIAL * fs)
    if len(samples) > 3 * size:
        starts = np.linspace(0, len(samples) - size, 3).astype(int)
        samples = np.concatenate([np.append(samples[start : start + size], np.nan) for start in starts])
    beats, _ = detect(samples, fs, "auto")
    usable = ((beats.offset - beats.onset) * beats.quality * np.where(beats.good, 1, DOUBTFUL)).sum() / fs
    changes = abs(np.diff(beats.intervals()))
    return usable, float(np.nanmean(changes)) if np.isfinite(changes).sum() >= FEWEST_CHANGES else np.inf


def companion(channels: Sequence[Channel], role: Role, ppg: Channel) -> Channel | None:
    """Return the file's ECG or arterial pressure, if it has one."""
    roles = roles_of([channel.name for channel in channels])
    found = [channel for channel, own in zip(channels, roles, strict=True) if own is role and channel is not ppg]
    return min(found, key=lambda channel: not set(words_of(channel.name).split()) & set(BEST_LEADS), default=None)


def at_rate(samples: FloatArray, own: float, fs: float, length: int) -> FloatArray:
    """Bring a companion from its `own` rate onto the PPG's grid."""
    if math.isclose(own, fs) and len(samples) == length:
        return samples
    if own > 1.01 * fs:
        samples = lowpass(samples, own, 0.45 * fs)
    positions = np.arange(length) * (own / fs)
    return np.where(positions < len(samples), np.interp(positions, np.arange(len(samples)), samples), np.nan)
