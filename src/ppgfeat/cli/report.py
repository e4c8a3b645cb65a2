"""The ``report`` command."""

import os
from pathlib import Path
from typing import Any

import click

import ppgfeat
from ppgfeat.cli.reading import read_file, reading_options
from ppgfeat.cli.shell import PATH, protect, tell


@click.command()
@click.argument("file", type=PATH)
@click.option("-o", "--out", type=PATH, help="The page.  [default: FILE's name with .html, in this folder]")
@reading_options
@click.option("--beats", type=PATH, metavar="FILE", help="Corrected beats, as the report's viewer saves them.")
def report(
    file: Path,
    out: Path | None,
    fs: float | None,
    channel: str | None,
    polarity: Any,
    decimal: str | None,
    beats: Path | None,
) -> None:
    """Write one HTML page on which every beat can be seen and corrected.

    It also says what was read, how much is usable, and what the pulses look like.

    \b
    Examples:
      ppgfeat report polar.txt
      ppgfeat report max30102.csv --fs 25 --channel IR -o finger.html
      ppgfeat report polar.txt --beats polar.beats.csv
    """
    write_report = ppgfeat.report.write_report
    name = Path(os.path.abspath(file))  # noqa: PTH100 - resolving would name a link after its target
    out = out or Path(f"{name.stem}.html")
    protect(file, out)
    if beats:
        protect(beats, out)
    recording = read_file(file, fs, channel, decimal)
    corrected = ppgfeat.read_beats(beats, recording.ppg, recording.fs, polarity=polarity) if beats else None
    tell(f"Wrote {write_report(recording, out, title=name.name, polarity=polarity, beats=corrected)}")
