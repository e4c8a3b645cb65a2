"""Fitting any regressor to features with NaN and to several pressures."""

from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, TransformerMixin, clone
from sklearn.feature_selection import SelectorMixin
from sklearn.impute import SimpleImputer
from sklearn.multioutput import MultiOutputRegressor
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.utils import get_tags

from ppgfeat._checks import BoolArray, FloatArray, IntArray
from ppgfeat.ml.routing import fit_with, last_step, splits_by_group, steps_of


class Rows(NamedTuple):
    """What a model is trained on."""

    X: FloatArray
    y: FloatArray
    people: IntArray | None
    weights: FloatArray | None

    def take(self, rows: IntArray | BoolArray) -> "Rows":
        """Return some of the rows."""
        return Rows._make(None if values is None else values[rows] for values in self)

    def evenly_weighted(self) -> "Rows":
        """Scale the weights to a mean of 1, so that they do not loosen a penalty."""
        return self if self.weights is None else self._replace(weights=self.weights / self.weights.mean())

    def mean(self) -> FloatArray:
        """Return the mean pressures."""
        return np.average(self.y, axis=0, weights=self.weights)


def fit_adapted(
    estimator: Any, rows: Rows, random_state: int | None, names: list[str] | None = None, per_target: bool = False
) -> Pipeline:
    """Fit a seeded clone of a regressor, with an imputer and a copy per target if it needs them.

    The result takes an array, and shows it to the regressor under the columns' `names`.
    """
    model = seeded(estimator, random_state)
    if rows.people is None and splits_by_group(model):
        raise ValueError("the estimator's cv splits by group; fit with groups=, the person of each row")
    filler = _ZeroEmptyColumns() if _takes_nan(model) else SimpleImputer(strategy="median", keep_empty_features=True)
    preparation = [filler] if names is None else [filler, _NamedColumns(names)]
    X = rows.X
    for step in preparation:
        X = step.fit_transform(X)
    together = rows.y.shape[1] > 1 and _takes_several_targets(model) and not per_target
    if together or not get_tags(last_step(model)).target_tags.single_output:  # as MultiOutputRegressor
        return make_pipeline(*preparation, fit_with(model, X, rows.y, rows.people, rows.weights))
    each = _PerTarget(model)
    each.estimators_ = [fit_with(clone(model), X, target, rows.people, rows.weights) for target in rows.y.T]
    return make_pipeline(*preparation, each)


def seeded(estimator: Any, random_state: int | None) -> Any:
    """Clone an estimator, and seed whatever in it has no seed."""
    model = clone(estimator)
    unseeded = [name for name, value in model.get_params().items() if name.endswith("random_state") and value is None]
    return model.set_params(**dict.fromkeys(unseeded, random_state))


def _takes_nan(model: Any) -> bool:
    steps = list(steps_of(model).values())
    imputes = hasattr(steps[0], "missing_values") and hasattr(steps[0], "add_indicator")
    return imputes or all(get_tags(step).input_tags.allow_nan for step in steps)


def _takes_several_targets(model: Any) -> bool:
    """Whether every part that looks at y, such as a selector, can take several columns."""
    parts = [part for part in model.get_params().values() if isinstance(part, BaseEstimator)]
    supervised = [part for part in parts if get_tags(part).target_tags.required or isinstance(part, SelectorMixin)]
    return all(get_tags(part).target_tags.multi_output for part in (last_step(model), *supervised))


class _PerTarget(MultiOutputRegressor):
    """Holds a fitted copy per target. scikit-learn's own refuses a regressor that has `predict` only once fitted."""

    def predict(self, X: Any) -> FloatArray:
        return np.column_stack([estimator.predict(X) for estimator in self.estimators_])


class _ZeroEmptyColumns(TransformerMixin, BaseEstimator):
    """Zero the features that training never saw, as on short segments. Some models take NaN, but not a whole column."""

    def fit(self, X: FloatArray, y: Any = None) -> Self:
        self.empty_ = np.isnan(X).all(axis=0)
        return self

    def transform(self, X: FloatArray) -> FloatArray:
        return np.where(self.empty_, 0.0, X)


class _NamedColumns(TransformerMixin, BaseEstimator):
    """Give back the names that validation took off, for a regressor that picks its columns by name."""

    def __init__(self, names: list[str]) -> None:
        self.names = names

    def fit(self, X: Any, y: Any = None) -> Self:
        return self

    def transform(self, X: Any) -> pd.DataFrame:
        return pd.DataFrame(np.asarray(X), columns=self.names)
