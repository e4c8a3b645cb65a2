"""`extract_files`: spreading the files over joblib's or Dask's workers."""

import os
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from ppgfeat._checks import collecting_warnings, require, warn
from ppgfeat.batch import store
from ppgfeat.batch.extraction import Extraction
from ppgfeat.beats.polarity import Polarity
from ppgfeat.features.catalogue import Features
from ppgfeat.io.reading import PathLike, as_path, find_recordings, read


@dataclass(frozen=True)
class _Task:
    path: Path  # resolved
    label: str  # as the user wrote it
    out: Path
    extraction: Extraction


class _Outcome(NamedTuple):
    path: Path
    rows: int
    error: str | None = None
    doubt: str | None = None


def extract_files(
    paths: PathLike | Iterable[PathLike],
    out: PathLike,
    features: Features = "all",
    window: float | None = None,
    fs: float | None = None,
    n_jobs: int | None = None,
    *,
    step: float | None = None,
    channel: str | int | None = None,
    polarity: Polarity = "auto",
    decimal: str | None = None,
    client: Any = None,
    progress: bool | None = None,
) -> pd.DataFrame:
    """Turn many recordings into one Parquet data set, which ``pandas.read_parquet(out)`` opens.

    A run that is killed and started again redoes only what is missing or has changed. Needs the
    ``batch`` extra.

    Parameters
    ----------
    paths : path or iterable of paths
        The recordings, or one folder to search. Each path, as given, fills the ``recording`` column.
    out : str or path
        A new or empty folder, or one written before with the same parameters and library version.
    features : str or list of str
        As for `beat_features`. All files have the same columns, so ``"all"`` includes ``ecg`` and
        ``pressure``, which are NaN for a file without that signal.
    window, step : float, optional
        Seconds, for a row per window instead of a row per pulse.
    fs, channel, decimal
        As for `read`.
    n_jobs : int, optional
        The number of joblib workers; -1 for every core.
    polarity : {"auto", "upright", "inverted"}
        Which way the pulses point.
    client : dask.distributed.Client, optional
        A cluster to use instead. Its workers must see the same paths.
    progress : bool, optional
        Whether to draw a bar on standard error; by default, if that is a terminal.

    Returns
    -------
    DataFrame
        A row per file: ``path``, ``rows``, and ``error``, which is missing unless the file failed.
    """
    extraction = Extraction.checked(features, window, step, fs, channel, polarity, decimal)
    tqdm = require("tqdm", "batch").tqdm
    require("pyarrow.parquet", "batch")
    folder = as_path(out, "out").resolve()
    tasks = _tasks(paths, folder, extraction)
    store.claim(folder, extraction)
    running = _on_joblib(tasks, n_jobs) if client is None else _on_dask(tasks, client)
    hidden = None if progress is None else not progress
    finished = {outcome.path: outcome for outcome in tqdm(running, total=len(tasks), unit="file", disable=hidden)}
    store.tidy(folder)
    outcomes = [finished[task.path] for task in tasks]
    if doubts := [outcome.doubt for outcome in outcomes if outcome.doubt]:
        warn(f"{len(doubts)} of {len(tasks)} files raised a doubt; {doubts[0]}")
    rows = [(task.label, outcome.rows, outcome.error) for task, outcome in zip(tasks, outcomes, strict=True)]
    return pd.DataFrame(rows, columns=["path", "rows", "error"])


def _tasks(paths: PathLike | Iterable[PathLike], out: Path, extraction: Extraction) -> list[_Task]:
    if isinstance(paths, str | os.PathLike):
        single = as_path(paths)
        paths = [p for p in find_recordings(single) if out not in p.resolve().parents] if single.is_dir() else [paths]
    tasks: dict[Path, _Task] = {}
    for given in paths:
        path = as_path(given, "each of paths").resolve()
        tasks.setdefault(path, _Task(path, os.fsencode(given).decode(errors="replace"), out, extraction))
    if not tasks:
        raise ValueError("paths names no recording; pass files, or a folder that holds some")
    return list(tasks.values())


def _on_joblib(tasks: list[_Task], n_jobs: int | None) -> Iterator[_Outcome]:
    joblib = require("joblib", "batch")
    return joblib.Parallel(n_jobs, return_as="generator_unordered")(map(joblib.delayed(_extract), tasks))


def _on_dask(tasks: list[_Task], client: Any) -> Iterator[_Outcome]:
    distributed = require("distributed", "dask")
    futures = {client.submit(_extract, task, pure=False): task for task in tasks}
    for future in distributed.as_completed(futures):
        try:
            yield future.result()
        except distributed.KilledWorker:
            yield _Outcome(futures[future].path, 0, "every worker that tried this file died; it may not fit in memory")
        future.release()


def _extract(task: _Task) -> _Outcome:
    """Bring one recording's part up to date. Doing it twice, or at once in two places, is harmless."""
    part, extraction = store.part_of(task.out, task.path), task.extraction
    try:
        source = store.fingerprint(task.path, task.label)
        if (rows := store.rows_if_current(part, source)) is not None:
            return _Outcome(task.path, rows)
        with collecting_warnings() as doubts:
            table = extraction.table(read(task.path, extraction.fs, extraction.channel, decimal=extraction.decimal))
        table = table.reindex(columns=[*table.columns[:3], *extraction.columns])
        store.write_parquet(table, part, {**store.description(extraction), "source": source}, task.label)
    except (OSError, ValueError, TypeError, ImportError, MemoryError) as error:
        part.unlink(missing_ok=True)  # rows from an earlier state of the file would be stale
        return _Outcome(task.path, 0, str(error) or type(error).__name__)
    return _Outcome(task.path, len(table), doubt=f"in {task.label}, {doubts[0]}" if doubts else None)
