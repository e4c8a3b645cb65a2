"""The pulse logs of Siemens MRI scanners: the monitoring unit's ``.puls``, and ``_PULS.log`` in tics."""

import re

import numpy as np

from ppgfeat.io.file import File, Format
from ppgfeat.io.names import Role
from ppgfeat.io.source import Channel, Clock, Source
from ppgfeat.io.text.decoding import to_lines
from ppgfeat.io.time.clocks import DAY, USUAL_RATES

FIRST_CODE = 5000  # samples have 12 bits; from here on, numbers mark triggers and the like
RATES = (50.0, 100.0, 200.0, 400.0, 500.0)  # Hz at which the units sample
ROUNDING = 0.005  # relative; the footer's times are those of the log, which begins and ends between samples
TIC = 2.5e-3  # s
_OPENING = re.compile(r"\s*[1-9]( +\d{1,3}){3}( +\d|\s*$)")
_SETTINGS = re.compile(r"\s*(\d+\s+){4}(\d+\s+(?=5002\b))?")  # the numbers before the samples; a fifth only before text
_TEXT = re.compile(r"\b5002\b(.*?)(?:\b6002\b|\Z)", re.DOTALL)
_END = re.compile(r"\b5003\b|^ECG +Freq", re.MULTILINE)
_ROW = re.compile(r"^[ \t]*(\d+)[ \t]+(?:([A-Z]\w*)[ \t]+)?(\d+)\b", re.MULTILINE)


def _is_puls(file: File) -> bool:
    if not (file.lines and _OPENING.match(file.lines[0])):
        return False
    marked = re.match(r"[\d ]{0,40} 5002 +[A-Za-z]", file.lines[0]) is not None
    return marked or file.suffix == ".puls" or any("MDHTime" in line for line in to_lines(file.content)[-30:])


def _read_puls(file: File) -> Source:
    text = "\n".join(to_lines(file.content))
    remarks = " ".join(_TEXT.findall(text))
    other = re.search(r"(?:LOGVERSION_|Logging )(RESP|ECG|EXT)", remarks) or re.match(r"\.(resp|ecg|ext)", file.suffix)
    if other:
        raise ValueError(f"it is a Siemens {other[1].upper()} log; pass the .puls file beside it")
    words = _END.split(_TEXT.sub(" ", _SETTINGS.sub("", text, count=1)), maxsplit=1)[0].split()
    numbers = np.array([word for word in words if word.isascii() and word.isdigit()], float)
    samples = numbers[numbers < FIRST_CODE]
    fs, origin, notes = _rate(text, len(samples))
    return Source([Channel("PULS", samples, Role.PPG, fs)], notes=notes, rate_origin=origin)


def _rate(text: str, samples: int) -> tuple[float | None, str, list[str]]:
    """Return the rate that the log states or that its footer implies, where it is from, and any doubt."""
    if stated := re.search(r"PULS_SAMPLES_PER_SECOND *= *(\d+)", text):
        return float(stated[1]), "as the file states", []
    times = re.search(r"LogStartMDHTime:\s*(\d+)\s+LogStopMDHTime:\s*(\d+)", text)
    seconds = (int(times[2]) - int(times[1])) / 1000 % DAY if times else 0  # they count from midnight
    fs = samples / seconds if seconds else 0
    if not USUAL_RATES[0] <= fs <= USUAL_RATES[1]:
        return None, "", []
    nearest = min(RATES, key=lambda rate: abs(fs / rate - 1))
    misfit = abs(fs / nearest - 1)
    doubt = f"its footer gives {fs:.4g} Hz, which is no scanner's rate, so samples may be missing"
    return nearest if misfit < ROUNDING + 2 / samples else fs, "from its footer's times", [doubt] * (misfit > 0.02)


def _is_tics(file: File) -> bool:
    heading = r"\s*(ACQ_TIME_TICS\s+CHANNEL\s|Time_tics\s+[A-Z]|LogDataType\s*=)"
    return any(re.match(heading, line) for line in file.lines[:20])


def _names_pulse(file: File) -> bool:
    return _is_tics(file) and any(re.search(r"\bPULS\b", line) for line in file.lines[:20])


def _read_tics(file: File) -> Source:
    text = "\n".join(to_lines(file.content))
    unlabelled = re.search(r"Time_tics\s+PULS", text[:2000]) is not None  # an older layout
    rows = [(tic, value) for tic, label, value in _ROW.findall(text) if label == "PULS" or (unlabelled and not label)]
    if len(rows) < 3:
        raise ValueError("it is a Siemens log without pulse samples; pass the _PULS.log beside it")
    tics, samples = np.array(rows, float).T
    tics = np.unwrap(tics, period=round(DAY / TIC))
    step = np.median(np.diff(tics))
    if not step >= 1:
        raise ValueError("its tics do not advance")
    slots, first = np.unique((tics - tics[0]) // step, return_index=True)  # now and then they shift by one tic
    clock = Clock("ACQ_TIME_TICS", slots * step * TIC, "tics of 2.5 ms")
    return Source([Channel("PULS", samples[first], Role.PPG, 1 / (step * TIC), clock=clock)])


PULS = Format(
    "Siemens .puls",
    _is_puls,
    _read_puls,
    (".puls",),
    "Trigger marks and text are removed. The rate is the stated one, or else that of the footer's times",
    text=True,
)
TICS = Format(
    "Siemens _PULS.log",
    _is_tics,
    _read_tics,
    (".log",),
    "Timed in tics of 2.5 ms. A sample that the scanner skipped is a gap",
    text=True,
    listed_if=_names_pulse,
)
