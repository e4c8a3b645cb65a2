"""The ``info`` command."""

from pathlib import Path

import click

import ppgfeat
from ppgfeat.cli.reading import chosen_clock, file_options
from ppgfeat.cli.shell import PATH, printable, reworded


@click.command()
@click.argument("file", type=PATH)
@file_options
def info(file: Path, fs: float | None, channel: str | None, decimal: str | None) -> None:
    """Show how a file is read: its format, channels, clock and rate, and how much is missing.

    \b
    Examples:
      ppgfeat info polar.txt
      ppgfeat info log.csv --clock none --fs 100
    """
    recording = ppgfeat.read(file, fs, channel, decimal=decimal, clock=chosen_clock())
    roles = recording.provenance.roles if recording.provenance else {}
    width = max(map(len, roles), default=0)
    rows = {label: [reworded(line)] for label, line in recording.describe().items()}
    rows["Channels"] = [f"{name:{width}}  {role}" for name, role in roles.items()]
    for label, lines in rows.items():
        for k, line in enumerate(lines):
            click.echo(printable(f"{'' if k else label:15}{line}"))
