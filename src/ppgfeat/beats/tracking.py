"""Choosing, among the candidate rises, the sequence that is the heartbeat.

Dynamic programming runs twice. A strict pass, which wants strong rises at a steady rate, finds the
usual interval and shows where pulses repeat. A lenient pass then admits weak and early pulses where
the signal is clean, and leans on the usual interval where it is not. All costs are in units of the
reward for one clear pulse.
"""

import math
from typing import NamedTuple

import numpy as np

from ppgfeat._checks import FloatArray, IntArray
from ppgfeat._jit import kernel
from ppgfeat.beats.candidates import Candidates
from ppgfeat.beats.likeness import likeness

SHORTEST_BEAT = 0.22  # s; 250 bpm, a newborn's tachycardia, less some jitter
LONGEST_BEAT = 2.4  # s; 25 bpm. A longer interval is a pause, and the sequence starts anew
MOST_SKIPPED = 24  # candidates between two beats; an 8 Hz band holds fewer in the longest beat
RESTART_COST = 0.9
ECHO_COST = 0.7  # for a rise soon after a steeper one, which is usually its diastolic wave
ECHO_FADE = 0.08  # s over which that suspicion fades
ECHO_CONTRAST = 0.3  # it is full once the rise is this much less steep
SYSTOLE = 0.48  # s to the end of that rise at 60 bpm; like the QT interval, it goes with the interval's root
MEMORY = 30.0  # s either side that give the usual interval
INTERVAL_BINS = 96  # logarithmic, from the shortest beat to the longest: 2.5 % each
UPSTROKE_SPAN = (0.15, 0.3)  # s before and after an upstroke in which two pulses are compared
CHAOS = 0.3  # the mean shortfall of that correlation at which only rhythm is left to go by
PULL = (0.04, 1.5)  # the cost per log ratio to the usual interval, on a clean signal and in chaos
BULK_IN_CHAOS = 0.6  # how far a rise is then judged by its bulk instead of its steepness
FARTHEST_PULL = 0.35  # log ratio; beyond it an interval is simply unusual


class Temper(NamedTuple):
    """How demanding a pass is."""

    full_strength: float  # a rise this strong earns the whole reward
    toll: float  # paid by every beat
    change_cost: float  # per log ratio of one interval to the last
    dearest_change: float  # capped, so that irregular rhythms survive
    echo: float  # s after an upstroke in which its diastolic wave may rise, at the slowest rates


STRICT = Temper(full_strength=1.0, toll=0.35, change_cost=0.6, dearest_change=0.42, echo=0.33)
LENIENT = Temper(full_strength=0.75, toll=0.06, change_cost=0.25, dearest_change=0.34, echo=0.42)


def track_upstrokes(candidates: Candidates, slope: FloatArray, fs: float) -> IntArray:
    """Return the indices of the candidates that are upstrokes."""
    position, steepness, strength, bulk, run = candidates
    time = position / fs
    first = _best_sequence(time, steepness, strength, run, np.full(len(time), LONGEST_BEAT), 0 * time, STRICT)
    if len(first) < 2:
        return first
    usual, chaos = (np.interp(time, time[first[1:]], v) for v in _rhythm(position[first], run[first], slope, fs))
    strength = strength + BULK_IN_CHAOS * chaos * (bulk - strength)
    return _best_sequence(time, steepness, strength, run, usual, PULL[0] + PULL[1] * chaos, LENIENT)


@kernel
def _rhythm(position: FloatArray, run: IntArray, slope: FloatArray, fs: float) -> tuple[FloatArray, FloatArray]:
    """Return, for each interval, the usual interval around it and how chaotic the signal is (0 to 1).

    The usual interval is a running median in which an interval weighs by its length and by how alike
    its two pulses are.
    """
    count = len(position) - 1
    alike, weight, bins = np.empty(count), np.empty(count), np.empty(count, np.int64)
    step = math.log(LONGEST_BEAT / SHORTEST_BEAT) / INTERVAL_BINS
    for j in range(count):
        interval = min((position[j + 1] - position[j]) / fs, LONGEST_BEAT)
        alike[j] = likeness(slope, position[j], position[j + 1], UPSTROKE_SPAN[0] * fs, UPSTROKE_SPAN[1] * fs)
        weight[j] = interval * alike[j] ** 4 + 1e-6 if run[j] == run[j + 1] else 0.0
        bins[j] = min(max(int(math.log(interval / SHORTEST_BEAT) / step), 0), INTERVAL_BINS - 1)

    usual, chaos, histogram = np.empty(count), np.empty(count), np.zeros(INTERVAL_BINS)
    oldest = newest = median = 0
    total = below = 0.0
    for j in range(count):
        while newest < count and position[newest] < position[j] + MEMORY * fs:
            histogram[bins[newest]] += weight[newest]
            total, below = total + weight[newest], below + weight[newest] * (bins[newest] < median)
            newest += 1
        while position[oldest] < position[j] - MEMORY * fs:
            histogram[bins[oldest]] -= weight[oldest]
            total, below = total - weight[oldest], below - weight[oldest] * (bins[oldest] < median)
            oldest += 1
        while median > 0 and below > total / 2:
            median -= 1
            below -= histogram[median]
        while median < INTERVAL_BINS - 1 and below + histogram[median] <= total / 2:
            below += histogram[median]
            median += 1
        usual[j] = SHORTEST_BEAT * math.exp((median + 0.5) * step)
        low, high, shortfall = max(j - 2, 0), min(j + 3, count), 0.0
        for k in range(low, high):
            shortfall += 1 - alike[k]
        chaos[j] = min(shortfall / (high - low) / CHAOS, 1.0)
    return usual, chaos


@kernel
def _best_sequence(
    time: FloatArray,
    steepness: FloatArray,
    strength: FloatArray,
    run: IntArray,
    usual: FloatArray,
    pull: FloatArray,
    temper: Temper,
) -> IntArray:
    """Maximise the rewards less the costs. A state is a link: a beat, with the beat before it."""
    count = len(time)
    reachable = np.empty(count, np.int64)  # each candidate's earliest possible predecessor
    links = np.zeros(count + 1, np.int64)  # where its states begin; the first starts a sequence
    i = 0
    for j in range(count):
        while time[j] - time[i] > LONGEST_BEAT or run[i] != run[j] or j - i > MOST_SKIPPED:
            i += 1
        reachable[j], links[j + 1] = i, links[j] + 1 + j - i
    score, log_interval = np.empty(links[count]), np.empty(links[count])
    previous = np.empty(links[count], np.int64)
    best = np.empty(count, np.int64)  # the best state of each candidate
    leader = np.full(count + 1, -1)  # the best state among all the candidates before each

    for j in range(count):
        share = min(strength[j] / temper.full_strength, 1.0)
        start, before = links[j], leader[reachable[j]]
        # A sequence starts on a strong rise, for a weak one may be the echo of a pulse that was cut off.
        score[start] = share - temper.toll - ECHO_COST * (1 - min(strength[j], 1.0))
        score[start] += score[before] - RESTART_COST if before >= 0 else 0.0
        previous[start], log_interval[start], best[j] = before, np.nan, start
        echo, log_usual = min(temper.echo, SYSTOLE * math.sqrt(usual[j])), math.log(usual[j])
        for i in range(reachable[j], j):
            state, interval = start + 1 + i - reachable[j], time[j] - time[i]
            if interval < SHORTEST_BEAT:
                score[state] = -np.inf
                continue
            length = math.log(interval)
            source, value = best[i], score[best[i]] - temper.dearest_change
            for earlier in range(links[i], links[i + 1]):
                if score[earlier] > value:
                    change = 0.0 if earlier == links[i] else abs(length - log_interval[earlier])
                    if score[earlier] - temper.change_cost * change > value:
                        source, value = earlier, score[earlier] - temper.change_cost * change
            if interval < echo and steepness[j] < steepness[i]:
                weaker = min((1 - steepness[j] / steepness[i]) / ECHO_CONTRAST, 1.0)
                value -= ECHO_COST * weaker * min((echo - interval) / ECHO_FADE, 1.0)
            value += share - temper.toll - pull[j] * min(abs(length - log_usual), FARTHEST_PULL)
            score[state], previous[state], log_interval[state] = value, source, length
            if value > score[best[j]]:
                best[j] = state
        leader[j + 1] = best[j] if leader[j] < 0 or score[best[j]] > score[leader[j]] else leader[j]

    chosen, state, first = np.empty(count, np.int64), leader[count], count
    for j in range(count - 1, -1, -1):
        if state >= links[j]:
            first -= 1
            chosen[first], state = j, previous[state]
    return chosen[first:]
