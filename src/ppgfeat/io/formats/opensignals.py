"""The text files of OpenSignals, from BITalino and biosignalsplux."""

import json
from contextlib import suppress
from dataclasses import replace
from datetime import datetime

import numpy as np

from ppgfeat.io.columns import interpret
from ppgfeat.io.file import File, Format
from ppgfeat.io.source import Source

HEADER_LINES = 20


def _header(file: File) -> str:
    return next((line for line in file.lines[:HEADER_LINES] if "{" in line and '"sampling rate' in line.lower()), "")


def _read(file: File) -> Source:
    """A JSON line in the header describes each device, whose columns follow one another."""
    table, header = file.table, _header(file)
    text = header[header.index("{") : header.rindex("}") + 1]
    devices = json.loads(text.replace('""', '"') if text.startswith('{""') else text).values()
    devices = sorted(
        ({key.lower(): value for key, value in device.items()} for device in devices),
        key=lambda d: d.get("position", 0),
    )
    names = []
    for device in devices:
        columns, sensors = device["column"], device["sensor"]
        names += ["nSeq" * (column == "nSeq") for column in columns[: -len(sensors)]]  # not the digital lines
        names += [f"{sensor} {column}" for sensor, column in zip(sensors, columns[-len(sensors) :], strict=True)]
    if len(names) > table.frame.shape[1]:
        raise ValueError(f"its header describes {len(names)} columns, but its rows have {table.frame.shape[1]}")
    start = None
    with suppress(KeyError, ValueError):
        start = datetime.strptime(f"{devices[0]['date']} {devices[0]['time']}", "%Y-%m-%d %H:%M:%S.%f")
    kept = np.flatnonzero(names)
    sensed = replace(table, frame=table.frame.iloc[:, kept], names=[names[k] for k in kept])
    return interpret(sensed, file, float(devices[0]["sampling rate"]), start)


OPENSIGNALS = Format(
    "OpenSignals", lambda file: bool(_header(file)), _read, (".txt",), "From BITalino and biosignalsplux", text=True
)
