"""How a model does on the people whom it has not seen, and so how far to trust it."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from sklearn.model_selection import GroupKFold

from ppgfeat._checks import FloatArray, IntArray
from ppgfeat.ml.wrapping import Rows

FOLDS = 5
STRETCHES = 30  # of neighbouring rows, which stand in for people who are not named


class HeldOut(NamedTuple):
    """Each row's estimate by a model that never saw its person, and the mean of that model's training."""

    estimates: FloatArray
    means: FloatArray

    def shrunk(self, shares: FloatArray) -> FloatArray:
        """Return the estimates with only `shares` of their distance from the mean."""
        return self.means + shares * (self.estimates - self.means)


def hold_out(fit: Callable[[Rows], Any], rows: Rows, people: IntArray) -> HeldOut:
    """Cross-validate by person."""
    estimates, means = np.empty((2, *rows.y.shape))
    for train, test in GroupKFold(min(FOLDS, len(np.unique(people)))).split(people, groups=people):
        training = rows.take(train)
        estimates[test] = fit(training).predict(rows.X[test]).reshape(len(test), -1)
        means[test] = training.mean()
    return HeldOut(estimates, means)


def likely_people(y: FloatArray) -> IntArray:
    """Group the rows that may be one person's: those with the same reading, and those that lie together."""
    readings = pd.DataFrame(y).groupby(list(range(y.shape[1])), sort=False).ngroup().to_numpy()
    return readings * STRETCHES // (readings.max() + 1)


def trusted_shares(held_out: HeldOut, rows: Rows, people: IntArray) -> FloatArray:
    """Return, for each pressure, the share of a model's departures from the mean that unseen people bear out.

    That is the slope of their true departures on the estimated ones. Chance alone gives few people a
    slope, so it is discounted as by James and Stein: by its variance between people over its square.
    """
    weights = np.ones((len(people), 1)) if rows.weights is None else rows.weights[:, None]
    estimated, true = held_out.estimates - held_out.means, rows.y - held_out.means
    spread = (weights * estimated**2).sum(axis=0)
    with np.errstate(all="ignore"):
        slope = (weights * estimated * true).sum(axis=0) / spread
        pulls = pd.DataFrame(weights * estimated * (true - slope * estimated)).groupby(people).sum().to_numpy()
        variance = (pulls**2).sum(axis=0) / spread**2 * len(pulls) / (len(pulls) - 1)
        return np.where(slope > 0, np.clip(slope - variance / slope, 0, 1), 0)
