"""The spellings of a number in a text cell."""

import re
from collections.abc import Sequence

import pandas as pd

MISSING = ("", "nan", "-nan", "na", "n/a", "n.a.", "#n/a", "#nv", "null", "none", "<na>", "nat", "-", "--", "?", ".")
SHEET_ERROR = r"#[A-Z/0]+[!?]"  # such as #DIV/0! and #NAME?
_SPACES = "[ '\u00a0\u202f\u2019]"  # between groups of three digits
_MINUS = "\u2212"
_NUMBER = re.compile(
    rf"[-+{_MINUS}]?((\d[\d.,]*({_SPACES}\d{{3}}[\d.,]*)*|[.,]\d+)(e[-+]?\d+)?|inf(inity)?)", re.I | re.A
)
_STAMP = re.compile(r"[\w ,./-]{0,24}?\d{1,2}:\d\d[\w :.,+-]{0,24}|\d{1,4}[./-]\d{1,2}[./-]\d{1,4}")


def is_missing(cell: str) -> bool:
    """Tell whether a stripped cell stands for no value."""
    return cell.lower() in MISSING


def is_comment(line: str) -> bool:
    """Tell a comment from a line that begins with a spreadsheet's error, such as ``#DIV/0!``."""
    return re.match(rf"\s*(?!#N/A|{SHEET_ERROR})#", line) is not None


def is_number(cell: str) -> bool:
    """Tell whether a stripped cell is a number, with any decimal mark and grouping."""
    return _NUMBER.fullmatch(cell) is not None


def is_stamp(cell: str) -> bool:
    """Tell whether a stripped cell is a date or a time of day."""
    return _STAMP.fullmatch(cell) is not None


def decimal_mark(cells: Sequence[str]) -> str | None:
    """Return the decimal mark that a column's numbers prove, or None if either would do.

    ``1,234`` proves nothing, but ``0,234``, ``1,23`` and ``1.234,5`` do. So does ``998`` beside
    ``1,002``, for a column with three decimals would have written ``998,000``.
    """
    for mark, other in (".,", ",."):
        marked = [cell for cell in cells if mark in cell]
        if any(cell.count(mark) > 1 or 0 <= cell.find(mark) < cell.find(other) for cell in marked):
            return other
    for mark, other in (".,", ",."):
        marked = [cell for cell in cells if mark in cell]
        grouped = re.compile(rf"[-+]?[1-9]\d{{0,2}}[{mark}]\d{{3}}")
        if not all(grouped.fullmatch(cell) for cell in marked):
            return mark
        if marked and any(cell.lstrip("+-").isdigit() and len(cell.lstrip("+-")) == 3 for cell in cells):
            return other
    return None


def to_numbers(cells: pd.Series, mark: str) -> pd.Series:
    """Convert stripped text, giving NaN for anything that is no number with the decimal `mark`."""
    group = "," if mark == "." else r"\."
    grouped = cells.str.fullmatch(rf"[-+{_MINUS}]?\d{{1,3}}(?:(?:{group}|{_SPACES})\d{{3}})+(?:[{mark}]\d*)?")
    plain = cells.mask(grouped, cells.str.replace(f"{group}|{_SPACES}", "", regex=True))
    if mark == ",":
        plain = plain.str.replace(",", ".")
    return pd.to_numeric(plain.str.replace(_MINUS, "-").astype(object), errors="coerce")
