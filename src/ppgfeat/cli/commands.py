"""The commands. Each imports the library as it runs, so that ``--help`` is instant."""

from collections.abc import Callable
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

import ppgfeat
from ppgfeat.cli.shell import LONG, Shell, protect, reworded, tell, write_csv

if TYPE_CHECKING:
    from ppgfeat.recording import Recording

PATH = click.Path(path_type=Path)
DEMO_COLUMNS = ["pulse_rate", "sut", "width50", "amplitude", "reflection_index", "b_over_a", "gaussian_r2"]
DEMO_PAGE = Path("ppgfeat-report.html")


def reading_options(command: Callable[..., None]) -> Callable[..., None]:
    """Add the options of every command that reads a recording."""
    for option in (
        click.option("--decimal", type=click.Choice([".", ","]), help="The decimal mark, where 1,234 leaves it open."),
        click.option(
            "--polarity",
            type=click.Choice(["auto", "upright", "inverted"]),
            default="auto",
            help="Which way pulses point.",
        ),
        click.option("--channel", help="The name of the PPG channel, if the file does not tell."),
        click.option("--fs", type=float, metavar="HZ", help="The sampling rate, if the file does not give it."),
    ):
        command = option(command)
    return command


def _read(file: Path, fs: float | None, channel: str | None, decimal: str | None) -> "Recording":
    if file.is_file() and file.stat().st_size > 10 * LONG:
        tell(f"Reading {file} ...")
    recording = ppgfeat.read(file, fs, channel, decimal=decimal)
    tell(f"Read {recording.seconds:.6g} s at {recording.fs:g} Hz from the channel {recording.channel!r}.")
    if len(recording.ppg) > LONG:
        tell("Measuring ...")
    return recording


@click.group(cls=Shell, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(ppgfeat.__version__, prog_name="ppgfeat")
def main() -> None:
    """Beats, landmarks and features from a photoplethysmogram (PPG).

    \b
    Examples:
      ppgfeat demo
      ppgfeat report watch.csv
      ppgfeat extract watch.csv --fs 64 -o beats.csv
    """


@main.command()
@click.argument("file", type=PATH, required=False)
@reading_options
@click.option("-o", "--out", type=PATH, help=f"The report page.  [default: {DEMO_PAGE}, with the plot extra]")
def demo(
    file: Path | None, fs: float | None, channel: str | None, polarity: Any, decimal: str | None, out: Path | None
) -> None:
    """Analyse a simulated recording, or FILE, and write its report.

    \b
    Examples:
      ppgfeat demo
      ppgfeat demo finger.csv --fs 100
    """
    if file is None:
        tell("Simulating two minutes with some motion. The first run compiles for about 20 s.")
        recording: Recording = ppgfeat.simulate(120, fs or 125, noise=0.02, motion=0.08)
    else:
        protect(file, out or DEMO_PAGE)
        recording = _read(file, fs, channel, decimal)
    table = ppgfeat.beat_features(recording.ppg, recording.fs, DEMO_COLUMNS, polarity=polarity)
    good = table[table.good]
    click.echo(
        f"{len(table)} pulses, {len(good)} good"
        + (f", at {good.pulse_rate.median():.0f} bpm." if len(good) > 1 else ".")
    )
    if len(table):
        click.echo(table.head(8).round(3).to_string(index=False))
    if out is None and not (find_spec("matplotlib") and find_spec("jinja2")):
        tell('For the report page, install the plot extra: pip install "ppgfeat[plot]"')
        return
    title = file.name if file else "A simulated recording"
    tell(f"Wrote {ppgfeat.report.write_report(recording, out or DEMO_PAGE, title=title, polarity=polarity)}")


@main.command()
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
    recording = _read(source, options["fs"], options["channel"], options["decimal"])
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


@main.command()
@click.argument("file", type=PATH)
@click.option("-o", "--out", type=PATH, help="The page.  [default: FILE's name with .html, in this folder]")
@reading_options
def report(
    file: Path, out: Path | None, fs: float | None, channel: str | None, polarity: Any, decimal: str | None
) -> None:
    """Write one HTML page: what was read, how much is usable, and the pulses.

    \b
    Examples:
      ppgfeat report polar.txt
      ppgfeat report max30102.csv --fs 25 --channel IR -o finger.html
    """
    write_report = ppgfeat.report.write_report
    out = out or Path(f"{file.resolve().stem}.html")
    protect(file, out)
    tell(f"Wrote {write_report(_read(file, fs, channel, decimal), out, title=file.resolve().name, polarity=polarity)}")


@main.command()
@click.argument("table", type=PATH)
@click.option(
    "--groups", "--people", metavar="COLUMN", help="Who each row is.  [default: person, subject, group or recording]"
)
@click.option("--sbp", default="sbp", show_default=True, metavar="COLUMN", help="The systolic reference, in mmHg.")
@click.option("--dbp", default="dbp", show_default=True, metavar="COLUMN", help="The diastolic reference, in mmHg.")
@click.option("--split", type=click.Choice(["person", "day", "time", "random"]), default="person", show_default=True)
@click.option("--folds", type=int, default=5, show_default=True)
@click.option("--ignore", multiple=True, metavar="COLUMN", help="A numeric column that is no feature; repeat for more.")
@click.option("-o", "--out", type=PATH, help="Also write an HTML page.")
def evaluate(
    table: Path,
    groups: str | None,
    sbp: str,
    dbp: str,
    split: Any,
    folds: int,
    ignore: tuple[str, ...],
    out: Path | None,
) -> None:
    """Cross-validate the default model on a TABLE of features, pressures and people.

    TABLE is a CSV, workbook or Parquet file, or the folder that 'extract' wrote. Every other numeric
    column is a feature. Rows without both pressures, and pulses that are not good, are left out.

    \b
    Examples:
      ppgfeat extract icu/ --window 10 -o features/
      ppgfeat evaluate features/ -o evaluation.html
    """
    from ppgfeat.cli.labelled import labelled_rows

    protect(table, out)
    ml = ppgfeat.ml
    X, y, people = labelled_rows(table, sbp, dbp, groups, ignore, need_people=split != "random")
    tell(f"Fitting {folds} folds on {len(X):,} rows of {X.shape[1]} features ...")
    result = ml.evaluate(ml.BPRegressor(random_state=0), X, y, people, split=split, n_splits=folds)
    click.echo(result)
    if out:
        tell(f"Wrote {ppgfeat.report.write_evaluation(result, out, title=table.resolve().name)}")


@main.command()
@click.argument("names", nargs=-1)
@click.option("--csv", "as_csv", is_flag=True, help="Write every field of the catalogue as CSV.")
def features(names: tuple[str, ...], as_csv: bool) -> None:
    """List the features, or those of the groups and columns in NAMES.

    \b
    Examples:
      ppgfeat features kurylyak variability
      ppgfeat features --csv > catalogue.csv
    """
    from ppgfeat.features.catalogue import select

    catalog = ppgfeat.catalog()
    if names:
        catalog = catalog[catalog.name.isin([column.name for _, column in select(names, "window", ["ecg", "abp"])])]
    if as_csv:
        write_csv(catalog, None)
        return
    for (group, level), rows in catalog.groupby(["group", "level"], sort=False):
        click.echo(f"{group} (per {level})")
        for row in rows.itertuples():
            click.echo(f"  {row.name:31} {row.unit:10} {row.definition}")
