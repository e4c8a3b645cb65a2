"""The text that ADInstruments' LabChart exports: lines like ``Interval=``, above each block of samples."""

import re

import pandas as pd

from ppgfeat.io.columns import interpret
from ppgfeat.io.file import File, Format
from ppgfeat.io.names import with_unit
from ppgfeat.io.source import Source, Table, check_size
from ppgfeat.io.text.decoding import to_lines
from ppgfeat.io.text.parsing import read_table

PAUSE = 1.0  # s of gap between two blocks, so that no beat spans them
_SETTING = re.compile(r"^([A-Za-z]+)=\t?(.*[^\t\n])?\t*$", re.MULTILINE)
_INTERVAL = re.compile(r"Interval=\t(\d{1,9}(?:[.,]\d+)?) (m?)s\b")


def _rate(file: File) -> float | None:
    found = next(filter(None, map(_INTERVAL.match, file.lines[:5])), None)
    interval = float(found[1].replace(",", ".")) if found else 0
    return (1000 if found[2] else 1) / interval if found and interval > 1e-6 else None


def _recognises(file: File) -> bool:
    return bool(_rate(file)) and any(line.startswith("ChannelTitle=\t") for line in file.lines[:15])


def _read(file: File) -> Source:
    text = "\n".join(line.partition("\t#")[0] for line in to_lines(file.content))  # without the comments
    blocks = re.split(r"^(?=Interval=)", text, flags=re.MULTILINE)[1:]
    settings = [dict(_SETTING.findall(block)) for block in blocks]
    if len({(own["Interval"], own.get("ChannelTitle")) for own in settings}) > 1:
        raise ValueError("its LabChart blocks differ in their rate or their channels; export them one by one")
    units = dict(enumerate(settings[0].get("UnitName", "").replace("*", "").split("\t")))
    names = [with_unit(title, units.get(k, "")) for k, title in enumerate(settings[0]["ChannelTitle"].split("\t"))]
    fs = _rate(file) or 0
    check_size(len(blocks) * PAUSE * fs * len(names))
    tables = [_samples(block, len(names), file.decimal) for block in blocks]
    pause = tables[0].frame.iloc[:0].reindex(range(round(PAUSE * fs)))
    frame = pd.concat([part for table in tables for part in (pause, table.frame)][1:], ignore_index=True)
    notes = [note for table in tables for note in table.notes]
    notes += [f"it joins {len(blocks)} blocks, and each pause is shown as {PAUSE:g} s"] * (len(blocks) > 1)
    return interpret(Table(frame, names, notes=notes), file, fs)


def _samples(block: str, channels: int, decimal: str | None) -> Table:
    """Read the channels of a block, which follow any columns of dates and times."""
    rows = [row.rstrip("\t") for row in _SETTING.sub("", block).split("\n") if row.strip()]
    table = read_table("\n".join(rows).encode(), decimal)
    if table.frame.shape[1] < channels:
        raise ValueError(f"its header names {channels} channels, but its rows have {table.frame.shape[1]} columns")
    return Table(table.frame.iloc[:, -channels:].set_axis(range(channels), axis=1), [], notes=table.notes)


LABCHART = Format(
    "LabChart text", _recognises, _read, (".txt",), "Exported with its block headers", text=True, real_sample=False
)
