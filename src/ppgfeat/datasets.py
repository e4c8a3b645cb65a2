"""Local copies of public blood-pressure data sets, as segments, pressures and people. Nothing is downloaded."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from ppgfeat._checks import FloatArray, as_count, as_number, require, warn
from ppgfeat.beats.detection import as_pulse_rate
from ppgfeat.companions.arterial import find_arterial_pulses
from ppgfeat.io.channels import at_rate
from ppgfeat.io.formats import load_table
from ppgfeat.io.formats.wfdb import wfdb_parts
from ppgfeat.io.reading import PathLike, as_path, naming, read
from ppgfeat.recording import Recording

__all__ = ["Dataset", "load_ppg_bp", "load_queensland", "load_uci", "load_wfdb"]

PPG_BP_RATE, UCI_RATE, QUEENSLAND_RATE = 1000.0, 125.0, 100.0  # Hz
LEAST_COVERED = 0.6  # of a segment, by sound arterial pulses


@dataclass(frozen=True, eq=False, repr=False)
class Dataset:
    """Labelled segments, ready for `ppgfeat.ml.evaluate`.

    Attributes
    ----------
    segments : list of ndarray
        The PPG, each recording's segments in time order.
    pressures : ndarray
        A row of SBP and DBP per segment, in mmHg.
    groups : ndarray
        The person of each segment, as far as the source tells.
    fs : float
        The sampling rate in Hz.
    ecg : list of ndarray
        The ECG of each segment; all NaN where there is none.
    info : DataFrame
        A row per segment: its ``source`` and ``time``, and what else the data set records.
    """

    segments: list[FloatArray]
    pressures: FloatArray
    groups: np.ndarray
    fs: float
    ecg: list[FloatArray]
    info: pd.DataFrame

    def __len__(self) -> int:
        return len(self.segments)

    def __repr__(self) -> str:
        return f"<Dataset: {len(self)} segments of {len(set(self.groups))} groups at {self.fs:g} Hz>"


class _Segment(NamedTuple):
    ppg: FloatArray
    ecg: FloatArray | None
    pressures: tuple[float, float]
    group: object
    info: dict[str, object]


def load_ppg_bp(folder: PathLike) -> Dataset:
    """Load PPG-BP (Liang 2018): the workbook, and the 2.1 s files in ``0_subject``.

    People who share a recording share a group. `info` has the workbook's columns, such as age.
    """
    require("openpyxl", "io")
    workbook = _files(folder, "[!~]*.xlsx")[0]
    with naming(workbook):
        people = pd.read_excel(workbook, header=1, index_col="subject_ID")
        cuff = people[[next(name for name in people if name.startswith(word)) for word in ("Systolic", "Diastolic")]]
    files = {tuple(map(int, path.stem.split("_"))): path for path in _files(folder, "[0-9]*_[0-9].txt")}
    signals = {key: read(path, PPG_BP_RATE).ppg for key, path in sorted(files.items()) if key[0] in people.index}
    owners: dict[bytes, int] = {}
    group = {person: person for person, _ in signals}
    for (person, _), ppg in signals.items():
        group[person] = min(group[person], group[owners.setdefault(ppg.tobytes(), person)])
    segments = (
        _Segment(
            ppg,
            None,
            tuple(cuff.loc[key[0]]),
            group[key[0]],
            {"source": files[key].name, "time": 0.0, **people.loc[key[0]]},
        )
        for key, ppg in signals.items()
    )
    return _collect(segments, PPG_BP_RATE, folder)


def load_uci(folder: PathLike, window: float = 10.0, *, max_segments: int | None = None) -> Dataset:
    """Load the UCI cuff-less set (Kachuee 2015): its ``Part_N.mat`` files, or an ``.npz`` file per record.

    It has no patient identifiers, so a group is a record, and one person may own several. The other
    parameters are those of `load_wfdb`.
    """

    def recordings() -> Iterator[tuple[str, str, Recording]]:
        for path in _files(folder, "*.mat", "*.npz"):
            records = _uci_part(path) if path.suffix == ".mat" else [(path.stem, read(path, UCI_RATE))]
            yield from ((name, name, recording) for name, recording in records)

    return _collect(_arterial_segments(recordings(), window, max_segments), UCI_RATE, folder)


def _uci_part(path: Path) -> Iterator[tuple[str, Recording]]:
    h5py = require("h5py", "io")
    with naming(path), h5py.File(path) as file:
        cells = next(file[name] for name in file if not name.startswith("#"))
        for number, reference in enumerate(cells[()].ravel(), 1):
            ppg, abp, ecg = np.array(file[reference], float).T.copy()
            yield f"{path.stem}_{number}", Recording(ppg, UCI_RATE, ecg, abp)


def load_wfdb(
    folder: PathLike, window: float = 10.0, *, fs: float | None = None, max_segments: int | None = None
) -> Dataset:
    """Load the WFDB records under `folder` that have a PPG and an arterial pressure.

    A segment's pressures are the medians over its arterial pulses; one whose line is disturbed is
    left out. A group is a record, or the patient in a MIMIC name such as ``p000020-2183-04-28``.

    Parameters
    ----------
    folder : str or path
        Searched with its subfolders.
    window : float
        The length of a segment in seconds.
    fs : float, optional
        The rate to which records are brought; by default the first one's.
    max_segments : int, optional
        The most from each record.
    """
    headers = _files(folder, "*.hea")
    parts = {part for header in headers for part in wfdb_parts(header)}  # loaded with their record, not again
    rate = None if fs is None else as_pulse_rate(fs)
    unread = []

    def recordings() -> Iterator[tuple[str, str, Recording]]:
        nonlocal rate
        for header in (header for header in headers if header not in parts):
            try:
                recording = read(header)
            except ValueError as error:
                unread.append(str(error))
                continue
            if recording.abp is not None:
                rate = rate or recording.fs
                name = header.relative_to(as_path(folder)).with_suffix("").as_posix()
                patient = re.match(r"[ps]\d{5,}(?=-)", header.stem)
                yield name, patient[0] if patient else name, _resampled(recording, rate)

    segments = list(_arterial_segments(recordings(), window, max_segments))
    if unread:
        warn(f"{len(unread)} records are left out; {unread[0]}")
    return _collect(segments, rate or np.nan, folder)


def _resampled(recording: Recording, fs: float) -> Recording:
    length = int(len(recording.ppg) * fs / recording.fs)
    ecg, abp = (None if x is None else at_rate(x, recording.fs, fs, length) for x in (recording.ecg, recording.abp))
    return Recording(at_rate(recording.ppg, recording.fs, fs, length), fs, ecg, abp)


def load_queensland(folder: PathLike, window: float = 5.0) -> Dataset:
    """Load the ``fulldata`` CSV files of the University of Queensland vital signs set (Liu 2012).

    As in Khalid 2018, a segment takes the cuff reading that the monitor shows throughout it. A group
    is a case. This loader is tested on a made-up file only.
    """
    size = round(as_number(window, "window", 1) * QUEENSLAND_RATE)
    files = _files(folder, "*.csv")

    def segments() -> Iterator[_Segment]:
        for path in [path for path in files if "fulldata" in path.name.lower()] or files:
            with naming(path):
                table = load_table(path)
                if missing := [name for name in ("Pleth", "NBP (Sys)", "NBP (Dia)") if name not in table.names]:
                    raise ValueError(f"it lacks the column {missing[0]!r}")
            ppg, sbp, dbp = (
                pd.to_numeric(table.frame[table.names.index(name)], errors="coerce").to_numpy(float, copy=True)
                for name in ("Pleth", "NBP (Sys)", "NBP (Dia)")
            )
            case = re.findall(r"case\d+", path.as_posix().lower())
            for start in range(0, len(ppg) - size + 1, size):
                cut = slice(start, start + size)
                if (
                    np.ptp(sbp[cut]) == np.ptp(dbp[cut]) == 0
                    and sbp[start] > dbp[start] > 0
                    and np.isfinite(ppg[cut]).any()
                ):
                    info = {"source": path.name, "time": start / QUEENSLAND_RATE}
                    yield _Segment(ppg[cut], None, (sbp[start], dbp[start]), case[-1] if case else path.stem, info)

    return _collect(segments(), QUEENSLAND_RATE, folder)


def _files(folder: PathLike, *patterns: str) -> list[Path]:
    root = as_path(folder, "folder")
    if not root.is_dir():
        raise FileNotFoundError(f"{root}: no such folder")
    files = sorted(path for pattern in patterns for path in root.rglob(pattern) if not path.name.startswith("."))
    if not files:
        raise ValueError(f"{root} holds no file like {' or '.join(patterns)}")
    return files


def _arterial_segments(
    recordings: Iterable[tuple[str, str, Recording]], window: float, most: int | None
) -> Iterator[_Segment]:
    """Cut each (name, group, recording) into windows, labelled by the arterial line."""
    window, most = as_number(window, "window", 1), None if most is None else as_count(most, "max_segments")
    for name, group, recording in recordings:
        if recording.abp is None:
            continue
        size, arterial = round(window * recording.fs), find_arterial_pulses(recording.abp, recording.fs)
        beats = arterial.beats
        pulses = pd.DataFrame({"sbp": arterial.sbp, "dbp": arterial.dbp, "length": beats.offset - beats.onset})
        windows = pulses.groupby(beats.peak // size)
        covered = pulses.dropna().length.groupby(pd.Series(beats.peak // size)).sum()
        labels = windows.median().loc[
            covered.index[(covered >= LEAST_COVERED * size) & (covered.index < len(recording.ppg) // size)]
        ]
        for index, label in labels.iloc[:most].iterrows():
            cut = slice(index * size, (index + 1) * size)
            ecg = None if recording.ecg is None else recording.ecg[cut].copy()
            info = {"source": name, "time": cut.start / recording.fs}
            yield _Segment(recording.ppg[cut].copy(), ecg, (label.sbp, label.dbp), group, info)


def _collect(found: Iterable[_Segment], fs: float, folder: PathLike) -> Dataset:
    segments = list(found)
    if not segments:
        raise ValueError(f"{folder} holds no stretch of PPG with a sound pressure reading")
    return Dataset(
        [segment.ppg for segment in segments],
        np.array([segment.pressures for segment in segments], float),
        np.array([segment.group for segment in segments]),
        fs,
        [np.broadcast_to(np.nan, len(segment.ppg)) if segment.ecg is None else segment.ecg for segment in segments],
        pd.DataFrame([segment.info for segment in segments]),
    )
