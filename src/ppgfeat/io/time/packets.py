"""Evenly taken samples whose stamps tell only when they arrived: their period, and where some were lost."""

from typing import NamedTuple

import numpy as np

from ppgfeat._checks import FloatArray, IntArray

PACKETS = 5  # at least, on either side of a late packet, by which a loss is told from a delay
CATCH_UP = 2.0  # s within which a link that has stalled makes good its delay
WITNESSES = 3  # packets that must share a new lateness, before the next loss
ROUNDS = 4  # in each, the losses give a better period, and that gives better losses
LOST = 0.7  # of a packet; one that is later than this for good follows a loss
OPENING = 0.5  # s within which a port that is opened empties its buffer
BACKLOG = (3.0, 1.0)  # those packets are stale if they exceed both this many of the larger later ones and seconds
WANDER = 0.25  # s of scatter about one steady rate, which no link's delay explains


class Spacing(NamedTuple):
    """Rows on an even grid."""

    slots: FloatArray  # the sample that each row fills
    period: float  # s
    first: float  # s at the first slot
    lateness: FloatArray  # s by which each packet's stamp follows the slot of its last row

    @property
    def wanders(self) -> bool:
        """Whether the stamps stray too far from the grid for one rate to hold throughout."""
        return bool(self.lateness.std() > max(WANDER, self.period * len(self.slots) / len(self.lateness)))


def backlog(seconds: FloatArray) -> int:
    """Count the rows that had piled up before the port was opened, and so came all at once."""
    ends = _packet_ends(seconds)
    opening = int(np.clip(np.searchsorted(seconds[ends], seconds[0] + OPENING), 1, len(ends) - 2))
    early, steady = ends[:opening], ends[opening - 1 :]
    period = (seconds[steady[-1]] - seconds[steady[0]]) / (steady[-1] - steady[0])
    piled = early[np.diff(early, prepend=0) > BACKLOG[0] * np.quantile(np.diff(steady), 0.99)]
    return int(piled[-1]) if len(piled) and piled[-1] * period > BACKLOG[1] else 0


def spaced(seconds: FloatArray) -> Spacing:
    """Fit a line to the stamps of the packets' last rows, with a step in it wherever packets were lost."""
    ends = _packet_ends(seconds)
    stamps = seconds[ends]
    period = _commonest_period(ends, stamps)
    for _ in range(ROUNDS):
        suspected = _losses(stamps / period - ends, np.diff(ends), period, witnesses=1)
        period = _common_slope(ends, stamps, np.cumsum(suspected > 0)) or period
    lost = _losses(stamps / period - ends, np.diff(ends), period, WITNESSES)
    steps = np.ones(len(seconds))
    steps[ends[:-1] + 1] += lost[1:]
    slots = np.cumsum(steps) - 1
    period, first = np.polyfit(slots[ends], stamps, 1)
    return Spacing(slots, period, first, stamps - first - period * slots[ends])


def _packet_ends(seconds: FloatArray) -> IntArray:
    steps = np.diff(seconds)
    ends = np.flatnonzero(steps > 0.5 * np.mean(np.minimum(steps, np.quantile(steps[steps > 0], 0.9))))
    if len(ends) < 3:
        raise ValueError("its timestamps are too coarse to give a rate; pass clock=None and fs=")
    return ends


def _commonest_period(ends: IntArray, stamps: FloatArray) -> float:
    """Return the period over a few packets at a time, where it varies least: that is where none was lost."""
    reach = min(2 * PACKETS, len(ends) // 3 + 1)
    periods = np.sort((stamps[reach:] - stamps[:-reach]) / (ends[reach:] - ends[:-reach]))
    half = len(periods) // 2
    first = np.argmin(periods[half:] - periods[: len(periods) - half])
    return float(periods[first : first + half + 1].mean())


def _losses(lateness: FloatArray, sizes: IntArray, period: float, witnesses: int) -> FloatArray:
    """Count the samples lost before each packet, from its `lateness` in samples.

    A delay passes, and a loss does not: it makes late even the promptest of the packets that follow.
    """
    size = np.median(sizes)
    whole = size if np.mean(sizes == size) > 0.8 else 1
    reach = max(PACKETS, int(min(CATCH_UP / (size * period), len(lateness))))
    floors = np.array([_promptest(block) for block in np.array_split(lateness, len(lateness) // reach + 1)])
    jitter = -np.quantile(np.diff(floors, prepend=floors[0]), 0.05)  # only jitter makes packets earlier than the last
    least = max(LOST * size, 2 * jitter, float(np.median(abs(np.diff(lateness)))))
    longest_delay = max(least, -4 * np.diff(lateness).min())  # the bar where too few packets are seen
    lateness, lost = lateness.copy(), np.zeros(len(lateness))
    for k in np.flatnonzero(np.diff(lateness)[:-1] > least / 3) + 1:
        before, after = lateness[max(k - reach, 0) : k], lateness[k : k + reach]
        level = min(_promptest(after), lateness[k])
        shift = level - _promptest(before)
        well_seen = len(before) == len(after) == reach and (after < level + least).sum() >= witnesses
        if shift > (least if well_seen else longest_delay):
            lost[k] = whole * round(shift / whole)
            before += lost[k]
    return lost


def _promptest(lateness: FloatArray) -> float:
    """Return the least lateness but one, for a single stamp may be stray."""
    return float(np.partition(lateness, 1)[1] if len(lateness) > 2 else lateness.min())


def _common_slope(x: IntArray, y: FloatArray, stretch: IntArray) -> float:
    """Fit one slope to stretches that each have a level of their own; zero if all are single points."""
    dx, dy = (values - (np.bincount(stretch, values) / np.bincount(stretch))[stretch] for values in (x, y))
    return float(dx @ dy / (dx @ dx)) if dx.any() else 0.0
