"""`evaluate`: cross-validation in which the easy way is the correct one."""

from collections.abc import Iterator
from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn import get_config
from sklearn.base import clone
from sklearn.model_selection import GroupKFold, KFold
from sklearn.pipeline import Pipeline
from sklearn.utils import _safe_indexing as rows_of
from sklearn.utils.parallel import Parallel, delayed
from sklearn.utils.validation import has_fit_parameter

from ppgfeat._checks import FloatArray, IntArray, as_count, check_choice
from ppgfeat.ml.inputs import TARGETS, as_people, check_pressures, row_count
from ppgfeat.ml.regressor import BPRegressor
from ppgfeat.ml.results import SPLITS, Evaluation
from ppgfeat.ml.transformers import SegmentTransformer

Split = Literal["person", "day", "time", "random"]


def evaluate(
    model: Any,
    X: Any,
    y: ArrayLike,
    groups: ArrayLike | None = None,
    *,
    split: Split = "person",
    n_splits: int | None = 5,
    calibration: int = 0,
    random_state: int | None = 0,
    n_jobs: int | None = None,
) -> Evaluation:
    """Cross-validate a blood-pressure model beside a baseline that ignores the PPG.

    Everything that learns, scalers and selectors included, is fitted anew on each fold's training rows.

    Parameters
    ----------
    model : estimator
        A pipeline or regressor that predicts both pressures. It is cloned, and stays unfitted.
    X : array_like
        Whatever `model` takes: segments or features.
    y : array_like
        Two columns, SBP and DBP in mmHg.
    groups : array_like
        The person of each row, or its day with ``split="day"``. Only a random split runs without it.
    split : {"person", "day", "time", "random"}
        Hold out people; or days; or, with each person's rows in time order, always test on later
        rows than were trained on. A random split is labelled as leaky.
    n_splits : int or None
        The folds. None leaves out one group at a time, or one row in a random split.
    calibration : int
        For a `CalibratedBPRegressor`: so many first rows of each tested person calibrate it, and the
        baseline repeats their mean.
    random_state : int, optional
        Seeds the folds.
    n_jobs : int, optional
        Folds to run at once.

    Returns
    -------
    Evaluation
        Print it, or use its tables.
    """
    check_choice(split, "split", SPLITS)
    count = row_count(X)
    check_pressures(y, count)
    pressures = np.asarray(y, float)
    if pressures.shape != (count, 2):
        raise ValueError(f"y must have two columns, SBP and DBP, got the shape {pressures.shape}")
    if groups is None and split != "random":
        raise ValueError(
            "groups is required: pass the person of each row, so that no one tested was trained on. "
            "split='random' runs without it, and leaks"
        )
    if n_splits is not None:
        n_splits = as_count(n_splits, "n_splits", 2)
    labels = np.arange(count) if groups is None else np.asarray(groups)
    people = as_people(labels, count, (n_splits or 2) if split in ("person", "day") else 1)
    calibration = as_count(calibration, "calibration", 0)
    if bool(calibration) != hasattr(_last_step(model), "calibrate") or (calibration and split != "person"):
        raise ValueError(
            "a CalibratedBPRegressor, and no other model, takes calibration= of 1 or more, split by person"
        )

    model, X = _measured_once(model, X)
    folds = _folds(split, people, n_splits, random_state)
    results = Parallel(n_jobs)(
        delayed(_run_fold)(model, X, pressures, people, train, test, split, calibration) for train, test in folds
    )
    tested, predicted, baseline = (np.concatenate(part) for part in zip(*results, strict=True))
    if not len(tested):
        raise ValueError(f"no one has a row left to test after calibration={calibration}; lower it")
    table = {"group": labels[tested], "fold": np.repeat(range(len(results)), [len(result[0]) for result in results])}
    for k, target in enumerate(TARGETS):
        table |= {
            target: pressures[tested, k],
            f"{target}_predicted": predicted[:, k],
            f"{target}_baseline": baseline[:, k],
        }
    described = "each person's earlier mean" if split == "time" else "the training mean"
    return Evaluation(
        pd.DataFrame(table, tested).sort_index(), split, "the calibration reading" if calibration else described
    )


def _last_step(model: Any) -> Any:
    return model[-1] if isinstance(model, Pipeline) else model


def _measured_once(model: Any, X: Any) -> tuple[Any, Any]:
    """Run the leading steps that learn nothing, so that no fold repeats them."""
    while isinstance(model, Pipeline) and len(model) > 1 and isinstance(model[0], SegmentTransformer):
        model, X = model[1:], clone(model[0]).fit_transform(X)
    return model, X


def _folds(split: Split, people: IntArray, count: int | None, seed: int | None) -> Iterator[tuple[IntArray, IntArray]]:
    if split == "random":
        return KFold(count or len(people), shuffle=True, random_state=seed).split(people)
    if split != "time":
        return GroupKFold(count or people.max() + 1, shuffle=True, random_state=seed).split(people, groups=people)
    sizes = np.bincount(people)
    if count is None or sizes.max() <= count:
        raise ValueError(f"split='time' needs a number for n_splits, below the {sizes.max()} rows of the longest group")
    block = pd.Series(people).groupby(people).cumcount().to_numpy() * (count + 1) // sizes[people]
    return ((np.flatnonzero(block < k), np.flatnonzero(block == k)) for k in range(1, count + 1))


def _fitted(model: Any, X: Any, y: FloatArray, people: IntArray, by_person: bool) -> Any:
    """Fit a clone, telling the last step who is who if it can use that."""
    last = _last_step(model)
    searches_by_group = "Group" in type(getattr(last, "cv", None)).__name__
    # A BPRegressor would use them only for intervals, which are not scored.
    takes_groups = has_fit_parameter(last, "groups") and not isinstance(last, BPRegressor)
    if not (searches_by_group or (by_person and takes_groups)):
        return clone(model).fit(X, y)
    prefixed = isinstance(model, Pipeline) and not get_config()["enable_metadata_routing"]
    return clone(model).fit(X, y, **{f"{model.steps[-1][0]}__groups" if prefixed else "groups": people})


def _run_fold(
    model: Any, X: Any, y: FloatArray, people: IntArray, train: IntArray, test: IntArray, split: Split, calibration: int
) -> tuple[IntArray, FloatArray, FloatArray]:
    """Return the rows tested, and the model's and the baseline's estimates for them."""
    model = _fitted(model, rows_of(X, train), y[train], people[train], split in ("person", "day"))
    if calibration:
        return _run_calibrated(model, X, y, people, test, calibration)
    predicted = np.asarray(model.predict(rows_of(X, test)), float)
    if predicted.shape != (len(test), 2) or not np.isfinite(predicted).all():
        raise ValueError(
            f"model must give a finite SBP and DBP for each row, got the shape {predicted.shape}; use BPRegressor"
        )
    if split == "time":
        return test, predicted, pd.DataFrame(y[train]).groupby(people[train]).mean().loc[people[test]].to_numpy()
    return test, predicted, np.tile(y[train].mean(axis=0), (len(test), 1))


def _run_calibrated(
    model: Any, X: Any, y: FloatArray, people: IntArray, test: IntArray, calibration: int
) -> tuple[IntArray, FloatArray, FloatArray]:
    features = rows_of(X, test)
    if isinstance(model, Pipeline) and len(model) > 1:
        features = model[:-1].transform(features)
    predicted, baseline = np.full((2, len(test), 2), np.nan)
    for person in np.unique(people[test]):
        first, later = np.split(np.flatnonzero(people[test] == person), [calibration])
        if len(later):
            personal = _last_step(model).calibrate(rows_of(features, first), y[test[first]])
            predicted[later], baseline[later] = personal.predict(rows_of(features, later)), personal.pressures
    scored = ~np.isnan(baseline[:, 0])
    return test[scored], predicted[scored], baseline[scored]
