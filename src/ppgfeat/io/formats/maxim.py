"""The logs of Maxim's evaluation kits, such as the MAXM86161's and the MAX86141's."""

import re
from dataclasses import replace

import numpy as np

from ppgfeat.io.columns import interpret
from ppgfeat.io.file import File, Format
from ppgfeat.io.names import Role
from ppgfeat.io.source import Source, as_arrivals

CONFIGURATION = 0x12  # the register with five bits for the rate, and three for the doublings of samples averaged
RATES = (25, 50, 84, 100, 200, 400, 25, 50, 84, 100, 8, 16, 32, 64, 128, 256, 512, 1024, 2048, 4096)  # Hz
SEQUENCE = (0x20, 0x21, 0x22)  # the registers that say what each exposure is, four bits to each
DIRECT_AMBIENT = 0x9  # an exposure with no LED on
SLACK = (0.5, 0.01)  # s, and share of the length, by which the computer's times may miss the sensor's rate
HEADER_LINES = 30
_EXPOSURE = re.compile(r"LEDC(\d)(_PD\d)?", re.IGNORECASE)


def _header(file: File) -> list[list[str]]:
    rows = ([cell for cell in re.split(r'[\s,;|"]+', line[:2000]) if cell] for line in file.lines[:HEADER_LINES])
    return [row for row in rows if row]


def _recognises(file: File) -> bool:
    return any(_EXPOSURE.fullmatch(cell) for row in _header(file) for cell in row)


def _read(file: File) -> Source:
    registers = _registers(file)
    uses = [use for address in SEQUENCE for use in reversed(divmod(registers.get(address, 0), 16))]
    ambient = {number for number, use in enumerate(uses, 1) if use == DIRECT_AMBIENT}
    exposures = {name: int(found[1]) for name in file.table.names if (found := _EXPOSURE.fullmatch(name))}
    roles = {name: Role.AMBIENT if number in ambient else Role.LIGHT for name, number in exposures.items()}
    source = as_arrivals(interpret(file.table, file, roles=roles))
    counts = np.concatenate(
        [channel.samples for channel in source.channels if channel.name in exposures] or [np.zeros(1)]
    )
    if file.decimal is None and np.fmax.reduce(counts) < 1000 and (counts % 1 > 0).any():
        source.notes.append("its counts are not whole, so the mark in them could be for thousands; decimal= settles it")
    code, doublings = divmod(registers.get(CONFIGURATION, 0xFF), 8)
    return _at_rate(source, RATES[code] / 2**doublings) if code < len(RATES) and not file.clock_name else source


def _registers(file: File) -> dict[int, int]:
    """Read the sensor's registers, whose rows of names are followed by their rows of values."""
    rows = _header(file)
    names = [cell for row in rows if "reg0x" in row[0].lower() for cell in row]
    values = [cell for row in rows if re.fullmatch(r"0x[\da-f]+", row[0], re.I) for cell in row]
    pairs = (
        re.fullmatch(r"MAX\w*reg(0x[\da-f]+) (0x[\da-f]+)", " ".join(pair), re.I)
        for pair in zip(names, values, strict=False)
    )
    return {int(pair[1], 16): int(pair[2], 16) for pair in pairs if pair}


def _at_rate(source: Source, fs: float) -> Source:
    """Use the sensor's rate in place of the times, which the computer makes up, unless they show that time was lost."""
    clock = source.channels[0].clock if source.channels else None
    if clock:
        seconds = np.count_nonzero(np.isfinite(clock.seconds)) / fs
        if abs(np.nanmax(clock.seconds) - seconds) > SLACK[0] + SLACK[1] * seconds:
            return source
    channels = [replace(channel, fs=fs, clock=None) for channel in source.channels]
    return replace(source, channels=channels, rate_origin="as its registers state")


MAXIM = Format(
    "Maxim evaluation kit",
    _recognises,
    _read,
    (".csv",),
    "`LEDC1` and on. The registers in its header give the rate, and tell which channel is ambient light",
    text=True,
)
