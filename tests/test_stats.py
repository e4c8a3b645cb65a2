import numpy as np
import pytest
import scipy.stats
from hypothesis import given
from hypothesis import strategies as st

from ppgfeat import stats


@given(st.integers(0, 10**6), st.integers(3, 300), st.sampled_from([1e-9, 1, 1e9]))
def test_moments_agree_with_scipy_and_leave_gaps_out(seed, size, gain):
    x = np.random.default_rng(seed).gamma(2, size=size)
    given_x = np.insert(gain * x, 1, np.nan)
    assert stats.skewness(given_x) == pytest.approx(scipy.stats.skew(x), abs=1e-9)
    assert stats.kurtosis(given_x) == pytest.approx(scipy.stats.kurtosis(x, fisher=False))
    assert stats.mean_absolute_deviation(given_x) / gain == pytest.approx(abs(x - x.mean()).mean())


@pytest.mark.parametrize("x", [[0.1] * 7, [np.nan] * 3, [2.0]])
def test_what_has_no_spread_has_no_shape(x):
    assert np.isnan([stats.skewness(x), stats.kurtosis(x)]).all()


def test_perfusion_needs_a_steady_level():
    wave = np.sin(np.linspace(0, 4 * np.pi, 401))
    assert stats.perfusion(wave, wave + 50) == pytest.approx(4)
    assert stats.perfusion(wave, wave - 50) == pytest.approx(4)
    assert np.isnan(stats.perfusion(wave, wave + 0.01))
