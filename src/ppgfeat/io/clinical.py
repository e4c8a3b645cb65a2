"""WFDB and EDF, through their reference readers."""

from contextlib import suppress
from datetime import datetime
from pathlib import Path

import numpy as np

from ppgfeat._checks import foreign_warnings, require
from ppgfeat.io.source import Channel, Source, check_size


def wfdb_header(path: Path) -> Path | None:
    """Return the header of the WFDB record that `path` names: by its header, its signal file or its stem."""
    if path.suffix == ".hea":
        return path
    header = path.with_suffix(".hea") if path.suffix in (".dat", ".mat") else path.with_name(f"{path.name}.hea")
    return header if header.is_file() else None


def from_wfdb(header: Path) -> Source:
    """Read a record in physical units, each channel at its own rate."""
    wfdb = require("wfdb", "io")
    stem = str(header.absolute().with_suffix(""))
    declared = wfdb.rdheader(stem)
    check_size((declared.sig_len or 0) * sum(getattr(declared, "samps_per_frame", None) or [declared.n_sig]))
    record = wfdb.rdrecord(stem, smooth_frames=False)
    channels = [
        Channel(
            (name or f"signal {k + 1}").strip(", "), np.asarray(samples, float), float(record.fs) * (per_frame or 1)
        )
        for k, (name, samples, per_frame) in enumerate(
            zip(record.sig_name or (), record.e_p_signal or (), record.samps_per_frame or (), strict=True)
        )
    ]
    return Source(channels, record.base_datetime)


def from_edf(content: bytes) -> Source:
    """Read an EDF, EDF+ or BDF file in physical units."""
    edfio = require("edfio", "io")
    with foreign_warnings() as complaints:
        edf = edfio.read_bdf(content) if content.startswith(b"\xff") else edfio.read_edf(content)
        channels = [Channel(s.label.strip(), np.array(s.data, float), float(s.sampling_frequency)) for s in edf.signals]
    notes = [str(complaint.message).rstrip(".") for complaint in complaints if complaint.category is UserWarning]
    if any("truncated" in note or "Incomplete" in note for note in notes):
        raise ValueError(f"it is cut short: {notes[0]}")
    if not edf.is_continuous:
        raise ValueError("it is a discontinuous EDF+D file; convert it to EDF+C first")
    start = None
    with suppress(ValueError):  # an anonymised date
        start = datetime.combine(edf.startdate, edf.starttime)
    return Source(channels, start, notes=notes)


def wfdb_parts(header: Path) -> list[Path]:
    """Return the headers of the segments of a multi-segment record; none for a plain one."""
    lines = _fields(header)
    return [header.with_name(f"{name}.hea") for name in lines[1:] if name != "~"] if lines and "/" in lines[0] else []


def wfdb_files(header: Path) -> list[Path]:
    """Return every file of a record."""
    headers = [part for part in wfdb_parts(header) if part.is_file()] or [header]
    return sorted({header, *headers, *(part.parent / name for part in headers for name in _fields(part)[1:])})


def _fields(header: Path) -> list[str]:
    """Return the first field of each line: the record's name, then a file or a segment."""
    lines = map(str.split, header.read_text(errors="replace").splitlines())
    return [fields[0] for fields in lines if fields and not fields[0].startswith("#")]
