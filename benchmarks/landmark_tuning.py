"""Cross-validate the constants of the landmark rules over the annotated people.

Run it on its own, with NUMBA_DISABLE_JIT=1: compiled kernels would not see a constant change.
"""

from functools import cache
from unittest.mock import patch

import numba
import numpy as np
import pandas as pd

from benchmarks.landmarks import POINTS, annotated, nearest
from benchmarks.printing import data_folder, show
from ppgfeat.beats import limits
from ppgfeat.features.analysis import analyse
from ppgfeat.preprocess import conditioning
from ppgfeat.pulse import landmarks, waves

FOLDS = 5
SWEEPS = 2
CHOICES = {  # the search starts from each constant's first value
    (limits, "RUN_UP"): (3.0, 1.6, 1.3),
    (conditioning, "DERIVATIVE_LIFT"): (3e-5, 6e-5, 9e-5),
    (waves, "B_SLACK"): (0.2, 0.1, 0.05, 0.02),
    (waves, "F_SLACK"): (0.2, 0.15, 0.12, 0.09, 0.05),
    (waves, "CLEAR_SHOULDER"): (0.2, 0.1, 0.07, 0.03),
    (waves, "RIVALRY"): (2, 3, 4, 6, 10),
    (waves, "NOTCH_RECOVERY"): (0.7, 0.76, 0.82, 0.88),
    (waves, "RIVAL"): (0.9, 0.7, 0.5, 0.3),
    (waves, "SYSTOLE"): ((0.4, 0.6), (0.4, 0.5), (0.4, 0.45)),
}


def scorer(data):
    """Return a function from values of the `CHOICES` to the mean error of each person and landmark, in ms."""
    people = list(annotated(data))
    smoothed, smooth = {}, conditioning.for_derivatives

    def smooth_once(signal):
        key = conditioning.DERIVATIVE_LIFT, signal.samples.tobytes()
        if key not in smoothed:
            conditioning._design_for_derivatives.cache_clear()
            smoothed[key] = smooth(signal)
        return smoothed[key]

    @cache
    def analyses(_run_up):
        return [analyse(raw, 1000) for raw, _ in people]

    @cache
    def errors(values):
        for (module, name), value in zip(CHOICES, values, strict=True):
            setattr(module, name, value)
        rows = []
        for analysis, (_, marks) in zip(analyses(limits.RUN_UP), people, strict=True):
            pulses = analysis.pulses
            with patch.object(landmarks, "for_derivatives", smooth_once):
                found = {"onset": pulses.onset, "peak": pulses.peak} | landmarks.landmarks(pulses, analysis.conditioned)
            found = np.column_stack([found[name] for name in POINTS]) * 1000 / pulses.fs
            rows.append(abs(marks - nearest(found, marks[0])))
        return pd.DataFrame(np.concatenate(rows), np.repeat(range(len(rows)), [len(r) for r in rows]), POINTS)

    return errors


def choose(errors, training):
    """Improve one constant at a time, on the people in `training`. Of values that do equally well, take the middle."""
    values = tuple(choices[0] for choices in CHOICES.values())
    for _ in range(SWEEPS):
        for k, choices in enumerate(CHOICES.values()):
            trials = [(*values[:k], choice, *values[k + 1 :]) for choice in choices]
            means = np.array([errors(trial).loc[training].mean().mean() for trial in trials])
            best = np.flatnonzero(means == means.min())
            values = trials[best[len(best) // 2]]
    return values


def main(data):
    if not numba.config.DISABLE_JIT:
        raise SystemExit("set NUMBA_DISABLE_JIT=1, so that the constants can be changed")
    shipped = tuple(getattr(module, name) for module, name in CHOICES)
    errors = scorer(data)
    people = errors(shipped).index.unique()
    rows, left_out = [("shipped", shipped, errors(shipped))], []
    for fold in range(FOLDS):
        values = choose(errors, people[people % FOLDS != fold])
        left_out.append(errors(values).loc[people[people % FOLDS == fold]])
        rows.append((f"fold {fold + 1}", values, left_out[-1]))
    names = [name for _, name in CHOICES]
    chosen = ({"": row, "mean": e.mean().mean(), **dict(zip(names, map(str, v), strict=True))} for row, v, e in rows)
    show("Constants, and the mean error in ms", chosen, 2)
    pooled = pd.concat(left_out).mean()
    show("Error in ms on the people left out", [{"mean": pooled.mean(), **pooled}], 2)


if __name__ == "__main__":
    main(data_folder(__doc__))
