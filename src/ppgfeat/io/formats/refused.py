"""Formats that are known but not read, and what to do about each."""

from ppgfeat.io.file import File

REFUSED = {b"\xd0\xcf\x11\xe0": "an old or encrypted Excel file; save it as .xlsx or .csv"}


def check_not_refused(file: File) -> None:
    """Name the format of a file that is known not to be read."""
    for mark, remedy in REFUSED.items():
        if file.head.startswith(mark):
            raise ValueError(f"it is {remedy}")
