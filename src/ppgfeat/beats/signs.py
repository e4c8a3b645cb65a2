"""The signs from which a pulse is judged.

They are measurements and not rules: what each is worth, alone and with the others, is learnt. None
depends on the gain. The network is shown a pulse's signs, the next pulse's, and their means over a few
pulses and over many.
"""

import numpy as np

from ppgfeat._checks import FloatArray, IntArray
from ppgfeat._jit import kernel
from ppgfeat.beats.limits import Limits
from ppgfeat.beats.model import Inputs
from ppgfeat.beats.shapes import NEIGHBOURS, compare_neighbours, measure_shapes
from ppgfeat.beats.slope import RISE, Trace
from ppgfeat.beats.tracking import HOPELESS, LONGEST_BEAT, Rises, usual_intervals

FEW, MANY = 3, 12  # pulses either side over which the signs are averaged
PERFECT = 1.003  # just above a correlation of 1, which bounds what likeness can earn
TOLERANCE = 0.05  # s by which an interval may be out and still be right
FARTHEST = 6.0  # from 0 that a sign may be, so that no signal takes the network far from what it has seen

Signs = dict[str, FloatArray]


def rhythm_signs(rises: Rises, beats: Rises, limits: Limits, fs: float) -> Signs:
    """Return how sure each of `beats` is, among all the `rises`, and how its interval fits the others."""
    interval = _of_next(beats.time, beats.run) - beats.time
    interval[interval > LONGEST_BEAT] = np.nan
    length = np.log(interval)
    change = length - _of_next(length, beats.run, -1)
    lateness = length - usual_intervals(beats, beats)
    miss = (interval - _median_of_neighbours(interval, beats.run)) / TOLERANCE
    rival = np.empty(len(length))
    _best_between(rises, beats.time + RISE, np.fmin(beats.time + interval, limits.offset / fs + RISE) - RISE, rival)
    return {
        "odds": beats.odds / 2,
        "next_odds": _of_next(beats.odds, beats.run) / 2,
        "rival": rival / 2,
        "unfollowed": np.isnan(interval),
        "runs_out": limits.offset != _of_next(limits.onset, beats.run),
        "length": np.log((limits.offset - limits.onset) / fs),
        "change": 3 * change,
        "irregularity": np.sqrt(abs(change)),
        "lateness": 3 * lateness,
        "miss": np.tanh(miss / 2),
        "miss_size": np.tanh(abs(miss) / 2),
    }


def likeness_signs(trace: Trace, limits: Limits, run: IntArray) -> Signs:
    """Return how like its neighbours each pulse is. Those that are cut off still serve as neighbours."""
    later = -np.log(PERFECT - compare_neighbours(trace, limits, run).clip(0, 1))
    earlier = np.array([_of_next(later[k], run, -1 - k) for k in range(NEIGHBOURS)])
    every = np.concatenate([later, earlier])
    compared = np.sum(every == every, axis=0)
    return {
        "like_next": later[0],
        "like_last": earlier[0],
        "like_second": np.fmax(later[1], earlier[1]),
        "like_best": np.fmax.reduce(every),
        "like_mean": np.fmax(every, 0).sum(axis=0) / compared,
        "loneliness": 1 / (1 + compared),
    }


def shape_signs(trace: Trace, pulses: Limits, run: IntArray) -> Signs:
    """Return how much each whole pulse is shaped as a pulse is, and sized as those around it."""
    shapes = measure_shapes(trace, pulses)
    sizes = np.nan_to_num(np.log(np.abs([shapes.steepness, shapes.span]).T)).clip(-1e3, 1e3)
    steeper, larger = (sizes - running_mean(sizes, run, MANY)).T
    return {
        "slope_skewness": shapes.slope_skewness,
        "height_skewness": shapes.height_skewness,
        "rise_time": np.log(shapes.height / shapes.steepness / (RISE * trace.fs)),
        "foot_time": (pulses.upstroke - pulses.onset) / (RISE * trace.fs),
        "peak_place": (pulses.peak - pulses.onset) / (pulses.offset - pulses.onset),
        "wobble": shapes.path / shapes.height / 2,
        "second_rise": shapes.second_rise / shapes.steepness,
        "twinning": shapes.twinning,
        "tilt": abs(shapes.tilt / shapes.height),
        "steeper": steeper,
        "larger": larger,
        "unsteadiness": np.sqrt(abs(_of_next(steeper, run) - steeper)),
    }


def as_rows(signs: Signs) -> Inputs:
    """Return a row of signs for each pulse. One that could not be measured is 0."""
    table = np.array(list(signs.values()), np.float32)
    table[np.isnan(table)] = 0
    return np.ascontiguousarray(table.clip(-FARTHEST, FARTHEST).T)


def in_context(rows: Inputs, run: IntArray) -> Inputs:
    """Return what the network is shown, by pulse, then own, next, few and many, then sign."""
    shown = np.empty((len(rows), 4, rows.shape[1]), np.float32)
    shown[:, 0] = rows
    shown[:, 1] = rows[np.arange(len(run)) + (np.diff(run, append=-1) == 0)]
    wide = rows.astype(np.float64)
    shown[:, 2] = running_mean(wide, run, FEW)
    shown[:, 3] = running_mean(wide, run, MANY)
    return shown


def running_mean(rows: FloatArray, run: IntArray, reach: int) -> FloatArray:
    """Return the mean of each row and of those within `reach` of it in the same run."""
    means = np.empty(rows.shape)
    _running_mean(np.ascontiguousarray(rows), run, reach, np.zeros(rows.shape[1]), means)
    return means


def _of_next(values: FloatArray, run: IntArray, step: int = 1) -> FloatArray:
    """Return the value of the pulse `step` further on, NaN where that is in another run."""
    found = np.full(len(run), np.nan)
    own, other = (slice(-step), slice(step, None)) if step > 0 else (slice(-step, None), slice(step))
    np.copyto(found[own], values[other], where=run[own] == run[other])
    return found


def _median_of_neighbours(values: FloatArray, run: IntArray) -> FloatArray:
    """Return the median of the two values before each and the two after. One that is missing counts as its own."""
    around = np.array([_of_next(values, run, step) for step in (-2, -1, 1, 2)])
    around = np.where(np.isnan(around), values, around)
    return (around.sum(axis=0) - around.min(axis=0) - around.max(axis=0)) / 2


@kernel
def _best_between(rises: Rises, starts: FloatArray, stops: FloatArray, best: FloatArray) -> None:
    k = 0
    for j in range(len(best)):
        best[j] = HOPELESS
        while k < len(rises.time) and rises.time[k] < stops[j]:
            if rises.time[k] > starts[j]:
                best[j] = max(best[j], rises.odds[k])
            k += 1


@kernel
def _running_mean(rows: FloatArray, run: IntArray, reach: int, total: FloatArray, means: FloatArray) -> None:
    oldest = newest = 0
    for j in range(len(rows)):
        while oldest < j - reach or run[oldest] != run[j]:
            for column in range(len(total)):
                total[column] -= rows[oldest, column]
            oldest += 1
        while newest < len(rows) and newest <= j + reach and run[newest] == run[j]:
            for column in range(len(total)):
                total[column] += rows[newest, column]
            newest += 1
        for column in range(len(total)):
            means[j, column] = total[column] / (newest - oldest)
