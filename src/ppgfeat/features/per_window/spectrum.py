"""Multitaper band powers and harmonics of the raw signal (Maqsood 2021, Thomson 1982).

A heart rate wanders, so harmonics stay sharp for seconds only. Short frames are measured, each at
its own rate, and a window is their mean.
"""

import numpy as np

from ppgfeat._checks import FloatArray
from ppgfeat.features.analysis import shared
from ppgfeat.features.group import HEIGHT, POWER, RATIO, Group, columns_of
from ppgfeat.features.windows import Windows
from ppgfeat.preprocess.conditioning import Conditioned
from ppgfeat.preprocess.filters import detrended
from ppgfeat.spectra.thomson import estimate, spectral_entropy

FRAME = 8.0  # s
SHORTEST = 2.0  # s; one beat at 30 bpm
NW, TAPERS = 2.0, 3  # a line spreads 0.25 Hz either side in a whole frame
GRID = 32.0  # s to which frames are padded, for frequencies 0.03 Hz apart
PULSE_RATES = (0.5, 4.0)  # Hz
BANDS = {"baseline": (0.0, 0.5), "low": (0.5, 2.0), "middle": (2.0, 4.0), "high": (4.0, 10.0)}  # Hz
TOP = 10.0  # Hz; the end of the last band
HARMONICS = (1, 2, 3)

POWERS = (*(f"{band}_band" for band in BANDS), *(f"harmonic{k}" for k in HARMONICS))
MEDIANS = ("dominant_frequency", "harmonic_f_statistic")
MEANS = ("total_power", "spectral_entropy", "reshaped", *(f"harmonic{k}_amplitude" for k in HARMONICS), *POWERS)


def _measure(frames: FloatArray, fs: float) -> FloatArray:
    from scipy.fft import next_fast_len

    frames, nfft = detrended(frames), next_fast_len(round(GRID * fs), real=True)
    spectrum = estimate(frames, fs, NW, TAPERS, nfft, "equal").up_to(TOP + 2 * PULSE_RATES[1])
    freqs, amplitude, rows = spectrum.freqs, spectrum.line_amplitude, np.arange(len(frames))

    def power(low: FloatArray | float, high: FloatArray | float) -> FloatArray:
        return np.where(np.less_equal(high, fs / 2), spectrum.powers(np.asarray(low), np.asarray(high)), np.nan)

    # The density is flat on top of a line, so the best-fitting sinusoid locates it.
    fundamental = np.where((freqs >= PULSE_RATES[0]) & (freqs <= PULSE_RATES[1]), amplitude, 0).argmax(axis=1)
    before, at, after = (amplitude[rows, np.minimum(fundamental + step, len(freqs) - 1)] for step in (-1, 0, 1))
    rate = freqs[1] * (
        fundamental + np.clip(np.nan_to_num((before - after) / (before - 2 * at + after) / 2), -0.5, 0.5)
    )
    lines = np.minimum(np.rint(np.outer(rate / freqs[1], HARMONICS)).astype(np.int64), len(freqs) - 1)
    pulsatile = (freqs >= PULSE_RATES[0]) & (freqs <= TOP)
    values = {
        "dominant_frequency": rate,
        "harmonic_f_statistic": spectrum.f_statistic[rows, fundamental],
        "total_power": power(0, TOP),
        "spectral_entropy": spectral_entropy(spectrum.psd[:, pulsatile]) if fs >= 2 * TOP else rate * np.nan,
        "reshaped": spectrum.without(lines)[:, freqs <= TOP].sum(axis=1) * freqs[1],
        **{f"{band}_band": power(*edges) for band, edges in BANDS.items()},
    }
    for k, line in zip(HARMONICS, lines.T, strict=True):
        values[f"harmonic{k}"] = power((k - 0.5) * rate, (k + 0.5) * rate)
        values[f"harmonic{k}_amplitude"] = np.where(k * rate < fs / 2, amplitude[rows, line], np.nan)
    return np.column_stack([values[name] for name in (*MEDIANS, *MEANS)])


def _summarise(frames: FloatArray) -> FloatArray:
    return np.concatenate([np.median(frames[:, : len(MEDIANS)], axis=0), frames[:, len(MEDIANS) :].mean(axis=0)])


@shared
def _values(windows: Windows) -> dict[str, FloatArray]:
    names, fs = (*MEDIANS, *MEANS), windows.analysis.fs
    rows = np.full((len(names), len(windows)), np.nan)
    if windows.length >= SHORTEST:
        raw = Conditioned(windows.analysis.raw, fs)
        rows = windows.over_frames(raw, FRAME, FRAME, lambda frames: _measure(frames, fs), _summarise, len(names))
    values = dict(zip(names, rows, strict=True))
    for name in (*POWERS, "reshaped"):
        values[f"{name}_power"], values[f"{name}_share"] = values[name], values[name] / values["total_power"]
    return values


def _powers(name: str, where: str) -> list[tuple[str, str, str]]:
    return [(f"{name}_power", POWER, f"Power {where}"), (f"{name}_share", RATIO, f"Share of the total power {where}")]


GROUP = Group(
    "spectrum",
    "window",
    "Maqsood 2021, Thomson 1982",
    columns_of(
        _values,
        (
            "dominant_frequency",
            "Hz",
            f"Frequency of the strongest sinusoid from {PULSE_RATES[0]} to {PULSE_RATES[1]:g} Hz",
        ),
        ("spectral_entropy", RATIO, f"Entropy of the density from {PULSE_RATES[0]} to {TOP:g} Hz, 1 if it is flat"),
        ("total_power", POWER, f"Power up to {TOP:g} Hz"),
        *(
            row
            for band, (low, high) in BANDS.items()
            for row in _powers(f"{band}_band", f"from {low:g} to {high:g} Hz")
        ),
        *(
            row
            for k in HARMONICS
            for row in _powers(f"harmonic{k}", f"from {k - 0.5} to {k + 0.5} times the dominant frequency")
        ),
        *(
            (f"harmonic{k}_amplitude", HEIGHT, f"Amplitude of the sinusoid at {k} times the dominant frequency")
            for k in HARMONICS
        ),
        ("harmonic_f_statistic", RATIO, "Thomson's F statistic for a line at the dominant frequency"),
        ("reshaped_share", RATIO, "Share of the total power that is left without those three sinusoids"),
    ),
)
