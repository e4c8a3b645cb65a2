import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import signal

from ppgfeat.spectra import burg, multitaper
from tests import naive

FS = 50


def red_noise(seed, size=2000):
    return signal.lfilter([1], [1, -0.8], np.random.default_rng(seed).standard_normal(size))


@pytest.mark.parametrize("weights", ["equal", "eigenvalue", "adaptive"])
@pytest.mark.parametrize("size", [4000, 4001])
def test_the_density_integrates_to_the_variance(weights, size):
    x = 7 + red_noise(0, size)
    spectrum = multitaper(x, FS, weights=weights)
    assert spectrum.band_power(0, np.inf) == pytest.approx(x.var(), rel=0.03)
    assert spectrum.band_power(0, 3.33) + spectrum.band_power(3.33, 25) == pytest.approx(spectrum.psd.sum() * FS / size)


@pytest.mark.parametrize(("weights", "method", "tolerance"), [("equal", "unity", 1e-3), ("adaptive", "adapt", 0.03)])
def test_it_agrees_with_the_spectrum_package(weights, method, tolerance):
    package = pytest.importorskip("spectrum")
    x = red_noise(1, 1024)
    coefficients, shares, _ = package.pmtm(x - x.mean(), NW=4, k=7, NFFT=1024, method=method)
    shares = shares.T if method == "adapt" else np.ones(coefficients.shape)
    theirs = 2 / FS * np.average(abs(coefficients) ** 2, axis=0, weights=shares)
    assert_allclose(multitaper(x, FS, weights=weights).psd[1:-1], theirs[1:512], rtol=tolerance)


def test_eigenvalue_weights_are_the_concentrations():
    x = red_noise(2, 500)
    tapers, concentrations = signal.windows.dpss(500, 2, 4, return_ratios=True)
    each = [signal.periodogram(x, FS, taper)[1] for taper in tapers]
    assert_allclose(multitaper(x, FS, 2, weights="eigenvalue", n_tapers=4).psd, np.average(each, 0, concentrations))


def test_adaptive_weights_leak_less():
    x = 1e3 * np.sin(2 * np.pi * 2.013 * np.arange(2000) / FS) + np.random.default_rng(0).standard_normal(2000)
    assert multitaper(x, FS).band_power(3, 5) > 10 * 2 / 25
    assert multitaper(x, FS, weights="adaptive").band_power(3, 5) < 3 * 2 / 25


def test_the_f_test_finds_a_weak_line_in_coloured_noise_and_reshaping_removes_it():
    noise = red_noise(3)
    spectrum = multitaper(noise + 0.5 * np.cos(2 * np.pi * 15 * np.arange(2000) / FS + 1), FS)
    assert spectrum.psd[600] < spectrum.psd.max() / 2  # the noise stands far higher than the line
    assert spectrum.lines().tolist() == [15]
    assert spectrum.line_amplitude[600] == pytest.approx(0.5, abs=0.06)
    assert spectrum.reshaped()[595:606].mean() == pytest.approx(multitaper(noise, FS).psd[595:606].mean(), rel=0.3)


def test_the_f_test_holds_its_false_alarm_rate():
    spectra = [multitaper(red_noise(seed, 1000), FS) for seed in range(200)]
    assert np.mean([s.p_value[10:-10] < 0.01 for s in spectra]) == pytest.approx(0.01, abs=0.002)
    assert np.mean([len(s.lines(0.05)) > 0 for s in spectra]) < 0.09


@pytest.mark.parametrize("wrong", [{"nw": 0}, {"nw": 5000}, {"weights": "x"}, {"nfft": 10**12}, {"n_tapers": 99}])
def test_a_wrong_argument_is_named(wrong):
    with pytest.raises(ValueError, match=next(iter(wrong))):
        multitaper(red_noise(0), FS, **wrong)


def test_burg_equals_its_plain_twin():
    pytest.importorskip("spectrum")
    assert_allclose(burg(red_noise(0)), naive.burg(red_noise(0), 5), atol=1e-9)
    assert np.isnan(burg([1.0] * 50)).all()
