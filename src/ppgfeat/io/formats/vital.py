"""The files of Vital Recorder and VitalDB, through vitaldb."""

import zlib
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime
from typing import Any

import numpy as np

from ppgfeat._checks import require
from ppgfeat.io.archives import GZIP_MARK, GZIP_WINDOW, inflated_size
from ppgfeat.io.file import File, Format
from ppgfeat.io.libraries import hushed
from ppgfeat.io.names import role_of
from ppgfeat.io.source import Channel, Source, check_size
from ppgfeat.io.time.clocks import BELIEVED_YEARS
from ppgfeat.io.time.grid import joined

WAVE = 1  # the type of a track that is no trend or text
FLOAT_FORMATS = (1, 2)  # the others are counts, with a gain and an offset
NO_VALUE = 4e9  # and above: what the recorder writes for an invalid sample


def _recognises(file: File) -> bool:
    with suppress(zlib.error):
        return file.head.startswith(GZIP_MARK) and zlib.decompressobj(GZIP_WINDOW).decompress(file.head, 4) == b"VITA"
    return False


def _read(file: File) -> Source:
    vitaldb = require("vitaldb", "vital")
    if not file.on_disk:
        raise ValueError("it holds a .vital file, which must be unpacked first")
    _, is_whole = inflated_size(file.content, GZIP_WINDOW)
    vital = vitaldb.VitalFile()
    with hushed("vitaldb") as said:
        # vitaldb downloads what looks like an address or a case number, which an absolute path never does.
        if not vital.load_vital(str(file.path.absolute())):
            raise ValueError(f"it is a damaged .vital file ({said.getvalue().strip()})")
    waves = {name: track for name, track in vital.trks.items() if track.type == WAVE and track.srate > 0 and track.recs}
    if not waves:
        raise ValueError("it is a .vital file without waveforms")
    times = [record["dt"] for track in waves.values() for record in track.recs]
    check_size((max(times) - min(times)) * sum(track.srate for track in waves.values()))
    start = datetime.fromtimestamp(min(times), UTC)
    return Source(
        [replace(_channel(track, min(times)), name=name) for name, track in waves.items()],
        start if start.year in BELIEVED_YEARS else None,  # anonymised files are dated 2100
        [] if is_whole else ["it is cut short, and is read as far as it is whole"],
    )


def _channel(track: Any, start: float) -> Channel:
    pieces = [(record["dt"] - start, record["val"]) for record in track.recs]
    samples = joined(pieces, track.srate)
    if track.fmt not in FLOAT_FORMATS:
        samples = samples * track.gain + track.offset
    samples = np.where(samples < NO_VALUE, samples, np.nan)
    delay = min(second for second, _ in pieces)
    return Channel(track.name, samples, role_of(track.name), float(track.srate), track.unit, delay=delay)


VITAL = Format(
    "VitalDB",
    _recognises,
    _read,
    (".vital",),
    "The waveforms of a local Vital Recorder file. Nothing is downloaded",
    extra="vital",
    real_sample=False,
)
