"""Heart rate, RMSSD and breathing rate in 60 s windows, against the ECG, a chest strap and chest impedance."""

from itertools import product

import numpy as np
from scipy import signal

import ppgfeat
from benchmarks import peers
from benchmarks.matching import inside
from benchmarks.printing import data_folder, show
from benchmarks.recordings import labelled, load

WINDOW = 60
SIMULATED_RATE = 50  # Hz
DEPTH, DRIFT = 0.15, 0.03  # pulse heights by which simulated breaths and drift move the level and the gain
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
    if np.isnan(impedance).any():
        return np.nan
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


def breathing(headers):
    rows = []
    for header in headers:
        signals, fs = load(header.with_suffix(""))
        for cut, ours in windows(signals["ppg"], fs, "respiratory_rate") if "resp" in signals else ():
            theirs = [
                peers.attempt(peer, signals["ppg"][cut], fs, otherwise=np.nan)
                for peer in (peers.neurokit_breathing, peers.heartpy_breathing)
            ]
            rows.append([reference_breathing(signals["resp"][cut], fs), ours.respiratory_rate, *theirs])
    return np.array(rows)


def drifting(count, kind, random):
    """Return noise of unit size: "pink" up to 0.8 Hz like the body's drifts, or "smooth" over 0.5 to 3 s."""
    freqs = np.fft.rfftfreq(count, 1 / SIMULATED_RATE)
    gains = {
        "pink": (freqs < 0.8) / np.sqrt(freqs + 0.01),
        "smooth": np.exp(-2 * (np.pi * random.uniform(0.5, 3) * freqs) ** 2),
    }
    noise = np.fft.irfft(np.fft.rfft(random.normal(size=count)) * gains[kind], count)
    return noise / noise.std()


def lung_volume(into, filling, breath, random):
    """Return the volume `into` seconds after the start of a breath that takes `filling` seconds to draw."""
    if breath == "ventilator":
        return np.where(into < filling, into / filling, np.exp((filling - into) / random.uniform(0.4, 1)))
    return (breath == "gasp") * np.sin(np.pi * np.minimum(into / (2 * filling), 1)) ** 2


def simulated_breathing(breath, drift, records=60):
    """Answer for breaths at 6 to 10 a minute, drawn in an eighth to a third of their cycle."""
    random, ratios = np.random.default_rng(1), []
    for seed in range(records):
        pulses = ppgfeat.simulate(300, SIMULATED_RATE, random.uniform(55, 110), seed, breathing=0).clean
        period = 60 / random.uniform(6, 10)
        into, filling = (np.arange(len(pulses)) / SIMULATED_RATE) % period, period * random.uniform(1 / 8, 1 / 3)
        volume = DEPTH * lung_volume(into, filling, breath, random)
        gain, level = (
            way * volume + (0 if drift == "none" else DRIFT * drifting(len(pulses), drift, random)) for way in (-1, 1)
        )
        ppg = pulses * (1 + gain) + level + random.normal(0, random.uniform(0, 0.03), len(pulses))
        ratios += [row.respiratory_rate * period / 60 for _, row in windows(ppg, SIMULATED_RATE, "respiratory_rate")]
    answered = np.array(ratios)[np.isfinite(ratios)]
    row = {"breath": breath, "drift": drift, "windows": len(ratios), "answered, %": 100 * len(answered) / len(ratios)}
    return row | ({} if breath == "none" else {"doubled, %": 100 * np.mean(answered > 1.5)})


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
    bidmc = sorted(data.glob("bidmc/*.hea"))
    odd, even = (breathing(h for h in bidmc if int(h.stem[-2:]) % 2 == parity) for parity in (1, 0))
    sets = {"bidmc": np.r_[odd, even], "bidmc's even records": even}
    sets |= {name: breathing(sorted(data.glob(f"{name}/*.hea"))) for name in ("sinus", "af")}
    rows += [compare(f"breathing, {name}, 1/min", values) for name, values in sets.items()]
    show("Mean absolute error (share of windows answered)", rows)
    cases = product(("ventilator", "gasp", "none"), ("none", "pink", "smooth"))
    show("Simulated slow breaths, and none", (simulated_breathing(*case) for case in cases))
    good = [
        ppgfeat.beat_features(signals["ppg"], fs, "sbp", abp=signals["abp"]).query("good").sbp
        for signals, fs in map(load, sorted(data.glob("uci/*.npz")))
    ]
    print(f"\nGood pulses of uci that get a pressure: {np.isfinite(np.concatenate(good)).mean():.1%}")


if __name__ == "__main__":
    main(data_folder(__doc__))
