"""The ratio of ratios against a reference oximeter, on clips of a few seconds."""

import warnings

import pandas as pd

import ppgfeat
from benchmarks.printing import data_folder, show


def clips(data):
    """Return a row per clip: the reference `spo2`, which its name gives, and our `ratio`."""
    rows = []
    for path in sorted((data / "oximetry").glob("*.csv")):
        recording = ppgfeat.read(path, channel="LEDC1")
        table = ppgfeat.window_features(recording.ppg, recording.fs, "oximetry", red=recording.channels["LEDC2"])
        rows.append({"spo2": float(path.name.split("_")[2]), "ratio": table.ratio_of_ratios.iloc[0]})
    return pd.DataFrame(rows)


def main(data):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ppgfeat.PPGWarning)
        table = clips(data)
    row = {
        "clips": len(table),
        "answered": int(table.ratio.count()),
        "rank correlation": table.ratio.corr(table.spo2, method="spearman"),
        "RMS error of a line, clip left out": ppgfeat.oximetry.fit_calibration(table.ratio, table.spo2).error,
        "SD of the readings": table.dropna().spo2.std(),
    }
    show("Oximetry", [row], 2)


if __name__ == "__main__":
    main(data_folder(__doc__))
