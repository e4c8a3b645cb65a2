"""Text formats that keep their names, rate or start outside the table: Empatica, OpenSignals and BIDS."""

import json
import re
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path

import numpy as np

from ppgfeat.io.clocks import EPOCHS
from ppgfeat.io.source import Channel, Source
from ppgfeat.io.tabular import interpret
from ppgfeat.io.text import Table

EMPATICA_RATE = 64.0  # Hz
HEADER_ROWS = 100  # in which its start and rate are sought
BIDS_DEPTH = 4  # folders from a recording up to the root: datatype, session, subject, data set


def recognise(table: Table, path: Path, hint: float | None) -> Source:
    """Read a text table as the device that its content shows, or else as a plain table."""
    return _empatica(table) or _opensignals(table, hint) or _bids(table, path, hint) or interpret(table, hint)


def _empatica(table: Table) -> Source | None:
    """One column: the start, as seconds since 1970 or as a date, then the rate, then the samples."""
    frame = table.frame.dropna(axis=1, how="all")
    if frame.shape[1] != 1 or len(frame) < 3 or frame.dtypes.iloc[0].kind not in "iuf":
        return None
    values = frame.iloc[:, 0].to_numpy(float)
    header = np.flatnonzero(np.isfinite(values[:HEADER_ROWS]))[:2]  # empty rows may stand around the start
    if len(header) < 2:
        return None
    (first, second), after = values[header], values[header[1] + 1 :]
    if EPOCHS[0] < first < EPOCHS[1] and 1 <= second <= 1024 and not (abs(after[:98]) > EPOCHS[0] / 10).any():
        start, fs, samples = datetime.fromtimestamp(first, UTC), second, after
    elif first == EMPATICA_RATE and table.preamble and re.match(r"\d{4}-\d\d-\d\d[ T]\d", table.preamble[-1]):
        start = datetime.fromisoformat(table.preamble[-1].strip(" ,;\r")).replace(tzinfo=UTC)
        fs, samples = first, values[header[0] + 1 :]
    else:
        return None
    return Source([Channel("BVP", samples, float(fs))], start, notes=list(table.notes))


def _opensignals(table: Table, hint: float | None) -> Source | None:
    """A JSON line in the header describes each device, whose columns follow one another."""
    header = next((line for line in table.preamble if "{" in line and '"sampling rate' in line.lower()), None)
    if header is None:
        return None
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
    return interpret(sensed, hint, float(devices[0]["sampling rate"]), start)


def _bids(table: Table, path: Path, hint: float | None) -> Source | None:
    """No header: the names and the rate are in JSON sidecars."""
    metadata = {}
    for sidecar in bids_sidecars(path):
        metadata.update(json.loads(sidecar.read_bytes()))
    if "SamplingFrequency" not in metadata:
        return None
    names = [str(name) for name in metadata.get("Columns", table.names)]
    if len(names) != table.frame.shape[1]:
        raise ValueError(f"its sidecar names {len(names)} columns, but its rows have {table.frame.shape[1]}")
    return interpret(replace(table, names=names), hint, float(metadata["SamplingFrequency"]))


def bids_sidecars(path: Path) -> list[Path]:
    """Return the sidecars that apply to a BIDS recording, the most general first."""
    found = re.fullmatch(r"(.*_)?(physio|stim)\.tsv(\.gz)?", path.name)
    if not found:
        return []
    entities, sidecars = set(path.name.split("_")[:-1]), []
    for folder in list(path.absolute().parents)[:BIDS_DEPTH]:
        fitting = [file for file in folder.glob(f"*{found[2]}.json") if set(file.name.split("_")[:-1]) <= entities]
        sidecars += sorted(fitting, key=lambda file: -len(file.name))
        if (folder / "dataset_description.json").exists():
            break
    return sidecars[::-1]
