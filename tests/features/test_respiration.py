import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.ndimage import gaussian_filter1d

from ppgfeat import simulate, window_features

FS = 50


def rates(ppg, window=60):
    return window_features(ppg, FS, "respiration", window).respiratory_rate.to_numpy()


def ventilated(breaths, inspiration, seed):
    """Modulate pulses by breaths that fill for a share of their cycle, and then empty within a second."""
    clean = simulate(240, FS, 80, seed, breathing=0, variability=0.01).clean
    period = 60 / breaths
    into = (np.arange(len(clean)) / FS + seed) % period
    volume = np.where(
        into < inspiration * period, into / inspiration / period, np.exp(2 * (inspiration * period - into))
    )
    return 20 + clean * (1 - 0.15 * volume) + 0.15 * volume + np.random.default_rng(seed).normal(0, 0.02, len(clean))


@pytest.mark.parametrize(("breaths", "heart_rate"), [(8, 60), (15, 70), (26, 90), (45, 150)])
@pytest.mark.parametrize("window", [32, 60, 120])
def test_the_breathing_rate_is_the_simulated_one(breaths, heart_rate, window):
    made = simulate(120, FS, heart_rate, respiratory_rate=breaths, noise=0.02)
    assert_allclose(rates(made.ppg, window), breaths, atol=0.5)


@pytest.mark.parametrize("inspiration", [0.15, 0.3])
def test_slow_breaths_with_a_short_inspiration_are_not_doubled(inspiration):
    errors = np.concatenate([rates(ventilated(breaths, inspiration, breaths)) - breaths for breaths in range(6, 11)])
    assert np.isfinite(errors).mean() > 0.6
    assert np.nanmax(abs(errors)) < 0.5


@pytest.mark.parametrize("noise", [0, 0.02])
def test_random_variation_is_seldom_taken_for_breathing(noise):
    found = [rates(simulate(600, FS, rate, rate, breathing=0, noise=noise).ppg) for rate in range(55, 115, 6)]
    assert np.isfinite(found).mean() <= 0.1


@pytest.mark.parametrize("seconds", [1, 2])
def test_the_edge_of_a_smooth_drift_is_no_breathing(seconds):
    made = simulate(2400, FS, 75, breathing=0, noise=0.01)
    gain, level = gaussian_filter1d(np.random.default_rng(0).normal(size=(2, len(made.ppg))), seconds * FS)
    assert np.isfinite(rates(made.ppg + made.clean * gain + level)).mean() <= 0.1


@pytest.mark.parametrize("heart_rate", [61, 83, 97])
def test_the_sampling_of_identical_pulses_is_no_breathing(heart_rate):
    assert np.isnan(rates(simulate(120, FS, heart_rate, breathing=0, variability=0).ppg)).all()


def test_a_window_that_is_mostly_missing_has_no_breathing_rate():
    ppg = simulate(120, FS).ppg
    ppg[10 * FS : 45 * FS] = np.nan
    assert_allclose(rates(ppg), [np.nan, 15], atol=0.5)
