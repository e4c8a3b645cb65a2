"""Landmark errors against the annotated PPG-BP pulses."""

import numpy as np
import pandas as pd

import ppgfeat

POINTS = ["onset", "peak", "notch", *"uvwabcdef", "p1", "p2"]


def landmark_errors(data, step=1):
    """Return the errors in ms, a row per annotated pulse that we return, and the number annotated.

    With a `step`, that many samples are averaged first, as a slower converter would.
    """
    marks, errors = pd.read_csv(data / "ppg_bp/fiducials.csv"), []
    for file, rows in marks.groupby("file"):
        raw = np.loadtxt(data / "ppg_bp/0_subject" / file)
        slow = raw[: len(raw) // step * step].reshape(-1, step).mean(axis=1)
        found = ppgfeat.find_points(slow, 1000 / step)[POINTS] * step + (step - 1) / 2
        for _, mark in rows[POINTS].iterrows():
            errors += [
                (near - mark).abs() for _, near in found[(found.peak - mark.peak).abs() < 100].head(1).iterrows()
            ]
    return pd.DataFrame(errors, columns=POINTS), len(marks)
