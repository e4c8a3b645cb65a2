"""Beats, verdicts, polarity and landmarks against reference labels."""

import numpy as np

import ppgfeat
from benchmarks import peers
from benchmarks.landmarks import landmark_errors
from benchmarks.matching import figures, match
from benchmarks.printing import data_folder, show
from benchmarks.recordings import labelled

INVERTED = {"bidmc": False, "icu": False, "phone": True, "wrist": None}
THRESHOLDS = (0, 0.3, 0.5, 0.7, 0.8, 0.9, 0.95)


def score_set(data, name):
    """Return a row per library, and our precision and yield at each threshold of quality."""
    records = list(labelled(data, name))
    found = [ppgfeat.find_beats(record.signals["ppg"], record.fs) for record in records]
    matches = [match(b.upstroke / b.fs, r.beats, r.spans) for b, r in zip(found, records, strict=True)]
    rows = [{"set": name, "library": "ppgfeat", **figures(matches, [beats.good for beats in found])}]
    if INVERTED[name] is not None:
        rows[0]["polarity"] = 100 * np.mean([beats.inverted == INVERTED[name] for beats in found])
    curve = {"set": name}
    for threshold in THRESHOLDS:
        at = figures(matches, [beats.quality >= threshold for beats in found])
        curve[str(threshold)] = f"{at['precision']:.1f} / {at['yield']:.1f}"

    sign, nothing = -1 if INVERTED[name] else 1, (np.zeros(0), np.zeros(0, bool))
    for library, detect in (("NeuroKit2", peers.neurokit_beats), ("HeartPy", peers.heartpy_beats)):
        answers = [peers.attempt(detect, sign * r.signals["ppg"], r.fs, otherwise=nothing) for r in records]
        matches = [match(times, r.beats, r.spans) for (times, _), r in zip(answers, records, strict=True)]
        rows.append({"set": name, "library": library, **figures(matches, [good for _, good in answers])})
    return rows, curve


def main(data):
    scores = [score_set(data, name) for name in INVERTED]
    show("Beats and verdicts, %", (row for rows, _ in scores for row in rows))
    show("Precision / yield at each least quality, %", (curve for _, curve in scores))
    rows = []
    for step in (1, 8):
        errors, annotated = landmark_errors(data, step)
        means = errors.mean()
        rows.append(
            {"rate": f"{1000 // step} Hz", "answered %": 100 * len(errors) / annotated, "mean": means.mean(), **means}
        )
    show("Landmark error, ms", rows)
    segments = sorted((data / "ppg_bp/0_subject").iterdir())
    upright = sum(not ppgfeat.find_beats(np.loadtxt(path), 1000).inverted for path in segments)
    print(f"\nPPG-BP segments recognised as upright: {upright} of {len(segments)}")


if __name__ == "__main__":
    main(data_folder(__doc__))
