"""Heart rate on clean recordings after what devices, and users before us, do to a PPG."""

import numpy as np
from scipy import signal

from benchmarks.matching import inside

WINDOW = 10  # s
GROSS = 0.2  # of the true rate; a rate so far off is doubled or halved
REGULAR = 0.3  # of the median interval; the widest range of intervals in a window that is judged


def _causal(order, band, kind):
    return lambda x, fs: (signal.sosfilt(signal.butter(order, band, kind, fs=fs, output="sos"), x - x[0]), fs)


def _zero_phase(order, band):
    return lambda x, fs: (signal.sosfiltfilt(signal.butter(order, band, "band", fs=fs, output="sos"), x), fs)


def _watch(x, fs):
    """25 Hz, about 40 converter steps to a pulse, and a step of noise."""
    slow = signal.resample_poly(x - x.mean(), 25, round(fs))
    return np.rint(12 * slow / slow.std() + np.random.default_rng(0).normal(0, 1, len(slow))), 25.0


def _dropped_frames(x, fs):
    """30 Hz, with 3 % of the frames lost."""
    slow = signal.resample_poly(x - x.mean(), 30, round(fs))
    return np.where(np.random.default_rng(0).random(len(slow)) < 0.03, np.nan, slow), 30.0


CHAINS = {  # each maps (samples, rate) to (samples, rate)
    "as recorded": lambda x, fs: (x, fs),
    "coupling capacitor, 0.5 Hz": _causal(1, 0.5, "high"),
    "coupling capacitor, 1 Hz": _causal(1, 1.0, "high"),
    "firmware band-pass, 0.5-5 Hz": _causal(2, (0.5, 5), "band"),
    "zero phase, 0.5-8 Hz": _zero_phase(3, (0.5, 8)),
    "zero phase, 0.75-3.5 Hz": _zero_phase(3, (0.75, 3.5)),
    "watch": _watch,
    "dropped frames": _dropped_frames,
}


def true_rates(record):
    """Yield the start and the heart rate of each window with a trusted, regular reference."""
    for start in range(0, int(record.beats[-1]) - WINDOW, WINDOW):
        beats = record.beats[(record.beats >= start) & (record.beats < start + WINDOW)]
        steps = np.diff(beats)
        if len(beats) > 3 and inside(beats, record.spans).all() and np.ptp(steps) < REGULAR * np.median(steps):
            yield start, 60 / steps.mean()


def through_chain(records, detectors, chain):
    """Return percentages for whole records, and for every fourth window on its own.

    Each record has its own detector, from (samples, rate) to `Beats`. Every second is turned upside down.
    """
    errors, ways_up = {"": [], "alone, ": []}, {"": [], "alone, ": []}

    def note(kind, intervals, rate):
        errors[kind].append(abs(60 / np.nanmean(intervals) / rate - 1) if np.isfinite(intervals).any() else np.nan)

    for k, (record, detect) in enumerate(zip(records, detectors, strict=True)):
        x, fs = chain(record.signals["ppg"], record.fs)
        x = -x if k % 2 else x
        beats = detect(x, fs)
        ways_up[""].append(beats.inverted == k % 2)
        for start, rate in true_rates(record):
            note("", beats.intervals()[beats.upstroke // (WINDOW * fs) == start // WINDOW], rate)
            if start % (4 * WINDOW) == 0:
                alone = detect(x[round(start * fs) : round((start + WINDOW) * fs)], fs)
                note("alone, ", alone.intervals(), rate)
                ways_up["alone, "].append(alone.inverted == k % 2)
    figures = {}
    for kind, values in errors.items():
        answered = np.isfinite(values)
        figures[f"{kind}answered"] = 100 * answered.mean()
        figures[f"{kind}gross"] = 100 * np.mean(np.array(values)[answered] > GROSS)
        figures[f"{kind}polarity"] = 100 * np.mean(ways_up[kind])
    return figures
