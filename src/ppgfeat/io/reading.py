"""`read`: the steps from a path to a `Recording`."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from numbers import Integral
from pathlib import Path

import numpy as np

from ppgfeat._checks import HIGHEST_RATE, FloatArray, as_rate, as_signal, check_choice, warn
from ppgfeat.io import formats
from ppgfeat.io.archives import is_hidden
from ppgfeat.io.channels import at_rate, best_pulse, candidates, companion, listing
from ppgfeat.io.file import File
from ppgfeat.io.formats.bids import bids_sidecars
from ppgfeat.io.formats.wfdb import wfdb_files, wfdb_header, wfdb_parts
from ppgfeat.io.names import Role
from ppgfeat.io.source import Channel, Source
from ppgfeat.io.time.grid import counted_grid, timed_grid
from ppgfeat.recording import Recording

SAME_RATE = 0.02  # relative difference within which a given rate agrees with the file's

PathLike = str | os.PathLike[str]


def read(
    path: PathLike, fs: float | None = None, channel: str | int | None = None, *, decimal: str | None = None
) -> Recording:
    """Read a recording, working out its format, its PPG channel and its rate.

    Parameters
    ----------
    path : str or path
        Delimited text, a workbook, Parquet, npy, npz, MATLAB, WFDB or EDF, perhaps gzipped or
        zipped; or the folder of one export. The format is told by the content.
    fs : float, optional
        The rate in Hz, for a file that does not give one. What the file says outranks it.
    channel : str or int, optional
        The PPG's name, or its index among the channels. By default the names decide, and of several
        optical channels the one with the best pulse is taken.
    decimal : {".", ","}, optional
        The decimal mark of a text file, where ``1,234`` leaves it open.

    Returns
    -------
    Recording
        The samples as recorded, on an even grid. Uneven timestamps are resampled, and dropouts and
        empty cells are NaN. An ECG and an arterial pressure come along, on the same grid.

    Raises
    ------
    ValueError
        If the file is damaged or ambiguous, or needs `fs` or `channel`. The message names the cause.
    """
    path = as_path(path)
    given = None if fs is None else as_rate(fs)
    if decimal is not None:
        check_choice(decimal, "decimal", (".", ","))
    if isinstance(channel, bool) or not isinstance(channel, str | Integral | None):
        raise TypeError(f"channel must be a name or an index, got {channel!r}")
    if not path.exists() and not wfdb_header(path):
        raise FileNotFoundError(f"{path}: no such file")
    with naming(path), np.errstate(all="ignore"):
        source = formats.load(File(path, given, decimal))
        recording = _assemble(source, given, channel)
    if given and abs(given / recording.fs - 1) > SAME_RATE:
        source.notes.append(f"its own rate of {recording.fs:g} Hz is used instead of fs={given:g}")
    if source.notes:
        warn(f"{path}: {'; '.join(source.notes)}")
    return recording


def as_path(path: PathLike, name: str = "path") -> Path:
    """Validate a path argument."""
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"{name} must be a file name, got {type(path).__name__}")
    return Path(path).expanduser()


@contextmanager
def naming(path: Path) -> Iterator[None]:
    """Turn whatever a format's library raises on a bad file into a one-line error that names the file."""
    try:
        yield
    except (ImportError, PermissionError, Warning):
        raise
    except Exception as error:
        cause = " ".join(str(error).split())
        if type(error) is not ValueError:
            cause = f"it is damaged or incomplete ({type(error).__name__}: {cause})"
        raise ValueError(f"cannot read {path}: {cause}") from error


def _assemble(source: Source, given: float | None, wanted: str | int | None) -> Recording:
    options = candidates(source.channels, wanted)
    timed = timed_grid(source.clock.seconds, source.notes) if source.clock else None

    def on_grid(channel: Channel) -> tuple[FloatArray, float]:
        samples = as_signal(channel.samples, f"channel {channel.name!r}")
        fs = timed.fs if timed else channel.fs or given
        if fs is None:
            raise ValueError(f"it gives no sampling rate; pass fs= in Hz ({listing(source.channels)})")
        if not 0 < fs <= HIGHEST_RATE:
            raise ValueError(f"it gives an impossible rate of {fs:g} Hz")
        grid = timed or (None if source.counter is None else counted_grid(source.counter, fs))
        return grid.place(samples) if grid else samples, fs

    signals = [on_grid(option) for option in options]
    best = best_pulse(signals)
    ppg, fs = signals[best]
    ecg, abp = (
        at_rate(*on_grid(other), fs, len(ppg)) if (other := companion(source.channels, role, options[best])) else None
        for role in (Role.ECG, Role.ABP)
    )
    return Recording(ppg, fs, ecg, abp, source.start, options[best].name)


def files_of(path: Path) -> list[Path]:
    """Return the files that reading `path` may open."""
    header = wfdb_header(path)
    files = sorted(path.iterdir()) if path.is_dir() else wfdb_files(header) if header else [path, *bids_sidecars(path)]
    return [file for file in files if file.is_file()]


def find_recordings(folder: PathLike) -> list[Path]:
    """List the files under `folder` that could be recordings, in order.

    Hidden files, the signal files and segments of WFDB records and an Empatica export's other sensors are left out.
    """
    folder = as_path(folder, "folder")
    found = [
        path
        for path in sorted(folder.rglob("*"))
        if path.suffix.lower() in formats.EXTENSIONS
        and path.is_file()
        and not is_hidden(path.relative_to(folder).as_posix())
        and wfdb_header(path) in (None, path)
    ]
    parts = {part for path in found if path.suffix == ".hea" for part in wfdb_parts(path)}
    found = [path for path in found if path not in parts]
    exports = {path.parent for path in found if path.name == "BVP.csv"}
    others = {"ACC.csv", "EDA.csv", "HR.csv", "IBI.csv", "TEMP.csv", "tags.csv", "info.txt"}
    return [path for path in found if path.parent not in exports or path.name not in others]
