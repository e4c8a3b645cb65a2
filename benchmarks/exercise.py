"""The heart rate in motion and at rest, against the ECG's in 8 s windows, and the time that an hour takes."""

import re
import time

import numpy as np
import pandas as pd

from benchmarks.printing import data_folder, show
from benchmarks.recordings import EDF_PADDING, labelled
from ppgfeat.rate import track_rate

WINDOW, STEP = 8, 2  # s
FAR_OFF = 10  # bpm
WRIST_AXES = slice(5, 8)  # the low-noise accelerometer


def reference_rates(record):
    """Return the reference beats' rate in each window that their trusted spans cover."""
    starts = np.arange(0, len(record.signals["ppg"]) / record.fs - WINDOW, STEP)
    ends = np.array([starts, starts + WINDOW])
    beats = np.diff(np.interp(ends, record.beats, np.arange(len(record.beats))), axis=0)[0]
    trusted = sum(np.diff(np.clip(ends, *span), axis=0)[0] for span in record.spans)
    return np.where(trusted > WINDOW - 1e-6, 60 * beats / WINDOW, np.nan)


def recordings(data):
    """Yield (set, whether the settings were chosen on it, ppg, fs, acc, reference rates)."""
    import edfio

    for path in sorted(data.glob("exercise/*.npz")):
        device, person = path.stem.split("_")[0], int(re.search(r"\d+", path.stem).group())
        with np.load(path) as record:
            yield device, person % 2 == 1, record["ppg"], float(record["fs"]), record["acc"], record["bpm"]
    for record in labelled(data, "wrist"):
        axes = edfio.read_edf(data / f"wrist/{record.name}.edf").signals[WRIST_AXES]
        acc = np.column_stack([axis.data[:-EDF_PADDING] for axis in axes])
        yield "wrist", True, record.signals["ppg"], record.fs, acc, reference_rates(record)
    for name in ("bidmc", "af"):
        for record in labelled(data, name):
            yield name, True, record.signals["ppg"], record.fs, None, reference_rates(record)


def score(table, reference):
    count = min(len(table), len(reference))
    error = abs(table.heart_rate.to_numpy()[:count] - reference[:count])
    error, good = error[~np.isnan(error)], table.good.to_numpy()[:count][~np.isnan(error)]
    return {"error": error.mean(), "windows": len(error), "good": good.sum(), "off": (error[good] > FAR_OFF).sum()}


def summary(records):
    return {
        "records": len(records),
        "error, bpm": records.error.mean(),
        "good, %": 100 * records.good.sum() / records.windows.sum(),
        "good but off, %": 100 * records.off.sum() / max(records.good.sum(), 1),
    }


def seconds_for_an_hour(data):
    with np.load(data / "exercise/spc_S01_T01.npz") as record:
        fs = float(record["fs"])
        ppg, acc = (np.resize(record[name], (round(3600 * fs), record[name].shape[1])) for name in ("ppg", "acc"))
    times = []
    for _ in range(3):
        start = time.process_time()
        track_rate(ppg, fs, acc)
        times.append(time.process_time() - start)
    return min(times)


def main(data):
    rows = []
    for name, tuned, ppg, fs, acc, reference in recordings(data):
        if np.isnan(reference).all():
            continue
        inputs = {"no accelerometer": (ppg, None)}
        if acc is not None:
            inputs["accelerometer"] = ppg, acc
        if ppg.ndim > 1:
            inputs["accelerometer, first channel"] = ppg[:, 0], acc
        for given, (signal, axes) in inputs.items():
            table = track_rate(signal, fs, axes, WINDOW, STEP)
            rows.append({"given": given, "set": name, "tuned": tuned, **score(table, reference)})
    table = []
    for (given, name), records in pd.DataFrame(rows).groupby(["given", "set"]):
        table.append({"given": given, "set": name, "people": "all", **summary(records)})
        if not records.tuned.all():
            table.append({"given": given, "set": name, "people": "even", **summary(records[~records.tuned])})
    show("Heart rate against the ECG", table, digits=2)
    print(f"\nAn hour of two channels and three axes at 125 Hz: {seconds_for_an_hour(data):.2f} s")


if __name__ == "__main__":
    main(data_folder(__doc__))
