"""Any table of delimited text."""

from ppgfeat.io.columns import interpret
from ppgfeat.io.file import File, Format
from ppgfeat.io.source import Source


def _read(file: File) -> Source:
    return interpret(file.table, file.fs)


DELIMITED = Format("delimited text", lambda file: True, _read, (".csv", ".tsv", ".txt"), text=True)
