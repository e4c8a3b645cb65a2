"""Every recipe on real data, under a random split and on unseen people, beside the baseline."""

import warnings

import numpy as np
from sklearn.exceptions import ConvergenceWarning

from benchmarks.printing import data_folder, show
from ppgfeat import datasets
from ppgfeat.ml import evaluate, recipe
from ppgfeat.ml.recipes import PAPERS

FOLDS = 3
SEGMENTS = 16  # from each record
SECONDS = {"khalid2018": 5, "elhajj2020": 7, "larsen2020": 3, "mouney2020": 12, "maqsood2021": 10}
BUDGET = {  # what two cores allow; each is below what the paper had
    ("elhajj2020", "lstm"): {"model__max_epochs": 15, "model__patience": 5},
    ("elhajj2020", "gru"): {"model__max_epochs": 15, "model__patience": 5},
    ("larsen2020", "bayesian"): {"model__max_iter": 30},
    **{("maqsood2021", cell): {"model__max_epochs": 40, "model__patience": 8} for cell in ("lstm", "bilstm", "gru")},
}


def cell(result):
    return " / ".join(f"{mae:.1f}" for mae in result.metrics.mae)


def run(name, features, model, data):
    """Measure the segments once, for they teach nothing, and cross-validate the rest of the pipeline."""
    pipeline = recipe(name, data.fs, model, features=features).set_params(**BUDGET.get((name, model), {}))
    segments = list(zip(data.segments, data.ecg, strict=True)) if PAPERS[name].with_ecg else data.segments
    X = pipeline[:2].fit_transform(segments)
    measured = ~np.isnan(X.reshape(len(X), -1)).all(axis=1)
    arguments = (pipeline[2:], X[measured], data.pressures[measured], data.groups[measured])
    leaky, honest = (evaluate(*arguments, split=split, n_splits=FOLDS) for split in ("random", "person"))
    return {
        "recipe": name,
        "features": features,
        "model": model,
        "segments": int(measured.sum()),
        "random split": cell(leaky),
        "unseen people": cell(honest),
        "baseline": " / ".join(f"{mae:.1f}" for mae in honest.metrics.baseline_mae),
    }


def main(folder):
    warnings.simplefilter("ignore", ConvergenceWarning)
    for name, paper in PAPERS.items():
        data = datasets.load_uci(folder / "uci", SECONDS[name], max_segments=SEGMENTS)
        variants = [(features, model) for features in paper.features for model in paper.models]
        # The large networks run on the paper's own features only.
        variants = [(f, m) for f, m in variants if (name, f) != ("elhajj2020", "selected") or (name, m) not in BUDGET]
        show(
            f"{name} on uci: mean absolute error, SBP / DBP, mmHg", [run(name, *variant, data) for variant in variants]
        )
    data = datasets.load_ppg_bp(folder / "ppg_bp")
    show("maqsood2021 on PPG-BP", [run("maqsood2021", "A", model, data) for model in ("forest", "gru")])


if __name__ == "__main__":
    main(data_folder(__doc__))
