"""Telling a file's format by its content."""

from pathlib import Path

from ppgfeat.io import archives, arrays, clinical, devices, sheets
from ppgfeat.io.decoding import HEAD
from ppgfeat.io.source import Source
from ppgfeat.io.tabular import interpret
from ppgfeat.io.text import Table, read_plain_table, read_table

MAGIC = {
    "gzip": (b"\x1f\x8b",),
    "zip": (b"PK\x03\x04", b"PK\x05\x06"),
    "npy": (b"\x93NUMPY",),
    "Parquet": (b"PAR1",),
    "HDF5": (b"MATLAB 7.3", b"\x89HDF"),
    "MATLAB": (b"MATLAB 5.0",),
    "EDF": (b"0       ", b"\xffBIOSEMI"),
    "old Excel": (b"\xd0\xcf\x11\xe0",),
}
PROMISED = {  # by the extensions that text never has
    ".gz": "gzip",
    ".zip": "zip",
    ".npz": "npz",
    ".xlsx": "Excel",
    ".npy": "npy",
    ".parquet": "Parquet",
    ".h5": "HDF5",
    ".edf": "EDF",
    ".bdf": "BDF",
}
EDF_SIGNALS = slice(252, 256)  # where an EDF header counts them
LARGE = 2**22  # bytes of text that are worth a faster path
DEEPEST = 2  # archives within archives


def format_of(content: bytes) -> str:
    """Name the format that the first bytes show; "text" if none does."""
    found = next((name for name, marks in MAGIC.items() if content.startswith(marks)), "text")
    padded_text = found == "EDF" and (b"\n" in content[:256] or not content[EDF_SIGNALS].strip().isdigit())
    return "text" if padded_text else found


def load(path: Path, hint: float | None, decimal: str | None) -> Source:
    """Read a file, a WFDB record, or the folder of one export."""
    if path.is_dir():
        path = path / archives.main_member([file.name for file in path.iterdir() if file.is_file()])
    if header := clinical.wfdb_header(path):
        return clinical.from_wfdb(header)
    if path.stat().st_size > LARGE and path.suffix.lower() not in {*PROMISED, ".mat"}:
        with path.open("rb") as file:
            head = file.read(HEAD).rpartition(b"\n")[0]
        if format_of(head) == "text" and b"\x00" not in head and (table := read_plain_table(head, path, decimal)):
            return devices.recognise(table, path, hint)
    return _decode(path.read_bytes(), path, hint, decimal, DEEPEST)


def load_table(path: Path) -> Table:
    """Read a text file, workbook or Parquet file as a plain table."""
    content = path.read_bytes()
    content = archives.gunzip(content) if format_of(content) == "gzip" else content
    if format_of(content) == "zip":
        archives.open_zip(content)
        return sheets.workbook_table(content)
    return sheets.parquet_table(content) if format_of(content) == "Parquet" else read_table(content)


def _decode(content: bytes, path: Path, hint: float | None, decimal: str | None, depth: int) -> Source:
    if not content:
        raise ValueError("it is empty")
    kind, suffix = format_of(content), path.suffix.lower()
    if kind in ("gzip", "zip") and depth < 0:
        raise ValueError("it holds archives within archives; unpack it yourself")
    match kind:
        case "gzip":
            inner = path.with_suffix("") if suffix == ".gz" else path
            return _decode(archives.gunzip(content), inner, hint, decimal, depth - 1)
        case "zip":
            archive = archives.open_zip(content)
            names = archive.namelist()
            if "xl/workbook.xml" in names:
                return devices.recognise(sheets.workbook_table(content), path, hint)
            if names and all(name.endswith(".npy") for name in names):
                return arrays.from_npz(archive, hint)
            member = archives.main_member(names)
            if member.endswith(".hea"):
                raise ValueError("it holds a WFDB record, which must be unpacked first")
            return _decode(archive.read(member), path / Path(member).name, hint, decimal, depth - 1)
        case "npy":
            return arrays.from_npy(content, hint)
        case "Parquet":
            return interpret(sheets.parquet_table(content), hint)
        case "HDF5":
            return arrays.from_hdf5(content, hint)
        case "EDF":
            return clinical.from_edf(content)
        case "old Excel":
            raise ValueError("it is an old or encrypted Excel file; save it as .xlsx or .csv")
    if kind == "MATLAB" or (suffix == ".mat" and b"\x00" in content[:4]):  # version 4 has no mark
        return arrays.from_matlab(content, hint)
    if suffix in PROMISED or suffix == ".mat":
        raise ValueError(f"it is not in the {PROMISED.get(suffix, 'MATLAB')} format that its extension says")
    return devices.recognise(read_table(content, decimal), path, hint)
