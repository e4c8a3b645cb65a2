"""The grammar of a serial log's lines: a terminal's stamp, then labelled numbers, bare numbers or a message."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from ppgfeat.io.names import OPTICAL, role_of
from ppgfeat.io.text.cells import is_missing, is_number, is_stamp

PULSE_SENSOR = {"S": "signal", "B": "BPM", "Q": "IBI"}  # the one-letter labels of its sketch
SHAPING = 1000  # lines from which the usual shape of a row is taken

_TIME = r"\d\d?:\d\d:\d\d(?:[.,:]\d+)?(?: ?[AP]M|Z|[+-]\d\d:?\d\d)?"
_DATE = r"(?:\d{1,4}[-./]\d\d?[-./]\d{1,4}[ T_]|(?:[A-Z][a-z]{2} ){2} ?\d\d? )"
_DAY = r"(?:[A-Z][a-z]{2} +\d\d? |\d\d-\d\d )"  # without a year it is no date, and is passed over
_LEVEL = r"(?:-\s|<[a-z]+>|\[[A-Za-z]+\]|(?:INFO|DEBUG)\b:?)"  # what a logger puts between its stamp and the text
_STAMPS = (
    rf"\[(?:{_DAY}|\d )?({_DATE}?{_TIME}(?: \d{{4}})?)(?:,\d{{3}})?\]\s*(?:->|[:>])?",  # Tera Term, minicom, Zephyr
    rf"{_DAY}?({_DATE}?{_TIME})\s*(?:->|>|:\s|\s(?={_LEVEL}))",  # Arduino's IDE, PlatformIO, Python's logging
    rf"{_DAY}?({_DATE}?{_TIME})[\s,;](?=[\w <>]{{0,40}}?\W*[A-Za-z]\w*\s*[=:])",  # before a label
    rf"{_DAY}?({_DATE}?{_TIME}) +(?=-?\d[-\d. ]*$)",  # before numbers
    r"\[ *(\d+(?:\.\d+)?)(?: ?m?s| [\d.]+)?\](?=\s*\w)",  # a count of seconds or milliseconds
    r"[IWD] \((\d+)\) ",  # ESP-IDF
)
_STAMP = re.compile(rf"(?:{'|'.join(_STAMPS)})(?:\s*{_LEVEL})*")
_LABEL = r"[^\W\d](?:\w| (?=[^\W\d])){0,30}"
_UNIT = r"(?: ?\([^()]{0,12}\))?"
_NUMBER = r"[-+]?\d+(?:\.\d+|,\d+(?=[;\t ]|$))?(?:[eE][-+]?\d+)?|nan|inf|ovf"
_PAIR = re.compile(rf"""(?<![\w.])({_LABEL}){_UNIT}["']?\s*[=:\[]\s*({_NUMBER})(?![\d:x]|\.\d)""")
_SPACED_PAIR = re.compile(r"\b([^\W\d]\w{0,30})[ \t]+([-+]?\d+(?:\.\d+)?)[,;]?(?:\s+|$)")
_LETTER_PAIR = re.compile(r"([SBQ])(\d+)")
_FRAMED = re.compile(r"b'(.*?)(?:\\r)?(?:\\n)?'|[(<$]([-\d., ]+)[)>;]")  # Python's bytes and tuples; plotters' frames
_SHOWN_LINE_END = re.compile(r"[␍␊]|<\\[rn]>")  # as CuteCom and HTerm write them
_NOISE = r"[^\t -~°µ\u00a0\u202f\u2212]"
_GARBLED = re.compile(rf"(?<![\d.])[-\d.]{{1,20}}{_NOISE}(?:[\d.]|{_NOISE})*")
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x19\x1b-\x1f\x7f]")
_SEPARATOR = re.compile(r"[,;\t|]")
_BANNER = re.compile(
    r"\.\.\.|!|\b(initiali[sz]\w*|found|ready|place your|starting|boot|rst|entry 0x\w+|connected)\b", re.I
)


class Line(NamedTuple):
    """A line of a log."""

    text: str  # as the board printed it
    stamp: str  # the terminal's or the logger's, if any
    wrapped: bool  # in a stamp or in some other notation


def without_controls(text: str) -> str:
    """Remove the control characters, which a port gives off as it opens."""
    return _CONTROL.sub("", text)


def parted(lines: Sequence[str]) -> list[Line]:
    """Take off what the terminal put around each line, and drop the empty ones. A garbled number becomes NaN."""
    result = []
    for raw in lines:
        line, shown_ends = _SHOWN_LINE_END.subn("", raw.replace("\x00", "").rstrip("\x1a"))
        line = without_controls(_GARBLED.sub("nan", line)).strip()
        line = line[1:-1] if line.count('"') == 2 and line[0] == line[-1] == '"' else line
        stamp = _STAMP.match(line)
        text = line[stamp.end() :].strip() if stamp else line
        framed = _FRAMED.fullmatch(text)
        text = _captured(framed) if framed else text
        if text.strip(",;\t| "):
            result.append(Line(text, _captured(stamp) if stamp else "", bool(stamp or framed or shown_ends)))
    return result


def _captured(found: re.Match[str]) -> str:
    """Return the one group that took part in a match."""
    return next(filter(None, found.groups()), "")


def cells_of(text: str, decimal: str | None = None) -> list[str]:
    """Split a line of bare numbers. Beside semicolons or tabs, a comma marks decimals."""
    separator = r"\s*[;\t|]\s*" if re.search(r"[;\t|]", text) else r"\s+" if decimal == "," else r"\s*,\s*|\s+"
    return re.split(separator, text.strip(" ,;\t|"))


def pairs_of(text: str) -> list[tuple[str, str]]:
    """Return the labelled numbers of a line. A number before them has an empty label."""
    if letter := _LETTER_PAIR.fullmatch(text):
        return [(PULSE_SENSOR[letter[1]], letter[2])]
    if pairs := _PAIR.findall(text):
        leading = re.match(r"\d+(\.\d+)?(?=[,;\t ])", text)
        return [("", leading[0]), *pairs] if leading else pairs
    pairs = [] if _SPACED_PAIR.sub("", text) else _SPACED_PAIR.findall(text)
    return pairs if names_light(pairs) else []


def names_light(pairs: Sequence[tuple[str, str]]) -> bool:
    """Tell whether any label is that of an optical channel."""
    return any(role_of(label) in OPTICAL for label, _ in pairs)


def chatter(lines: Sequence[str]) -> set[int] | None:
    """Return the indices of a board's messages among lines of bare numbers; None if they are an orderly table.

    In a table, text in place of a number stands for a sample, and must not be skipped.
    """
    texts = [without_controls(line).strip() for line in lines]
    data = [k for k, text in enumerate(texts) if re.match(r'"?[-+]?\.?\d', text)]
    if len(data) < 3 or any(texts[k].count('"') % 2 for k in data[:SHAPING]):
        return None
    if data[0] and _names_lone_column(lines[data[0] - 1], texts[data[-1]]):
        return None
    messages = _messages(texts[: data[-1]], [texts[k] for k in data[:SHAPING]])
    banner = {k for k in messages if k < data[0]}
    booted = any(_CONTROL.search(line) for line in lines[: data[0] + 2]) or any(
        _BANNER.search(texts[k]) for k in banner
    )
    if len(messages) > len(data) + len(banner) or not (booted or messages - banner):
        return None
    return messages if booted else messages - banner


def _names_lone_column(header: str, row: str) -> bool:
    is_name = re.fullmatch(r'"?[^\W\d][\w()\[\]/]*( [\w()\[\]/]+)?"?[ ,;]*', header) and not _BANNER.search(header)
    return bool(is_name) and is_number(row.strip('",;'))


def _messages(texts: Sequence[str], data: Sequence[str]) -> set[int]:
    """Return the indices of the lines of words that do not have the shape of the `data`."""
    separated = 2 * sum(_SEPARATOR.search(text) is not None for text in data) > len(data)

    def shape(text: str) -> tuple[int, int]:
        cells = [cell.strip(' "') for cell in (_SEPARATOR.split(text) if separated else text.split())]
        return len(cells), sum(is_number(cell) or is_stamp(cell) or is_missing(cell) for cell in cells)

    width, values = Counter(map(shape, data)).most_common(1)[0][0]

    def is_message(text: str) -> bool:
        if not re.match(r"[^#\d]*[^\W\d_]{2}", text) or is_missing(text.strip('"')):
            return False
        cells, own = shape(text)
        if separated:
            return cells < width and not own
        if width == cells == 1:
            return re.search(r"[!?:=]|\.$", text) is not None
        return cells != width or (own < values and not any(role_of(word) in OPTICAL for word in text.split()))

    return {k for k, text in enumerate(texts) if is_message(text)}
