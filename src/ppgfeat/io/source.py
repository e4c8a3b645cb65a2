"""What a format's reader hands on: named channels, and whatever the file says about time."""

from dataclasses import dataclass, field
from datetime import datetime

import pandas as pd

from ppgfeat._checks import FloatArray

MOST_SAMPLES = 1_000_000_000  # in all channels of a file: 8 GB, or a week of 13 channels at 125 Hz


@dataclass(frozen=True)
class Table:
    """Columns, which are numeric where they can be, and the text above them."""

    frame: pd.DataFrame
    names: list[str]  # empty where the file gives none
    preamble: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Channel:
    """One signal of a file."""

    name: str
    samples: FloatArray
    fs: float | None = None  # as the file states it


@dataclass(frozen=True)
class Clock:
    """The time of each row, in seconds from the first."""

    seconds: FloatArray
    start: datetime | None = None


@dataclass(frozen=True)
class Source:
    """The contents of a file."""

    channels: list[Channel]
    start: datetime | None = None
    clock: Clock | None = None
    counter: FloatArray | None = None  # the number of each row, which shows lost rows but no rate
    notes: list[str] = field(default_factory=list)  # doubts, to be issued as one warning


def check_size(samples: float) -> None:
    """Refuse a file that declares more samples than memory would hold, before any is loaded."""
    if samples > MOST_SAMPLES:
        raise ValueError(f"it declares {samples:,.0f} samples, and the limit is {MOST_SAMPLES:,}")
