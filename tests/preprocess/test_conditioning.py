import numpy as np
import pytest
from numpy.testing import assert_allclose

from ppgfeat.preprocess.conditioning import _edge_level, condition
from tests import naive


@pytest.mark.parametrize(("fs", "down"), [(100, 1), (240, 2), (1000, 10)])
def test_the_kernel_equals_a_plain_convolution(fs, down):
    x = np.random.default_rng(0).standard_normal(5000)
    conditioned = condition(x, fs)
    assert conditioned.fs == fs / down
    assert_allclose(conditioned.samples[20:-20], naive.low_pass(x, fs)[::down][20:-20], atol=1e-12)


@pytest.mark.parametrize("fs", [10, 20, 29.97, 64, 125, 512, 10_000])
def test_a_slow_wave_on_a_ramp_passes_to_its_very_ends_and_gaps_stay(fs):
    def wave(time):
        return 5 * time + np.sin(np.pi * time)

    x = wave(np.arange(round(6 * fs)) / fs)
    x[round(3 * fs)] = np.nan
    conditioned = condition(x, fs)
    time = np.arange(len(conditioned.samples)) / conditioned.fs
    gap = abs(time - round(3 * fs) / fs) < max(0.999 / fs, 0.5 / conditioned.fs)
    assert 100 <= conditioned.fs < 200
    assert (np.isnan(conditioned.samples) == gap).all()
    assert_allclose(conditioned.samples[~gap], wave(time[~gap]), atol=0.01)


def test_the_level_at_an_edge_is_that_of_the_fitted_line():
    x = np.random.default_rng(0).standard_normal(20)
    assert _edge_level(x, 3, 1, 6) == pytest.approx(np.polyfit(range(7), x[3:10], 1)[1])
    assert _edge_level(x, 19, -1, 4) == pytest.approx(np.polyfit(range(5), x[:14:-1], 1)[1])
