"""Every rise that might be a pulse's upstroke, and how it compares with the rises around it."""

from typing import NamedTuple

import numpy as np

from ppgfeat._checks import BoolArray, FloatArray, IntArray
from ppgfeat._interpolation import vertex
from ppgfeat._jit import kernel
from ppgfeat.preprocess.conditioning import Conditioned

RISE = 0.075  # s over which a slope is taken: about the steep part of an upstroke
LONG_RISE = 0.15  # s either side; a whole upstroke, foot to peak
DRIFT = 1.1  # s either side over which the baseline's own slope is taken
NEAR = 1.3  # s; a pulse has a neighbour within this on each side, down to 46 bpm
BLOCK = 2.0  # s; a block holds an upstroke down to 30 bpm
BLOCKS_A_SIDE = 6  # their median outvotes a 5 s pause or artefact
LEAST_LEVEL = 0.6  # of the blocks' level; stops the lull between slow pulses from setting its own scale
PAUSE_LEVEL = 0.2  # of the blocks' level; where one side has nothing taller, the heart has paused
FAINTEST = 0.06  # of the local level; a fainter rise is not considered
FLAT_REACH = 0.2  # s either side in which a live signal spans more than a converter's last bits


class Candidates(NamedTuple):
    """Local maxima of the slope, in time order."""

    position: FloatArray  # samples of the conditioned signal
    steepness: FloatArray  # the slope there
    strength: FloatArray  # the slope over that of the local pulses: about 1 for a normal pulse
    bulk: FloatArray  # the same over a longer rise, which noise fakes less easily and weak pulses lack
    run: IntArray  # which unbroken run holds it


def rising_slope(upright: Conditioned, starts: IntArray, stops: IntArray) -> FloatArray:
    """Return the slope per sample less the baseline's slope, NaN in gaps."""
    slope = np.empty(len(upright.samples))
    _slopes(upright.samples, starts, stops, round(RISE / 2 * upright.fs), round(DRIFT * upright.fs), slope)
    return slope


def find_candidates(slope: FloatArray, rate: float, starts: IntArray, raw: FloatArray, fs: float) -> Candidates:
    """Return the rises of `slope`, sampled at `rate`, that stand out where `raw` is not flat."""
    position, steepness = _maxima(slope)
    block = (position / (BLOCK * rate)).astype(np.int64)
    strength, bulk = (
        _strengths(position, rise, _block_levels(block, rise)[block], slope, NEAR * rate)
        for rise in (steepness, _long_rises(slope, position, round(LONG_RISE * rate)))
    )
    kept = np.flatnonzero(strength > FAINTEST)
    kept = kept[_alive(raw, position[kept] * (fs / rate), round(FLAT_REACH * fs))]
    run = np.searchsorted(starts, position[kept] + 0.5, side="right") - 1
    return Candidates(position[kept], steepness[kept], strength[kept], bulk[kept], run)


@kernel
def _slopes(x: FloatArray, starts: IntArray, stops: IntArray, rise: int, drift: int, out: FloatArray) -> None:
    done = 0
    for run in range(len(starts)):
        y, slope = x[starts[run] : stops[run]], out[starts[run] : stops[run]]
        n = len(y)
        reach = min(drift, (n - 1) // 2)
        if reach < 2 * rise:
            continue
        for i in range(done, starts[run]):
            out[i] = np.nan
        done = stops[run]
        ahead, inner = y[2 * rise :], slope[rise : n - rise]
        for i in range(len(inner)):
            inner[i] = (ahead[i] - y[i]) / (2 * rise)
        for i in range(rise):
            slope[i] = (y[i + rise] - y[0]) / (i + rise)
            slope[n - 1 - i] = (y[n - 1] - y[n - 1 - i - rise]) / (i + rise)
        # The baseline's slope is the sum of the samples ahead less those behind, held near the ends.
        balance, scale = 0.0, 1 / (reach * (reach + 1))
        for j in range(1, reach + 1):
            balance += y[reach + j] - y[reach - j]
        for i in range(reach):
            slope[i] -= balance * scale
        entering, centre, beside, inner = y[2 * reach + 1 :], y[reach:], y[reach + 1 :], slope[reach:]
        for i in range(len(entering)):
            inner[i] -= balance * scale
            balance += (entering[i] - beside[i]) - (centre[i] - y[i])
        for i in range(n - 1 - reach, n):
            slope[i] -= balance * scale
    for i in range(done, len(out)):
        out[i] = np.nan


@kernel
def _maxima(slope: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Return the positions and heights of the positive local maxima. The end of a run may be one."""
    position, height = np.empty(len(slope) // 2 + 1), np.empty(len(slope) // 2 + 1)
    count, before = 0, np.nan
    for i in range(len(slope)):
        at, after = slope[i], slope[i + 1] if i + 1 < len(slope) else np.nan
        if at > 0 and not after > at and not before >= at:
            position[count], height[count] = i + vertex(before, at, after), at
            count += 1
        before = at
    return position[:count].copy(), height[:count].copy()


@kernel
def _long_rises(slope: FloatArray, position: FloatArray, reach: int) -> FloatArray:
    """Sum the slope around each position under a triangle: the level after it less the level before."""
    rises = np.empty(len(position))
    for j in range(len(position)):
        centre, total = int(position[j] + 0.5), 0.0
        first = max(centre - reach, 0)
        around = slope[first : centre + reach]
        for i in range(len(around)):
            total += around[i] * (reach - abs(first + i - centre)) if around[i] == around[i] else 0.0
        rises[j] = max(total, 1e-300)
    return rises


@kernel
def _block_levels(block: IntArray, steepness: FloatArray) -> FloatArray:
    """Return each block's typical upstroke: the lower of its two sides, which keeps a step in gain sharp."""
    count = block[-1] + 1 if len(block) else 0
    tallest, level, ranked = np.zeros(count), np.empty(count), np.empty(BLOCKS_A_SIDE)
    for j in range(len(block)):
        tallest[block[j]] = max(tallest[block[j]], steepness[j])
    for b in range(count):
        level[b] = np.inf
        for direction in (-1, 1):
            n, k = 0, b
            while n < BLOCKS_A_SIDE and 0 <= k < count and tallest[k] > 0:
                i = n
                while i and ranked[i - 1] > tallest[k]:
                    ranked[i], i = ranked[i - 1], i - 1
                ranked[i], n, k = tallest[k], n + 1, k + direction
            if n > 1:  # one block alone may be a sliver at an end
                level[b] = min(level[b], ranked[n // 2])
        if level[b] == np.inf:
            level[b] = tallest[b]
    return level


@kernel
def _strengths(
    position: FloatArray, steepness: FloatArray, level: FloatArray, slope: FloatArray, near: float
) -> FloatArray:
    """Compare each rise with the lower of the steepest before and after it: an artefact spoils one side."""
    strength = np.zeros(len(position))
    for j in range(len(position)):
        local, steepest = np.inf, 0.0
        for direction in (-1, 1):
            side, k = steepness[j], j + direction
            while 0 <= k < len(position) and abs(position[k] - position[j]) < near:
                side, k = max(side, steepness[k]), k + direction
            steepest = max(steepest, side)
            end = position[j] + direction * near
            if 0 <= end < len(slope) and not np.isnan(slope[int(end)]):  # a side cut short says little
                local = min(local, side)
        local = min(local, steepest)
        if local > PAUSE_LEVEL * level[j]:
            strength[j] = steepness[j] / max(local, LEAST_LEVEL * level[j])
    return strength


@kernel
def _alive(raw: FloatArray, position: FloatArray, reach: int) -> BoolArray:
    """Tell where `raw` takes more than three values: a dead sensor flickers between fewer."""
    alive = np.zeros(len(position), np.bool_)
    for j in range(len(position)):
        first = second = third = np.nan
        for i in range(max(int(position[j]) - reach, 0), min(int(position[j]) + reach + 1, len(raw))):
            value = raw[i]
            if value == value and value != first and value != second and value != third:
                if third == third:
                    alive[j] = True
                    break
                first, second, third = value, first, second
    return alive
