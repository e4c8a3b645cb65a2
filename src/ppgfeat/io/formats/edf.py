"""The European Data Format, and BioSemi's 24-bit form of it."""

from contextlib import suppress
from datetime import date, datetime

import numpy as np

from ppgfeat._checks import foreign_warnings, require
from ppgfeat.io.file import File, Format
from ppgfeat.io.source import Channel, Source, with_roles

NO_DATE = date(1985, 1, 1)  # the earliest that the format can write, which stands for none
SIGNALS = slice(252, 256)  # where the header counts them


def _recognises(file: File) -> bool:
    """Know it by its mark, with which a padded line of text may also begin."""
    marked = file.head.startswith((b"0       ", b"\xffBIOSEMI"))
    return marked and b"\n" not in file.head[:256] and file.head[SIGNALS].strip().isdigit()


def _read(file: File) -> Source:
    """Read an EDF, EDF+ or BDF file in physical units."""
    edfio = require("edfio", "io")
    with foreign_warnings() as complaints:
        edf = edfio.read_bdf(file.content) if file.head.startswith(b"\xff") else edfio.read_edf(file.content)
        channels = [
            Channel(s.label.strip(), np.array(s.data, float), fs=float(s.sampling_frequency), unit=s.physical_dimension)
            for s in edf.signals
        ]
    notes = [str(complaint.message).rstrip(".") for complaint in complaints if complaint.category is UserWarning]
    if any("truncated" in note or "Incomplete" in note for note in notes):
        raise ValueError(f"it is cut short: {notes[0]}")
    if not edf.is_continuous:
        raise ValueError("it is a discontinuous EDF+D file; convert it to EDF+C first")
    start = None
    with suppress(ValueError):  # an anonymised date
        start = None if edf.startdate == NO_DATE else datetime.combine(edf.startdate, edf.starttime)
    return Source(with_roles(channels), start, notes)


EDF = Format(
    "EDF",
    _recognises,
    _read,
    (".edf", ".bdf"),
    "Also EDF+C and BDF. Discontinuous EDF+D is refused, for its times would come out wrong",
    extra="io",
)
