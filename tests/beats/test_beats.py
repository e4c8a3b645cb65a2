"""The limits, the verdict and the `Beats` type."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from ppgfeat import Beats, find_beats, simulate
from ppgfeat.beats.coverage import coverage
from ppgfeat.beats.record import REASONS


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


def test_a_pulse_has_a_reason_exactly_if_it_is_not_good():
    beats = find_beats(simulate(120, noise=0.05, motion=0.3).ppg, 125)
    assert 0 < beats.good.sum() < len(beats)
    assert (beats.good == (beats.quality >= 0.5)).all()
    assert (beats.reason[beats.good] == "").all()
    assert set(beats.reason[~beats.good]) <= set(REASONS) - {"marked"}
    strict = replace(beats, good=beats.quality >= 0.999)
    assert (strict.reason[beats.good & ~strict.good] == "marked").all()
    assert (strict[~beats.good].reason == beats.reason[~beats.good]).all()


@pytest.mark.parametrize("cause", ["clipped", "gap", "noise", "shape"])
def test_the_reason_names_the_cause(cause):
    made = simulate(120, noise=0.01)
    x, spoilt = made.ppg.copy(), made.truth.round().fillna(0).astype(int)[5::20]
    for pulse in spoilt.itertuples():
        own = slice(pulse.onset, pulse.offset)
        if cause == "clipped":
            x[pulse.onset - 300 : pulse.offset + 300] = np.minimum(x[pulse.onset - 300 : pulse.offset + 300], 20.7)
        elif cause == "gap":
            x[pulse.upstroke - 6 : pulse.upstroke + 6] = np.nan
        elif cause == "shape":
            x[own] += 1.5 * np.sin(np.linspace(0, np.pi, len(x[own]))) ** 2
    beats = find_beats(simulate(120, noise=1.5).ppg if cause == "noise" else x, 125)
    reasons = list(beats.reason[~beats.good])
    assert max(reasons, key=reasons.count) == cause


def test_beats_that_the_released_version_pickled_open(run_released, tmp_path):
    beats = "ppgfeat.Beats([0, 100], [30, 130], [100, 200], [20, 120], [1, 0], [True, False], 100)"
    run_released(f"import pickle; pickle.dump({beats}, open('beats', 'wb'))", tmp_path)
    assert pickle.loads((tmp_path / "beats").read_bytes())[1:].reason.tolist() == ["marked"]


def test_a_notebook_shows_the_rate_and_the_reasons():
    onset = np.arange(0, 400, 100)
    shown = Beats(onset, onset + 30, onset + 100, onset + 20, [1, 1, 1, 0], [1, 1, 1, 0], 125)._repr_html_()
    assert "<th>Heart rate (bpm)</th><td>75</td>" in shown
    assert f"{REASONS['marked']}</th><td>1</td>" in shown
