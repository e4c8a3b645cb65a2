"""The options and the messages of every command that reads a recording."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

import click

import ppgfeat
from ppgfeat.cli.shell import LONG, tell

if TYPE_CHECKING:
    from ppgfeat.recording import Recording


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


def read_file(file: Path, fs: float | None, channel: str | None, decimal: str | None) -> "Recording":
    """Read a recording, and say what was read."""
    if file.is_file() and file.stat().st_size > 10 * LONG:
        tell(f"Reading {file} ...")
    recording = ppgfeat.read(file, fs, channel, decimal=decimal)
    tell(f"Read {recording.seconds:.6g} s at {recording.fs:g} Hz from the channel {recording.channel!r}.")
    if len(recording.ppg) > LONG:
        tell("Measuring ...")
    return recording
