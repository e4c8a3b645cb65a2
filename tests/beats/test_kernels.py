import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import signal, stats

from ppgfeat import Beats, find_beats, simulate
from ppgfeat.beats import candidates, polarity, quality, running, tracking
from ppgfeat.beats.coverage import coverage
from ppgfeat.beats.likeness import likeness
from ppgfeat.preprocess.conditioning import Conditioned
from tests import naive

generators = st.integers(0, 10**6).map(np.random.default_rng)


@given(generators)
def test_the_slope_and_its_maxima_equal_their_twins(random):
    x = random.standard_normal(600).cumsum()
    slope = candidates.rising_slope(Conditioned(x, 100), np.array([0]), np.array([600]))
    assert_allclose(slope[110:-110], naive.slope(x, 4, 110)[110:-110], atol=1e-9)
    ahead, behind = np.minimum(np.arange(600) + 4, 599), np.maximum(np.arange(600) - 4, 0)
    drift = (x[ahead] - x[behind]) / (ahead - behind) - slope
    assert_allclose(drift, np.pad(drift[110:-110], 110, "edge"), atol=1e-9)
    position, height = candidates._maxima(slope)
    tops, _ = signal.find_peaks(np.r_[-1, slope, -1], height=0)
    assert_allclose(position, tops - 1, atol=0.5)
    assert_allclose(height, slope[tops - 1])
    inner = position[(position > 20) & (position < 580)]
    triangles = np.convolve(slope, 15 * np.bartlett(31), "same")[np.rint(inner).astype(int)]
    assert_allclose(candidates._long_rises(slope, inner, 15), np.maximum(triangles, 0), atol=1e-9)


@given(generators)
def test_levels_and_strengths_equal_their_twins(random):
    position, steepness = np.arange(200) * 20.0 + 5, random.gamma(1, size=200)
    block = (position // 200).astype(int)
    tallest = steepness.reshape(20, 10).max(axis=1)
    sides = [
        [side for side in (tallest[max(b - 5, 0) : b + 1], tallest[b : b + 6]) if len(side) > 1] for b in range(20)
    ]
    level = np.array([min(np.quantile(side, 0.5, method="higher") for side in pair) for pair in sides])
    assert_allclose(candidates._block_levels(block, steepness), level)
    local = np.array([min(steepness[j - 6 : j + 1].max(), steepness[j : j + 7].max()) for j in range(7, 190)])
    floor = level[block[7:190]]
    expected = np.where(local > 0.2 * floor, steepness[7:190] / np.maximum(local, 0.6 * floor), 0)
    assert_allclose(candidates._strengths(position, steepness, level[block], np.zeros(4000), 130.0)[7:190], expected)


def test_a_live_signal_takes_four_values_within_reach():
    x = np.r_[np.zeros(10), 1, np.nan, 2, 3, np.zeros(10)]
    assert np.flatnonzero(candidates._alive(x, np.arange(24.0), 5)).tolist() == list(range(8, 16))


@given(generators)
def test_each_block_of_each_run_votes_once(random):
    x = random.standard_normal(1000).cumsum()
    expected = sum(naive.vote(x[start:stop]) for start, stop in ((15, 250), (250, 485), (615, 985)))
    tally = polarity.tally(Conditioned(x, 100), np.array([0, 520, 600]), np.array([500, 580, 1000]))
    assert tally == pytest.approx((expected, 3))


@given(generators)
def test_the_vote_equals_its_twin(random):
    x = random.standard_normal(200).cumsum() + np.arange(200)
    assert polarity._vote(x) == pytest.approx(naive.vote(x), abs=1e-9)


@given(generators, st.sampled_from([tracking.STRICT, tracking.LENIENT]))
def test_dynamic_programming_finds_the_best_of_all_subsets(random, temper):
    time, strength = np.sort(random.uniform(0, 2.3, 7)), random.uniform(0.05, 1, 7)
    steepness, usual, pull = (
        strength * random.uniform(0.8, 1.2, 7),
        random.uniform(0.4, 1.2, 7),
        random.uniform(0, 1, 7),
    )
    chosen = tracking._best_sequence(time, steepness, strength, np.zeros(7, np.int64), usual, pull, temper)
    assert chosen.tolist() == naive.best_sequence(time, steepness, strength, usual, pull, temper)


def test_the_usual_interval_follows_the_rate_and_chaos_the_noise():
    x = np.r_[
        naive.pulse_train(100, 80, 1.0), naive.pulse_train(100, 80, 0.6), np.random.default_rng(0).normal(size=1000)
    ]
    position = np.r_[np.arange(13, 8000, 100), np.arange(8013, 16950, 60)].astype(float)
    usual, chaos = tracking._rhythm(position, np.zeros(len(position), np.int64), np.gradient(x), 100.0)
    assert_allclose(usual[[10, 70, 95, 200]], [1, 1, 0.6, 0.6], rtol=0.015)
    assert_allclose(chaos[[10, 150, -3]], [0, 0, 1], atol=1e-6)


def test_chaos_is_the_shortfall_of_likeness():
    slope = np.gradient(naive.pulse_train(100, 20, 1.0)) + np.random.default_rng(0).normal(0, 0.02, 2000)
    position = np.arange(20, 1900, 100)
    alike = pd.DataFrame([slope[at - 15 : at + 30] for at in position]).T.corr().to_numpy().diagonal(1)
    _, chaos = tracking._rhythm(position.astype(float), 0 * position, slope, 100.0)
    assert_allclose(chaos, pd.Series(1 - alike).rolling(5, 1, center=True).mean() / 0.3)


@given(generators)
def test_pulses_are_compared_with_four_neighbours_a_side_for_the_shorter_ones_length(random):
    slope, upstroke, length = random.normal(size=1500), 50 + 100 * np.arange(12), random.integers(40, 90, 12)
    alike = np.full((12, 12), np.nan)
    for j, k in np.argwhere(np.isin(abs(np.arange(12)[:, None] - np.arange(12)), [1, 2, 3, 4])):
        around = np.arange(-12, min(length[j], length[k]) - 4)
        alike[j, k] = max(np.corrcoef(slope[upstroke[j] + around], slope[upstroke[k] + around])[0, 1], 0)
    expected = np.nanmean(alike, axis=1), np.nanmax(alike, axis=1), np.isfinite(alike).sum(axis=1)
    assert_allclose(quality._compare_neighbours(slope, 120.0, 1.0 * upstroke, 1.0 * upstroke + length), expected)


def test_the_signs_of_shape_equal_their_twins_and_ignore_a_tilt():
    x = naive.pulse_train(100, 1.0, 1.0) + 0.004 * np.arange(100)
    slope = np.gradient(x)
    signs = quality._shapes(x, slope, 100.0, *np.array([[2.0], [13], [18], [90]]))
    pulse, rise = x[2:91], slope[2:91]
    expected = stats.skew(rise), stats.skew(naive.levelled(pulse)), slope[13] - rise.mean(), np.ptp(pulse), 1
    assert np.ravel(signs) == pytest.approx(expected)


@given(generators)
def test_likeness_is_pearsons_correlation_between_samples(random):
    x = np.sin(np.arange(300) * 2 * np.pi / 100) + 0.3 * random.standard_normal(300)
    later = np.interp(np.arange(40, 80) + 100.3, np.arange(300), x)
    assert likeness(x, 50.0, 150.3, 10.0, 30.0) == pytest.approx(np.corrcoef(x[40:80], later)[0, 1])


@given(generators)
def test_running_statistics_equal_their_twins(random):
    x = random.integers(0, 6, 30).astype(float)
    assert_allclose(running.running_mean(x, 3), pd.Series(x).rolling(7, 1, center=True).mean())
    assert quality._spread(x + 0.5 * np.arange(30), 0.5) == pytest.approx(
        (x.mean(), abs(x - x.mean()).sum(), np.clip(stats.skew(x), -1, 2))
    )
    x[random.random(30) < 0.4] = np.nan
    assert_allclose(running.running_median(x, 2), pd.Series(x).rolling(5, 1, center=True).median())


def test_limits_are_the_simulated_ones():
    made = simulate(30, 1000, breathing=0)
    beats = find_beats(made.ppg, 1000)
    assert_allclose(beats.upstroke, made.truth.upstroke, atol=5)
    assert_allclose(beats.peak, made.truth.peak, atol=4)
    assert_allclose(beats.onset, made.truth.onset, atol=20)  # a foot is flat, and smoothing moves it most
    assert (beats.offset[:-1] == beats.onset[1:]).all()


def test_quality_falls_as_noise_rises():
    means = [find_beats(simulate(noise=noise).ppg, 125).quality.mean() for noise in (0, 0.1, 0.2, 0.4, 1)]
    assert means == sorted(means, reverse=True)
    assert means[0] > 0.9
    assert means[-1] < 0.2


def test_a_coarse_converter_is_not_taken_for_clipping():
    assert find_beats(np.round(simulate(heart_rate=50, rise=0.25).ppg * 20), 125).good.mean() > 0.95


def test_polarity_can_be_given(recording):
    assert find_beats(recording.ppg, 125, polarity="inverted").inverted
    assert not find_beats(-recording.ppg, 125, polarity="upright").inverted
    with pytest.raises(ValueError, match="polarity must be one of"):
        find_beats(recording.ppg, 125, polarity="up")


def test_coverage_shares_out_every_second():
    x = np.arange(1000.0)
    x[700:800], x[850:950] = np.nan, 0
    beats = Beats([0, 300], [50, 350], [300, 500], [20, 320], [1, 0], [True, False], 100)
    assert coverage(x, beats) == {"good": 3, "missing": 1, "flat": 1, "rejected": 2, "pulseless": 3}


@pytest.mark.parametrize(
    "wrong",
    [
        {"peak": [50]},
        {"peak": [50, 100]},
        {"onset": [-1, 100]},
        {"onset": [0, 90]},
        {"onset": [0.5, 100]},
        {"upstroke": [np.nan, 120]},
        {"good": "ab"},
    ],
)
def test_beats_made_by_hand_are_checked(wrong):
    arrays = {
        "onset": [0, 100],
        "peak": [30, 130],
        "offset": [100, 200],
        "upstroke": [20, 120],
        "quality": [1, 1],
        "good": [1, 1],
    }
    assert len(Beats(**arrays, fs=100)) == 2
    with pytest.raises((TypeError, ValueError), match="beats"):
        Beats(**arrays | wrong, fs=100)
