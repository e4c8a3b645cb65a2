"""Made-up cohorts, and the check that every run must pass."""

import numpy as np
import pandas as pd

import ppgfeat


def cohort(folder, count, seconds=10):
    """Namesakes of one size, which are the hardest to tell apart. Person 1 also has a pressure."""
    paths = [folder / f"person{k}/night.npz" for k in range(count)]
    for k, path in enumerate(paths):
        path.parent.mkdir(parents=True)
        made = ppgfeat.simulate(seconds, heart_rate=60 + k, seed=k)
        np.savez(path, ppg=made.ppg, fs=125, **({"abp": made.abp} if k == 1 else {}))
    return paths


def agreed(summary, out):
    """Return the data set, having checked that it holds just the rows that the summary tells of."""
    table = pd.read_parquet(out)
    told = summary[summary.rows > 0]
    assert table.groupby("recording").size().to_dict() == dict(zip(told.path, told.rows, strict=True))
    return table


def changed_at(out):
    return {path.name: path.stat().st_mtime_ns for path in out.glob("*.parquet")}
