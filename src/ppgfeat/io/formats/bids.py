"""BIDS physiological recordings: a table without a header, and JSON sidecars."""

import json
import re
from dataclasses import replace
from pathlib import Path
from typing import Any

from ppgfeat.io.columns import interpret
from ppgfeat.io.file import File, Format
from ppgfeat.io.names import with_unit
from ppgfeat.io.source import Source

BIDS_DEPTH = 4  # folders from a recording up to the root: datatype, session, subject, data set


def _metadata(file: File) -> dict[str, Any]:
    return {key: value for sidecar in _sidecars(file.path) for key, value in json.loads(sidecar.read_bytes()).items()}


def _read(file: File) -> Source:
    table, metadata = file.table, _metadata(file)
    names = [str(name) for name in metadata.get("Columns", table.names)]
    if len(names) != table.frame.shape[1]:
        raise ValueError(f"its sidecar names {len(names)} columns, but its rows have {table.frame.shape[1]}")
    described = {name: entry for name, entry in metadata.items() if isinstance(entry, dict)}
    names = [with_unit(name, str(described.get(name, {}).get("Units", ""))) for name in names]
    source = interpret(replace(table, names=names), file, float(metadata["SamplingFrequency"]))
    start = metadata.get("StartTime")
    in_scan = float(start) if isinstance(start, int | float) else None
    return replace(source, start_in_scan=in_scan, rate_origin="as its sidecar states")


def _sidecars(path: Path) -> list[Path]:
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


BIDS = Format(
    "BIDS",
    lambda file: "SamplingFrequency" in _metadata(file),
    _read,
    (".tsv",),
    "`_physio.tsv.gz`. Sidecars are inherited from parent folders, and the nearest wins",
    text=True,
    belongings=_sidecars,
)
