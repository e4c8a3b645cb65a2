"""The ``BVP.csv`` of an Empatica E4: its start, then its rate, then a sample to a line."""

import re
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import pandas as pd

from ppgfeat.beats.detection import LOWEST_RATE
from ppgfeat.io.channels import INTERVALS
from ppgfeat.io.file import File, Format
from ppgfeat.io.names import Role
from ppgfeat.io.source import Channel, Source
from ppgfeat.io.text.cells import to_numbers
from ppgfeat.io.text.decoding import to_utf8
from ppgfeat.io.text.parsing import read_table
from ppgfeat.io.time.clocks import UNIX_DATES

RATE = 64.0  # Hz
OTHER_FILES = ("ACC.csv", "EDA.csv", "HR.csv", "IBI.csv", "TEMP.csv", "tags.csv", "info.txt")
HEADER_LINES = 10  # in which the start is sought, under any title
_START = re.compile(r"\d{4}-\d\d-\d\d[ T]\d\d:\d\d:\d\d(\.\d+)?|[\d.,' \u00a0\u202f]{10,}|\d[.,]\d+e\+?0?9", re.I)
_RATE = re.compile(r"(\d{1,4})([.,]0+)?")


def _cell(line: str) -> str:
    return line.strip(' \t,;"|\x00')


def start_of(line: str) -> datetime | None:
    """Read a line that holds only a start, as seconds since 1970 or as a date in UTC."""
    cell = _cell(line)
    if not _START.fullmatch(cell):
        return None
    if "-" in cell:
        return datetime.fromisoformat(cell).replace(tzinfo=UTC)
    readings = (to_numbers(pd.Series([cell]), mark)[0] for mark in ".,")
    return next((datetime.fromtimestamp(s, UTC) for s in readings if UNIX_DATES[0] < s < UNIX_DATES[1]), None)


def _header(file: File) -> tuple[int, datetime, float] | None:
    """Return the index of the line that gives the rate, the start and the rate.

    Other loggers also begin with their start. A first sample must not pass for a rate, so the rate has to be
    written as Empatica does, or be the E4's own and not be contradicted.
    """
    for k, line in enumerate(file.lines[:HEADER_LINES][:-2]):
        if (start := start_of(line)) and (rate := _RATE.fullmatch(_cell(file.lines[k + 1]))):
            fs, zeros = float(rate[1]), len(rate[2] or ".") - 1
            stated = zeros == 6 and not re.search(r"[.,]0{6}", file.lines[k + 2])
            usual = fs == RATE and (zeros > 0 or file.fs in (None, RATE))
            return (k + 1, start, fs) if stated or usual else None
    return None


def _holds_intervals(file: File) -> bool:
    return bool(file.lines) and re.fullmatch(r"[\d.: -]{10,}, ?IBI\s*", file.lines[0]) is not None


def _read(file: File) -> Source:
    header = _header(file)
    if header is None:
        raise ValueError(INTERVALS)
    index, start, fs = header
    if fs < LOWEST_RATE:
        raise ValueError(f"it holds one of an Empatica's slow sensors, at {fs:g} Hz; pass the BVP.csv beside it")
    table = read_table(below(file, index), file.decimal or _decimal_mark(file.lines[index]))
    samples = table.frame.select_dtypes("number").dropna(axis=1, how="all")
    if samples.shape[1] != 1:
        raise ValueError("it begins as an Empatica's BVP.csv does, but goes on with other than one column of numbers")
    bvp = Channel("BVP", samples.iloc[:, 0].to_numpy(float), Role.PPG, fs)
    return Source([bvp, *_accelerometer(file, start)], start, list(table.notes))


def _decimal_mark(rate: str) -> str | None:
    return next((mark for mark in ".," if f"{mark}0" in rate), None)


def below(file: File, index: int) -> bytes:
    """Return the text under one of the first `File.lines`."""
    content = to_utf8(file.content)
    for _ in range(index + 1):
        content = content.lstrip(b" \t,;\r\n").partition(b"\n")[2]
    return content


def _accelerometer(file: File, start: datetime) -> list[Channel]:
    """Read the ``ACC.csv`` of the same export, whose three columns each begin as ``BVP.csv`` does."""
    beside = file.sibling("ACC.csv") if file.path.name == "BVP.csv" else None
    with suppress(ValueError, IndexError):  # it must not cost the PPG
        if beside and (own := start_of(beside.lines[0].partition(",")[0])):
            axes = read_table(below(beside, 1)).frame.to_numpy(np.float64).T
            axis = Channel("", axes[0], Role.ACC, float(beside.lines[1].partition(",")[0]))
            axis = replace(axis, delay=(own - start).total_seconds())
            return [replace(axis, name=f"ACC {name}", samples=x) for name, x in zip("xyz", axes, strict=True)]
    return []


def _belongings(path: Path) -> list[Path]:
    return [path.with_name(name) for name in OTHER_FILES] if path.name == "BVP.csv" else []


EMPATICA = Format(
    "Empatica E4",
    lambda file: _header(file) is not None or _holds_intervals(file),
    _read,
    (".csv",),
    "`BVP.csv`, its folder or its zip. The accelerometer comes from the `ACC.csv` beside it",
    text=True,
    belongings=_belongings,
)
