"""Speed and memory on one core, beside NeuroKit2 and HeartPy. Run it on an idle machine."""

import cProfile
import os
import platform
import pstats
import subprocess
import sys
import tempfile
import time
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import neurokit2 as nk
import numpy as np
import pandas as pd
from scipy.signal import resample_poly

import ppgfeat
from benchmarks import peers, recordings
from benchmarks.printing import data_folder, show
from ppgfeat.ml import PPGFeatures

FS = 125
FIRST_TABLE = "import ppgfeat; ppgfeat.beat_features(ppgfeat.simulate().ppg, 125)"
PEERS_FIRST_TABLE = "import neurokit2 as nk; nk.ppg_process(nk.ppg_simulate(60, 125), 125)"
UNTIMED = ("ecg", "pressure", "oximetry", "stiffness", "ar", "median_spectrum")  # most need more than a PPG


def best(*calls, runs=3):
    """Return the shortest time of each call, taking turns after one warm-up."""
    times = np.empty((runs + 1, len(calls)))
    for run in range(runs + 1):
        for i, call in enumerate(calls):
            start = time.perf_counter()
            call()
            times[run, i] = time.perf_counter() - start
    return times[1:].min(axis=0)


def process_seconds(code, **environment):
    start = time.perf_counter()
    subprocess.run([sys.executable, "-c", code], check=True, env={**os.environ, **environment})
    return time.perf_counter() - start


def beside_peers(hour):
    calls = {
        "ppgfeat find_beats": lambda: ppgfeat.find_beats(hour, FS),
        "NeuroKit2 ppg_clean + ppg_findpeaks": lambda: nk.ppg_findpeaks(nk.ppg_clean(hour, FS), FS),
        "HeartPy filter_signal + process": lambda: peers.attempt(peers.heartpy_beats, hour, FS, otherwise=None),
        "ppgfeat beat_features, all": lambda: ppgfeat.beat_features(hour, FS),
        "ppgfeat window_features, all, in 60 s windows": lambda: ppgfeat.window_features(hour, FS, window=60),
        "ppgfeat PPGFeatures, all, on 360 segments": lambda: PPGFeatures(FS).fit_transform(hour.reshape(360, -1)),
        "NeuroKit2 ppg_process": lambda: nk.ppg_process(hour, FS),
    }
    return [{"call": name, "ms": 1000 * t} for name, t in zip(calls, best(*calls.values()), strict=True)]


def by_group(hour):
    groups = [group for group in ppgfeat.catalog().group.unique() if group not in UNTIMED]
    beats = ppgfeat.find_beats(hour, FS)
    calls = [lambda group=group: ppgfeat.window_features(hour, FS, group, 60, beats=beats) for group in groups]
    return [{"group": group, "ms": 1000 * t} for group, t in zip(groups, best(*calls), strict=True)]


def by_module(hour):
    profile = cProfile.Profile()
    profile.runcall(lambda: [len(ppgfeat.beat_features(hour, FS)) for _ in range(10)])
    own = pd.Series({key: value[2] for key, value in pstats.Stats(profile).stats.items()})
    module = [
        Path(file).parent.name + "/" + Path(file).stem if "ppgfeat" in file else "numpy and pandas"
        for file, *_ in own.index
    ]
    shares = 100 * own.groupby(module).sum().nlargest(8) / own.sum()
    return [{"where": name, "%": share} for name, share in shares.items()]


def scale(hour):
    night, day, fast = np.tile(hour, 10), np.tile(hour, 24), np.tile(resample_poly(hour, 8, 1), 8)
    one, ten = best(lambda: ppgfeat.beat_features(hour, FS), lambda: ppgfeat.beat_features(night, FS))
    yield "ten hours over one, time", ten / one
    tracemalloc.start()
    table = ppgfeat.beat_features(night, FS)
    yield (
        "ten hours, peak memory over input and table",
        tracemalloc.get_traced_memory()[1] / (night.nbytes + table.memory_usage().sum()),
    )
    tracemalloc.stop()
    yield "a day at 125 Hz, s", best(lambda: ppgfeat.beat_features(day, FS), runs=1)[0]
    yield "eight hours at 1 kHz, s", best(lambda: ppgfeat.beat_features(fast, 8 * FS), runs=1)[0]
    with ThreadPoolExecutor(2) as pool:
        yield (
            "two threads over one",
            2 * ten / best(lambda: list(pool.map(ppgfeat.beat_features, [night] * 2, [FS] * 2)))[0],
        )
    for step in (60, 5):
        seconds = best(
            lambda step=step: ppgfeat.window_features(hour, FS, ["kurylyak", "gaussian", "rmssd"], 60, step)
        )[0]
        yield f"an hour in 60 s windows every {step} s (kurylyak, gaussian, rmssd), ms", 1000 * seconds


def streams(hour, seconds=300):
    def push(size):
        stream = ppgfeat.Stream(FS)
        for chunk in hour[: seconds * FS].reshape(-1, size):
            stream.push(chunk)

    by_second, by_sample = best(lambda: push(FS), lambda: push(1))
    yield "a second at a time, times real time", seconds / by_second
    yield "a sample at a time, times real time", seconds / by_sample


def start_up():
    for module in ("ppgfeat", "pandas"):
        yield f"a process that imports {module}, s", min(process_seconds(f"import {module}") for _ in range(3))
    with tempfile.TemporaryDirectory() as cache:
        yield "first table ever, s", process_seconds(FIRST_TABLE, NUMBA_CACHE_DIR=cache)
        yield "first table of a later process, s", process_seconds(FIRST_TABLE, NUMBA_CACHE_DIR=cache)
    with tempfile.TemporaryDirectory() as cache:
        alone = process_seconds(FIRST_TABLE, NUMBA_CACHE_DIR=cache, NUMBA_NUM_THREADS="1")
        yield "first table ever, with no core to spare, s", alone
    yield "NeuroKit2's first ppg_process, s", min(process_seconds(PEERS_FIRST_TABLE) for _ in range(2))


def files(hour):
    from matplotlib.figure import Figure

    night = np.tile(hour, 8)
    with tempfile.TemporaryDirectory() as name:
        folder, day = Path(name), np.tile(hour, 24)
        pd.DataFrame({"time": np.arange(len(day)) / FS, "ppg": day.round(4)}).to_csv(folder / "day.csv", index=False)
        ours, theirs = best(lambda: ppgfeat.read(folder / "day.csv"), lambda: pd.read_csv(folder / "day.csv"), runs=2)
        yield "read a day's CSV, s", ours
        yield "the same over pandas.read_csv", ours / theirs
        nights = [folder / f"{n}.npy" for n in range(10)]
        for path in nights:
            np.save(path, night)
        start = time.perf_counter()
        ppgfeat.extract_files(nights, folder / "out", fs=FS, progress=False)
        each = (time.perf_counter() - start) / len(nights)
        yield "extract_files, per night of 8 h, s", each
        yield "100,000 nights, core hours", each * 100_000 / 3600
        yield "100,000 nights, TB of Parquet", sum(f.stat().st_size for f in folder.glob("out/*")) / len(nights) / 1e7
        yield (
            "plot and save eight hours, s",
            best(
                lambda: ppgfeat.plot.signal(night, FS, ax=Figure().add_subplot()).figure.savefig(folder / "a.png"),
                runs=1,
            )[0],
        )


def streaming_agreement(data):
    """Compare the stream's rows with the batch's good pulses on bidmc."""
    pairs = []
    for header in sorted(data.glob("bidmc/*.hea")):
        signals, fs = recordings.load(header.with_suffix(""))
        stream = ppgfeat.Stream(fs)
        live = pd.concat([stream.push(signals["ppg"]), stream.flush()])
        batch = ppgfeat.beat_features(signals["ppg"], fs, "kurylyak").query("good")
        pairs.append(pd.merge_asof(batch, live, on="time", direction="nearest", tolerance=0.05, suffixes=("", "_live")))
    both = pd.concat(pairs)
    yield "good pulses of beat_features that it finds on bidmc, %", 100 * both.cp_live.notna().mean()
    close = np.all([abs(both[name] - both[f"{name}_live"]) <= 0.005 for name in ("cp", "sut", "width50")], axis=0)
    yield "the same with cp, sut and width50 within 5 ms, %", 100 * close.mean()


def main(data):
    hour = recordings.hour(data)
    print(f"\n{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}, nk {nk.__version__}")
    show("One hour at 125 Hz", beside_peers(hour), 0)
    show("One group in 60 s windows, given the beats", by_group(hour), 0)
    show("Where the time of beat_features goes", by_module(hour), 0)
    sections = {
        "Scale": [*scale(hour), *files(hour)],
        "Streams": [*streams(hour), *streaming_agreement(data)],
        "Start-up": start_up(),
    }
    for title, measures in sections.items():
        show(title, ({"measure": name, "value": float(value)} for name, value in measures), 2)


if __name__ == "__main__":
    main(data_folder(__doc__))
