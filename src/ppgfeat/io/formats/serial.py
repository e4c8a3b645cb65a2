"""What a microcontroller printed to a serial port, as a terminal program saved it."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from ppgfeat.io.columns import interpret
from ppgfeat.io.file import File, Format
from ppgfeat.io.names import OPTICAL, Role, role_of
from ppgfeat.io.source import Source, Table, as_arrivals
from ppgfeat.io.text.cells import is_comment, is_missing, is_number, is_stamp
from ppgfeat.io.text.decoding import to_lines
from ppgfeat.io.text.parsing import read_table

RECEIVED = "time received"  # the name of the terminal's clock
RARE = 0.05  # of the commonest label's count; a rarer one is part of a message
BOOT_LINES = 50  # in which a board's boot noise may stand, in a log of bare numbers
PULSE_SENSOR = {"S": "signal", "B": "BPM", "Q": "IBI"}  # the one-letter labels of its sketch
_TIME = r"\d\d?:\d\d:\d\d(?:[.,:]\d+)?(?: ?[AP]M)?"
_DATE = r"(?:\d{1,4}[-./]\d\d?[-./]\d{1,4}[ T_]|(?:[A-Z][a-z]{2} ){2} ?\d\d? )"
_STAMP = re.compile(
    rf"\[({_DATE}?{_TIME}(?: \d{{4}})?)Z?\]\s*(?:->|[:>])?"  # Tera Term, minicom, CuteCom
    rf"|({_DATE}?{_TIME})\s*(?:->|>|:\s|\s(?=\W*[A-Za-z]\w*\s*[=:]))"  # the Arduino IDE, PlatformIO
)
_NUMBER = r"[-+]?\d+(?:\.\d+|,\d+(?=[;\t ]|$))?(?:[eE][-+]?\d+)?"
_PAIR = re.compile(
    rf"""(?<![\w.])([^\W\d](?:\w|[ ](?=[^\W\d])){{0,30}})(?:\ ?\([^()]{{0,12}}\))?["']?\s*[=:\[]\s*"""
    rf"({_NUMBER}|nan|inf|ovf)(?![\d:x]|\.\d)"
)
_SPACED_PAIR = re.compile(r"([^\W\d]\w*)[ \t]+([-+]?\d+(?:\.\d+)?)[,;]?(?:\s+|$)")
_LETTER_PAIR = re.compile(r"([SBQ])(\d+)")
_BYTES = re.compile(r"b?'(.*?)(?:\\r)?(?:\\n)?'")  # as Python prints what it read from the port
_NOISE = re.compile(r"[\x00-\x08\x0b-\x1f\x7f\ufffd]+")
_BANNER = re.compile(r"\.\.\.|!|\b(initiali[sz]\w*|found|ready|finger|starting|started|boot|rst|connected)\b", re.I)


class _Line(NamedTuple):
    stamp: str
    text: str


def _parted(lines: Sequence[str]) -> list[_Line]:
    """Part each line into the terminal's stamp and the board's text."""
    parted = []
    for raw in lines:
        line = _NOISE.sub("", raw).strip()
        line = line[1:-1] if line.count('"') == 2 and line[0] == line[-1] == '"' else line
        stamp = _STAMP.match(line)
        text = line[stamp.end() :].strip() if stamp else line
        text = found[1] if (found := _BYTES.fullmatch(text)) else text
        if text.strip(",;"):
            parted.append(_Line((stamp[1] or stamp[2]) if stamp else "", text))
    return parted


def _cells(text: str) -> list[str]:
    return re.split(r"\s*[;\t|]\s*" if re.search(r"[;\t|]", text) else r"\s*,\s*|\s+", text.strip(" ,;\t|"))


def _pairs(text: str) -> list[tuple[str, str]]:
    """Return the labelled numbers of a line, and any number before them."""
    if letter := _LETTER_PAIR.fullmatch(text):
        return [(PULSE_SENSOR[letter[1]], letter[2])]
    pairs = _PAIR.findall(text)
    if not pairs and not _SPACED_PAIR.sub("", text):
        pairs = _SPACED_PAIR.findall(text)
        return pairs if any(role_of(label) in OPTICAL for label, _ in pairs) else []
    leading = re.match(r"\d+(\.\d+)?(?=[,;\t ])", text)
    return [("", leading[0]), *pairs] if pairs and leading else pairs


def _is_stamped(lines: Sequence[_Line]) -> bool:
    return 2 * sum(bool(line.stamp) for line in lines) > len(lines)


def _is_labelled(lines: Sequence[_Line]) -> bool:
    """Tell ``IR=5, Red=4`` from a table with such text in one of its columns."""
    later = lines[len(lines) // 2 :][:100]
    pairs = [found for line in later if (found := _pairs(line.text))]
    if 2 * len(pairs) <= len(later):
        return False
    optical = any(role_of(label) in OPTICAL for found in pairs for label, _ in found)
    return optical or not any(map(is_number, re.split(r"\s*[,;\t|]\s*", later[len(later) // 2].text)))


def _chatter(lines: Sequence[str]) -> set[int]:
    """Return the indices of the board's messages among lines of bare numbers; none if it is an orderly table."""
    texts = [_NOISE.sub("", line).strip() for line in lines]
    data = [k for k, text in enumerate(texts) if any(_is_value(cell) for cell in re.split(r"[,;\t|]", text))]
    if not data:
        return set()
    separators = Counter(len(re.findall(r"[,;\t|]", texts[k])) for k in data[:1000]).most_common(1)[0][0]
    header = texts[data[0] - 1] if data[0] else ""
    if (
        not separators
        and role_of(header) is not Role.UNKNOWN
        and len(header.split()) < 3
        and not _BANNER.search(header)
    ):
        return set()  # in a lone column under a name, text stands for a sample
    wordy = {
        k
        for k in set(range(data[-1])) - set(data)
        if re.search(r"[^\W\d_]{2}", texts[k])
        and not (is_missing(texts[k].strip('"')) or texts[k].startswith("#") or is_comment(texts[k]))
        and not 0 < separators <= len(re.findall(r"[,;\t|]", texts[k]))
    }
    inner = {k for k in wordy if k > data[0] and (separators or re.search(r"[ !?:=]|\.$", texts[k]))}
    if len(inner) > len(data):
        return set()
    noisy = any(
        _NOISE.search(line.strip("\x1a")) and "\ufffd" not in line for line in lines[: min(data[0] + 1, BOOT_LINES)]
    )
    banner = {k for k in wordy if k < data[0]}
    booted = noisy or any(_BANNER.search(texts[k]) for k in banner)
    return inner | {k for k in banner if booted and not _is_header(texts[k], separators)} | ({-1} if noisy else set())


def _is_value(cell: str) -> bool:
    words = cell.strip(' "').split()
    return bool(words) and (is_stamp(" ".join(words)) or is_number(words[0]))


def _is_header(text: str, separators: int) -> bool:
    named = not separators and len(text.split()) < 3 and role_of(text) in OPTICAL
    return named and not _BANNER.search(text)


def _recognises(file: File) -> bool:
    lines = _parted(file.lines)
    return bool(lines) and (_is_stamped(lines) or _is_labelled(lines) or bool(_chatter(file.lines)))


def _read(file: File) -> Source:
    raw = to_lines(file.content)
    first = _parted(file.lines)
    if not (_is_stamped(first) or _is_labelled(first)):
        return interpret(_without_chatter(raw, file.decimal), file)
    lines = _parted(raw)
    rows = _labelled_rows(lines) if _is_labelled(first) else _bare_rows(lines, file.decimal)
    if not rows:
        raise ValueError("it is a serial log, but holds no lines of numbers")
    frame = pd.DataFrame(list(rows.values()))
    frame = frame.apply(lambda cells: pd.to_numeric(cells.str.replace(",", "."), errors="coerce"))
    names = [name if isinstance(name, str) else "" for name in frame]
    if _is_stamped(first):
        frame[RECEIVED], names = [lines[k].stamp for k in rows], [*names, RECEIVED]
    banner = [line.text for line in lines[: min(rows)]]
    return as_arrivals(interpret(Table(frame, names, banner), file), RECEIVED)


def _without_chatter(lines: list[str], decimal: str | None) -> Table:
    chatter = _chatter(lines)
    start = next((k for k, line in enumerate(lines) if k not in chatter and _is_value(_cells(line)[0])), 0)
    kept = [
        _NOISE.sub("", line) if k <= max(start, BOOT_LINES) else line
        for k, line in enumerate(lines)
        if k not in chatter and (line.strip() or not {k - 1, k + 1} & chatter)
    ]
    table = read_table("\n".join(kept).encode(), decimal)
    return replace(table, preamble=lines[:start])


def _labelled_rows(lines: Sequence[_Line]) -> dict[int, dict[str | int, str]]:
    """Gather the labelled numbers into rows, by the line on which each begins. A row ends where a label recurs."""
    pairs = [_pairs(line.text) for line in lines]
    counts = Counter(label for found in pairs for label, _ in found)
    common = {label for label, count in counts.items() if count >= RARE * max(counts.values())}
    leading = {label for label in common if role_of(label) in OPTICAL or label == "signal"} or common
    rows: dict[int, dict[str | int, str]] = {}
    row: dict[str | int, str] = {}
    for k, found in enumerate(pairs):
        values: dict[str | int, str] = {label: number for label, number in found if label in common}
        if leading & values.keys() & row.keys() or (not rows and leading & values.keys()):
            row = rows[k] = {}
        row.update(values)
    return rows


def _bare_rows(lines: Sequence[_Line], decimal: str | None) -> dict[int, dict[str | int, str]]:
    """Return the lines that hold the usual count of numbers, and an empty row for each that is garbled."""
    cells = [line.text.split() if decimal == "," and ";" not in line.text else _cells(line.text) for line in lines]
    numeric = {k: row for k, row in enumerate(cells) if is_number(row[0])}
    if not numeric:
        return {}
    width = Counter(len(row) for row in numeric.values()).most_common(1)[0][0]
    first = next(k for k, row in numeric.items() if len(row) == width)
    above = cells[first - 1] if first else []
    is_header = len(above) == width and any(role_of(name) in (*OPTICAL, Role.TIME) for name in above)
    names: Sequence[str | int] = above if is_header else range(width)
    return {
        k: dict(zip(names, row if k in numeric and len(row) == width else ["nan"] * width, strict=True))
        for k, row in enumerate(cells)
        if k >= first
        and (re.match(r"[-+]?\d", row[0]) or is_missing(row[0]))
        and not re.search(r" [^\W\d]{3}", lines[k].text[:8])
    }


SERIAL = Format(
    "serial log",
    _recognises,
    _read,
    (".cap", ".log"),
    "Lines like `[2018-11-29 16:10:53.074] 242`, `12:01:02.345 -> 512`, `IR=51234, Red=40321` or `R[403] IR[512]`. "
    "Banners and messages are skipped",
    text=True,
    listed_if=lambda file: file.suffix == ".cap" or _holds_samples(file),
)


def _holds_samples(file: File) -> bool:
    """Tell a board's log from a program's."""
    lines = _parted(file.lines)
    sampled = [
        all(map(is_number, _cells(line.text))) or any(role_of(label) in OPTICAL for label, _ in _pairs(line.text))
        for line in lines
    ]
    return bool(lines) and bool(np.mean(sampled) > 0.5)
