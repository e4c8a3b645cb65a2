"""From a table's columns to channels and a clock."""

import re
from datetime import datetime

import numpy as np
import pandas as pd

from ppgfeat.io.names import Role, roles_of
from ppgfeat.io.source import Channel, Clock, Source, Table
from ppgfeat.io.text.cells import is_stamp
from ppgfeat.io.time.clocks import SAMPLE, advances, counts, numeric_clock, written_clock

_STATED_RATE = re.compile(
    r"\b(?:fs|sampl\w*[ _]?(?:rate|freq\w*)|sampled at)\b[^\w\n]{0,6}(?:hz\W{1,4})?(\d+(?:[.,]\d+)?)\s*(khz)?", re.I
)


def interpret(table: Table, hint: float | None, fs: float | None = None, start: datetime | None = None) -> Source:
    """Sort the columns into channels, a clock and a counter.

    `fs` and `start` are what the file states outside the table. `hint` is the user's rate, which
    serves only to settle a clock's unit.
    """
    names = [name or f"column {k + 1}" for k, name in enumerate(table.names)]
    frame = _trimmed(table.frame) if len(names) > 1 else table.frame
    columns = [frame.iloc[:, k] for k in range(len(names))]
    channels, timing, counter = [], [], None
    for name, role, column in zip(names, roles_of(names), columns, strict=True):
        if column.dtype.kind not in "iuf":
            if column.dtype.kind in "mM" or role is Role.TIME or any(is_stamp(str(cell)) for cell in column.iloc[:3]):
                timing.append((name, column))
            continue
        values = column.to_numpy() if isinstance(column.dtype, np.dtype) else column.to_numpy(float, na_value=np.nan)
        unnamed = role in (Role.UNKNOWN, Role.COUNTER)
        if len(names) > 1 and role is Role.RATE and np.isfinite(values).any():
            fs = fs or float(np.nanmedian(values))
        elif len(names) > 1 and (role is Role.TIME or (unnamed and advances(values))):
            if role is not Role.COUNTER:
                timing.append((name, pd.Series(values, copy=False)))
            if counts(values) and counter is None:
                counter = values.astype(float)
        elif np.isfinite(values[:SAMPLE]).any() or np.isfinite(values).any() or role is Role.PPG or len(names) == 1:
            channels.append((name, values.astype(float, copy=False)))
    fs = fs or _stated_rate(table.preamble)
    clock, date = _best_clock(timing, fs or hint)
    return Source([Channel(*channel, fs) for channel in channels], start or date, clock, counter, list(table.notes))


def _trimmed(frame: pd.DataFrame) -> pd.DataFrame:
    """Drop the rows of bare separators that a spreadsheet leaves at the end."""
    end = len(frame)
    while end > 1 and len(frame) - end < SAMPLE and all(pd.isna(cell) or cell == "" for cell in frame.iloc[end - 1]):
        end -= 1
    return frame.iloc[:end]


def _stated_rate(preamble: list[str]) -> float | None:
    found = _STATED_RATE.search("\n".join(preamble))
    return float(found[1].replace(",", ".")) * (1000 if found[2] else 1) if found else None


def _best_clock(timing: list[tuple[str, pd.Series]], fs: float | None) -> tuple[Clock | None, datetime | None]:
    """Return the steadiest clock, which is the sensor's rather than the phone's, and the start date."""

    def parse(name: str, column: pd.Series) -> Clock | None:
        return numeric_clock(column.to_numpy(), name, fs) if column.dtype.kind in "iuf" else written_clock(column)

    def unsteadiness(clock: Clock) -> float:
        steps = np.diff(clock.seconds[np.isfinite(clock.seconds)])
        return float(np.mean(abs(steps - np.median(steps))) / abs(steps).mean()) if steps.any() else np.inf

    trials = [(clock, name, column) for name, column in timing if (clock := parse(name, column.iloc[:SAMPLE]))]
    written = (clock.start for clock, _, column in trials if column.dtype.kind not in "iuf" and clock.seconds.any())
    running = [trial for trial in trials if np.isfinite(unsteadiness(trial[0]))]
    if not running:
        return None, None
    clock = parse(*min(running, key=lambda trial: unsteadiness(trial[0]))[1:])
    return clock, next(filter(None, written), clock.start if clock else None)
