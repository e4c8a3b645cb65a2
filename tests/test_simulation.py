import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from ppgfeat import simulate


def test_a_seed_fixes_the_signal_and_the_heartbeats_at_any_rate():
    assert_array_equal(simulate(10, noise=0.1).ppg, simulate(10, noise=0.1).ppg)
    assert not np.allclose(simulate(10).ppg, simulate(10, seed=1).ppg)
    assert_allclose(simulate(10, 100).truth.peak / 100, simulate(10, 1000, motion=0.5).truth.peak / 1000)


def test_the_truth_is_where_the_samples_turn():
    made = simulate(20, 1000, reflection=0.6)
    assert len(made.truth) > 20
    for pulse in made.truth.itertuples():
        onset, offset, r_peak = round(pulse.onset), round(pulse.offset), round(pulse.r_peak)
        x = made.clean[onset:offset]
        assert abs(onset + x.argmax() - pulse.peak) < 1.5
        assert abs(onset + np.diff(x).argmax() + 0.5 - pulse.upstroke) < 1.5
        between = slice(round(pulse.peak), round(pulse.diastolic_peak))
        assert abs(between.start + made.clean[between].argmin() - pulse.notch) < 1.5
        if r_peak > 100:
            assert abs(made.ecg[r_peak - 100 : r_peak + 100].argmax() - 100) <= 1
            assert made.abp[r_peak : r_peak + 500].max() == pytest.approx(pulse.sbp, abs=0.01)


@pytest.mark.parametrize(
    ("rhythm", "spread"), [("sinus", (0.01, 0.05)), ("fibrillation", (0.17, 0.28)), ("bigeminy", (0.27, 0.33))]
)
def test_rhythms_have_the_rate_and_their_own_spread(rhythm, spread):
    intervals = np.diff(simulate(300, 50, 80, rhythm=rhythm).truth.r_peak) / 50
    assert 60 / intervals.mean() == pytest.approx(80, rel=0.04)
    assert spread[0] < intervals.std() / intervals.mean() < spread[1]


def test_noise_and_motion_are_as_large_as_asked():
    quiet = simulate(200).ppg
    assert (simulate(200, noise=0.1).ppg - quiet).std() == pytest.approx(0.1, rel=0.03)
    assert (simulate(200, motion=0.3).ppg != quiet).mean() == pytest.approx(0.3, abs=0.01)


@pytest.mark.parametrize(
    "wrong",
    [{"seconds": 0}, {"seconds": 1e12}, {"heart_rate": 0}, {"heart_rate": (1, 2, 3)}, {"rhythm": "x"}, {"noise": -1}],
)
def test_a_wrong_argument_is_named(wrong):
    with pytest.raises(ValueError, match=next(iter(wrong))):
        simulate(**wrong)


def test_a_deep_notch_falls_to_the_foot():
    made = simulate(10, 500, 50, notch_depth=1, rise=0.1, reflection_delay=0.4, breathing=0)
    assert made.clean[made.truth.notch.round().astype(int)].max() < 0.01


def test_an_early_pulse_is_as_tall_as_asked():
    made = simulate(30, 500, 50, rhythm="bigeminy", premature_height=0.4, notch_depth=1, variability=0, breathing=0)
    heights = made.clean[made.truth.peak.round().astype(int)]
    assert heights.min() / heights.max() == pytest.approx(0.4, abs=0.01)


def test_steps_show_at_their_cadence_in_the_ppg_and_the_accelerometer():
    made, still = simulate(60, 50, cadence=150, jolt=2), simulate(60, 50)
    for shaking in (made.ppg - still.ppg, *made.acc.T):
        assert abs(np.fft.rfft(shaking - shaking.mean())).argmax() == 150  # a minute's bins are cycles a minute
    assert still.acc is None
