"""Data sets whose pressures come from an arterial line."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from ppgfeat._checks import FloatArray, as_count, as_number, require
from ppgfeat.beats.detection import as_pulse_rate
from ppgfeat.companions.arterial import find_arterial_pulses
from ppgfeat.datasets.dataset import Dataset, Segment, collect, files_in, resampled, warning_once
from ppgfeat.io.formats.wfdb import wfdb_parts
from ppgfeat.io.reading import PathLike, as_path, naming, read
from ppgfeat.recording import Recording

UCI_RATE = 125.0  # Hz
LEAST_COVERED = 0.6  # of a segment, by sound arterial pulses
FASTEST_NUMERICS = 2.0  # Hz; a monitor's trends come once a second or minute, under the waveforms' own names

# MIMIC numbers a patient s01182 in its second edition, and p001182 in its third and fourth.
PATIENT = r"[ps]\d{5,}"
PATIENT_IN_NAME = re.compile(rf"({PATIENT})(?:-|$)")
PATIENT_IN_COMMENT = re.compile(rf"(?:matched/(?:p\d+/)?|subject[ _]id\W*)({PATIENT}|\d+)\b", re.IGNORECASE)

Patients = Mapping[str, object] | Callable[[str], object]


class _Record(NamedTuple):
    name: str
    patient: object  # None if it is not known
    recording: Recording


def load_uci(
    folder: PathLike, window: float | None = 10.0, *, max_segments: int | None = None, patients: Patients | None = None
) -> Dataset:
    """Load the UCI cuff-less set (Kachuee 2015): ``Part_N.mat`` or ``part_N.mat`` files, or an ``.npz`` per record.

    It has no patient identifiers, so a group is a record, and one person may own several. The other
    parameters are those of `load_wfdb`.
    """

    def records() -> Iterator[_Record]:
        for path in files_in(folder, "*.mat", "*.npz"):
            found = _uci_part(path) if path.suffix == ".mat" else [(path.stem, read(path, UCI_RATE))]
            yield from (_Record(name, _looked_up(patients, name), recording) for name, recording in found)

    with warning_once():
        return _collect(_labelled(records(), window, max_segments), UCI_RATE, folder)


def _uci_part(path: Path) -> Iterator[tuple[str, Recording]]:
    with naming(path):
        for number, (ppg, abp, ecg) in enumerate(_cells(path), 1):
            yield f"{path.stem}_{number}", Recording(ppg, UCI_RATE, ecg, abp)


def _cells(path: Path) -> Iterator[FloatArray]:
    """Yield the matrices of a MATLAB file's cell array, each with a row per signal."""
    from scipy.io import loadmat

    h5py = require("h5py", "io")
    if h5py.is_hdf5(path):  # version 7.3
        with h5py.File(path) as file:
            cells = next(file[name] for name in file if not name.startswith("#"))
            yield from (np.array(file[reference], float).T.copy() for reference in cells[()].ravel())
        return
    arrays = [value for value in loadmat(path).values() if isinstance(value, np.ndarray) and value.dtype == object]
    if not arrays:
        raise ValueError("it holds no cell array of records, such as the variable p of part_1.mat")
    yield from (np.array(cell, float, order="C") for cell in arrays[0].ravel())


def load_wfdb(
    folder: PathLike,
    window: float | None = 10.0,
    *,
    fs: float | None = None,
    max_segments: int | None = None,
    patients: Patients | None = None,
) -> Dataset:
    """Load the WFDB records under `folder` that have a PPG and an arterial pressure.

    A segment's pressures are the medians over its arterial pulses; one whose line is disturbed is
    left out. A group is the patient that `patients`, the header's comments, or a MIMIC name or folder
    such as ``p000020`` tells. Any other record is a group of its own, and ``grouped_by`` is then "record".

    Parameters
    ----------
    folder : str or path
        Searched with its subfolders. Records of numerics are passed over.
    window : float or None
        The length of a segment in seconds. None keeps each recording whole, with its arterial pressure.
    fs : float, optional
        The rate to which records are brought; by default the first one's.
    max_segments : int, optional
        The most from each record.
    patients : mapping or callable, optional
        The patient of a record, by its name with or without its subfolder.
    """
    headers, root = files_in(folder, "*.hea"), as_path(folder, "folder")
    parts = {part for header in headers for part in wfdb_parts(header)}  # loaded with their record, not again
    rate = None if fs is None else as_pulse_rate(fs)
    unread = []
    spellings: dict[int, str] = {}

    def patient_of(header: Path, name: str) -> object:
        if (given := _looked_up(patients, name)) is not None:
            return given
        stated = _stated_patient(header)  # a patient keeps their number through MIMIC's editions
        return stated and spellings.setdefault(int(re.sub(r"\D", "", stated)), stated)

    def records() -> Iterator[_Record]:
        nonlocal rate
        for header in (header for header in headers if header not in parts and not _holds_numerics(header)):
            try:
                recording = read(header)
                with naming(header):
                    as_pulse_rate(recording.fs)
            except (ValueError, FileNotFoundError) as error:
                unread.append(str(error))
                continue
            if recording.abp is not None:
                rate = rate or recording.fs
                name = header.relative_to(root).with_suffix("").as_posix()
                yield _Record(name, patient_of(header, name), resampled(recording, rate))

    with warning_once() as notes:
        segments = list(_labelled(records(), window, max_segments))
        if unread:
            notes.insert(0, f"{len(unread)} records are left out; {unread[0]}")
    return _collect(segments, rate or np.nan, folder)


def _lines(header: Path) -> list[str]:
    return header.read_text(errors="replace").strip().splitlines()


def _holds_numerics(header: Path) -> bool:
    """Tell by the rate, which is the third field of the first line that is no comment."""
    first = next((line for line in _lines(header) if not line.startswith("#")), "")
    rate = re.match(r"\S+\s+\d+\s+(\d*\.?\d+)", first)
    return rate is not None and float(rate[1]) <= FASTEST_NUMERICS


def _looked_up(patients: Patients | None, name: str) -> object:
    if patients is None:
        return None
    if callable(patients):
        return patients(name)
    if not hasattr(patients, "get"):
        raise TypeError(f"patients must map a record's name to its patient, got {type(patients).__name__}")
    patient = patients.get(name, patients.get(name.rpartition("/")[2]))
    return None if pd.isna(patient) else patient


def _stated_patient(header: Path) -> str | None:
    """Find the patient in the header's comments, the record's name, or the two folders above it."""
    comments = " ".join(line for line in _lines(header) if line.startswith("#"))
    names = [header.stem, *(folder.name for folder in header.absolute().parents[:2])]
    matches = [PATIENT_IN_COMMENT.search(comments), *map(PATIENT_IN_NAME.match, names)]
    return next((match[1] for match in matches if match), None)


def _labelled(records: Iterable[_Record], window: float | None, most: int | None) -> Iterator[Segment]:
    """Cut each record into windows, or keep it whole, and label it by the arterial line."""
    window = None if window is None else as_number(window, "window", 1)
    most = None if most is None else as_count(most, "max_segments")
    for name, patient, recording in records:
        if recording.abp is None:
            continue
        size = len(recording.ppg) if window is None else round(window * recording.fs)
        labels = _window_pressures(recording.abp, recording.fs, size, 0 if window is None else LEAST_COVERED)
        for index, label in labels.iloc[:most].iterrows():
            cut = slice(index * size, (index + 1) * size)
            ecg = None if recording.ecg is None else recording.ecg[cut].copy()
            info = {"source": name, "time": cut.start / recording.fs, "patient_known": patient is not None}
            group, abp = name if patient is None else patient, recording.abp if window is None else None
            yield Segment(recording.ppg[cut].copy(), ecg, (label.sbp, label.dbp), group, info, abp)


def _window_pressures(abp: FloatArray, fs: float, size: int, least_covered: float) -> pd.DataFrame:
    """Return the median pressures of each whole window that has enough sound pulses, by its number."""
    arterial = find_arterial_pulses(abp, fs)
    beats = arterial.beats
    pulses = pd.DataFrame(
        {"sbp": arterial.sbp, "dbp": arterial.dbp, "length": beats.offset - beats.onset}, beats.peak // size
    )
    windows = pulses[pulses.index < len(abp) // size].dropna().groupby(level=0)
    return windows.median()[windows["length"].sum() >= least_covered * size]


def _collect(found: Iterable[Segment], fs: float, folder: PathLike) -> Dataset:
    segments = list(found)
    known = all(segment.info["patient_known"] for segment in segments)
    return collect(segments, fs, folder, "person" if known else "record")
