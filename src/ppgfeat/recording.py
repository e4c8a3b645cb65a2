"""A recording: a PPG, its rate and whatever was recorded with it."""

from dataclasses import dataclass
from datetime import datetime

from ppgfeat._checks import FloatArray


@dataclass(frozen=True, eq=False, repr=False)
class Recording:
    """A PPG on an even grid, with NaN for its gaps.

    Attributes
    ----------
    ppg : ndarray
        The samples as recorded, whichever way up.
    fs : float
        The sampling rate in Hz.
    ecg, abp : ndarray or None
        The electrocardiogram and the arterial pressure (mmHg) on the same grid, where recorded.
    start : datetime or None
        The time of the first sample, where the source gives it.
    channel : str or None
        The source's name for the PPG channel.
    """

    ppg: FloatArray
    fs: float
    ecg: FloatArray | None = None
    abp: FloatArray | None = None
    start: datetime | None = None
    channel: str | None = None

    @property
    def seconds(self) -> float:
        """The length of the recording."""
        return len(self.ppg) / self.fs

    def __repr__(self) -> str:
        signals = ", ".join(name for name in ("ppg", "ecg", "abp") if getattr(self, name) is not None)
        channel = f", channel {self.channel!r}" if self.channel else ""
        return f"<{type(self).__name__}: {self.seconds:g} s of {signals} at {self.fs:g} Hz{channel}>"
