"""Data sets whose pressures are cuff readings."""

import re
from collections.abc import Iterator

import numpy as np
import pandas as pd

from ppgfeat._checks import as_number, require, warn
from ppgfeat.datasets.dataset import Dataset, Segment, collect, files_in, resampled, warning_once
from ppgfeat.io.formats import load_table
from ppgfeat.io.reading import PathLike, as_path, naming, read

PPG_BP_RATE, QUEENSLAND_RATE = 1000.0, 100.0  # Hz


def load_ppg_bp(folder: PathLike) -> Dataset:
    """Load PPG-BP (Liang 2018): the workbook, and the 2.1 s files in ``0_subject``.

    People who share a recording share a group. `info` has the workbook's columns, such as age.
    """
    require("openpyxl", "io")
    workbook = files_in(folder, "[!~]*.xlsx")[0]
    with naming(workbook):
        people = pd.read_excel(workbook, header=1, index_col="subject_ID")
        cuff = people[[next(name for name in people if name.startswith(word)) for word in ("Systolic", "Diastolic")]]
    files = {tuple(map(int, path.stem.split("_"))): path for path in files_in(folder, "[0-9]*_[0-9].txt")}
    with warning_once():
        signals = {key: read(path, PPG_BP_RATE).ppg for key, path in sorted(files.items()) if key[0] in people.index}
    owners: dict[bytes, int] = {}
    group = {person: person for person, _ in signals}
    for (person, _), ppg in signals.items():
        group[person] = min(group[person], group[owners.setdefault(ppg.tobytes(), person)])
    segments = (
        Segment(
            ppg,
            None,
            tuple(cuff.loc[key[0]]),
            group[key[0]],
            {"source": files[key].name, "time": 0.0, **people.loc[key[0]]},
        )
        for key, ppg in signals.items()
    )
    return collect(segments, PPG_BP_RATE, folder)


def load_queensland(folder: PathLike, window: float = 5.0) -> Dataset:
    """Load the ``fulldata`` CSV files of the University of Queensland vital signs set (Liu 2012).

    As in Khalid 2018, a segment takes the cuff reading that the monitor shows throughout it. A group
    is a case. This loader is tested on a made-up file only.
    """
    size = round(as_number(window, "window", 1) * QUEENSLAND_RATE)
    files = files_in(folder, "*.csv")

    def segments() -> Iterator[Segment]:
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
                    yield Segment(ppg[cut], None, (sbp[start], dbp[start]), case[-1] if case else path.stem, info)

    return collect(segments(), QUEENSLAND_RATE, folder)


def load_diary(table: PathLike, *, fs: float | None = None, channel: str | int | None = None) -> Dataset:
    """Load one person's cuff readings over days, each with its own recording, as Mouney 2020 collects them.

    A segment is a whole recording, and a group is a day: a number, a name or a date.

    Parameters
    ----------
    table : str or path
        A table with the columns ``file``, ``day``, ``sbp`` and ``dbp``, or a folder that holds it as
        ``readings.csv``. Files are named from the table's folder, and may be anything that `ppgfeat.read` opens.
    fs, channel
        As for `ppgfeat.read`. All recordings are brought to the first one's rate. Name the channel
        of a sensor that has several, or each recording gives its best.
    """
    path = as_path(table, "table")
    path = path / "readings.csv" if path.is_dir() else path
    if not path.is_file():
        raise FileNotFoundError(f"{path}: no such file")
    with naming(path):
        loaded = load_table(path)
        readings = loaded.frame.set_axis([name.lower() for name in loaded.names], axis=1)
        if missing := [name for name in ("file", "day", "sbp", "dbp") if name not in readings]:
            raise ValueError(f"it lacks the column {missing[0]!r}")
        complete = readings.dropna(subset=["file", "day", "sbp", "dbp"])
        complete = complete.assign(day=_days(complete.day), sbp=_mmhg(complete.sbp), dbp=_mmhg(complete.dbp))
    with warning_once():
        if len(complete) < len(readings):
            warn(f"{len(readings) - len(complete)} readings lack a file, day or pressure, and are left out")
        recordings = [read(path.parent / name, fs, channel) for name in complete.file]
    rate = recordings[0].fs if recordings else np.nan
    segments = (
        Segment(resampled(recording, rate).ppg, None, (row.sbp, row.dbp), row.day, {"source": row.file, "time": 0.0})
        for recording, row in zip(recordings, complete.itertuples(), strict=True)
    )
    return collect(segments, rate, table, "day")


def _days(column: pd.Series) -> pd.Series:
    """Drop any time of day, which would make each reading a day of its own."""
    if pd.api.types.is_numeric_dtype(column):
        return column // 1  # a spreadsheet counts days, with the time as their fraction
    return column.astype(str).str.replace(r"[T,\s]+\d{1,2}:\d\d.*", "", regex=True)


def _mmhg(column: pd.Series) -> pd.Series:
    pressures = pd.to_numeric(column, errors="coerce")
    if len(wrong := column[~np.isfinite(pressures)]):
        raise ValueError(
            f"its column {column.name!r} holds '{wrong.iloc[0]}'; give a number in mmHg, or leave it empty"
        )
    return pressures
