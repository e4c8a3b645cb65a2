"""Every recipe on real data, under a random split and on unseen people, beside the baseline."""

import warnings

import numpy as np
from sklearn.ensemble import ExtraTreesRegressor
from sklearn.exceptions import ConvergenceWarning

from benchmarks.printing import data_folder, show
from ppgfeat import datasets
from ppgfeat.ml import BPRegressor, PPGFeatures, evaluate, recipe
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


def cell(errors):
    return " / ".join(f"{error:.1f}" for error in errors)


def both_splits(*arguments, folds=FOLDS):
    leaky, honest = (evaluate(*arguments, split=split, n_splits=folds) for split in ("random", "person"))
    return {
        "random split": cell(leaky.metrics.mae),
        "unseen people": cell(honest.metrics.mae),
        "baseline": cell(honest.metrics.baseline_mae),
    }


def run(name, features, model, data):
    """Measure the segments once, for they teach nothing, and cross-validate the rest of the pipeline."""
    pipeline = recipe(name, data.fs, model, features=features).set_params(**BUDGET.get((name, model), {}))
    segments = list(zip(data.segments, data.ecg, strict=True)) if PAPERS[name].with_ecg else data.segments
    X = pipeline[:2].fit_transform(segments)
    measured = ~np.isnan(X.reshape(len(X), -1)).all(axis=1)
    errors = both_splits(pipeline[2:], X[measured], data.pressures[measured], data.groups[measured])
    return {"recipe": name, "features": features, "model": model, "segments": int(measured.sum()), **errors}


def leak(folder):
    """Give a plain forest every window of every record, as the papers give their models."""
    data = datasets.load_uci(folder / "uci")
    X = PPGFeatures(data.fs, ["kurylyak", "morphology", "sdppg"]).fit_transform(data.segments)
    forest = BPRegressor(ExtraTreesRegressor(max_features=0.3), random_state=0)
    return {"segments": len(X), **both_splits(forest, X, data.pressures, data.groups, folds=5)}


def main(folder):
    warnings.simplefilter("ignore", ConvergenceWarning)
    show("A forest on all of uci: mean absolute error, SBP / DBP, mmHg", [leak(folder)])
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
