"""One column whose first row is its start, as the heart-rate loggers of the Bangle.js write."""

import re
from datetime import datetime

from ppgfeat.io.columns import interpret
from ppgfeat.io.file import File, Format
from ppgfeat.io.formats.empatica import HEADER_LINES, below, start_of
from ppgfeat.io.source import Source
from ppgfeat.io.text.cells import is_number
from ppgfeat.io.text.parsing import read_table

SHORTER = 8  # characters that a sample's whole part has at most, against the ten of a start


def _start(file: File) -> tuple[int, datetime] | None:
    """Return the index of the first line of numbers and the start, if it is one, in s or ms, and samples follow."""
    cells = [line.strip(' \t,;"') for line in file.lines[:100]]
    first = next((k for k, cell in enumerate(cells[:HEADER_LINES]) if is_number(cell)), None)
    if first is None or not (start := start_of(re.sub(r"^(\d{10})(\d{3})(\.\d*)?$", r"\1.\2", cells[first]))):
        return None
    samples = [cell for cell in cells[first + 1 :] if is_number(cell)]
    small = all(len(cell.partition(".")[0]) <= SHORTER and not start_of(cell) for cell in samples)
    return (first, start) if small and 2 * len(samples) > len(cells) else None


def _read(file: File) -> Source:
    index, start = _start(file) or (-1, None)
    return interpret(read_table(below(file, index), file.decimal), file, start=start)


BANGLE = Format(
    "Bangle.js log",
    lambda file: _start(file) is not None,
    _read,
    (".csv",),
    "One column under its start time; pass `fs=`. Logs in which the sensors take turns are read as delimited text",
    text=True,
)
