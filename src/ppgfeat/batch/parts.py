"""A data set's Parquet files, each of which holds some recordings and says which."""

import json
import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from ppgfeat._checks import require
from ppgfeat.batch.inputs import FileState, Input
from ppgfeat.io.writing import replacing

METADATA = b"ppgfeat"
PART_NAME = re.compile(r"([0-9a-f]{24}|\d{8}-[0-9a-f]{12})\.parquet")  # in format 1, and in format 2


@dataclass(frozen=True, eq=False)
class Entry:
    """What a part says of one recording. Format 1 did not store the last three."""

    recording: str
    rows: int
    states: frozenset[FileState]
    path: str | None = None
    from_out: str | None = None  # the path from the data set's folder
    digest: str | None = None

    @classmethod
    def of(cls, source: Input, rows: int, out: Path) -> "Entry":
        """Describe the rows that were made from `source`."""
        from_out = os.path.relpath(source.path, out) if source.path.anchor == out.anchor else None  # another drive
        return cls(source.label, rows, source.states, str(source.path), from_out, source.digest)

    @classmethod
    def from_json(cls, files: list[list[Any]], **fields: Any) -> "Entry":
        """Undo `to_json`."""
        return cls(states=frozenset(FileState(*state) for state in files), **fields)

    def to_json(self) -> dict[str, Any]:
        """Return the entry as it is stored."""
        fields = dict(vars(self))
        return {"files": sorted(fields.pop("states"))} | fields


@dataclass(frozen=True, eq=False)
class Part:
    """One Parquet file. Its rows are those of its `entries`, in order."""

    path: Path
    entries: Sequence[Entry]
    described: dict[str, Any] = field(repr=False)  # the version and the parameters that made the rows

    @classmethod
    def read(cls, path: Path) -> "Part | None":
        """Read a part's footer, or return None if it is damaged."""
        try:
            footer = require("pyarrow.parquet", "batch").read_metadata(path)
            described = json.loads(footer.metadata[METADATA])
            sources = described.pop("sources", None) or [{**described.pop("source"), "rows": footer.num_rows}]
            return cls(path, [Entry.from_json(**source) for source in sources], described)
        except (OSError, ValueError, KeyError, TypeError) as error:
            if getattr(error, "errno", None):  # the system's fault, not the file's
                raise
            return None

    def write(self, columns: Mapping[str, Any]) -> None:
        """Write the part, with a ``recording`` column before `columns`."""
        arrow = require("pyarrow", "batch")
        owners = np.repeat(np.arange(len(self.entries)), [entry.rows for entry in self.entries])
        labels = arrow.array([entry.recording for entry in self.entries], arrow.string()).take(owners)
        sources = [entry.to_json() for entry in self.entries]
        write_parquet({"recording": labels, **columns}, self.path, self.described | {"sources": sources})

    def revise(self, changes: Mapping[Entry, Entry | None]) -> None:
        """Replace entries, and remove the rows of those that become None, in one step."""
        if not any(entry in changes for entry in self.entries):
            return
        revised = [changes.get(entry, entry) for entry in self.entries]
        if not any(revised):
            self.path.unlink()
            return
        kept = np.repeat([entry is not None for entry in revised], [entry.rows for entry in self.entries])
        with require("pyarrow.parquet", "batch").ParquetFile(self.path) as file:
            table = file.read().drop_columns("recording").filter(kept)
        columns = {name: table[name].to_numpy() for name in table.column_names}
        Part(self.path, [entry for entry in revised if entry], self.described).write(columns)


def write_parquet(columns: Mapping[str, Any], path: Path, metadata: dict[str, Any]) -> None:
    """Write arrays as a table, whole or not at all."""
    arrow, parquet = require("pyarrow", "batch"), require("pyarrow.parquet", "batch")
    arrays = {
        name: arrow.array(values, from_pandas=True) if isinstance(values, np.ndarray) else values
        for name, values in columns.items()
    }
    with replacing(path) as draft:
        table = arrow.table(arrays, metadata={METADATA: json.dumps(metadata)})
        parquet.write_table(table, draft, use_dictionary=["recording"])
