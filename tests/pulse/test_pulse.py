import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from ppgfeat.pulse import fit_gaussians, kurylyak, mixture, sdppg
from tests import naive

LEVELS = (10, 25, 33, 50, 66, 75)
generators = st.integers(0, 10**6).map(np.random.default_rng)


@pytest.mark.parametrize("fs", [25, 100, 1000])
def test_a_triangle_gives_all_21_exactly(fs):
    time = np.arange(round(0.8 * fs) + 1) / fs
    expected = {"cp": 0.8, "sut": 0.2, "dt": 0.6}
    for level in LEVELS:
        left = 1 - level / 100
        expected |= {f"dw{level}": 0.6 * left, f"width{level}": 0.8 * left, f"dw_over_sw{level}": 3}
    assert kurylyak(np.interp(time, [0, 0.2, 0.8], [0, 1, 0]) + 3 + time, fs) == pytest.approx(expected, abs=1e-9)


@given(generators)
def test_widths_equal_their_twin_and_shrink_as_the_level_rises(random):
    pulse = np.sin(np.linspace(0, np.pi, 60)) + 0.2 * random.standard_normal(60)
    features = kurylyak(pulse, 100)
    for level in LEVELS:
        rising, falling = naive.widths(pulse, 100, level / 100)
        assert (features[f"dw{level}"], features[f"width{level}"]) == pytest.approx((falling, rising + falling))
    assert (np.diff([features[f"width{level}"] for level in LEVELS]) < 0).all()


@pytest.mark.parametrize("pulse", [np.zeros(50), -np.hanning(50), np.r_[0, 1, np.nan, 1, np.zeros(46)]])
def test_what_is_no_pulse_gives_nan(pulse):
    assert np.isnan([*kurylyak(pulse, 100).values(), *sdppg(pulse, 100).values()]).all()
    assert np.isnan(fit_gaussians(pulse, 100).mean).all()


def test_too_few_samples_are_named():
    for function in (kurylyak, sdppg, fit_gaussians):
        with pytest.raises(ValueError, match="pulse"):
            function([0, 1], 100)


@pytest.mark.parametrize("fs", [50, 125, 1000])
def test_the_waves_of_a_gaussian_are_where_calculus_puts_them(fs):
    mean, sigma = 0.36, 0.09
    features = sdppg(naive.bell(np.arange(fs + 1) / fs, mean, sigma), fs)
    times = [features[f"{wave}_time"] for wave in "abe"]
    assert times == pytest.approx([mean - 3**0.5 * sigma, mean, mean + 3**0.5 * sigma], abs=0.003)
    assert features["b_amplitude"] == pytest.approx(-1 / sigma**2, rel=0.03)
    assert features["e_over_a"] == pytest.approx(1, abs=0.02)


@pytest.mark.parametrize("fs", [60, 125, 1000])
@pytest.mark.parametrize(("end", "tolerance"), [(1.0, 0.02), (0.45 + 1.5 * 0.1, 0.05)])
def test_two_known_gaussians_come_back_even_when_cut_off(fs, end, tolerance):
    time = np.arange(round(end * fs) + 1) / fs
    fit = fit_gaussians(naive.bell(time, 0.2, 0.06, 3) + naive.bell(time, 0.45, 0.1, 1.5), fs)
    assert_allclose([fit.amplitude, fit.mean, fit.sigma], [[3, 1.5], [0.2, 0.45], [0.06, 0.1]], rtol=tolerance)
    assert fit.converged
    assert fit.r2 > 0.999


def test_more_components_and_the_polish_fit_better():
    time = np.arange(101) / 100
    pulse = naive.bell(time, 0.15, 0.04) + naive.bell(time, 0.35, 0.05, 0.6) + naive.bell(time, 0.65, 0.07, 0.4)
    assert fit_gaussians(pulse, 100).r2 < fit_gaussians(pulse, 100, polish=True).r2 < 0.99
    three = fit_gaussians(pulse, 100, 3)
    assert_allclose(three.components(time).sum(axis=0), pulse, atol=0.005)


@given(generators)
def test_an_em_step_equals_its_twin(random):
    y = np.hanning(40) + 0.2 * random.random(40)
    old = np.array([[0.4, 0.6], random.uniform(0.2, 0.8, 2), random.uniform(0.1, 0.25, 2)])
    new = np.empty((3, 2))
    mixture._step(y, y.sum(), old, new, np.empty((3, 40)))
    assert_allclose(new, naive.em_step(y, *old), rtol=1e-7)
