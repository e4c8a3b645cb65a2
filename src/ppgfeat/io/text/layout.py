"""Working out how a text table is laid out, from its first lines."""

import csv
import math
import re
from collections import Counter
from dataclasses import dataclass
from itertools import pairwise

from ppgfeat.io.names import Role, is_unit, role_of, with_unit
from ppgfeat.io.text.cells import SHEET_ERROR, is_comment, is_missing, is_number, is_stamp

BODY = 400  # the last of the first lines, from which the columns' kinds are taken
BLANKS = " "  # as a separator: any run of spaces and tabs
NO_SEPARATOR = "\x1f"

Row = list[str]


@dataclass(frozen=True)
class Layout:
    """Where the data begin, and how they are written."""

    separator: str
    first: int  # the first line of data
    names: list[str]  # one per column; empty where the file gives none
    body: list[Row]  # some rows of data


def split(line: str, separator: str) -> Row:
    """Split one line into stripped cells."""
    if separator == BLANKS:
        line = line.strip().replace("\t", " ")
    if '"' not in line:
        return line.split() if separator == BLANKS else [cell.strip() for cell in line.split(separator)]
    return [cell.strip() for cell in next(csv.reader([line.strip("\r")], delimiter=separator, skipinitialspace=True))]


def find_separator(lines: list[str], decimal: str | None) -> str:
    """Choose the first separator that most lines hold. Those that can be part of a value come last."""
    body = [line for line in lines if line.strip() and not is_comment(line)][-BODY:]
    bare = [re.sub(r'"[^"]*"', "0", line).strip(" \r") for line in body[len(body) // 2 :]]

    def usual(pattern: str) -> bool:
        return 2 * sum(re.search(pattern, line) is not None for line in bare) > len(bare)

    def parts_values(separator: str) -> bool:  # rather than standing inside a cell of text
        cells = (cell.strip() for line in bare[:20] if separator in line for cell in line.split(separator))
        return not usual(",") or any(map(_is_value, cells))

    for separator in "\t;|":
        if usual(re.escape(separator)) and parts_values(separator):
            return separator
    spaced = usual(r"[^,\s] +[^,\s]") and not usual(r"\d:\d")
    if usual(",") and decimal != "," and not (spaced and not usual(r", |,[^\s]*,|[A-Za-z]{2}")):
        return NO_SEPARATOR if decimal is None and _commas_are_decimal(lines, bare) else ","
    return BLANKS if spaced else NO_SEPARATOR


def _commas_are_decimal(lines: list[str], body: list[str]) -> bool:
    """Tell one column of ``512,25`` from two columns of whole numbers."""
    numbers = [line for line in body if not is_missing(line)]
    if not all(re.fullmatch(r"[-+]?\d+(,\d+([eE][-+]?\d+|\.\d+)?)?", line) for line in numbers):
        return False
    titles = [line for line in lines[:BODY] if re.search(r"[^\W\d_]{2}|^[^\W\d]", line)]
    fractions = [line.partition(",")[2] for line in numbers if "," in line]
    if titles and "," in titles[-1].strip(", \r"):
        return False
    if any(re.match(r"0\d", fraction) for fraction in fractions):
        return True
    if any("." in fraction for fraction in fractions):
        return False
    wholes = [int(line.partition(",")[0]) for line in numbers]
    counting = all(a < b for a, b in pairwise(wholes))
    if not counting and all(len(fraction) == 1 for fraction in fractions) and len(set(fractions)) > 2:
        if titles:
            return True
        raise ValueError(f"{numbers[0]!r} could be one number or two columns; pass decimal=',' or decimal='.'")
    return not counting and bool(titles) and role_of(titles[-1]) is not Role.UNKNOWN


def find_layout(lines: list[str], separator: str) -> Layout:
    """Find the first line of data, and the names above it."""
    rows = [[] if is_comment(line) else split(line, separator) for line in lines]
    filled = [row for row in rows if any(_is_value(cell) for cell in row)][-BODY:]
    body = filled[len(filled) // 2 :]
    if not body:
        raise ValueError("it holds no rows of numbers")
    width = Counter(len(row) for row in body).most_common(1)[0][0]
    valued = [k for k in range(width) if 2 * sum(_is_value(_cell(row, k)) for row in body) > len(body)]
    valued = valued or list(range(width))

    def is_data(row: Row) -> bool:
        cells = [_cell(row, k) for k in valued]
        values = sum(map(_is_value, cells))
        blank = cells == [""] or all(cell.strip("-") for cell in cells)  # dashes alone are units or a rule
        return (values > 0 or blank) and all(_is_value(cell) or is_missing(cell) for cell in cells)

    written = [i for i, row in enumerate(rows) if any(row) or lines[i].strip() == '""']
    data = [is_data(rows[i]) for i in written]
    first = next((i for k, i in enumerate(written) if data[k] and _begins(rows[i], width, data[k : k + 3])), None)
    if first is None:
        raise ValueError("it holds no rows of numbers")
    if width > 1 and _numbered(rows[first]):
        first += 1
    elif first and _is_mostly_values(split(lines[first - 1], separator), valued):
        first -= 1
    above = {i: split(line.lstrip("#% "), separator) for i, line in enumerate(lines[:first]) if "{" not in line}
    header, names = _names({i: row for i, row in above.items() if any(row)}, valued)
    # Under the header, a row with a spoilt cell is data all the same: skipping it would shift every sample.
    first = min([i for i in written if header < i < first and _is_spoilt(rows[i], width)], default=first)
    is_title = width == 1 and bool(names) and " " in names[0] and role_of(names[0]) is Role.UNKNOWN
    if len(names) == width and all(names) and Role.TIME not in map(role_of, names) and not is_title:
        while first - 1 > header and rows[first - 1] == [""] * width:  # with no clock, an empty row keeps its place
            first -= 1
    if names and sum(any(map(is_number, row[len(names) :])) for row in body) > len(body) / 2 and separator == ",":
        raise ValueError(
            f"its header names {len(names)} columns but its rows have {width}; if commas are both its "
            "separator and its decimal mark, save it with semicolons"
        )
    names += [""] * (width - len(names))
    return Layout(separator, first, names, [row for row in rows[first:] if any(row)])


def _begins(row: Row, width: int, data: list[bool]) -> bool:
    """Tell a first row of data from a lone number or date in a title."""
    return all(data) or (sum(data) == 2 and len(row) >= width > 1 and all(row[:width]))


def _cell(row: Row, k: int) -> str:
    return row[k] if k < len(row) else ""


def _is_value(cell: str) -> bool:
    return is_number(cell) or is_stamp(cell)


def _numbered(row: Row) -> bool:
    """Recognise a header that only numbers the columns: from 0 as pandas does, or from 1."""
    cells = row[1:] if row[0] == "" else row
    return any(cells == [str(first + k) for k in range(len(cells))] for first in ((0, 1) if len(cells) > 2 else (0,)))


def _is_mostly_values(row: Row, valued: list[int]) -> bool:
    """Tell a first row with a spoilt cell from a header that names its channels by number."""
    cells = [_cell(row, k) for k in valued]
    values = sum(_is_value(cell) or re.fullmatch(rf"{SHEET_ERROR}|\d+", cell) is not None for cell in cells)
    return 2 * values > len(cells) and all(re.match(rf"{SHEET_ERROR}|.*\d", cell) for cell in cells)


def _is_spoilt(row: Row, width: int) -> bool:
    return (
        len(row) >= width
        and not all(map(is_unit, row))
        and any(re.match(r"#|(?![^\W\d][\w ]*[:=]).*\d", cell) for cell in row)
    )


def _all_known(row: Row) -> bool:
    return len(row) > 1 and all(role_of(cell) is not Role.UNKNOWN and len(cell.split()) < 3 for cell in row)


def _names(above: dict[int, Row], valued: list[int]) -> tuple[float, list[str]]:
    """Pick the line that names the columns best, and take units from any line under it."""
    fewest = max(len(valued) - 1, min(len(valued), 2))
    full = [i for i, row in above.items() if sum(bool(_cell(row, k)) for k in valued) >= fewest]
    full = full or [i for i in list(above)[-1:] if len(above[i]) > max(valued) or _all_known(above[i])]
    if not full:
        return math.inf, []

    def merit(i: int) -> tuple[bool, bool, int, int]:
        known = sum(role_of(cell) is not Role.UNKNOWN and len(cell.split()) < 5 for cell in set(above[i]))
        return not any(map(_is_value, above[i])), not all(map(is_unit, above[i])), known, i

    header, last = max(full[-4:], key=merit), above[max(above)]
    units = last if max(above) != header and 2 * sum(map(is_unit, last)) >= len(last) else []
    return header, [with_unit(name, _cell(units, k).strip("[]()")) for k, name in enumerate(above[header])]
