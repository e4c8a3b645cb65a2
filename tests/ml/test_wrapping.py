"""`BPRegressor` and `evaluate` around the regressors that need more than X and y."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn import config_context
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.compose import TransformedTargetRegressor, make_column_transformer
from sklearn.ensemble import AdaBoostRegressor, StackingRegressor, VotingRegressor
from sklearn.feature_selection import RFECV, SelectKBest, f_regression
from sklearn.linear_model import LassoCV, LinearRegression, Ridge
from sklearn.model_selection import GridSearchCV, GroupKFold, cross_validate
from sklearn.multioutput import MultiOutputRegressor, RegressorChain
from sklearn.neighbors import KNeighborsRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from ppgfeat import ml


@pytest.fixture(params=[False, True], ids=["plain", "routed"])
def routing(request):
    with config_context(enable_metadata_routing=request.param):
        yield request.param


REGRESSORS = [
    StackingRegressor([("ridge", Ridge()), ("near", KNeighborsRegressor())]),
    StackingRegressor([("ridge", Ridge())], cv=GroupKFold(2)),
    make_pipeline(SelectKBest(f_regression, k=2), Ridge()),
    TransformedTargetRegressor(make_pipeline(SelectKBest(f_regression, k=2), Ridge())),
    make_pipeline(RFECV(Ridge(), cv=GroupKFold(2)), Ridge()),
    make_pipeline(make_column_transformer(("passthrough", ["a", "b"])), Ridge()),
    GridSearchCV(Ridge(), {"alpha": [1, 1e6]}, cv=GroupKFold(2)),
    make_pipeline(StandardScaler(), LassoCV(cv=GroupKFold(2))),
    AdaBoostRegressor(n_estimators=20),
    RegressorChain(Ridge()),
    MultiOutputRegressor(GridSearchCV(Ridge(), {"alpha": [1, 1e6]}, cv=GroupKFold(2))),
    VotingRegressor([("tuned", TransformedTargetRegressor(LassoCV(cv=GroupKFold(2))))]),
]


@pytest.mark.usefixtures("routing")
@pytest.mark.parametrize("regressor", REGRESSORS, ids=lambda regressor: " ".join(repr(regressor).split())[:50])
def test_any_regressor_can_be_wrapped_and_evaluated(table, regressor):
    X = pd.DataFrame(table[0], columns=list("abcde")).mask(np.eye(400, 5, dtype=bool))
    result = ml.evaluate(ml.BPRegressor(regressor, random_state=0), X, *table[1:], n_splits=2)
    assert (result.metrics.ratio < 0.65).all()


def test_a_search_by_group_asks_for_the_groups(table):
    model = ml.BPRegressor(GridSearchCV(Ridge(), {"alpha": [1]}, cv=GroupKFold(2)))
    with pytest.raises(ValueError, match="fit with groups="):
        model.fit(*table[:2])
    assert ml.evaluate(model, *table, split="time", n_splits=2).metrics.r["sbp"] > 0.8
    low, high = model.fit(*table).predict_interval(table[0])
    assert 0.85 < ((low < table[1]) & (table[1] < high)).mean() < 0.95


@pytest.mark.usefixtures("routing")
@pytest.mark.parametrize("regressor", [LinearRegression(), make_pipeline(StandardScaler(), LinearRegression())])
def test_a_weight_counts_as_so_many_copies_of_a_row(table, regressor):
    X, y, _ = table
    weights = np.arange(400) % 3
    expected = LinearRegression().fit(X.repeat(weights, axis=0), y.repeat(weights, axis=0)).predict(X)
    assert_allclose(ml.BPRegressor(regressor).fit(X, y, sample_weight=weights).predict(X), expected)


@pytest.mark.usefixtures("routing")
def test_the_default_models_follow_the_heavier_rows(table):
    X, y, people = (part[:80] for part in table)
    twice = np.r_[X, X], np.r_[y, 2 * y.mean(axis=0) - y], np.r_[people, people]  # the second half says the opposite
    weights = np.repeat([1, 1e-3], 80)
    estimates = ml.BPRegressor(random_state=0, shrink=False).fit(*twice[:2], sample_weight=weights).predict(X)
    assert np.corrcoef(estimates[:, 0], y[:, 0])[0, 1] > 0.8
    changes = ml.CalibratedBPRegressor().fit(*twice[:2], np.r_[people, people + 20], weights)
    assert changes.calibrate(X[:1], [120, 80]).predict(X[:1] + np.eye(1, 5) / 2)[0, 0] > 123


def test_the_weights_are_routed_to_a_regressor_that_asks_for_them(table):
    X, y, _ = table
    weights = np.arange(400) % 3
    with config_context(enable_metadata_routing=True):
        model = ml.BPRegressor(Ridge().set_fit_request(sample_weight=True))
        routed = make_pipeline(model).fit(X, y, sample_weight=weights).predict(X)
    assert_allclose(routed, Ridge().fit(X, y, weights).predict(X))


def test_a_regressor_without_weights_says_so(table):
    with pytest.raises(ValueError, match="KNeighborsRegressor takes no sample_weight"):
        ml.BPRegressor(KNeighborsRegressor()).fit(*table[:2], sample_weight=np.ones(400))


class Witness(RegressorMixin, BaseEstimator):
    """Answers with the number of people and the sum of the weights that it was told of."""

    def fit(self, X, y, groups=None, sample_weight=None):
        self.seen_ = [len(np.unique(groups)), np.sum(sample_weight)]
        return self

    def predict(self, X):
        return np.tile(self.seen_, (len(X), 1))


def test_evaluate_hands_on_each_folds_groups_and_weights(table, routing):
    witness, scaler = Witness(), StandardScaler()
    if routing:
        witness.set_fit_request(groups=True, sample_weight=True)
        scaler.set_fit_request(sample_weight=False)
    rows = ml.evaluate(make_pipeline(scaler, witness), *table, params={"sample_weight": np.full(400, 2)}).predictions
    assert (set(rows.sbp_predicted), set(rows.dbp_predicted)) == ({80}, {2 * 320})


def test_routed_groups_reach_the_estimators_unasked(table):
    X, y, people = table
    with config_context(enable_metadata_routing=True):
        model = make_pipeline(StandardScaler(), ml.BPRegressor(Ridge()))
        folds = cross_validate(model, X, y, cv=GroupKFold(2), params={"groups": people}, return_estimator=True)
        changes = make_pipeline(StandardScaler(), ml.CalibratedBPRegressor(Ridge()))
        assert (ml.evaluate(changes, X, y, people, calibration=1).metrics.ratio < 0.6).all()
    assert folds["estimator"][0][-1].error_weights_.sum() == 50
