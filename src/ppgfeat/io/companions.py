"""The ECG, the arterial pressure and the accelerometer that were recorded with a PPG."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

from ppgfeat._checks import FloatArray
from ppgfeat.beats.detection import LOWEST_RATE
from ppgfeat.io.channels import having, waveforms
from ppgfeat.io.names import Role, words_of
from ppgfeat.io.source import Channel
from ppgfeat.preprocess.gaps import unbroken_runs

BEST_LEAD = re.compile(r"\b(ii|mlii|leadii|(ml|lead) 2)\b")  # it shows the tallest R waves
CHANGE_OVER = (60.0, 0.1)  # a lead missing for this many seconds, or this share of all, was changed and not just lost
MMHG = {  # in each unit of pressure
    r"\bk ?pa\b": 7.500617,
    r"\bcm ?h 2 o\b": 0.735559,
    r"\b(h ?pa|mbar)\b": 0.7500617,
    r"\bpa\b": 0.007500617,
    r"\bpsi\b": 51.71493,
}
UNCALIBRATED = re.compile(r"\b(m ?v|v|volts?|adu|nu)\b")
ARTERIAL = (20.0, 250.0)  # mmHg, between which the median of an arterial pressure lies
AXIS = re.compile(r"(?:\b|(?<=\bacc)|(?<=\baccel)|(?<=^a))[xyz]\b|\b\d$")


@dataclass
class Companions:
    """Finds the companions among `channels`, and keeps account of what it used and changed."""

    channels: Sequence[Channel]
    fs: float
    on_grid: Callable[[Channel], FloatArray | None]
    used: list[Channel] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)

    def ecg(self) -> FloatArray | None:
        """Return the best lead, continued by others where the record changes lead."""
        leads = sorted(self._waveforms(Role.ECG), key=lambda lead: not BEST_LEAD.search(words_of(lead.name)))
        ecg = self._whole(leads, self._placed)
        if ecg is not None and (own := max(lead.fs or 0 for lead in leads)) > 1.01 * self.fs:
            self.remarks.append(f"the ECG is filtered from {own:g} Hz down to the PPG's rate, which blunts its waves")
        return ecg

    def abp(self) -> FloatArray | None:
        """Return the arterial pressure in mmHg, continued by another line where the record changes its name."""
        return self._whole(self._waveforms(Role.ABP), self._in_mmhg)

    def acc(self) -> FloatArray | None:
        """Return the first accelerometer that has three axes."""
        sensors: dict[str, dict[str, Channel]] = {}
        for channel in having(self.channels, Role.ACC):
            words = words_of(channel.name)
            axis = AXIS.search(words)
            sensors.setdefault(AXIS.sub("", words).strip(), {}).setdefault(axis[0] if axis else "1", channel)
        for axes in (axes for axes in sensors.values() if len(axes) == 3):
            channels = [axes[axis] for axis in sorted(axes)]
            columns = [column for channel in channels if (column := self._placed(channel)) is not None]
            if len(columns) == 3:
                self.used += channels
                return np.column_stack(columns)
        return None

    def _waveforms(self, role: Role) -> list[Channel]:
        """Return the channels of a role that are fast enough to be no trend; flat ones only for want of others."""
        fast = [channel for channel in having(self.channels, role) if (channel.fs or np.inf) >= LOWEST_RATE]
        return fast if len(fast) < 2 else [channel for channel in fast if waveforms([channel])] or fast

    def _placed(self, channel: Channel) -> FloatArray | None:
        samples = self.on_grid(channel)
        if samples is None:
            self.remarks.append(f"{channel.name!r} cannot be aligned with the PPG, and is left out")
        return samples

    def _in_mmhg(self, channel: Channel) -> FloatArray | None:
        samples, unit = self._placed(channel), words_of(channel.unit or channel.name)
        if samples is None or not np.isfinite(samples).any():
            return samples
        if factor := next((factor for words, factor in MMHG.items() if re.search(words, unit)), None):
            self.remarks.append(f"{channel.name!r} is converted to mmHg")
            return samples * factor
        if UNCALIBRATED.search(unit) and not ARTERIAL[0] < np.nanmedian(samples) < ARTERIAL[1]:
            self.remarks.append(f"{channel.name!r} is in no unit of pressure, and is left out")
            return None
        return samples

    def _whole(self, channels: list[Channel], read: Callable[[Channel], FloatArray | None]) -> FloatArray | None:
        """Take the first channel, and fill its long gaps from the next."""
        whole = None
        for channel in channels:
            absent = None if whole is None else self._long_gaps(whole)
            if absent is not None and not absent.any():
                break
            samples = read(channel)
            if samples is not None and (absent is None or np.isfinite(samples[absent]).any()):
                whole = samples if whole is None or absent is None else np.where(absent, samples, whole)
                self.used.append(channel)
        return whole

    def _long_gaps(self, samples: FloatArray) -> np.ndarray:
        starts, stops = unbroken_runs(samples)
        absent, shortest = np.zeros(len(samples), bool), min(CHANGE_OVER[0] * self.fs, CHANGE_OVER[1] * len(samples))
        for first, stop in zip([0, *stops], [*starts, len(samples)], strict=True):
            absent[first:stop] = stop - first >= shortest
        return absent
