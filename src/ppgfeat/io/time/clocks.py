"""Reading one column as a clock: finding its unit, and how far it can be trusted."""

import re
from datetime import UTC, datetime, timedelta
from typing import NamedTuple

import numpy as np
import pandas as pd
from pandas.tseries.api import guess_datetime_format

from ppgfeat._checks import FloatArray, foreign_warnings
from ppgfeat.beats.detection import LOWEST_RATE
from ppgfeat.io.names import words_of
from ppgfeat.io.source import Clock, Trust


class Unit(NamedTuple):
    """A unit of time."""

    seconds: float
    name: str
    words: str  # by which a column's name states it


class Epoch(NamedTuple):
    """A way to write a date as a number."""

    unit: Unit
    zero: datetime
    reading: tuple[float, float]  # s since `zero` that are taken for dates


DAY = 86_400.0  # s
YEAR = 365.25 * DAY
SECONDS, MILLIS, MICROS, NANOS = DECIMAL = (
    Unit(1.0, "seconds", r"s|secs?|seconds?"),
    Unit(1e-3, "milliseconds", r"ms|msecs?|millis\w*"),
    Unit(1e-6, "microseconds", r"[µμu]s(ecs?)?|micros\w*"),
    Unit(1e-9, "nanoseconds", r"ns|nsecs?|nanos\w*"),
)
TICKS = Unit(1e-7, "ticks of 100 ns", r"100 ns")
DAYS = Unit(DAY, "days", r"days?")
UNITS = (
    TICKS,  # before the nanoseconds, whose word it holds
    *DECIMAL,
    Unit(1 / 32_768, "ticks of 1/32,768 s", r"32768"),  # a watch crystal's
    Unit(60.0, "minutes", r"min|minutes?"),
    Unit(3600.0, "hours", r"h|hrs?|hours?"),
    DAYS,
)
UNIX = datetime(1970, 1, 1, tzinfo=UTC)
UNIX_DATES = (6e8, 4e9)  # s: 1989 to 2096
EPOCHS = (  # where two fit, the first is the likelier
    Epoch(TICKS, datetime(1, 1, 1), (2000 * YEAR, 2060 * YEAR)),  # .NET
    Epoch(NANOS, datetime(2000, 1, 1), (10 * YEAR, 29 * YEAR)),  # Polar
    *(Epoch(unit, UNIX, UNIX_DATES) for unit in (*DECIMAL, TICKS)),
    Epoch(TICKS, datetime(1601, 1, 1, tzinfo=UTC), (400 * YEAR, 460 * YEAR)),  # Windows
    Epoch(DAYS, datetime(1899, 12, 30), (55 * YEAR, 220 * YEAR)),  # spreadsheets
    Epoch(DAYS, datetime(1, 1, 1), (1950 * YEAR, 2120 * YEAR)),  # MATLAB, but for its year 0
)
MATLAB_YEAR_0 = timedelta(days=367)  # datenum 1 is the first day of the leap year 0
BELIEVED_YEARS = range(2000, 2070)  # a number that gives another year most likely counts from another epoch
USUAL_RATES = (20.0, 2100.0)  # Hz, between which nearly every PPG is sampled
HIGHEST_GUESS = 20_000.0  # Hz; beyond any laboratory's amplifier
TIMER_PERIODS = (2**16, 2**24, 2**32)  # ticks after which a board's timer overflows
SAMPLE = 5000  # rows by which a column is judged


def advances(values: FloatArray) -> bool:
    """Tell whether a column of numbers moves on as time does, allowing repeats and the odd step back.

    A pulse that is upside down also rises nearly all the time, but it loses all that again in falls of several steps.
    """
    sample = values[:SAMPLE].astype(float)
    steps = np.diff(sample[np.isfinite(sample)])
    rises, falls = steps > 0, steps < 0
    pulses = -steps[1:][falls[1:] & falls[:-1]].sum() > 0.25 * steps[rises].sum()
    return bool(rises.sum() >= 2 and falls.sum() <= 0.1 * rises.sum() and not pulses)


def counts(values: FloatArray) -> bool:
    """Tell whether a column numbers its rows."""
    return bool(len(values) > 2 and np.mean(np.diff(values[:SAMPLE].astype(float)) == 1) > 0.9)


def usual_step(times: FloatArray) -> float:
    """Return the time from one row to the next, whether rows are stamped singly or in bursts; NaN if it stands."""
    rows = np.flatnonzero(np.isfinite(times[:SAMPLE]))
    steps = np.diff(times[rows]) / np.diff(rows)
    if not (steps > 0).any():
        return np.nan
    reach = len(rows) // 10 + 1
    strides = (times[rows[reach:]] - times[rows[:-reach]]) / (rows[reach:] - rows[:-reach])
    single, long = np.median(steps[steps > 0]) * np.mean(steps > 0), np.median(strides)
    return float(long if long > 2 * single else single)


def numeric_clock(values: np.ndarray, name: str, named: bool, fs: float | None) -> Clock | None:
    """Read a column of numbers as time; None if it may only be a counter.

    `named` tells whether it is known to be time. Its unit is that of a date since an epoch, or else
    the one in its name, or else a guess, which `fs` guides.
    """
    values = _without_overflow(values.astype(np.int64 if values.dtype.kind in "iu" else float, copy=False))
    origin = values[np.isfinite(values[:SAMPLE]).argmax()]
    elapsed = values - origin if origin else values  # nanoseconds since 1970 are exact only as integers
    step = usual_step(elapsed if advances(elapsed) else np.sort(elapsed[:SAMPLE]))
    if not 0 < step < np.inf:
        return None
    stated = next((unit for unit in UNITS if named and re.search(rf"\b({unit.words})\b", words_of(name))), None)
    epoch = _epoch(float(origin), step, stated)
    unit, doubt = epoch.unit if epoch else stated, ""
    trust = Trust(Trust.POSSIBLE + named + (unit is not None))
    if unit is None:
        if counts(values) or (unit := _guessed_unit(step, fs)) is None:
            return None
        usual = unit in DECIMAL and (unit is MILLIS or USUAL_RATES[0] <= 1 / (step * unit.seconds) <= USUAL_RATES[1])
        if not (named and (usual or (unit is SECONDS and step > 1 / USUAL_RATES[0]))):
            doubt = f"its rate rests on the guess that {name!r} is time in {unit.name}; fs= settles it"
    seconds = elapsed.astype(float, copy=False) if unit is SECONDS else elapsed * unit.seconds
    first = float(origin) * unit.seconds
    words = f"{unit.name} since an epoch" if epoch else unit.name
    return Clock(name, seconds, words, trust, epoch and _date(epoch, first), first, doubt=doubt)


def _without_overflow(values: np.ndarray) -> np.ndarray:
    """Count on where a timer starts again from zero, as an Arduino's ``micros()`` does every 72 minutes."""
    falls = np.flatnonzero(values[1:] < values[:-1]) if values.dtype.kind == "i" else np.empty(0, int)
    for period in TIMER_PERIODS if len(falls) else ():
        steps = values[falls + 1] - values[falls] + period
        if ((steps > 0) & (steps < period / 50)).all():
            return values + period * np.searchsorted(falls, np.arange(len(values)))
    return values


def _epoch(origin: float, step: float, stated: Unit | None) -> Epoch | None:
    """Find the epoch by which a column begins at a date and gives a rate fit for a pulse."""
    fitting = [
        epoch
        for epoch in EPOCHS
        if epoch.reading[0] < origin * epoch.unit.seconds < epoch.reading[1]
        and step * epoch.unit.seconds < 1 / LOWEST_RATE
        and (stated is None or epoch.unit is stated or epoch.zero is UNIX)  # Unix time is often misnamed
    ]
    return min(fitting, key=lambda epoch: step * epoch.unit.seconds < 1 / USUAL_RATES[1], default=None)


def _date(epoch: Epoch, seconds: float) -> datetime | None:
    date = epoch.zero + timedelta(seconds=seconds) - (MATLAB_YEAR_0 if epoch is EPOCHS[-1] else timedelta())
    return date if date.year in BELIEVED_YEARS else None


def _guessed_unit(step: float, fs: float | None) -> Unit | None:
    """Take the unit that best fits `fs`. Without it, take the largest decimal one that is fit for a pulse.

    Where that gives a rate beyond the usual, an odd unit that gives a round one is likelier.
    """
    if fs:
        return min(UNITS, key=lambda unit: abs(np.log(step * unit.seconds * fs)))
    rates = {unit: 1 / (step * unit.seconds) for unit in UNITS}
    decimal = next((unit for unit in DECIMAL if rates[unit] >= LOWEST_RATE), SECONDS)
    if rates[decimal] <= USUAL_RATES[1]:
        return decimal
    for unit, rate in rates.items():
        if USUAL_RATES[0] <= rate <= USUAL_RATES[1] and abs(rate - round(rate)) < 1e-3 * rate:
            return unit
    return decimal if rates[decimal] <= HIGHEST_GUESS else None


def written_clock(cells: pd.Series, name: str) -> Clock | None:
    """Read a column of dates, durations or times of day; None if it is none of them."""
    if cells.dtype.kind == "m":
        return Clock(name, (cells - cells.min()).dt.total_seconds().to_numpy(float), "durations")
    if cells.dtype.kind == "M":
        return _dated([cells], name)
    text = cells.astype(object).fillna("").astype(str).str.strip("'[] ")
    example = next((cell for cell in text if cell), "")
    if re.search(r":\d\d[,_]\d|:\d\d:\d\d:\d{3}", example):  # other marks before the fraction of a second
        text = text.str.replace(r"(:\d\d)[,_](\d)", r"\1.\2", regex=True)
        text = text.str.replace(r"(:\d\d:\d\d):(\d)", r"\1.\2", regex=True)
        example = next(cell for cell in text if cell)
    if re.fullmatch(r"(\d+ days? )?(\d+:)?\d+:\d\d(\.\d+)?", example):
        spans = pd.to_timedelta(text.where(text.str.count(":") != 1, "0:" + text), errors="coerce")
        return _unwrapped(spans.dt.total_seconds().to_numpy(float), DAY if example.count(":") == 2 else 3600, name)
    return _dated(_readings(text, example), name) if re.search(r"\d", example) else None


def _unwrapped(seconds: FloatArray, period: float, name: str) -> Clock | None:
    seen = np.isfinite(seconds)
    if not seen.any():
        return None
    seconds = seconds.copy()
    seconds[seen] += period * np.cumsum(np.diff(seconds[seen], prepend=0) < -period / 2)
    return Clock(name, seconds - seconds[seen][0], "times of day", origin=seconds[seen][0])


def _readings(text: pd.Series, example: str) -> list[pd.Series]:
    """Parse dates in every way that the first one allows: the day may come before the month or after."""
    with foreign_warnings():  # pandas warns of the very doubt that is settled here
        zoned = re.search(r":\d\d(\.\d+)? ?(Z|UTC|[+-]\d\d:?\d\d)$", example) is not None
        if re.match(r"\d{4}-\d\d-\d\d([T ][\d:.]+(Z|[+-][\d:]+)?)?$", example):
            return [pd.to_datetime(text, format="ISO8601", errors="coerce", utc=zoned)]
        readings = []
        for dayfirst in (False,) if re.match(r"\d{4}|\d+:", example) else (False, True):
            form = guess_datetime_format(example, dayfirst=dayfirst)
            dates = pd.to_datetime(text, format=form, errors="coerce", utc=zoned) if form else None
            if dates is None or (dates.isna() & (text != "")).any():  # a whole second may lack its fraction
                dates = pd.to_datetime(text, format="mixed", dayfirst=dayfirst, errors="coerce", utc=zoned)
            readings.append(dates)
    return readings


def _dated(readings: list[pd.Series], name: str) -> Clock | None:
    """Take the reading that spans least time. If several tie, the times agree but the date is unknown."""
    readings = [dates for dates in readings if dates.dtype.kind == "M" and dates.notna().mean() > 0.5]
    if not readings:
        return None
    spans = [dates.max() - dates.min() for dates in readings]
    best = [dates for dates, span in zip(readings, spans, strict=True) if span == min(spans)]
    firsts = {dates.dropna().iloc[0] for dates in best}
    first = best[0].dropna().iloc[0]
    start = first.to_pydatetime(warn=False) if len(firsts) == 1 else None
    return Clock(
        name, (best[0] - first).dt.total_seconds().to_numpy(float), "dates", start=start, origin=first.timestamp()
    )
