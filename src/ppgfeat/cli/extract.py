"""The ``extract`` command."""

from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

import ppgfeat
from ppgfeat.cli.reading import read_file, reading_options
from ppgfeat.cli.shell import PATH, protect, reworded, tell, write_csv

if TYPE_CHECKING:
    pass


@click.command()
@click.argument("source", type=PATH)
@click.option(
    "-o", "--out", type=PATH, help="A .csv or .parquet file, or a folder for a folder.  [default: standard output]"
)
@click.option(
    "-f", "--features", multiple=True, metavar="NAMES", help="Groups or columns, between commas.  [default: all]"
)
@click.option("--window", type=float, metavar="SECONDS", help="Give a row per window instead of a row per pulse.")
@click.option("--step", type=float, metavar="SECONDS", help="The time between windows.  [default: the window]")
@reading_options
@click.option("-j", "--jobs", type=int, default=-1, help="Workers for a folder.  [default: every core]")
@click.option("--scheduler", metavar="ADDRESS", help="A Dask scheduler to use for a folder instead.")
def extract(
    source: Path, out: Path | None, features: tuple[str, ...], jobs: int, scheduler: str | None, **options: Any
) -> None:
    """Write the features of a recording, or of every recording in a folder.

    A folder becomes a Parquet data set, and a run that was stopped goes on where it was. The summary
    of its files goes to standard output.

    \b
    Examples:
      ppgfeat extract finger.csv --fs 100 -f kurylyak
      ppgfeat extract night.edf --window 60 -f variability,respiration -o night.parquet
      ppgfeat extract cohort/ -o features/
    """
    from ppgfeat.batch import store
    from ppgfeat.batch.extraction import Extraction

    names = [name for text in features for name in text.replace(",", " ").split()] or ["all"]
    out = None if out == Path("-") else out
    if source.is_dir() and out and out.suffix.lower() not in (".csv", ".gz"):
        _extract_folder(source, out, names, jobs, scheduler, options)
        return
    if source.is_dir() and len(ppgfeat.io.find_recordings(source)) > 1:
        raise ValueError(f"{source} holds several recordings; pass -o with a folder for their Parquet data set")
    if out and out.suffix.lower() in (".xlsx", ".xls", ".json", ".tsv", ".npz", ".mat"):
        raise ValueError(f"cannot write {out.suffix} files; name a .csv, .csv.gz or .parquet file")
    extraction = Extraction.checked(names, **options)
    protect(source, out)
    recording = read_file(source, options["fs"], options["channel"], options["decimal"])
    if recording.ecg is not None and "all" in names and "ecg" in extraction.optional and not find_spec("sleepecg"):
        tell('The ECG is left out; to measure it: pip install "ppgfeat[ecg]"')
        recording = replace(recording, ecg=None)
    table = extraction.table(recording)
    if out and out.suffix.lower() == ".parquet":
        store.write_parquet(table, out, store.description(extraction))
    else:
        write_csv(table, out)
    tell(
        f"{len(table):,} rows"
        + (f", {table.good.sum():,} good" if "good" in table else "")
        + (f", in {out}." if out else ".")
    )


def _extract_folder(
    source: Path, out: Path, features: list[str], jobs: int, scheduler: str | None, options: dict[str, Any]
) -> None:
    from contextlib import nullcontext

    from ppgfeat._checks import require

    with require("distributed", "dask").Client(scheduler) if scheduler else nullcontext() as client:
        summary = ppgfeat.extract_files(source, out, features, n_jobs=jobs, client=client, progress=True, **options)
    failed = summary.error.dropna()
    write_csv(summary, None)
    tell(f"{summary.rows.sum():,} rows from {len(summary) - len(failed)} of {len(summary)} files, in {out}.")
    if len(failed):
        raise click.ClickException(
            f"{len(failed)} of {len(summary)} files failed; the first: {reworded(failed.iloc[0])}"
        )
