"""The manifest, which keeps rows that were made with other parameters out of a data set."""

import json
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import ppgfeat
from ppgfeat.batch.extraction import Extraction
from ppgfeat.features.catalogue import COLUMNS, select
from ppgfeat.io.writing import replacing

FORMAT_VERSION = 2
MANIFEST = "_ppgfeat.json"  # Parquet readers pass over names that start with "_" or "."

# Format 1 stored neither these parameters nor whether "all" was asked for, which then meant these groups.
IMPLIED_IN_FORMAT_1 = {"summary": ["median"], "clock": "auto"}  # and None for the rest
ALL_IN_FORMAT_1 = {
    *("kurylyak", "morphology", "sdppg", "statistics", "gaussian", "ecg", "pressure"),
    *("signal_statistics", "spectrum", "energy", "variability", "respiration"),
}


def description(extraction: Extraction) -> dict[str, Any]:
    """Return what the manifest and every part record, as it reads back from JSON."""
    described = {"version": ppgfeat.__version__, "format_version": FORMAT_VERSION, "parameters": asdict(extraction)}
    return json.loads(json.dumps(described, default=int))


def write_manifest(out: Path, extraction: Extraction) -> None:
    """Declare that `out` is a data set with these parameters."""
    with replacing(out / MANIFEST) as draft:
        draft.write_text(json.dumps(description(extraction), indent=1))


def continued(out: Path, extraction: Extraction) -> Extraction:
    """Return `extraction` with the columns that `out` has, or raise if it was made with other parameters."""
    ours = description(extraction)["parameters"]
    try:
        found = json.loads((out / MANIFEST).read_bytes())
        newer = found["format_version"] > FORMAT_VERSION
        theirs = {**IMPLIED_IN_FORMAT_1, "max_gap": ours["max_gap"], **found["parameters"]}
        columns = tuple(theirs["columns"])
    except (ValueError, KeyError, TypeError) as error:
        raise ValueError(f"{out / MANIFEST} is damaged; give out a new folder") from error
    if newer or not COLUMNS.keys() >= set(columns):
        raise ValueError(f"{out} was made by a newer ppgfeat ({found.get('version')}); upgrade, or use a new folder")

    compared = [name for name in ours if name not in ("features", "columns", "optional")]
    changes = [f"{name} {theirs.get(name)!r}" for name in compared if ours[name] != theirs.get(name)]
    if ours["optional"] != theirs.get("optional") or not _asks_for(extraction, columns, theirs.get("features")):
        changes.insert(0, "features")
    if changes:
        raise ValueError(
            f"{out} was made with other parameters ({', '.join(changes)}); use the same ones, or a new folder"
        )
    return replace(extraction, columns=columns, features=tuple(theirs.get("features", extraction.features)))


def _asks_for(extraction: Extraction, columns: tuple[str, ...], features: list[str] | None) -> bool:
    """Tell whether `extraction` asks for what a data set holds, although "all" may have grown since."""
    if columns == extraction.columns:
        return True
    if features is not None:
        return tuple(features) == extraction.features
    by_name = select([name for name in extraction.features if name != "all"], "window", ["ecg", "abp", "red"])
    released = {name for name in extraction.columns if COLUMNS[name][0].name in ALL_IN_FORMAT_1}
    return set(columns) == released | {column.name for _, column in by_name}
