import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import signal

from ppgfeat import preprocess

FS = 100
TIME = np.arange(3000) / FS
FILTERS = [
    preprocess.bandpass,
    preprocess.lowpass,
    preprocess.highpass,
    preprocess.savitzky_golay,
    preprocess.remove_baseline,
]


@pytest.mark.parametrize("frequency", [0.25, 0.5, 2, 8, 16])
def test_the_band_pass_has_butterworths_gain_and_no_delay(frequency):
    warped = np.tan(np.pi * np.array([frequency, 0.5, 8]) / FS)
    gain = 1 / (1 + (warped[1] / warped[0]) ** 8) / (1 + (warped[0] / warped[2]) ** 8)
    wave = np.sin(2 * np.pi * frequency * TIME)
    assert_allclose(preprocess.bandpass(wave, FS)[1000:2000], gain * wave[1000:2000], atol=2e-3)


def test_savitzky_golay_keeps_a_quartic_and_smooths_noise():
    quartic = (TIME - 10) ** 4
    assert_allclose(preprocess.savitzky_golay(quartic, FS), quartic, atol=1e-4)
    impulse = preprocess.savitzky_golay(np.eye(101)[50], FS)
    assert (abs(impulse) > 1e-9).sum() == 19


def test_the_baseline_is_the_moving_average():
    x = np.random.default_rng(0).standard_normal(500)
    assert_allclose(preprocess.remove_baseline(x, 125)[37:-37], x[37:-37] - np.convolve(x, np.ones(75) / 75, "valid"))


@pytest.mark.parametrize("apply", FILTERS)
def test_edges_and_gaps_get_no_spikes(apply):
    x = 1e5 + np.sin(2 * np.pi * 1.3 * TIME + 1)
    x[[1000, 1002, 1005]] = x[2000:2100] = np.nan
    filtered = apply(x, FS)
    assert (np.isnan(filtered) == np.isnan(x)).all()
    assert np.nanmax(abs(filtered - np.nanmean(filtered))) < 1.5


def test_wrong_corners_are_named():
    with pytest.raises(ValueError, match="high must be from"):
        preprocess.bandpass(TIME, 10)
    with pytest.raises(ValueError, match="low must be below high"):
        preprocess.bandpass(TIME, FS, 5, 1)


def test_scalings():
    assert_allclose(preprocess.zscore([1, np.nan, 3]), [-1, np.nan, 1])
    assert np.isnan(preprocess.zscore([2, 2])).all()
    tilted = np.interp(np.arange(41), [0, 10, 40], [0, 7, 0]) + np.arange(41)
    assert_allclose(preprocess.normalize_pulse(tilted, 5), [0, 1, 2 / 3, 1 / 3, 0], atol=1e-12)


@pytest.mark.parametrize(("name", "allowed", "refused"), [("ppg", 0.9, 0.88), ("ecg", 0.84, 0.82), ("abp", 0.71, 0.69)])
def test_larsens_limits_mark_a_second_in_all_signals(name, allowed, refused):
    signals = {key: np.sin(2 * np.pi * TIME) for key in ("ppg", "ecg", "abp")}
    signals[name][300:400] *= allowed
    signals[name][1500:1600] *= refused
    assert np.flatnonzero(preprocess.detect_motion(fs=FS, **signals)).tolist() == list(range(1500, 1600))


@pytest.mark.parametrize("length", [2, 50, 100_000])
def test_filtering_in_blocks_equals_scipys(length):
    x = 5 + np.random.default_rng(0).normal(size=length).cumsum()
    pad = min(length - 1, 4 * FS)
    low, high = (signal.butter(4, 1, kind, fs=FS, output="sos") for kind in ("lowpass", "highpass"))
    assert_allclose(preprocess.lowpass(x, FS, 1), signal.sosfiltfilt(low, x, padlen=pad), atol=1e-8)
    expected = signal.sosfiltfilt(high, signal.detrend(x), padtype="even", padlen=pad)
    assert_allclose(preprocess.highpass(x, FS, 1), expected, atol=1e-8)
