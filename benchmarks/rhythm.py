"""Heart rate, RMSSD and breathing rate in 60 s windows, against the ECG, a chest strap and chest impedance."""

import numpy as np
from scipy import signal

import ppgfeat
from benchmarks import peers
from benchmarks.matching import inside
from benchmarks.printing import data_folder, show
from benchmarks.recordings import labelled, load

WINDOW = 60
LIBRARIES = ("ppgfeat", "NeuroKit2", "HeartPy")


def reference_rhythm(record, start):
    """Return the heart rate and RMSSD (ms) of the reference beats, if they cover most of the window."""
    beats = record.beats[(record.beats >= start) & (record.beats < start + WINDOW)]
    trusted = inside(beats, record.spans) & inside(beats + 1e-3, record.spans)
    joined = trusted[1:] & trusted[:-1] & inside((beats[1:] + beats[:-1]) / 2, record.spans)
    intervals = np.where(joined, np.diff(beats), np.nan)
    if np.nansum(intervals) < 0.8 * WINDOW:
        return np.nan, np.nan
    return 60 / np.nanmean(intervals), 1000 * np.sqrt(np.nanmean(np.diff(intervals) ** 2))


def reference_breathing(impedance, fs):
    """Return the rate of the counted breaths, if the spectrum's peak agrees with it to 2 a minute."""
    wave = signal.sosfiltfilt(signal.butter(3, (0.07, 1), "band", fs=fs, output="sos"), impedance)
    tops, _ = signal.find_peaks(wave, prominence=0.3 * np.ptp(np.percentile(wave, [5, 95])))
    freqs, power = signal.periodogram(wave, fs, "hann", nfft=8 * len(wave))
    counted = 60 * fs / np.diff(tops).mean() if len(tops) > 3 else np.nan
    return counted if abs(counted - 60 * freqs[power.argmax()]) <= 2 else np.nan


def windows(ppg, fs, features):
    """Yield each window's slice of the samples, and our row for it."""
    for row in ppgfeat.window_features(ppg, fs, features, window=WINDOW).itertuples():
        yield slice(round(row.time * fs), round((row.time + WINDOW) * fs)), row


def rhythm(data, name):
    """Return an array of windows by (reference, then each library) by (heart rate, RMSSD)."""
    rows = []
    for record in labelled(data, name):
        ppg, fs = record.signals["ppg"], record.fs
        upright = -ppg if name == "phone" else ppg
        for cut, ours in windows(ppg, fs, ["heart_rate", "rmssd"]):
            theirs = [
                peers.attempt(peer, upright[cut], fs, otherwise=(np.nan, np.nan))
                for peer in (peers.neurokit_rhythm, peers.heartpy_rhythm)
            ]
            rows.append([reference_rhythm(record, ours.time), (ours.heart_rate, 1000 * ours.rmssd), *theirs])
    return np.array(rows)


def breathing(data):
    rows = []
    for header in sorted(data.glob("bidmc/*.hea")):
        signals, fs = load(header.with_suffix(""))
        for cut, ours in windows(signals["ppg"], fs, "respiratory_rate"):
            theirs = [
                peers.attempt(peer, signals["ppg"][cut], fs, otherwise=np.nan)
                for peer in (peers.neurokit_breathing, peers.heartpy_breathing)
            ]
            rows.append([reference_breathing(signals["resp"][cut], fs), ours.respiratory_rate, *theirs])
    return np.array(rows)


def compare(label, values):
    """Give each library's mean absolute error on the windows that all answer, and its share answered."""
    values = values[~np.isnan(values[:, 0])]
    errors = abs(values[:, 1:] - values[:, :1])
    common = ~np.isnan(errors).any(axis=1)
    cells = (f"{error[common].mean():.2f} ({np.isfinite(error).mean():.0%})" for error in errors.T)
    return {"measure": label, "windows": len(values), **dict(zip(LIBRARIES, cells, strict=True))}


def main(data):
    rows = []
    for name in ("bidmc", "phone"):
        values = rhythm(data, name)
        rows += [compare(f"heart rate, {name}, bpm", values[..., 0]), compare(f"RMSSD, {name}, ms", values[..., 1])]
    show(
        "Mean absolute error (share of windows answered)", [*rows, compare("breathing, bidmc, 1/min", breathing(data))]
    )
    good = [
        ppgfeat.beat_features(signals["ppg"], fs, "sbp", abp=signals["abp"]).query("good").sbp
        for signals, fs in map(load, sorted(data.glob("uci/*.npz")))
    ]
    print(f"\nGood pulses of uci that get a pressure: {np.isfinite(np.concatenate(good)).mean():.1%}")


if __name__ == "__main__":
    main(data_folder(__doc__))
