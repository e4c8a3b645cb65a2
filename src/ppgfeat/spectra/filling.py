"""Filling the holes in a series so that its spectrum stays as it was (after Janssen 1986).

Zeros in the holes would scatter the strong frequencies over the weak, and straight lines would take
the fast ones away. An autoregressive model of the series itself carries each frequency across.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ppgfeat._checks import BoolArray, FloatArray

ORDER = 12  # samples; of heartbeats, a whole cycle of 0.1 Hz
ROUNDS = 3  # of fitting the model and filling anew
FLOOR = 1e-4  # of the variance: white noise that keeps the model of a pure tone solvable
NO_WEIGHT = 1e-9  # what rounding leaves of none


def fill(series: FloatArray, weight: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Replace the NaN in each centred row by their likeliest values, and return the variance left in each too.

    `weight` says how much each value, filled or not, counts in the fit of its row's model. A row whose
    holes have no weight gets zeros.
    """
    filled, doubt = np.nan_to_num(series), np.zeros(series.shape)
    holed = (np.isnan(series) & (weight > NO_WEIGHT)).any(axis=1)
    if holed.any():
        filled[holed], doubt[holed] = _fitted_and_filled(series[holed], weight[holed])
    return filled, doubt


def _fitted_and_filled(series: FloatArray, weight: FloatArray) -> tuple[FloatArray, FloatArray]:
    missing = np.isnan(series)
    known, filled, doubt = np.nan_to_num(series), straight_across(series), np.zeros(series.shape)
    for _ in range(ROUNDS):
        precision, innovation = _model(filled * weight, (weight**2).sum(axis=1))
        filled[missing], doubt[missing] = _likeliest(known, missing, precision)
        doubt *= innovation[:, None]
    return filled, doubt


def straight_across(series: FloatArray) -> FloatArray:
    """Fill the NaN in each row by straight lines, and by the nearest value at its ends."""
    position, missing = np.arange(series.shape[1]), np.isnan(series)
    before = np.maximum.accumulate(np.where(missing, 0, position), axis=1)
    after = np.minimum.accumulate(np.where(missing, position[-1], position)[:, ::-1], axis=1)[:, ::-1]
    left, right = (np.take_along_axis(series, side, axis=1) for side in (before, after))
    line = left + (right - left) * (position - before) / np.maximum(after - before, 1)
    return np.where(np.isnan(line), np.fmax(left, right), line)


def _model(series: FloatArray, count: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Solve Yule and Walker's equations. Return the prediction filter's autocorrelation, and its error's variance."""
    covariance = _lagged_products(series)
    covariance[:, 0] = covariance[:, 0] * (1 + FLOOR) + 1e-100
    lags = np.arange(ORDER + 1)
    predictor = np.linalg.solve(covariance[:, abs(lags[:, None] - lags)], (lags == 0)[None, :, None] * 1.0)[..., 0]
    return _lagged_products(predictor / predictor[:, :1]), 1 / predictor[:, 0] / np.maximum(count, 1)


def _lagged_products(rows: FloatArray) -> FloatArray:
    later = sliding_window_view(np.pad(rows, ((0, 0), (0, ORDER))), rows.shape[1], axis=1)
    return np.einsum("ij,ikj->ik", rows, later)


def _likeliest(known: FloatArray, missing: BoolArray, precision: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Minimise the prediction error over the missing values of all rows, in one banded system."""
    from scipy.linalg import cho_solve_banded, cholesky_banded

    row, position = np.nonzero(missing)
    around = sliding_window_view(np.pad(known, ((0, 0), (ORDER, ORDER))), 2 * ORDER + 1, axis=1)[row, position]
    pull = np.einsum("ij,ij->i", around, precision[:, abs(np.arange(-ORDER, ORDER + 1))][row])
    place = row * (known.shape[1] + ORDER) + position
    following = sliding_window_view(np.pad(place, (0, ORDER), constant_values=place[-1] + ORDER + 1), len(place))
    apart = np.minimum(following - place, ORDER + 1)
    factor = cholesky_banded(np.pad(precision, ((0, 0), (0, 1)))[row, apart], lower=True)
    return cho_solve_banded((factor, True), -pull), 1 / factor[0] ** 2
