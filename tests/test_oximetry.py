"""The ratio of ratios on light of known modulation, and the curves that turn it into SpO2."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from ppgfeat import beat_features, simulate, window_features
from ppgfeat.oximetry import Calibration, fit_calibration


def light(ratio, fs=100, noise=0.0):
    """Infrared and red levels, which each pulse dims by 2 % and by `ratio` times that."""
    pulse = simulate(30, fs).clean
    pulse = (pulse - pulse.mean()) / np.ptp(pulse)
    hiss = noise * np.random.default_rng(0).standard_normal(len(pulse))
    return 80_000 * (1 - 0.02 * pulse), 30_000 * (1 - 0.02 * ratio * (pulse + hiss))


def ratios(infrared, red, fs=100):
    return beat_features(infrared, fs, "oximetry", red=red).set_index("time").ratio_of_ratios


@pytest.mark.parametrize("fs", [25, 100, 500])
@pytest.mark.parametrize("ratio", [0.4, 1.0, 1.6])
def test_the_ratio_is_that_of_the_two_modulations_whatever_the_gains(ratio, fs):
    infrared, red = light(ratio, fs)
    assert len(ratios(infrared, red, fs)) > 30
    assert_allclose(ratios(infrared, red, fs), ratio, rtol=0.005)
    assert_allclose(ratios(-infrared / 7, 3 * red, fs), ratio, rtol=0.005)
    assert_allclose(window_features(infrared, fs, "oximetry", red=red, window=10).ratio_of_ratios, ratio, rtol=0.005)


def test_noise_in_the_red_channel_does_not_raise_the_ratio():
    assert ratios(*light(0.5, noise=0.2)).mean() == pytest.approx(0.5, rel=0.02)


def test_red_without_a_pulse_or_without_its_level_gives_nan():
    infrared, red = light(0.5)
    assert ratios(infrared, red - red.mean()).isna().all()
    assert ratios(infrared, np.full(len(red), 30_000.0)).isna().all()
    assert ratios(infrared, 30_000 + 100 * np.random.default_rng(0).standard_normal(len(red))).isna().all()


def test_a_gap_in_red_costs_only_its_pulses():
    infrared, red = light(0.5)
    red[1000:1300] = np.nan
    found = ratios(infrared, red)
    assert found[10:13].isna().all()
    assert_allclose(pd.concat([found[:9], found[13.2:]]), 0.5, rtol=0.005)


def test_red_is_needed_and_must_match():
    infrared, red = light(0.5)
    with pytest.raises(ValueError, match="red="):
        beat_features(infrared, 100, "oximetry")
    with pytest.raises(ValueError, match="red has 10 samples"):
        ratios(infrared, red[:10])


def test_a_curve_is_its_polynomial_up_to_100_and_nan_where_it_does_not_hold():
    curve = Calibration([110, -25], (0.3, 1.5))
    assert_allclose(curve(pd.Series([0.2, 0.3, 0.8, 1.6, None])), [np.nan, 100, 90, np.nan, np.nan])
    assert_allclose(Calibration([110, -25])([-1, 2, 5]), [np.nan, 60, np.nan])
    assert curve(1.0) == 85
    assert curve([]).shape == (0,)


def test_a_fit_and_its_error_equal_their_plain_computation():
    ratio = np.linspace(0.5, 1.5, 12)
    spo2 = 104 - 10 * ratio - 8 * ratio**2 + np.random.default_rng(0).normal(0, 1, 12)
    curve = fit_calibration([*ratio, np.nan, 9], [*spo2, 90, np.nan], degree=2)
    assert_allclose(curve.coefficients, np.polyfit(ratio, spo2, 2)[::-1])
    assert curve.ratio_range == pytest.approx((0.4, 1.6))
    left_out = [np.polyval(np.polyfit(np.delete(ratio, i), np.delete(spo2, i), 2), ratio[i]) for i in range(12)]
    assert curve.error == pytest.approx(np.sqrt(np.mean((left_out - spo2) ** 2)))


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: fit_calibration([0.5, 0.7, 0.9], [0.97, 0.92, 0.87]), "percent"),
        (lambda: fit_calibration([0.5, 0.7, 0.9], [87, 92, 97]), "swapped"),
        (lambda: fit_calibration([0.5, 0.7, 0.9], [97, 97, 97]), "different saturations"),
        (lambda: fit_calibration([0.5, 0.5, 0.9], [97, 96, 87]), "3 different ratios, got 2"),
        (lambda: fit_calibration([0.5, 0.7], [97, 92, 87]), "a ratio per reading"),
        (lambda: Calibration([-25, 110]), "reverse"),
        (lambda: Calibration(110), "at least a slope"),
        (lambda: Calibration([110, -25], (2, 1)), "ratio_range"),
    ],
)
def test_what_makes_no_curve_is_refused(call, words):
    with pytest.raises(ValueError, match=words):
        call()
