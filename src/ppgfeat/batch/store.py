"""The data set on disk: a Parquet file per recording, and a manifest that keeps other parameters out."""

import hashlib
import json
import os
from dataclasses import asdict
from pathlib import Path
from typing import Any

import pandas as pd

import ppgfeat
from ppgfeat._checks import require
from ppgfeat.batch.extraction import Extraction
from ppgfeat.io.reading import files_of
from ppgfeat.io.writing import UNFINISHED, replacing

FORMAT_VERSION = 1
MANIFEST = "_ppgfeat.json"  # Parquet readers pass over names that start with "_" or "."
METADATA = b"ppgfeat"


def description(extraction: Extraction) -> dict[str, Any]:
    """Return what every file of a data set records, as it reads back from JSON."""
    described = {"version": ppgfeat.__version__, "format_version": FORMAT_VERSION, "parameters": asdict(extraction)}
    return json.loads(json.dumps(described, default=int))


def claim(out: Path, extraction: Extraction) -> None:
    """Make `out` a data set with these parameters, or confirm that it is one."""
    wanted = description(extraction)
    if out.exists() and not out.is_dir():
        raise ValueError(f"out must be a folder, but {out} is a file")
    out.mkdir(parents=True, exist_ok=True)
    if not (out / MANIFEST).exists():
        if any(not path.name.startswith(".") for path in out.iterdir()):
            raise ValueError(f"{out} holds other files; give out a new or empty folder")
        with replacing(out / MANIFEST) as draft:
            draft.write_text(json.dumps(wanted, indent=1))
    try:
        found = json.loads((out / MANIFEST).read_text())
        theirs, ours = ({**described, **described["parameters"]} for described in (found, wanted))
    except (ValueError, KeyError, TypeError) as error:
        raise ValueError(f"{out / MANIFEST} is damaged; give out a new folder") from error
    if different := [key for key in ours if key != "parameters" and ours[key] != theirs.get(key)]:
        changes = ", ".join(
            "features" if key in ("columns", "optional") else f"{key} {theirs.get(key)!r}" for key in different
        )
        raise ValueError(f"{out} was made with other parameters ({changes}); use the same ones, or a new folder")


def tidy(out: Path) -> None:
    """Remove what a killed run left half written."""
    for draft in out.glob(f".*{UNFINISHED}"):
        draft.unlink(missing_ok=True)


def part_of(out: Path, path: Path) -> Path:
    """Name a recording's file by its full path, so that namesakes in different folders stay apart."""
    return out / f"{hashlib.sha256(os.fsencode(path)).hexdigest()[:24]}.parquet"


def fingerprint(path: Path, label: str) -> dict[str, Any]:
    """Return the size and time of change of every file that reading `path` opens."""
    states = [(file, file.stat()) for file in files_of(path)]
    return {"recording": label, "files": [[file.name, state.st_size, state.st_mtime_ns] for file, state in states]}


def rows_if_current(part: Path, source: dict[str, Any]) -> int | None:
    """Return the rows of `part` if it is whole and was made from `source` as it is now."""
    try:
        metadata = require("pyarrow.parquet", "batch").read_metadata(part)
        return metadata.num_rows if json.loads(metadata.metadata[METADATA])["source"] == source else None
    except (OSError, ValueError, KeyError, TypeError):
        return None


def write_parquet(table: pd.DataFrame, path: Path, metadata: dict[str, Any], label: str | None = None) -> None:
    """Write a table whole or not at all. With a `label`, it begins with a ``recording`` column."""
    arrow, parquet = require("pyarrow", "batch"), require("pyarrow.parquet", "batch")
    columns = {} if label is None else {"recording": arrow.array([label] * len(table), arrow.string())}
    columns |= {name: arrow.array(table[name].to_numpy(), from_pandas=True) for name in table}
    with replacing(path) as draft:
        stored = arrow.table(columns, metadata={METADATA: json.dumps(metadata)})
        parquet.write_table(stored, draft, use_dictionary=["recording"])
