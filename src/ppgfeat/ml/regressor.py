"""`BPRegressor`: both pressures from one row of features, with intervals that hold for new people."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, RegressorMixin, TransformerMixin, clone
from sklearn.impute import SimpleImputer
from sklearn.model_selection import GroupKFold, cross_val_predict
from sklearn.multioutput import MultiOutputRegressor
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.utils import Tags, get_tags
from sklearn.utils.validation import check_is_fitted, validate_data

from ppgfeat._checks import FloatArray, as_number
from ppgfeat.ml.defaults import population_model
from ppgfeat.ml.inputs import as_people, check_pressures, row_count

FOLDS = 5  # by person, for the errors that calibrate the intervals


class PressureMixin:
    """The input rules of the estimators: NaN in X, and checked pressures in y."""

    def _fit_data(self, X: Any, y: Any, **options: Any) -> tuple[FloatArray, FloatArray]:
        check_pressures(y, row_count(X))
        X, y = validate_data(
            self, X, y, dtype=np.float64, ensure_all_finite="allow-nan", multi_output=True, y_numeric=True, **options
        )
        self._flat = y.ndim == 1
        return X, y.reshape(len(y), -1).astype(float)

    def _predict_data(self, X: Any, **options: Any) -> FloatArray:
        check_is_fitted(self)
        return validate_data(self, X, dtype=np.float64, ensure_all_finite="allow-nan", reset=False, **options)

    def _shaped(self, predictions: FloatArray) -> FloatArray:
        """Give predictions the shape that y had."""
        columns = predictions.reshape(len(predictions), -1)
        return columns[:, 0] if self._flat else columns

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()  # type: ignore[misc]
        tags.input_tags.allow_nan = tags.target_tags.multi_output = tags.target_tags.required = True
        return tags


class _ZeroEmptyColumns(TransformerMixin, BaseEstimator):
    """Zero the features that training never saw, as on short segments. Some models take NaN, but not a whole column."""

    def fit(self, X: FloatArray, y: Any = None) -> Self:
        self.empty_ = np.isnan(X).all(axis=0)
        return self

    def transform(self, X: FloatArray) -> FloatArray:
        return np.where(self.empty_, 0.0, X)


def adapted(estimator: Any, outputs: int, random_state: int | None) -> Any:
    """Clone and seed a regressor, and wrap it as far as it needs to take NaN and several targets."""
    model = clone(estimator)
    if random_state is not None:
        unseeded = (
            name for name, value in model.get_params().items() if name.endswith("random_state") and value is None
        )
        model.set_params(**dict.fromkeys(unseeded, random_state))
    steps = (
        [step for _, step in model.steps if step not in (None, "passthrough")]
        if isinstance(model, Pipeline)
        else [model]
    )
    takes_nan = all(get_tags(step).input_tags.allow_nan for step in steps) or isinstance(steps[0], SimpleImputer)
    if outputs == 1 or not get_tags(steps[-1]).target_tags.multi_output:
        model = MultiOutputRegressor(model)
    filler = _ZeroEmptyColumns() if takes_nan else SimpleImputer(strategy="median", keep_empty_features=True)
    return make_pipeline(filler, model)


class BPRegressor(PressureMixin, RegressorMixin, BaseEstimator):
    """Estimate SBP and DBP together, for people who were never measured. It is no medical device.

    X may hold NaN, and any numeric columns besides the PPG's features, such as age.

    Parameters
    ----------
    estimator : regressor, optional
        Any scikit-learn regressor. It is given an imputer and a copy per pressure if it needs them.
        The default averages extremely randomised trees, ridge regression and a support vector regressor.
    random_state : int, optional
        Seeds whatever in `estimator` has no seed.

    Attributes
    ----------
    estimator_ : regressor
        The fitted model.
    errors_, error_weights_ : ndarray or None
        With `groups`: each row's absolute errors when its person was held out, and one over that
        person's number of rows.
    """

    def __init__(self, estimator: Any = None, *, random_state: int | None = None) -> None:
        self.estimator = estimator
        self.random_state = random_state

    def fit(self, X: Any, y: ArrayLike, groups: ArrayLike | None = None) -> Self:
        """Fit to `y`, whose columns are SBP and DBP in mmHg.

        `groups`, the person of each row, also calibrates `predict_interval`, at the cost of five more fits.
        """
        X, y = self._fit_data(X, y)
        model = adapted(
            population_model(*X.shape) if self.estimator is None else self.estimator, y.shape[1], self.random_state
        )
        self.errors_ = self.error_weights_ = None
        if groups is not None:
            people = as_people(groups, len(X), 2)
            folds = GroupKFold(min(FOLDS, people.max() + 1))
            self.errors_ = abs(cross_val_predict(model, X, y, groups=people, cv=folds) - y)
            self.error_weights_ = 1 / np.bincount(people)[people]
        self.estimator_ = model.fit(X, y)
        return self

    def predict(self, X: Any) -> FloatArray:
        """Return SBP and DBP for each row."""
        X = self._predict_data(X)
        return self._shaped(self.estimator_.predict(X))

    def predict_interval(self, X: Any, coverage: float = 0.9) -> tuple[FloatArray, FloatArray]:
        """Return the lower and upper limits that hold a new person's reading with the chance `coverage`.

        They are cross-conformal: a quantile of the errors on held-out people, each person counting once.
        """
        predictions, coverage = self.predict(X), as_number(coverage, "coverage", 0, 1)
        if self.errors_ is None or self.error_weights_ is None:
            raise ValueError("intervals are calibrated by person; fit with groups=, the person of each row")
        people = round(self.error_weights_.sum())
        needed = coverage * (people + 1)
        if needed > people + 1e-9:
            raise ValueError(
                f"{people} people are too few for coverage={coverage:g}; the most is {people / (people + 1):.3f}"
            )
        order = np.argsort(self.errors_, axis=0)
        rank = (np.cumsum(self.error_weights_[order], axis=0) >= needed - 1e-6).argmax(axis=0)
        margin = np.take_along_axis(self.errors_, order, axis=0)[rank, np.arange(len(rank))]
        return predictions - margin, predictions + margin
