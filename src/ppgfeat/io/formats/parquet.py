"""Apache Parquet."""

import io

from ppgfeat._checks import require
from ppgfeat.io.columns import interpret
from ppgfeat.io.file import File, Format, starting_with
from ppgfeat.io.source import Source, Table, check_size


def parquet_table(content: bytes) -> Table:
    """Read every column, a stored index included."""
    file = require("pyarrow.parquet", "io").ParquetFile(io.BytesIO(content))
    check_size(file.metadata.num_rows * file.metadata.num_columns)
    frame = file.read().to_pandas(ignore_metadata=True)
    return Table(frame, ["" if name.startswith("__index_level") else name for name in frame])


def _read(file: File) -> Source:
    return interpret(parquet_table(file.content), file)


PARQUET = Format(
    "Parquet", starting_with(b"PAR1"), _read, (".parquet",), "Every column, and a stored index", extra="io"
)
