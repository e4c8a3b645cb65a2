"""What a channel's name says that it is."""

import re
from collections.abc import Sequence
from enum import Enum, auto
from itertools import takewhile


class Role(Enum):
    """The kinds of column."""

    PPG = auto()
    LIGHT = auto()  # a colour, or another word that usually means a PPG
    ECG = auto()
    ABP = auto()
    TIME = auto()
    COUNTER = auto()
    RATE = auto()  # the sampling rate
    DERIVED = auto()  # a heart rate, a flag or the like; hobby sketches give their waveform such names
    OTHER = auto()  # another sensor
    UNKNOWN = auto()


_WORDS = (  # the first that matches decides
    (Role.RATE, r"^(fs|sr|srate|sfreq|(sampling|sample) ?(rate|freq\w*))( hz)?$"),
    (Role.TIME, r"\b(time ?stamp\w*|date ?time|time|times|timer|elapsed|epoch|unix|utc|date|clock)\b"),
    (Role.TIME, r"\b(zeit\w*|uhrzeit|datum|temps|tiempo|tempo|tijd|czas|время)\b|时间|時間"),
    (Role.TIME, r"^(t|ts)?( ?(s|secs?|seconds?|[mµμun]s|millis\w*|micros\w*|nanos\w*))$|^ts?$"),
    (Role.DERIVED, r"\b(hr|bpm|rate|ibi|rr|spo|quality|sqi|perf|peaks?|label|flag|status|event|marker|trigger)\b"),
    (Role.OTHER, r"\b(ambient|amb|nbp|nibp|resp\w*|acc\w*|gyro?\w*|mag|gsr|eda|temp\w*|emg|eeg|eog|batt\w*)\b"),
    (Role.PPG, r"ppg|pleth|\bbvp\b|\bcardiac\b|blood volume"),
    (Role.ECG, r"\b(ecg|ekg)\b|^(i|ii|iii|mlii|mcl|av[rlf]|v \d)$"),
    (Role.ABP, r"\b(abp|art|arterial|ibp)\b"),
    (Role.LIGHT, r"\b(ir|infra ?red|red|green|blue|led|pulse?|optical)\b|^[rgb]$"),
    (
        Role.COUNTER,
        r"^(n|i|id|no|nr|idx|index|row|count\w*|n ?seq|seq\w*|(sample|frame)s?( (no|nr|number|index|id|count\w*))?)$",
    ),
)
_UNIT = re.compile(
    r"[\[(].*[\])]|'.*'|[mµμun]?(s|sec|v|volts?|a)|(milli|micro|nano)?seconds?|min|a\.?u\.?|n\.?u\.?|adu|adc|lsb|"
    r"counts?|units?|no.?units|mm ?hg|hz|bpm|%|°c|-+|1|",
    re.IGNORECASE,
)


def words_of(name: str) -> str:
    """Spell a name as lower-case words between single spaces: ``RelativeTime_ms`` is ``relative time ms``."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", name[:200])
    return " ".join(re.findall(r"[^\W\d_]+|\d+", spaced.lower()))


def role_of(name: str) -> Role:
    """Classify one name."""
    words = words_of(name)
    return next((role for role, pattern in _WORDS if re.search(pattern, words)), Role.UNKNOWN)


def roles_of(names: Sequence[str]) -> list[Role]:
    """Classify the names of one file.

    A prefix that all share is the device's name, which may say anything. It counts only for a name
    that says nothing else, and only if no name says PPG.
    """
    shared = "".join(
        letters[0] for letters in takewhile(lambda letters: len(set(letters)) == 1, zip(*names, strict=False))
    )
    prefix = re.sub(r"[^\W_]*$", "", shared[:200]) if len(names) > 1 else ""
    roles = [role_of(name[len(prefix) :]) for name in names]
    if Role.PPG in roles:
        return roles
    return [role_of(name) if role is Role.UNKNOWN else role for name, role in zip(names, roles, strict=True)]


def is_unit(cell: str) -> bool:
    """Tell whether a header cell could be a unit."""
    return _UNIT.fullmatch(cell) is not None
