"""The cost of many small files in `extract_files`."""

import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

import ppgfeat
from benchmarks.printing import show

FILES = 1000
SECONDS = 5
FS = 125


def megabytes(folder):
    return sum(path.stat().st_size for path in folder.iterdir()) / 1e6


def timed(call):
    """Return the processor's seconds, which leave out the wait for the disk, and the clock's."""
    start = np.array([time.process_time(), time.perf_counter()])
    call()
    cpu, wall = np.array([time.process_time(), time.perf_counter()]) - start
    return {"processor, s": cpu, "clock, s": wall}


def main(data=None):
    with tempfile.TemporaryDirectory() as scratch:
        project = Path(scratch, "project")
        (project / "in").mkdir(parents=True)
        for seed in range(FILES):
            np.savez(project / f"in/{seed:04}.npz", ppg=ppgfeat.simulate(SECONDS, FS, noise=0.01, seed=seed).ppg, fs=FS)
        ppgfeat.extract_files([project / "in/0000.npz"], Path(scratch, "warm"), progress=False)

        def run():
            ppgfeat.extract_files(project / "in", project / "out", progress=False)

        times = {"the first run": timed(run), "again, with nothing to do": timed(run)}
        project = project.rename(Path(scratch, "moved"))
        times["again, after the project was moved"] = timed(run)
        times["pandas.read_parquet"] = timed(lambda: pd.read_parquet(project / "out"))
        title = f"{FILES:,} files of {SECONDS} s, every per-beat feature, one process"
        show(title, ({"step": step, **seconds} for step, seconds in times.items()), 2)
        table = pd.read_parquet(project / "out")
        sizes = {
            "input, MB": megabytes(project / "in"),
            "output, MB": megabytes(project / "out"),
            "Parquet files": len(list(project.glob("out/*.parquet"))),
            "rows": len(table),
            "columns": table.shape[1],
        }
        show("Size", [sizes])


if __name__ == "__main__":
    main()
