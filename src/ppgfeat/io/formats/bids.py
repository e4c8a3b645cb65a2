"""BIDS physiological recordings: a table without a header, and JSON sidecars."""

import json
import re
from dataclasses import replace
from pathlib import Path
from typing import Any

from ppgfeat.io.columns import interpret
from ppgfeat.io.file import File, Format
from ppgfeat.io.source import Source

BIDS_DEPTH = 4  # folders from a recording up to the root: datatype, session, subject, data set


def _metadata(file: File) -> dict[str, Any]:
    return {
        key: value for sidecar in bids_sidecars(file.path) for key, value in json.loads(sidecar.read_bytes()).items()
    }


def _read(file: File) -> Source:
    table, metadata = file.table, _metadata(file)
    names = [str(name) for name in metadata.get("Columns", table.names)]
    if len(names) != table.frame.shape[1]:
        raise ValueError(f"its sidecar names {len(names)} columns, but its rows have {table.frame.shape[1]}")
    return interpret(replace(table, names=names), file.fs, float(metadata["SamplingFrequency"]))


def bids_sidecars(path: Path) -> list[Path]:
    """Return the sidecars that apply to a BIDS recording, the most general first."""
    found = re.fullmatch(r"(.*_)?(physio|stim)\.tsv(\.gz)?", path.name)
    if not found:
        return []
    entities, sidecars = set(path.name.split("_")[:-1]), []
    for folder in list(path.absolute().parents)[:BIDS_DEPTH]:
        fitting = [file for file in folder.glob(f"*{found[2]}.json") if set(file.name.split("_")[:-1]) <= entities]
        sidecars += sorted(fitting, key=lambda file: -len(file.name))
        if (folder / "dataset_description.json").exists():
            break
    return sidecars[::-1]


BIDS = Format("BIDS", lambda file: "SamplingFrequency" in _metadata(file), _read, (".tsv",), text=True)
