import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.signal import resample_poly

from ppgfeat import beat_features, simulate
from ppgfeat.beats import find_r_peaks

pytest.importorskip("sleepecg")


def with_truth(made, **signals):
    table = beat_features(
        made.ppg, made.fs, ["ecg", "pressure", "sut"], **{"ecg": made.ecg, "abp": made.abp, **signals}
    )
    truth = made.truth.assign(time=made.truth.onset / made.fs)
    return pd.merge_asof(table, truth, on="time", direction="nearest", suffixes=("", "_true")).iloc[3:-3]


@pytest.mark.parametrize("delay", [0, 0.15, 0.3, 0.5])
@pytest.mark.parametrize("heart_rate", [60, 100, 150])
def test_each_pulse_gets_its_own_heartbeat_however_late_it_is(heart_rate, delay):
    table = with_truth(simulate(60, 250, heart_rate, delay=delay))
    assert (abs(table.sbp - table.sbp_true) < 0.05).mean() >= 0.99
    assert_allclose(table.dbp, table.dbp_true, atol=0.1)
    assert_allclose(table.pat_peak, (table.peak - table.r_peak) / 250, atol=0.008)


def test_the_other_columns_are_the_simulated_ones():
    made = simulate(30, 500)
    table = with_truth(made, ecg=5 - 2 * made.ecg)
    assert_allclose(table.ecg_heart_rate[1:], 60 * 500 / np.diff(table.r_peak), rtol=0.002)
    assert_allclose(table.r_amplitude, 2, rtol=0.03)
    assert_allclose(table.qrs_duration, 0.064, atol=0.004)  # troughs 30 ms either side, pushed out a little by R
    assert_allclose(table.pat_foot, table.pat_peak - table.sut)
    for row in table.itertuples():
        rise = made.clean[round(row.onset) : round(row.peak)]
        half = round(row.onset) + np.searchsorted(rise, (rise[0] + rise[-1]) / 2)
        assert row.pat_middle == pytest.approx((half - row.r_peak) / 500, abs=0.005)
        assert row.map == pytest.approx(made.abp[round(row.onset) - 60 : round(row.offset) - 60].mean(), abs=0.3)


@pytest.mark.parametrize(
    "fault",
    [lambda p: p * 0 + 300, lambda p: 90 + (p - 90) / 8, lambda p: p - 100, lambda p: p * np.nan, lambda p: p + 200],
)
def test_a_flush_a_damped_line_and_impossible_values_are_nan(fault):
    made = simulate(60)
    abp = made.abp.copy()
    abp[2500:3750] = fault(abp[2500:3750])
    table = with_truth(made, abp=abp)
    assert table[table.time.between(20.5, 29)][["sbp", "dbp", "map"]].isna().all(axis=None)
    assert table[~table.time.between(17, 33)].sbp.notna().all()


@pytest.mark.parametrize("level", [0.0, np.nan])
def test_dead_companions_give_nan(recording, level):
    dead = np.full(len(recording.ppg), level)
    assert beat_features(recording.ppg, 125, ["ecg", "pressure"], dead, dead).iloc[:, 3:].isna().all(axis=None)


def test_no_r_interval_crosses_a_gap_even_at_a_low_rate():
    made = simulate(30, 64)
    peaks = find_r_peaks(np.where(np.arange(1920) // 200 == 4, np.nan, made.ecg), 64)
    assert np.isnan(peaks.interval).sum() == 2
    assert_allclose(peaks.interval[~np.isnan(peaks.interval)], 60 / 70, rtol=0.1)


def without_heartbeats(kind, count, fs):
    random, time = np.random.default_rng(0), np.arange(count) / fs
    noise = random.standard_normal(count)
    return {
        "white noise": noise,
        "drift": noise.cumsum(),
        "muscle": noise * (1.1 + np.sin(2.5 * time)) ** 2,
        "hum": np.sin(2 * np.pi * 50 * time),
        "noisy hum": np.sin(2 * np.pi * 60 * time) + 0.05 * noise,
    }[kind]


@pytest.mark.parametrize("fs", [125, 500])
@pytest.mark.parametrize("kind", ["white noise", "drift", "muscle", "hum", "noisy hum"])
def test_an_ecg_without_heartbeats_gives_nan(kind, fs):
    made = simulate(60, fs)
    table = beat_features(made.ppg, fs, "ecg", ecg=without_heartbeats(kind, len(made.ppg), fs))
    assert len(table) > 60
    assert table.iloc[:, 3:].isna().all(axis=None)


@pytest.mark.parametrize("kind", ["white noise", "hum"])
def test_a_stretch_without_heartbeats_costs_only_itself(kind):
    made = simulate(60)
    ecg = made.ecg + 0.3 * without_heartbeats("noisy hum", 7500, 125)
    ecg[2500:3750] = 0.3 * without_heartbeats(kind, 1250, 125)
    table = with_truth(made, ecg=ecg)
    assert table[table.time.between(21, 29.5)].pat_foot.isna().all()
    assert table[~table.time.between(19, 33)].pat_foot.notna().all()
    assert_allclose(table.ecg_heart_rate.dropna(), 70, rtol=0.15)


@pytest.mark.parametrize("seconds", [1.2, 2, 10])
@pytest.mark.parametrize("noise", [0, 0.001])
def test_no_r_interval_crosses_a_flat_stretch(seconds, noise):
    made = simulate(60)
    ecg, flat = made.ecg.copy(), slice(2500, 2500 + round(seconds * 125))
    ecg[flat] = noise * without_heartbeats("white noise", len(ecg[flat]), 125)
    intervals = find_r_peaks(ecg, 125).interval
    assert_allclose(intervals[~np.isnan(intervals)], 60 / 70, rtol=0.15)
    assert np.isfinite(intervals).sum() > (57 - seconds) * 70 / 60 - 3


def test_an_ectopic_complex_between_normal_ones_is_kept():
    made = simulate(30, 250)
    ecg, odd = made.ecg.copy(), round(made.truth.r_peak[15])
    ecg[odd - 40 : odd + 41] = np.sin(np.linspace(-1, 1, 81) * 3 * np.pi) * np.hanning(81) * 1.5
    assert len(find_r_peaks(ecg, 250).position) == len(find_r_peaks(made.ecg, 250).position)


def test_spikes_that_keep_no_time_with_the_pulses_give_no_arrival_times():
    made = simulate(120)
    flicker = (np.random.default_rng(0).random(len(made.ppg)) < 0.015).astype(float)
    assert beat_features(made.ppg, 125, "pat_foot", ecg=flicker).pat_foot.isna().all()


def test_a_rate_too_low_for_a_qrs_complex_keeps_its_time_but_not_its_shape():
    made = simulate(60, 500)
    ppg, ecg = (resample_poly(x, 1, 20, padtype="line") for x in (made.ppg, made.ecg))
    table = beat_features(ppg, 25, "ecg", ecg=ecg)
    assert table[["r_amplitude", "qrs_duration"]].isna().all(axis=None)
    assert table.pat_peak.notna().mean() > 0.9
    assert table.pat_peak.median() == pytest.approx((made.truth.peak - made.truth.r_peak).median() / 500, abs=0.01)
