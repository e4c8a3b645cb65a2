"""The default estimators on people they never saw: errors, interval coverage, and a control with shuffled labels."""

import numpy as np
import pandas as pd
from sklearn.model_selection import GroupKFold

from benchmarks.printing import data_folder, show
from benchmarks.recordings import load
from ppgfeat import datasets
from ppgfeat.ml import BPRegressor, CalibratedBPRegressor, PPGFeatures, evaluate

WINDOW, CALIBRATION, MOST_WINDOWS = 10, 3, 60  # s; windows; windows of a record


def steady_pressures(abp):
    """Return the medians of the highest and lowest value in each 2 s, or None if the line looks disturbed."""
    high, low = (extreme(abp.reshape(WINDOW // 2, -1), axis=1) for extreme in (np.max, np.min))
    sbp, dbp = np.median(high), np.median(low)
    steady = np.ptp(high) < 25 and np.ptp(low) < 20
    return (sbp, dbp) if steady and 60 < sbp < 220 and 30 < dbp < 130 and sbp - dbp > 15 else None


def bedside(data):
    """Label the uci and icu records without the library's own arterial pulses."""
    X, y, groups = [], [], []
    for group, path in enumerate(sorted([*data.glob("uci/*.npz"), *data.glob("icu/*.hea")])):
        signals, fs = load(path.with_suffix(""))
        size = int(WINDOW * fs)
        cuts = [slice(i * size, (i + 1) * size) for i in range(min(len(signals["ppg"]) // size, MOST_WINDOWS))]
        kept = [(signals["ppg"][cut], label) for cut in cuts if (label := steady_pressures(signals["abp"][cut]))]
        if len(kept) >= 3 * CALIBRATION:
            X.append(PPGFeatures(fs).fit_transform([segment for segment, _ in kept]))
            y += [label for _, label in kept]
            groups += [group] * len(kept)
    return np.vstack(X), np.array(y), np.array(groups)


def row(name, result):
    cells = {"protocol": name, "people": result.predictions.group.nunique()}
    for target, m in result.metrics.iterrows():
        cells[f"{target.upper()} error"], cells[f"{target.upper()} baseline"] = m.mae, m.baseline_mae
        cells[f"{target.upper()} ratio"] = f"{m.ratio:.3f} [{m.ratio_low:.2f}, {m.ratio_high:.2f}]"
    return cells


def coverage(name, X, y, groups):
    inside, widths = [], []
    for train, test in GroupKFold(5, shuffle=True, random_state=0).split(X, groups=groups):
        low, high = BPRegressor(random_state=0).fit(X[train], y[train], groups[train]).predict_interval(X[test])
        inside.append((low <= y[test]) & (y[test] <= high))
        widths.append((high - low) / 2)
    values = [*(100 * np.concatenate(inside).mean(axis=0)), *np.concatenate(widths).mean(axis=0)]
    return {"set": name, **dict(zip(("SBP %", "DBP %", "SBP half-width", "DBP half-width"), values, strict=True))}


def shuffled(y, groups):
    """Give each person another's mean pressures."""
    means = pd.DataFrame(y).groupby(groups).mean()
    return means.set_axis(np.random.default_rng(0).permutation(means.index)).loc[groups].to_numpy()


def main(data):
    cuff = datasets.load_ppg_bp(data / "ppg_bp")
    sets = {
        "PPG-BP": (PPGFeatures(cuff.fs).fit_transform(cuff.segments), cuff.pressures, cuff.groups),
        "bedside": bedside(data),
    }
    model = BPRegressor(random_state=0)
    rows = [row(name, evaluate(model, *arrays)) for name, arrays in sets.items()]
    rows.append(
        row(
            "bedside, calibrated",
            evaluate(CalibratedBPRegressor(random_state=0), *sets["bedside"], calibration=CALIBRATION),
        )
    )
    rows += [row(f"{name}, labels shuffled", evaluate(model, X, shuffled(y, g), g)) for name, (X, y, g) in sets.items()]
    show("Mean absolute error in mmHg, and its ratio to the baseline's [95 % CI]", rows)
    show(
        "Readings of unseen people inside the 90 % intervals",
        [coverage(name, *arrays) for name, arrays in sets.items()],
    )


if __name__ == "__main__":
    main(data_folder(__doc__))
