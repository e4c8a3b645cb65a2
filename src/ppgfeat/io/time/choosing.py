"""Choosing the clock among the columns of a table."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from typing import NamedTuple

import numpy as np
import pandas as pd

from ppgfeat._checks import FloatArray, IntArray
from ppgfeat.io.source import Clock, Trust
from ppgfeat.io.time.clocks import SAMPLE, advances, numeric_clock, usual_step, written_clock

SAME_PACE = 0.02  # relative difference within which two clocks, or two rates, agree
SLOWEST = 1.0  # s from row to row; a slower clock times something other than samples
EVEN = 0.01  # unsteadiness of a clock that ticks evenly


@dataclass(frozen=True)
class Timing:
    """A column that could be the clock."""

    name: str
    cells: pd.Series
    named: bool  # as time
    titled: bool  # it has a name at all

    def read(self, fs: float | None, rows: int | None = None) -> Clock | None:
        """Read its first `rows`, or all of them."""
        cells = self.cells.iloc[:rows]
        if cells.dtype.kind not in "iuf":
            return written_clock(cells, self.name)
        clock = numeric_clock(cells.to_numpy(), self.name, self.named, fs)
        if clock and not self.titled and _unsteadiness(clock.seconds) < 0.5 and usual_step(clock.seconds) > 1e-4:
            return replace(clock, doubt="")  # times and samples without a header are common
        return clock


class _Trial(NamedTuple):
    timing: Timing
    clock: Clock  # of the first rows
    unsteadiness: float


def best_clock(timings: Sequence[Timing], fs: float | None) -> tuple[Clock | None, datetime | None]:
    """Return the clock and the start date. `fs` is the rate that the file or the user states.

    Of the most trusted clocks the steadiest is taken, which is the sensor's rather than the phone's.
    """
    trials = [trial for timing in timings if (trial := _trial(timing, fs))]
    dated = [trial for trial in trials if trial.clock.start and trial.clock.trust > Trust.POSSIBLE]
    trials = [trial for trial in trials if _is_eligible(trial, trial.timing is timings[0], fs)]
    if not trials:
        return None, None
    best = max(trials, key=_merit)
    timing, trust = best.timing, best.clock.trust
    if trust is Trust.CERTAIN and (twin := _steadier_twin(best, trials)):
        timing, fs = twin, 1 / usual_step(best.clock.seconds)
    clock = timing.read(fs)
    dated.sort(key=lambda trial: (trial.timing.cells.dtype.kind in "iuf", trial is not best))  # written ones first
    return clock and replace(clock, trust=trust), dated[0].clock.start if dated else None


def _trial(timing: Timing, fs: float | None) -> _Trial | None:
    """Read the first rows. A clock that is sparse, slow or disorderly is trusted less."""
    clock = timing.read(fs, SAMPLE)
    if clock is None or not np.isfinite(unsteadiness := _unsteadiness(clock.seconds)):
        return None
    ordered = clock.seconds if advances(clock.seconds) else np.sort(clock.seconds)
    if (ordered is not clock.seconds and _unsteadiness(ordered) > 0.5) or usual_step(ordered) > SLOWEST:
        clock = replace(clock, trust=Trust.POSSIBLE)
    elif np.isfinite(clock.seconds).mean() < 0.5:
        clock = replace(clock, trust=min(clock.trust, Trust.POSSIBLE if fs else Trust.LIKELY))
    return _Trial(timing, clock, unsteadiness)


def _is_eligible(trial: _Trial, first: bool, fs: float | None) -> bool:
    """Let a column with a name of its own, such as ``steps``, stand in only for want of any rate."""
    if trial.clock.trust > Trust.POSSIBLE or not trial.timing.titled:
        return True
    return not fs and (trial.timing.named or trial.unsteadiness < (0.5 if first else EVEN))


def _merit(trial: _Trial) -> tuple[Trust, bool, float]:
    """Rank the trials. Among mere rising columns steadiness proves little, so the first that is not ragged wins."""
    dense = bool(np.isfinite(trial.clock.seconds).mean() >= 0.5)
    possible = trial.clock.trust is Trust.POSSIBLE
    return trial.clock.trust, dense, -(trial.unsteadiness > 0.5 if possible else round(trial.unsteadiness, 3))


def _steadier_twin(best: _Trial, trials: Sequence[_Trial]) -> Timing | None:
    """Find a steadier clock without a unit, such as a sensor's, that keeps pace with a certain one."""
    for trial in sorted(trials, key=lambda trial: trial.unsteadiness):
        if trial.clock.trust is Trust.LIKELY and trial.unsteadiness < best.unsteadiness - EVEN:
            twin = trial.timing.read(1 / usual_step(best.clock.seconds), SAMPLE)
            if twin and abs(np.nanmax(twin.seconds) / np.nanmax(best.clock.seconds) - 1) < SAME_PACE:
                return trial.timing
    return None


def _unsteadiness(seconds: FloatArray) -> float:
    """Return the mean departure of the steps from their median, over the mean step."""
    steps = np.diff(seconds[:SAMPLE][np.isfinite(seconds[:SAMPLE])])
    return float(np.mean(abs(steps - np.median(steps))) / abs(steps).mean()) if steps.any() else np.inf


def own_rows(filled: np.ndarray, seconds: FloatArray) -> IntArray | None:
    """Return a sensor's rows if it takes turns with others; None if its empty cells are gaps.

    A lost sample takes time, and another sensor's row does not: the step across it is as long as any.
    """
    rows = np.flatnonzero(filled & np.isfinite(seconds))
    steps, across = np.diff(seconds[rows]), np.diff(rows) > 1
    if across.sum() < 3 or 2 * len(rows) < filled.sum():
        return None
    usual = np.median(steps[~across] if across.mean() < 0.9 else steps)
    if usual > 0.25 * np.mean(np.minimum(steps, SLOWEST)):
        return rows if np.median(steps[across]) < 1.5 * usual else None
    # Packets are stamped whole, so their steps tell nothing; but others' rows come between many of them.
    return rows if np.mean(across[steps > usual]) > 0.3 and np.median(steps[across]) > usual else None
