"""A search over settings on one validation set, as the papers make it."""

from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, RegressorMixin, clone
from sklearn.model_selection import ParameterGrid

from ppgfeat._checks import FloatArray, collecting_warnings
from ppgfeat.ml.evaluation import evaluate
from ppgfeat.ml.protocols import Grid
from ppgfeat.ml.routing import fit_with

VALIDATION = 0.25  # of what the test leaves: the middle part of 60 / 20 / 20


class ValidationSearch(RegressorMixin, BaseEstimator):
    """Choose from `grid` on held-out rows, or on held-out groups if they are given, and refit.

    Unlike ``GridSearchCV`` without metadata routing, it also hands the groups to the model, whose early
    stopping needs them.
    """

    __metadata_request__fit: ClassVar = {"groups": True}

    def __init__(self, model: Any, grid: Grid, random_state: int | None = None) -> None:
        self.model = model
        self.grid = grid
        self.random_state = random_state

    def fit(self, X: Any, y: FloatArray, groups: ArrayLike | None = None) -> Self:
        """Try each setting, and fit the best to all rows."""
        split: Any = "random" if groups is None else "person"

        def error(model: Any) -> float:
            result = evaluate(model, X, y, groups, split=split, test_size=VALIDATION, random_state=self.random_state)
            return np.abs([result.errors("sbp"), result.errors("dbp")]).mean()

        with collecting_warnings():  # the refit gives them again
            best = min((clone(self.model).set_params(**setting) for setting in ParameterGrid(self.grid)), key=error)
        self.best_ = fit_with(best, X, y, None if groups is None else np.asarray(groups))
        return self

    def predict(self, X: Any) -> FloatArray:
        """Return the best model's estimates."""
        return self.best_.predict(X)
