"""Energy, Kaiser-Teager energy and entropy over short frames (Monte-Moreno 2011, Mouney 2020)."""

import numpy as np

from ppgfeat._checks import FloatArray
from ppgfeat.features.analysis import shared
from ppgfeat.features.group import RATIO, Group, columns_of
from ppgfeat.features.windows import Windows
from ppgfeat.spectra.thomson import spectral_entropy

FRAME = 2.0  # s; one beat at 30 bpm
HOP = 1.0  # s
BINS = 16  # of 0.5 Hz: the conditioned band, up to 8 Hz

MEASURES = {
    "log_energy": ("log a.u.^2", "(log a.u.^2)^2", "the natural log of the mean square"),
    "teager_energy": ("Hz^2", "Hz^4", "the Kaiser-Teager energy, scaled to a sine's squared frequency"),
    "frame_entropy": (RATIO, RATIO, "the spectral entropy up to 8 Hz"),
}


def _measure(frames: FloatArray, fs: float) -> FloatArray:
    frames = frames - frames.mean(axis=1, keepdims=True)
    energy = (frames**2).mean(axis=1)
    teager = (frames[:, 1:-1] ** 2 - frames[:, :-2] * frames[:, 2:]).mean(axis=1)
    power = abs(np.fft.rfft(frames * np.hanning(frames.shape[1]))[:, 1 : BINS + 1]) ** 2
    return np.column_stack([np.log(energy), teager / energy / 2 * (fs / (2 * np.pi)) ** 2, spectral_entropy(power)])


def _summarise(frames: FloatArray) -> FloatArray:
    variance = frames.var(axis=0, ddof=1) if len(frames) > 1 else np.full(len(MEASURES), np.nan)
    return np.concatenate([frames.mean(axis=0), variance])


@shared
def _values(windows: Windows) -> dict[str, FloatArray]:
    names = [f"{name}_{summary}" for summary in ("mean", "variance") for name in MEASURES]
    if windows.length < FRAME:
        return dict.fromkeys(names, np.full(len(windows), np.nan))
    signal = windows.analysis.pulsatile
    rows = windows.over_frames(signal, FRAME, HOP, lambda frames: _measure(frames, signal.fs), _summarise, len(names))
    return dict(zip(names, rows, strict=True))


GROUP = Group(
    "energy",
    "window",
    "Monte-Moreno 2011, Mouney 2020",
    columns_of(
        _values,
        *(
            (
                f"{name}_{summary}",
                unit,
                f"{summary.capitalize()}, over {FRAME:g} s frames of the filtered signal, of {what}",
            )
            for name, (*units, what) in MEASURES.items()
            for summary, unit in zip(("mean", "variance"), units, strict=True)
        ),
    ),
)
