"""The text that Biopac's AcqKnowledge exports: the rate, each channel's name and unit, and then a table."""

import re
from dataclasses import replace

from ppgfeat.io.columns import interpret
from ppgfeat.io.file import File, Format
from ppgfeat.io.names import with_unit
from ppgfeat.io.source import Source
from ppgfeat.io.text.decoding import to_lines
from ppgfeat.io.text.parsing import read_table

PADDING = ' \t,;"|'
_PERIOD = re.compile(r"(\d{1,9}(?:[.,]\d+)?) msec/sample", re.IGNORECASE)
_COLUMN = re.compile(r"\bCH\d+\b", re.IGNORECASE)


def _period(file: File) -> float | None:
    """Return the milliseconds from one sample to the next."""
    found = next(filter(None, (_PERIOD.match(line.strip(PADDING)) for line in file.lines[:10])), None)
    return float(found[1].replace(",", ".")) if found else None


def _recognises(file: File) -> bool:
    return bool(_period(file)) and any(re.search(r"\d channels\b", line, re.I) for line in file.lines[:10])


def _read(file: File) -> Source:
    lines = to_lines(file.content)
    header = next((k for k in reversed(range(min(len(lines), 500))) if _COLUMN.search(lines[k])), None)
    if header is None:
        raise ValueError("it begins as AcqKnowledge's text does, but has no row of CH1, CH2 and so on")
    table = read_table("\n".join([lines[header], *lines[header + 2 :]]).encode(), file.decimal)  # less a row of counts
    columns = [k for k, name in enumerate(table.names) if _COLUMN.fullmatch(name)]  # the times are rounded
    described = [line.strip(PADDING) for line in lines[:header]][-2 * len(columns) :]
    if len(described) != 2 * len(columns):
        raise ValueError("its AcqKnowledge header does not give a name and a unit for each of its columns")
    names = [with_unit(name, unit) for name, unit in zip(described[::2], described[1::2], strict=True)]
    sampled = replace(table, frame=table.frame.iloc[:, columns], names=names)
    return interpret(sampled, file, 1000 / (_period(file) or 0))


BIOPAC_TEXT = Format(
    "Biopac text", _recognises, _read, (".txt",), "Saved by AcqKnowledge with its header", text=True, real_sample=False
)
