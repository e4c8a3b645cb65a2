"""The sampling rates that a file states, and which signal each belongs to."""

import re
from collections.abc import Mapping, Sequence

from ppgfeat.io.names import OPTICAL, RATE_WORDS, Role, role_of, words_of

_RATE_NAME = re.compile(rf"\b({RATE_WORDS})\b( hz)?|\bfs(?=ppg|ecg|acc)|(?<=ppg|ecg|acc)fs\b")
_SENTENCE = re.compile(
    r"(?P<name>(?:\b[a-z]+[ _.])?(?<![a-z])(?:fs|sampl\w*[ _]?(?:rate|freq\w*)|sampled at)(?:_[a-z]+)?)\b"
    r"[^\w\n]{0,6}(?:hz\W{1,4})?(?P<number>\d+(?:[.,]\d+)?)\s*(?P<kilo>khz)?",
    re.IGNORECASE,
)


def names_a_rate(name: str) -> bool:
    """Tell whether a name, such as ``fs_ppg`` or ``acc.SamplingRate``, is that of a sampling rate."""
    return _RATE_NAME.search(words_of(name)) is not None


def rates_in(lines: Sequence[str]) -> dict[str, float]:
    """Return the rates that lines of text state, by the words before each."""
    rates: dict[str, float] = {}
    for found in _SENTENCE.finditer("\n".join(lines)):
        rate = float(found["number"].replace(",", ".")) * (1000 if found["kilo"] else 1)
        rates.setdefault(found["name"].replace("sampled at", "fs"), rate)
    return rates


def own_rate(signal: str, rates: Mapping[str, float], others: Sequence[str] = ()) -> str | None:
    """Return the name of the rate that belongs to `signal`, and to none of the `others` more than to it.

    The rate that names the signal most fully wins, then a bare one, then one under some heading.
    """
    own_words, own_role = set(words_of(signal).split()), role_of(signal)
    merits = {}
    for name in rates:
        owner = _RATE_NAME.sub("", words_of(name))
        words, role = set(owner.split()), role_of(owner)
        if words <= own_words:
            merits[name] = float(len(words))
        elif role is not Role.UNKNOWN and (role is own_role or {role, own_role} <= set(OPTICAL)):
            merits[name] = len(words & own_words) + 0.5
        elif role is Role.UNKNOWN and not any(words <= set(words_of(other).split()) for other in others):
            merits[name] = -1.0
    return max(merits, key=merits.__getitem__, default=None)
