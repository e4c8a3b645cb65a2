import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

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
