"""The ``BVP.csv`` of an Empatica E4."""

import re
from datetime import UTC, datetime

import numpy as np

from ppgfeat.io.columns import interpret
from ppgfeat.io.file import File, Format
from ppgfeat.io.source import Channel, Source, Table
from ppgfeat.io.time.clocks import EPOCHS

EMPATICA_RATE = 64.0  # Hz
HEADER_ROWS = 100  # in which its start and rate are sought


def _read(file: File) -> Source:
    return _source(file.table) or interpret(file.table, file.fs)


def _source(table: Table) -> Source | None:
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


EMPATICA = Format("Empatica E4", lambda file: _source(file.table) is not None, _read, (".csv",), text=True)
