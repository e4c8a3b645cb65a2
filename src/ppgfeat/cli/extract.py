"""The ``extract`` command."""

from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import click

import ppgfeat
from ppgfeat.cli.reading import chosen_clock, read_file, reading_options
from ppgfeat.cli.shell import PATH, protect, reworded, tell, write_csv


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
@click.option("--at", multiple=True, metavar="SECONDS", help="Where windows start, between commas, instead of --step.")
@click.option(
    "--summary", multiple=True, metavar="NAMES", help="Such as mean,sd,iqr over a window's pulses.  [default: median]"
)
@reading_options
@click.option("--max-gap", type=float, metavar="SECONDS", help="The longest gap to bridge.  [default: 0.1]")
@click.option("--red", metavar="NAME", help="The red channel, for the oximetry group; --channel names the infrared.")
@click.option("--height", type=float, metavar="METRES", help="The person's height, for the stiffness group.")
@click.option("--beats", type=PATH, metavar="FILE", help="Corrected beats, as the report's viewer saves them.")
@click.option("-j", "--jobs", type=int, default=-1, help="Workers for a folder.  [default: every core]")
@click.option("--scheduler", metavar="ADDRESS", help="A Dask scheduler to use for a folder instead.")
@click.option("--prune", is_flag=True, help="Remove the stored rows of recordings that the folder no longer holds.")
def extract(
    source: Path, out: Path | None, beats: Path | None, jobs: int, scheduler: str | None, prune: bool, **typed: Any
) -> None:
    """Write the features of a recording, or of every recording in a folder.

    A folder becomes a Parquet data set, and a run that was stopped goes on where it was. The summary
    of its files goes to standard output.

    \b
    Examples:
      ppgfeat extract finger.csv --fs 100 -f kurylyak
      ppgfeat extract night.edf --window 60 -f variability,respiration -o night.parquet
      ppgfeat extract task.edf --window 10 --at 30,90,150 --summary median,iqr
      ppgfeat extract cohort/ -o features/
    """
    options = _arguments(typed)
    out = None if out == Path("-") else out
    if source.is_dir() and out and out.suffix.lower() not in (".csv", ".gz"):
        if beats or "height" in options:
            raise ValueError(f"{'--beats' if beats else '--height'} belongs to one recording, but {source} is a folder")
        _extract_folder(source, out, scheduler, options | {"n_jobs": jobs, "prune": prune})
    else:
        _extract_file(source, out, beats, options)


def _arguments(typed: dict[str, Any]) -> dict[str, Any]:
    """Turn the options that were typed into the library's arguments."""
    lists = {name: " ".join(typed[name]).replace(",", " ").split() for name in ("features", "at", "summary")}
    options = {name: value for name, value in (typed | lists).items() if value not in (None, [])}
    if "at" in options:
        try:
            options["at"] = [float(start) for start in options["at"]]
        except ValueError:
            raise ValueError(f"--at takes seconds, such as 12.5,40; got {','.join(typed['at'])}") from None
    return {"features": ["all"], **options, "clock": chosen_clock()}


def _extract_file(source: Path, out: Path | None, beats_file: Path | None, options: dict[str, Any]) -> None:
    from ppgfeat.batch.extraction import Extraction
    from ppgfeat.batch.manifest import description
    from ppgfeat.batch.parts import write_parquet

    if source.is_dir() and len(ppgfeat.io.find_recordings(source)) > 1:
        raise ValueError(f"{source} holds several recordings; pass -o with a folder for their Parquet data set")
    if out and out.suffix.lower() in (".xlsx", ".xls", ".json", ".tsv", ".npz", ".mat"):
        raise ValueError(f"cannot write {out.suffix} files; name a .csv, .csv.gz or .parquet file")
    extraction = Extraction.checked(**options)
    for file in filter(None, (source, beats_file)):
        protect(file, out)
    recording = read_file(source, extraction.fs, options.get("channel"), extraction.decimal)
    only_through_all = "all" in extraction.features and "ecg" in extraction.optional
    if recording.ecg is not None and only_through_all and not find_spec("sleepecg"):
        tell('The ECG is left out; to measure it: pip install "ppgfeat[ecg]"')
        recording = replace(recording, ecg=None)
    beats = None
    if beats_file:
        beats = ppgfeat.read_beats(
            beats_file, recording.ppg, recording.fs, polarity=extraction.polarity, max_gap=extraction.max_gap
        )
    table = extraction.table(recording, beats)
    if out and out.suffix.lower() == ".parquet":
        write_parquet({name: table[name].to_numpy() for name in table}, out, description(extraction))
    else:
        write_csv(table, out)
    good = f", {table.good.sum():,} good" if "good" in table else ""
    tell(f"{len(table):,} rows{good}" + (f", in {out}." if out else "."))


def _extract_folder(source: Path, out: Path, scheduler: str | None, options: dict[str, Any]) -> None:
    from contextlib import nullcontext

    from ppgfeat._checks import require

    with require("distributed", "dask").Client(scheduler) if scheduler else nullcontext() as client:
        summary = ppgfeat.extract_files(source, out, client=client, progress=True, **options)
    failed = summary.error.dropna()
    write_csv(summary, None)
    tell(f"{summary.rows.sum():,} rows from {len(summary) - len(failed)} of {len(summary)} files, in {out}.")
    if len(failed):
        raise click.ClickException(
            f"{len(failed)} of {len(summary)} files failed; the first: {reworded(failed.iloc[0])}"
        )
