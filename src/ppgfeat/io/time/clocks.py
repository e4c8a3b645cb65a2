"""Recognising a column as a clock or a counter, and reading its unit."""

import re
from datetime import UTC, datetime

import numpy as np
import pandas as pd
from pandas.tseries.api import guess_datetime_format

from ppgfeat._checks import FloatArray, foreign_warnings
from ppgfeat.beats.detection import LOWEST_RATE
from ppgfeat.io.names import words_of
from ppgfeat.io.source import Clock

UNITS = {  # s
    1.0: r"s|secs?|seconds?",
    1e-3: r"ms|msecs?|millis\w*",
    1e-6: r"[µμu]s|usecs?|micros\w*",
    1e-9: r"ns|nsecs?|nanos\w*",
    60.0: r"min|minutes?",
}
DAY = 86_400.0  # s
EPOCHS = (6e8, 4e9)  # s since 1970 that are taken for dates: 1989 to 2096
SPREADSHEET_DAYS = (2e4, 8e4)  # days since 1900 that are taken for dates
SAMPLE = 5000  # rows by which a column is judged


def advances(values: FloatArray) -> bool:
    """Tell whether a column of numbers moves on as time does, allowing repeats and the odd step back."""
    steps = np.diff(values[:SAMPLE].astype(float))
    return bool((steps > 0).sum() >= 2 and (steps < 0).sum() <= 0.1 * (steps > 0).sum())


def counts(values: FloatArray) -> bool:
    """Tell whether a column numbers its rows."""
    return bool(len(values) > 2 and np.mean(np.diff(values[:SAMPLE].astype(float)) == 1) > 0.9)


def numeric_clock(values: np.ndarray, name: str, fs: float | None) -> Clock | None:
    """Read a column of numbers as time; None if it may only be a counter.

    The unit is that of a date since 1970, or else the one in the name, or else the one nearest to
    `fs`, or else the largest that gives a rate fit for a pulse.
    """
    finite = np.isfinite(values[:SAMPLE])
    values = values.astype(np.int64 if values.dtype.kind in "iu" else float, copy=False)
    origin = values[finite.argmax()]
    elapsed = values - origin if origin else values  # nanoseconds since 1970 are exact only as integers
    steps = np.diff(elapsed[:SAMPLE][finite])
    if not (steps > 0).any():
        return None
    step = np.median(steps[steps > 0]) * np.mean(steps > 0)
    stated = [unit for unit, words in UNITS.items() if re.search(rf"\b({words})\b", words_of(name))]
    decimal = [unit for unit in UNITS if unit <= 1]
    dated = [unit for unit in decimal if EPOCHS[0] < origin * unit < EPOCHS[1] and step * unit < 1 / LOWEST_RATE]
    if dated or stated:
        unit = (dated or stated)[0]
    elif counts(values):
        return None
    elif SPREADSHEET_DAYS[0] < origin < SPREADSHEET_DAYS[1] and step < 1e-5:
        unit = DAY
    elif fs:
        unit = min(decimal, key=lambda unit: abs(np.log(step * unit * fs)))
    else:
        unit = next((unit for unit in decimal if step * unit <= 1 / LOWEST_RATE), 1.0)
    since_1970 = float(origin) * unit
    seconds = elapsed.astype(float, copy=False) if unit == 1 else elapsed * unit
    return Clock(seconds, datetime.fromtimestamp(since_1970, UTC) if EPOCHS[0] < since_1970 < EPOCHS[1] else None)


def written_clock(cells: pd.Series) -> Clock | None:
    """Read a column of dates, durations or times of day; None if it is none of them."""
    if cells.dtype.kind == "m":
        return Clock((cells - cells.min()).dt.total_seconds().to_numpy(float))
    if cells.dtype.kind == "M":
        return _dated([cells])
    text = cells.astype(object).fillna("").astype(str).str.strip("'[] ")
    example = next((cell for cell in text if cell), "")
    if re.search(r":\d\d[,_]\d|:\d\d:\d\d:\d{3}", example):  # other marks before the fraction of a second
        text = text.str.replace(r"(:\d\d)[,_](\d)", r"\1.\2", regex=True)
        text = text.str.replace(r"(:\d\d:\d\d):(\d)", r"\1.\2", regex=True)
        example = next(cell for cell in text if cell)
    if re.fullmatch(r"(\d+ days? )?(\d+:)?\d+:\d\d(\.\d+)?", example):
        spans = pd.to_timedelta(text.where(text.str.count(":") != 1, "0:" + text), errors="coerce")
        return _unwrapped(spans.dt.total_seconds().to_numpy(float), DAY if example.count(":") == 2 else 3600)
    return _dated(_readings(text, example)) if re.search(r"\d", example) else None


def _unwrapped(seconds: FloatArray, period: float) -> Clock | None:
    seen = np.isfinite(seconds)
    if not seen.any():
        return None
    seconds = seconds.copy()
    seconds[seen] += period * np.cumsum(np.diff(seconds[seen], prepend=0) < -period / 2)
    return Clock(seconds - seconds[seen][0])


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


def _dated(readings: list[pd.Series]) -> Clock | None:
    """Take the reading that spans least time. If several tie, the times agree but the date is unknown."""
    readings = [dates for dates in readings if dates.dtype.kind == "M" and dates.notna().mean() > 0.5]
    if not readings:
        return None
    spans = [dates.max() - dates.min() for dates in readings]
    best = [dates for dates, span in zip(readings, spans, strict=True) if span == min(spans)]
    firsts = {dates.dropna().iloc[0] for dates in best}
    first = best[0].dropna().iloc[0]
    start = first.to_pydatetime(warn=False) if len(firsts) == 1 else None
    return Clock((best[0] - first).dt.total_seconds().to_numpy(float), start)
