"""Variability in 5 min windows: beside NeuroKit2 on the ECG's intervals, and from the PPG against the ECG."""

import numpy as np
import pandas as pd
from scipy import interpolate, signal

import ppgfeat
from benchmarks import peers
from benchmarks.matching import inside
from benchmarks.printing import data_folder, show
from benchmarks.recordings import labelled

WINDOW = 300  # s
MEASURES = {"sdnn": 1e3, "rmssd": 1e3, "lf_power": 1e6, "hf_power": 1e6}  # and the factor to ms or ms^2
BANDS = ((0.04, 0.15), (0.15, 0.4))  # Hz
REFERENCES = {"SDNN": 0, "RMSSD": 1, "LF, Welch": 2, "HF, Welch": 3, "LF, Lomb": 2, "HF, Lomb": 3}  # and which measure
ECTOPIC = 0.2  # of the median interval; a larger departure is taken for an ectopic beat
SPOILT = 0.1  # of the beats
NEUROKIT = {  # our column: its name there, and the factor from our unit to its
    **{"mean_nn": ("MeanNN", 1e3), "median_nn": ("MedianNN", 1e3), "sdnn": ("SDNN", 1e3), "rmssd": ("RMSSD", 1e3)},
    **{"sdsd": ("SDSD", 1e3), "iqr_nn": ("IQRNN", 1e3), "mad_nn": ("MadNN", 1e3), "cvnn": ("CVNN", 1)},
    **{"cvsd": ("CVSD", 1), "pnn50": ("pNN50", 1), "pnn20": ("pNN20", 1), "triangular_index": ("HTI", 1)},
    **{"tinn": ("TINN", 1e3), "sd1": ("SD1", 1e3), "sd2": ("SD2", 1e3), "sd1_over_sd2": ("SD1SD2", 1)},
    **{"ellipse_area": ("S", 1e6), "csi": ("CSI", 1), "cvi": ("CVI", 1), "sample_entropy": ("SampEn", 1)},
    **{"dfa_alpha1": ("DFA_alpha1", 1), "dfa_alpha2": ("DFA_alpha2", 1), "vlf_power": ("VLF", 1e6)},
    **{"lf_power": ("LF", 1e6), "hf_power": ("HF", 1e6), "total_power": ("TP", 1e6), "lf_over_hf": ("LFHF", 1)},
    **{"lf_normalized": ("LFn", 0.01), "hf_normalized": ("HFn", 0.01)},
}


def windows(data, name):
    """Yield the PPG, its rate and the ECG's beats, for each window in which those can all be trusted."""
    for record in labelled(data, name):
        ppg, fs = record.signals["ppg"], record.fs
        free = 0
        for start in record.spans[:, 0]:
            if start >= free and inside(start + np.arange(1, WINDOW, 2), record.spans).all():
                free = start + WINDOW
                beats = record.beats[(record.beats >= start) & (record.beats < start + WINDOW)]
                yield ppg[round(start * fs) : round((start + WINDOW) * fs)], fs, beats - start


def regular(intervals):
    return abs(intervals / np.median(intervals) - 1).max() < ECTOPIC


def reference(beats):
    """Return the textbook measures, with the bands in both usual ways.

    Welch's method on a spline is the peers' way. It damps HF, which the Lomb-Scargle periodogram does not.
    """
    ms, freqs = 1000 * np.diff(beats), np.fft.rfftfreq(4096, 0.25)
    even = interpolate.CubicSpline(beats[1:], ms)(np.arange(beats[1], beats[-1], 0.25))
    welch = signal.welch(even, 4, nperseg=400, noverlap=300, nfft=4096)[1]
    lomb = np.r_[0, signal.lombscargle(beats[1:], ms - ms.mean(), 2 * np.pi * freqs[1:]) * 2 * ms.mean() / 1000]
    bands = [
        density[(freqs >= low) & (freqs < high)].sum() * freqs[1] for density in (welch, lomb) for low, high in BANDS
    ]
    return ms.std(ddof=1), np.sqrt(np.mean(np.diff(ms) ** 2)), *bands


def spoil(ppg, fs, beats, random):
    """Add to a tenth of the heartbeats a jolt of half a second, about as tall as a pulse."""
    spoilt, height = ppg.copy(), np.ptp(np.nanpercentile(ppg, [5, 95]))
    time = np.arange(round(fs / 2)) / fs
    for start in np.rint(fs * random.choice(beats[:-2], round(SPOILT * len(beats)), replace=False)).astype(int):
        wave = np.sin(2 * np.pi * (random.uniform(1, 5) * time + random.random()))
        spoilt[start : start + len(time)] += 1.5 * height * np.hanning(len(time)) * wave
    return spoilt


def ours(ppg, fs):
    return ppgfeat.window_features(ppg, fs, list(MEASURES)).iloc[0, 3:].to_numpy(float) * list(MEASURES.values())


def against_the_ecg(name, chosen):
    libraries = {"ppgfeat": ours, "NeuroKit2": peers.neurokit_variability, "HeartPy": peers.heartpy_variability}
    truth, random = np.array([reference(beats) for *_, beats in chosen]), np.random.default_rng(0)
    inputs = {
        "as recorded": [(ppg, fs) for ppg, fs, _ in chosen],
        "a tenth spoilt": [(spoil(ppg, fs, beats, random), fs) for ppg, fs, beats in chosen],
    }
    for condition, signals in inputs.items():
        found = np.array(
            [[peers.attempt(f, *given, otherwise=[np.nan] * 4) for given in signals] for f in libraries.values()]
        )
        answered = np.isfinite(found).all(axis=2)
        for library, values, own in zip(libraries, found, answered, strict=True):
            error = abs(values[:, list(REFERENCES.values())] - truth)[answered.all(axis=0)]
            cells = (f"{np.median(column):.1f} / {column.mean():.1f}" for column in error.T)
            row = {"set": name, "PPG": condition, "library": library, "answered": f"{own.sum()} of {len(own)}"}
            yield row | dict(zip(REFERENCES, cells, strict=True))


def beside_neurokit(series):
    mine = pd.concat([ppgfeat.interval_features(intervals, "all") for intervals in series], ignore_index=True)
    theirs = pd.DataFrame([peers.attempt(peers.neurokit_from_intervals, each, otherwise={}) for each in series])
    for column, (name, factor) in NEUROKIT.items():
        ratio = (factor * mine[column] / theirs[name].where(theirs[name] != 0)).dropna()
        spread = dict(zip(("10 %", "median", "90 %"), ratio.quantile([0.1, 0.5, 0.9]), strict=True))
        yield {"measure": column, "windows": len(ratio), **spread}


def known_waves():
    """Give each library's band powers over the true ones, for intervals that are two sinusoids of 30 ms."""
    for heart_rate in (55, 75, 110):
        times = [0.0]
        while (now := times[-1]) < WINDOW:
            times.append(now + 60 / heart_rate + 0.03 * np.sin(2 * np.pi * np.array([0.1, 0.3]) * now).sum())
        mine = ppgfeat.interval_features(np.diff(times)).iloc[0]
        theirs = peers.attempt(peers.neurokit_from_intervals, np.diff(times), otherwise={})
        row = {"heart rate": heart_rate}
        for band in ("LF", "HF"):
            row[f"{band}, ppgfeat"], row[f"{band}, NeuroKit2"] = (
                mine[f"{band.lower()}_power"] / 450e-6,
                theirs[band] / 450,
            )
        yield row


def main(data):
    sets = {name: list(windows(data, name)) for name in ("bidmc", "sinus")}
    sets["no ectopics"] = [window for chosen in sets.values() for window in chosen if regular(np.diff(window[-1]))]
    clean = [np.diff(beats) for *_, beats in sets["no ectopics"]]
    show("ppgfeat's value over NeuroKit2's, on ECG intervals without ectopic beats", beside_neurokit(clean), digits=3)
    show("Measured over true power", known_waves(), digits=3)
    rows = [row for name, chosen in sets.items() for row in against_the_ecg(name, chosen)]
    show("Median / mean absolute error against the ECG, in ms and ms^2, on the windows that all answer", rows)


if __name__ == "__main__":
    main(data_folder(__doc__))
