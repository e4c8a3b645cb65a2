"""Beats around given peaks."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from ppgfeat import PPGWarning, beats_from_peaks, find_beats, simulate


@pytest.mark.parametrize(("fs", "sign", "seed"), [(30, -1, 0), (125, 1, 1), (250, 1, 2), (1000, -1, 3)])
def test_our_own_peaks_give_back_our_beats(fs, sign, seed):
    x = sign * simulate(60, fs, seed=seed, noise=0.05, motion=0.3, pauses=[(40, 4)]).ppg
    x[20 * fs : 22 * fs] = np.nan
    ours = find_beats(x, fs)
    again = beats_from_peaks(x, fs, ours.peak)
    pd.testing.assert_frame_equal(again.to_frame(), ours.to_frame())
    assert (again.inverted, list(again.reason)) == (ours.inverted, list(ours.reason))


def test_unsorted_doubled_and_inexact_peaks_give_the_true_pulses(recording):
    random, truth = np.random.default_rng(0), recording.truth[2:-2]
    peaks = random.permutation(np.tile(truth.peak + random.uniform(-4, 4, len(truth)), 2))
    assert_allclose(beats_from_peaks(recording.ppg, 125, peaks).upstroke, truth.upstroke, atol=1.5)


@pytest.mark.parametrize("reflection", [0.0, 0.7])
def test_a_false_peak_splits_its_pulse_and_leaving_it_out_joins_the_halves(reflection):
    x = simulate(30, 125, 60, reflection=reflection, reflection_delay=0.35).ppg
    ours = find_beats(x, 125)
    split = beats_from_peaks(x, 125, [*ours.peak, ours.peak[10] + 50])
    assert len(split) == len(ours) + 1
    assert split.offset[10] == split.onset[11]
    assert split.quality[11] < 0.8 < ours.quality[10]
    assert_array_equal(beats_from_peaks(x, 125, np.delete(split.peak, 11)).offset, ours.offset)


def test_given_verdicts_follow_their_peaks(recording):
    peaks = find_beats(recording.ppg, 125).peak
    beats = beats_from_peaks(recording.ppg, 125, peaks[::-1], good=np.arange(len(peaks)) != 3)
    assert np.flatnonzero(~beats.good).tolist() == [len(peaks) - 4]
    assert beats.reason[-4] == "marked"
    assert len(beats_from_peaks(recording.ppg, 125, [])) == 0


def test_peaks_in_seconds_are_named(recording):
    with pytest.warns(PPGWarning, match="not seconds"):
        beats_from_peaks(recording.ppg, 125, recording.truth.peak / 125)


@pytest.mark.parametrize(
    ("peaks", "good", "message"),
    [
        ([100, 7500], None, "from 0 to 7499, got 7500"),
        ([-1], None, "got -1"),
        ([np.nan], None, "without NaN"),
        ([[100, 200]], None, "1-D"),
        ([True, False], None, "flatnonzero"),
        ([100, 200], [True], "each of the 2 peaks"),
        ([100, 200], [1, 0.5], "True or False"),
    ],
)
def test_wrong_peaks_are_named(recording, peaks, good, message):
    with pytest.raises((TypeError, ValueError), match=message):
        beats_from_peaks(recording.ppg, 125, peaks, good)
