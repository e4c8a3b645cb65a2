"""The ``report`` command."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

import ppgfeat
from ppgfeat.cli.reading import read_file, reading_options
from ppgfeat.cli.shell import PATH, protect, tell

if TYPE_CHECKING:
    pass


@click.command()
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
    recording = read_file(file, fs, channel, decimal)
    tell(f"Wrote {write_report(recording, out, title=file.resolve().name, polarity=polarity)}")
