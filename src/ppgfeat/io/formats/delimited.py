"""Any table of delimited text."""

from ppgfeat.io.columns import interpret
from ppgfeat.io.file import File, Format
from ppgfeat.io.source import Source


def _read(file: File) -> Source:
    return interpret(file.table, file)


DELIMITED = Format(
    "delimited text",
    lambda file: True,
    _read,
    (".csv", ".tsv", ".txt"),
    "Any separator, encoding and decimal mark; title, units and comment rows; one column, or one line. "
    "This reads Polar Sensor Logger, Shimmer, BrainFlow, phone cameras and the like",
    text=True,
)
