"""Finding the features, pressures and people in the table that ``ppgfeat evaluate`` is given."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from ppgfeat._checks import require
from ppgfeat.cli.shell import tell
from ppgfeat.io.formats import load_table
from ppgfeat.io.reading import naming

PEOPLE = ("person", "people", "subject", "subject_id", "patient", "participant", "group", "groups", "recording")
PRESSURES = ("sbp", "dbp", "map")
NOT_FEATURES = ("", "id", "time", "quality", "good", "n_beats", *PRESSURES, *PEOPLE)


def labelled_rows(
    path: Path, sbp: str, dbp: str, groups: str | None, ignore: Sequence[str], *, need_people: bool
) -> tuple[np.ndarray, np.ndarray, np.ndarray | None, bool]:
    """Return X, y, the people, and whether those are merely recordings. Column names match in any letter case."""
    table = _load(path)

    def column(name: str, flag: str) -> pd.Series:
        if name.lower() not in table:
            raise ValueError(f"{path} has no column {name!r}; name another with {flag}")
        return table[name.lower()]

    found = next((name for name in PEOPLE if name in table), None)
    only_records, groups = groups is None and found == "recording", groups or found
    if groups is None and need_people:
        raise ValueError(f"{path} has no column of people; name it with --groups, or ask for a leaky --split random")
    y = np.column_stack([pd.to_numeric(column(*named), errors="coerce") for named in ((sbp, "--sbp"), (dbp, "--dbp"))])
    kept = np.isfinite(y).all(axis=1)
    if "good" in table:
        kept &= table["good"].astype(str).str.lower().isin(["true", "1", "1.0"]).to_numpy()
    if not kept.all():
        tell(f"Leaving out {(~kept).sum():,} of {len(kept):,} rows, which lack a pressure or are not good.")
    labels = {
        *NOT_FEATURES,
        sbp.lower(),
        dbp.lower(),
        (groups or "").lower(),
        *(column(name, "--ignore").name for name in ignore),
    }
    summaries = tuple(f"{name.lower()}_" for name in (*PRESSURES, sbp, dbp))  # such as sbp_iqr, a label too
    features = table[[name for name in table if name not in labels and not name.startswith(summaries)]].select_dtypes(
        "number"
    )
    if features.empty or not kept.any():
        raise ValueError(f"{path} has no rows with both pressures and a numeric feature")
    people = column(groups, "--groups").to_numpy()[kept] if groups else None
    return features.to_numpy(float)[kept], y[kept], people, only_records


def _load(path: Path) -> pd.DataFrame:
    if not path.exists():
        raise FileNotFoundError(f"{path}: no such file")
    with naming(path):
        if path.is_dir():
            frame = require("pyarrow.parquet", "batch").read_table(path).to_pandas()
        else:
            table = load_table(path)
            frame = table.frame.set_axis(table.names, axis=1)
    frame = frame.rename(columns=str.lower)
    return frame.loc[:, ~frame.columns.duplicated()]
