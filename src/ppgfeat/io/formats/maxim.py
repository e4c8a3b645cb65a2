"""The logs of Maxim's evaluation kits, such as the MAXM86161's and the MAX86141's."""

import re

from ppgfeat.io.columns import interpret
from ppgfeat.io.file import File, Format
from ppgfeat.io.names import Role
from ppgfeat.io.source import Source

SEQUENCE = 0x20  # the first of three registers that say what each exposure is, four bits to each
DIRECT_AMBIENT = 0x9  # an exposure with no LED on
HEADER_LINES = 30
_EXPOSURE = re.compile(r"LEDC(\d)(_PD\d)?", re.IGNORECASE)


def _cells(lines: list[str]) -> list[list[str]]:
    return [[cell for cell in re.split(r'[\s,;|"]+', line) if cell] for line in lines[:HEADER_LINES]]


def _recognises(file: File) -> bool:
    return any(_EXPOSURE.fullmatch(cell) for row in _cells(file.lines) for cell in row)


def _ambient_exposures(file: File) -> set[int]:
    """Read the registers, whose rows of names are followed by their rows of values."""
    rows = [row for row in _cells(file.lines) if row]
    names = [cell for row in rows if "reg0x" in row[0] for cell in row]
    values = [cell for row in rows if re.fullmatch(r"0x[\da-fA-F]+", row[0]) for cell in row]
    ambient = set()
    for name, value in zip(names, values, strict=False):
        if (register := re.fullmatch(r"MAX\w*reg(0x2[012])", name)) and re.fullmatch(r"0x[\da-fA-F]{1,2}", value):
            odd = 2 * (int(register[1], 16) - SEQUENCE) + 1
            high, low = divmod(int(value, 16), 16)
            ambient |= {exposure for exposure, use in ((odd, low), (odd + 1, high)) if use == DIRECT_AMBIENT}
    return ambient


def _read(file: File) -> Source:
    ambient = _ambient_exposures(file)
    exposures = {name: int(found[1]) for name in file.table.names if (found := _EXPOSURE.fullmatch(name))}
    roles = {name: Role.AMBIENT if number in ambient else Role.LIGHT for name, number in exposures.items()}
    return interpret(file.table, file, roles=roles)


MAXIM = Format(
    "Maxim evaluation kit",
    _recognises,
    _read,
    (".csv",),
    "`LEDC1` and on. The registers in its header tell which of them is ambient light",
    text=True,
)
