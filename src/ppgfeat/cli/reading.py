"""The options and the messages of every command that reads a recording."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

import click

import ppgfeat
from ppgfeat.cli.shell import LONG, tell

if TYPE_CHECKING:
    from ppgfeat.recording import Recording

CLOCK = "ppgfeat.clock"  # the key under which a command's context keeps --clock


def reading_options(command: Callable[..., None]) -> Callable[..., None]:
    """Add the options of every command that measures a recording."""
    polarity = click.option(
        "--polarity", type=click.Choice(["auto", "upright", "inverted"]), default="auto", help="Which way pulses point."
    )
    return file_options(polarity(command))


def file_options(command: Callable[..., None]) -> Callable[..., None]:
    """Add the options that say how a file is read. The command gets all but ``--clock``: see `chosen_clock`."""
    for option in (
        click.option(
            "--clock",
            metavar="NAME",
            default="auto",
            expose_value=False,
            callback=lambda context, _, value: context.meta.update({CLOCK: value}),
            help="The column that holds the times, or 'none' to ignore the file's times and use --fs.",
        ),
        click.option("--decimal", type=click.Choice([".", ","]), help="The decimal mark, where 1,234 leaves it open."),
        click.option("--channel", help="The name of the PPG channel, if the file does not tell."),
        click.option("--fs", type=float, metavar="HZ", help="The sampling rate, if the file does not give it."),
    ):
        command = option(command)
    return command


def chosen_clock() -> str | None:
    """Return the running command's ``--clock``, as `read` takes it."""
    clock = click.get_current_context().meta.get(CLOCK, "auto")
    return None if clock.lower() == "none" else clock


def read_file(file: Path, fs: float | None, channel: str | None, decimal: str | None) -> "Recording":
    """Read a recording, and say what was read."""
    if file.is_file() and file.stat().st_size > 10 * LONG:
        tell(f"Reading {file} ...")
    recording = ppgfeat.read(file, fs, channel, decimal=decimal, clock=chosen_clock())
    tell(f"Read {recording.seconds:.6g} s at {recording.fs:g} Hz from the channel {recording.channel!r}.")
    if len(recording.ppg) > LONG:
        tell("Measuring ...")
    return recording
