"""The formats that are read, each declared by a module of its own, and telling them apart."""

from dataclasses import replace
from pathlib import Path

from ppgfeat.io.archives import main_member
from ppgfeat.io.file import File, Format
from ppgfeat.io.formats import (
    bids,
    delimited,
    edf,
    empatica,
    excel,
    hdf5,
    matlab,
    numpy,
    opensignals,
    packed,
    parquet,
    wfdb,
)
from ppgfeat.io.formats.refused import check_not_refused
from ppgfeat.io.source import Source, Table

FORMATS = (  # the first that recognises a file reads it
    wfdb.WFDB,
    edf.EDF,
    excel.EXCEL,
    parquet.PARQUET,
    numpy.NPY,
    numpy.NPZ,
    hdf5.HDF5,
    matlab.MATLAB,
    packed.GZIP,
    packed.ZIP,
    empatica.EMPATICA,
    opensignals.OPENSIGNALS,
    bids.BIDS,
    delimited.DELIMITED,
)
EXTENSIONS = {extension for known in FORMATS for extension in known.extensions}
DEEPEST = 4  # files within files


def format_of(file: File) -> Format:
    """Tell a file's format by its content."""
    if binary := next((known for known in FORMATS if not known.text and known.recognises(file)), None):
        return binary
    if not file.head:
        raise ValueError("it is empty")
    check_not_refused(file)
    if promised := next((known for known in FORMATS if not known.text and file.suffix in known.extensions), None):
        raise ValueError(f"it is not in the {promised.name} format that its extension says")
    return next(known for known in FORMATS if known.text and known.recognises(file))


def load(file: File) -> Source:
    """Read a file, a WFDB record, or the folder of one export."""
    if file.path.is_dir():
        member = main_member([path.name for path in file.path.iterdir() if path.is_file()])
        file = replace(file, path=file.path / member)
    for _ in range(DEEPEST):
        found = format_of(file).read(file)
        if isinstance(found, Source):
            return found
        file = found
    raise ValueError("it holds archives within archives; unpack it yourself")


def load_table(path: Path) -> Table:
    """Read a text file, workbook or Parquet file as a plain table."""
    file = File(path)
    for wrapper in (packed.GZIP, excel.EXCEL):
        if wrapper.recognises(file) and isinstance(inner := wrapper.read(file), File):
            file = inner
    return parquet.parquet_table(file.content) if parquet.PARQUET.recognises(file) else file.table
