"""The multitaper spectra of many short frames of a pulse wave at once, and the harmonics in them.

This is the estimate of `thomson.multitaper` with equal weights, made quick for its one use: frames
are cut to the band that matters, and the transforms run in single precision.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from ppgfeat._checks import BoolArray, FloatArray, IntArray

NW, TAPERS = 2.0, 3  # a line spreads 0.25 Hz either side in a frame of 8 s
GRID = 32.0  # s to which frames are padded, for frequencies 0.03 Hz apart
RATE = 32.0  # Hz to which faster frames are brought; the third harmonic of 240 bpm is still well inside
UNDERTONE = 0.4  # of the tallest line's amplitude; so tall a line at a half or third of it is the fundamental
SHARP = 10.0  # the F statistic that both lines need, not to be chance peaks of an irregular rhythm


@dataclass(frozen=True, eq=False)
class FrameSpectra:
    """The tapered transforms of detrended frames. Amplitudes and powers are in units of each frame's `scale`."""

    coefficients: np.ndarray  # frames by tapers by frequencies
    scale: FloatArray
    length: int  # samples in a frame
    size: int  # and with its padding
    fs: float

    @classmethod
    def of(cls, frames: FloatArray, fs: float) -> "FrameSpectra":
        """Transform a row of samples per frame."""
        from scipy import fft

        scaled, scale = _levelled(frames)
        if fs > RATE:
            scaled = _resampled(scaled, round(frames.shape[1] * RATE / fs))
            fs *= scaled.shape[1] / frames.shape[1]
        length, size = scaled.shape[1], fft.next_fast_len(round(GRID * fs), real=True)
        return cls(fft.rfft(scaled[:, None] * _tapers(length), size), scale, length, size, fs)

    @property
    def spacing(self) -> float:
        """The Hz between frequencies."""
        return self.fs / self.size

    @cached_property
    def power(self) -> FloatArray:
        """The power at each frequency, counting its negative twin."""
        return _power(self.coefficients, self.size)

    def band_power(self, low: FloatArray | float, high: FloatArray | float) -> FloatArray:
        """Integrate each frame's density between limits in Hz, which may differ from frame to frame."""
        return self._power_below(high) - self._power_below(low)

    @cached_property
    def amplitude(self) -> FloatArray:
        """The amplitude of the best-fitting sinusoid at each frequency."""
        return 2 * abs(self._line)

    def nearest(self, frequency: FloatArray) -> IntArray:
        """Return the indices of frequencies."""
        return np.minimum(np.rint(frequency / self.spacing).astype(np.int64), self.size // 2)

    def fundamental(self, low: float, high: float) -> IntArray:
        """Return the index of the tallest line from `low` to `high` Hz, or of the line whose overtone it is."""
        first, rows = int(np.ceil(low / self.spacing - 1e-9)), np.arange(len(self.scale))
        tallest = first + self.amplitude[:, first : int(high / self.spacing + 1e-9) + 1].argmax(axis=1)
        least, sharp = UNDERTONE * self.amplitude[rows, tallest], self.f_statistic(tallest) > SHARP

        def line_at(share: float) -> tuple[IntArray, BoolArray]:
            near = np.rint(share * tallest).astype(np.int64)[:, None] + [-1, 0, 1]
            line = near[rows, self.amplitude[rows[:, None], near].argmax(axis=1)]
            return line, (line >= first) & (self.amplitude[rows, line] > least) & (self.f_statistic(line) > SHARP)

        (half, at_half), (third, at_third), (_, at_two_thirds) = map(line_at, (1 / 2, 1 / 3, 2 / 3))
        return np.select([sharp & at_half, sharp & at_third & at_two_thirds], [half, third], tallest)

    def frequency_of(self, line: IntArray) -> FloatArray:
        """Place a peak between frequencies by the best-fitting sinusoid, for the density is flat on top of it."""
        around = np.minimum(line[:, None] + [-1, 0, 1], self.size // 2)
        before, at, after = np.take_along_axis(self.amplitude, around, axis=1).T
        return self.spacing * (line + np.nan_to_num((before - after) / (before - 2 * at + after) / 2).clip(-0.5, 0.5))

    def f_statistic(self, line: IntArray) -> FloatArray:
        """Return Thomson's F statistic for a sinusoid at one frequency of each frame."""
        rows = np.arange(len(line))
        explained = self._line[rows, line, None] * _tapers(self.length).sum(axis=1)
        residual = self.coefficients[rows, :, line] - explained
        return (TAPERS - 1) * (abs(explained) ** 2).sum(axis=1) / (abs(residual) ** 2).sum(axis=1)

    def power_without(self, lines: IntArray, top: float) -> FloatArray:
        """Return the power up to `top` Hz that is left when the sinusoids at each row of `lines` are taken out."""
        stride = self.size // self.length  # the padding adds nothing to a sum
        kept = slice(0, min(int(top / self.spacing), self.size // 2) + 1, stride)
        rest, shifted = self.coefficients[..., kept].copy(), _shifted_tapers(self.length, self.size)
        for line in lines.T:
            height = np.take_along_axis(self._line, line[:, None], axis=1)[..., None]
            rest -= height * shifted[self.size - line, :, kept] + height.conj() * shifted[line, :, kept]
        power = _power(rest, self.size)
        return stride * (power.sum(axis=1) - power[:, 0] / 2)

    @cached_property
    def _line(self) -> np.ndarray:
        gains = _tapers(self.length).sum(axis=1)
        parts = (gains[even] / (gains @ gains) * self.coefficients[:, even] for even in range(0, TAPERS, 2))
        return np.asarray(sum(parts))

    @cached_property
    def _running_power(self) -> FloatArray:
        return self.power.cumsum(axis=1, dtype=float)

    def _power_below(self, frequency: FloatArray | float) -> FloatArray:
        rows, position = np.arange(len(self.scale)), np.minimum(frequency, self.fs / 2) / self.spacing
        cell = self.nearest(position * self.spacing)
        return self._running_power[rows, cell] - self.power[rows, cell] * (cell + 0.5 - position)


def _levelled(frames: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Return the frames without their least-squares lines, in single precision, and the scale of each."""
    mean = frames.mean(axis=1, keepdims=True)
    scale = np.ptp(frames, axis=1)
    scaled = np.divide(frames - mean, scale[:, None], out=np.empty(frames.shape, np.float32))
    time = np.linspace(-1, 1, frames.shape[1], dtype=np.float32)
    scaled -= np.einsum("ij,j->i", scaled, time / (time @ time))[:, None] * time
    return scaled, scale


def _resampled(frames: FloatArray, length: int) -> FloatArray:
    """Bring each frame to fewer samples through its transform, keeping its middle in the middle."""
    from scipy import fft

    cycles = np.arange(length // 2 + 1)
    shift = np.exp(1j * np.pi * cycles * (1 / length - 1 / frames.shape[1])).astype(np.complex64)
    return fft.irfft(fft.rfft(frames, norm="forward")[:, : len(cycles)] * shift, length, norm="forward")


def _power(coefficients: np.ndarray, size: int) -> FloatArray:
    return (abs(coefficients) ** 2).sum(axis=1) * (2 / size / TAPERS)


@lru_cache(maxsize=16)
def _tapers(length: int) -> FloatArray:
    from scipy.signal.windows import dpss

    return dpss(length, NW, TAPERS).astype(np.float32)


@lru_cache(maxsize=16)
def _shifted_tapers(length: int, size: int) -> np.ndarray:
    """Return the tapers' transforms, moved down by each number of frequencies: shifts by tapers by frequencies."""
    transforms = np.tile(np.fft.fft(_tapers(length), size), 2).astype(np.complex64)
    return np.lib.stride_tricks.sliding_window_view(transforms, size, axis=1).swapaxes(0, 1)
