"""Certain clocks, guessed ones, and who has the last word."""

import json
from datetime import UTC, datetime

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import savemat

from ppgfeat import PPGWarning, find_beats, read, simulate

FS = 125
PPG = (100 * simulate(8, FS).ppg).round()
ROW = np.arange(len(PPG))
TIME = ROW / FS


def frame(**columns):
    return pd.DataFrame(columns)


def as_csv(folder, columns, stated):
    (folder / "a.csv").write_text("# Sampling rate: 125 Hz\n" * stated + pd.DataFrame(columns).to_csv(index=False))
    return folder / "a.csv"


def as_npz(folder, columns, stated):
    np.savez(folder / "a.npz", **columns, **{"fs": FS} if stated else {})
    return folder / "a.npz"


def as_bids(folder, columns, stated):
    pd.DataFrame(columns).to_csv(folder / "a_physio.tsv", sep="\t", header=False, index=False, na_rep="n/a")
    (folder / "a_physio.json").write_text(json.dumps({"SamplingFrequency": FS, "Columns": list(columns)}))
    return folder / "a_physio.tsv"


@st.composite
def unrelated_columns(draw):
    random = np.random.default_rng(draw(st.integers(0, 1000)))
    scale = draw(st.sampled_from([1, 8, 0.008, 1e-4, 0.0145, 1000]))
    word = draw(st.sampled_from(["rest", "walk fast", "left;right", "a,b", "k=1", 'say "hi"', "two\nlines", "a\tb"]))
    sparse = random.random(len(ROW)) < draw(st.sampled_from([0.002, 0.05, 0.3]))
    return draw(
        st.sampled_from(
            [
                scale * ROW,
                scale * (ROW // draw(st.integers(2, 400))),
                scale * random.random(len(ROW)).cumsum(),
                scale * (1 + (random.random(len(ROW)) < 0.05)).cumsum(),
                np.full(len(ROW), scale),
                np.full(len(ROW), word),
                np.where(sparse, word, ""),
                np.where(sparse, random.normal(size=len(ROW)), np.nan),
                np.where(sparse, scale * ROW, np.nan),
                np.where(ROW % 10 == 0, random.normal(size=len(ROW)), np.nan),
            ]
        )
    )


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("unrelated")


TIMINGS = {  # the columns beside the PPG, whether the file states the rate, and fs=
    "stated": ({}, True, None),
    "given": ({}, False, FS),
    "certain": ({"time_ms": 8 * ROW}, False, None),
    "guessed": ({"time": TIME}, False, None),
    "counted": ({"sample": ROW}, False, FS),
}


@pytest.mark.parametrize("write", [as_csv, as_npz, as_bids])
@pytest.mark.parametrize("timing", TIMINGS)
@given(
    column=unrelated_columns(),
    name=st.sampled_from(["trial", "steps", "volume", "scl", "note", "x", "block 2"]),
    ppg=st.sampled_from(["ppg", "IR", "signal"]),
    position=st.integers(0, 2),
)
def test_an_unrelated_column_changes_neither_the_ppg_nor_the_rate(folder, write, timing, column, name, ppg, position):
    others, stated, fs = TIMINGS[timing]
    columns = [*others.items(), (ppg, PPG)]
    columns.insert(position, (name, column))
    recording = read(write(folder, dict(columns), stated), fs)
    assert recording.fs == FS
    assert_array_equal(recording.ppg, PPG)


def test_a_rising_column_gives_a_rate_only_with_a_warning_and_for_want_of_any_other(read_as):
    with pytest.warns(PPGWarning, match="guess that 'x' is time in seconds"):
        assert read_as(frame(x=TIME, ppg=PPG)).fs == FS
    with pytest.raises(ValueError, match="pass fs="):
        read_as(frame(ppg=PPG, steps=ROW // 70))


def test_a_slow_pulse_that_is_upside_down_is_no_rising_column(read_as):
    pulse = -np.interp(TIME % 1.5, [0, 0.1, 1.5], [0, 1, 0]).round(5)
    assert_array_equal(read_as(frame(time_s=TIME, signal=pulse)).ppg, pulse)


@pytest.mark.parametrize("setting", ["ppg_gain", "led_current"])
def test_a_setting_of_the_sensor_is_not_its_signal(read_as, setting):
    assert read_as(frame(**{setting: ROW // 100 % 3}, signal=PPG), fs=FS).channel == "signal"


def test_unix_time_outranks_a_packet_counter_where_neither_has_a_name(read_as):
    packet = ROW // 10
    late = np.random.default_rng(0).uniform(0, 0.02, 100)[packet]
    table = frame(a=4391 + 15 * packet, b=PPG, c=1.76e9 + 0.08 * packet + late + 1e-7 * ROW)
    recording = read_as(table.to_csv(sep="\t", header=False, index=False, float_format="%.6f"))
    assert recording.fs == pytest.approx(FS, rel=0.002)
    assert_array_equal(recording.ppg, PPG)


KNOWN_UNITS = {
    "hours": ("time (h)", TIME / 3600, None),
    "mSecs": ("Timestamp [mSecs]", 8 * ROW, None),
    "camel case": ("timeMicroSeconds", 8000 * ROW, None),
    "an overflow of 32 bits": ("micros", (2**32 - 10**6 + 8000 * ROW) % 2**32, None),
    "an overflow of 16 bits": ("time_ms", (60_000 + 8 * ROW) % 2**16, None),
    "100 ns": ("time [100 ns]", 80_000 * ROW, None),
    "datenum": ("time", 739_326.5 + TIME / 86_400, datetime(2024, 3, 15, 12)),
    ".NET": ("timestamp", 638_461_008_000_000_000 + 80_000 * ROW, datetime(2024, 3, 15, 12)),
    "Windows": ("timestamp", 133_549_776_000_000_000 + 80_000 * ROW, datetime(2024, 3, 15, 12, tzinfo=UTC)),
    "Polar": ("sensor timestamp [ns]", 704_201_975_000_000_000 + 8_000_000 * ROW, datetime(2022, 4, 25, 11, 39, 35)),
    "another epoch": ("timestamp", 7e8 + TIME, None),
}


@pytest.mark.parametrize("unit", KNOWN_UNITS)
def test_a_unit_that_is_stated_or_implied_by_an_epoch_makes_a_clock_certain(read_as, unit):
    name, times, start = KNOWN_UNITS[unit]
    with pytest.warns(PPGWarning, match="instead of fs=100"):
        recording = read_as(frame(**{name: times}, ppg=PPG), fs=100)
    assert (recording.fs, recording.start) == (FS, start)
    assert_array_equal(recording.ppg, PPG)


@pytest.mark.parametrize("name", ["time", "ticks"])
@pytest.mark.parametrize("tick", [1 / 32_768, 1e-7, 3600, 60])
def test_fs_settles_the_unit_of_a_clock_which_still_shows_the_gaps(read_as, name, tick):
    times, kept = TIME / tick if tick > 1 else (TIME / tick).round(), ROW // 20 != 7
    table = frame(**{name: times}, ppg=PPG)[kept]
    recording = read_as(table, fs=FS)
    assert recording.fs == FS
    assert_array_equal(recording.ppg, np.where(kept, PPG, np.nan))
    with pytest.warns(PPGWarning, match="rests on the guess"):
        assert read_as(table).fs == (12.5 if tick == 1e-7 else FS)  # which microseconds would give


def test_columns_that_time_something_else_do_not_disturb_a_given_rate(read_as):
    reactions = np.random.default_rng(0).integers(200, 900, len(ROW))
    for other in ({"trial_time": TIME % 3}, {"reaction_time_ms": reactions}, {"date": "2024-03-15"}):
        assert_array_equal(read_as(frame(ppg=PPG, **other), fs=FS).ppg, PPG)


def test_shuffled_rows_are_sorted_and_reversed_ones_are_refused(read_as):
    table = frame(time_s=TIME, ppg=PPG)
    assert_array_equal(read_as(table.sample(frac=1, random_state=0), fs=FS).ppg, PPG)
    with pytest.raises(ValueError, match="sort its rows"):
        read_as(table[::-1], fs=FS)


def test_only_the_first_row_of_each_packet_may_have_a_time(read_as):
    kept = ROW // 50 != 3
    recording = read_as(frame(time_ms=np.where(ROW % 10, np.nan, 8 * ROW), ppg=PPG)[kept])
    assert_array_equal(recording.ppg, np.where(kept, PPG, np.nan))


def test_a_stated_rate_and_fs_both_outrank_a_guess(read_as):
    table = frame(time=ROW / 100, ppg=PPG)
    for content, fs in ((table, FS), (table.assign(fs=FS), None)):
        with pytest.warns(PPGWarning, match="would give 100 Hz"):
            recording = read_as(content, fs=fs)
        assert recording.fs == FS
        assert_array_equal(recording.ppg, PPG)


def test_uneven_frames_keep_their_times_at_a_nominal_rate(read_as):
    time = np.random.default_rng(0).uniform(0.02, 0.05, 300).cumsum()
    recording = read_as(frame(time=1000 * time, R=np.sin(7 * time)), fs=30)
    assert recording.fs == 30
    assert_allclose(recording.ppg, np.sin(7 * (time[0] + np.arange(len(recording.ppg)) / 30)), atol=0.002)


def test_without_a_clock_the_user_has_the_last_word(read_as, tmp_path):
    kept = ROW // 20 != 7
    recording = read_as(frame(time_ms=10 * ROW, sample=ROW, ppg=PPG, fs=50)[kept], fs=FS, clock=None)
    assert recording.fs == FS
    assert_array_equal(recording.ppg, PPG[kept])
    assert read(tmp_path / "signal.csv", clock=None).fs == 50
    with pytest.raises(ValueError, match="pass fs="):
        read_as(frame(time_ms=10 * ROW, ppg=PPG), clock=None)


def test_a_clock_may_be_named(read_as):
    table = frame(time_ms=10 * ROW, Device=8 * ROW, ppg=PPG)
    assert (read_as(table).fs, read_as(table, clock="device").fs) == (100, FS)
    with pytest.raises(ValueError, match="clock='phone' is not exactly one of its columns, which are 'time_ms', "):
        read_as(table, clock="phone")
    with pytest.raises(ValueError, match="holds no times"):
        read_as(table.assign(flat=3), clock="flat")
    with pytest.raises(ValueError, match="this format has none"):
        read_as("1560279825.00\n64.000000\n" + "1\n2\n" * 9, clock="time")
    with pytest.raises(TypeError, match="clock"):
        read_as(table, clock=0)


@pytest.mark.parametrize(("fs", "seconds"), [(125, 101), (125, 150), (125, 1100), (80, 200), (110, 300), (256, 200)])
def test_times_rounded_to_five_digits_lose_no_sample(read_as, fs, seconds):
    row = np.arange(fs * seconds)
    kept = row // fs != 50
    table = frame(time=row / fs, ppg=row * 37 % 101)[kept]
    recording = read_as(table.to_csv(index=False, float_format="%.5g"))
    assert recording.fs == fs
    assert_array_equal(recording.ppg, np.where(kept, row * 37 % 101, np.nan))


def test_the_coarse_tick_of_windows_is_no_sampling_rate(read_as):
    recording = read_as(frame(time=1.7e9 + np.ceil(ROW / 50 * 64) / 64, ppg=PPG))
    assert recording.fs == 50
    assert_array_equal(recording.ppg, PPG)


def test_rows_written_twice_are_no_rounding(read_as):
    twice = np.sort(np.r_[ROW, np.random.default_rng(0).choice(ROW, 50, replace=False)])
    recording = read_as(frame(time=twice / 100, ppg=PPG[twice]))
    assert recording.fs == 100
    assert_array_equal(recording.ppg, PPG)


ACC = np.sin(np.arange(400)[:, None] / 50 * [1, 2, 3])
RATES = {
    "in structures": {"ppg": {"data": PPG, "fs": FS}, "acc": {"data": ACC, "fs": 50}},
    "with suffixes": {"fs_acc": 50, "pleth": PPG, "fs_ppg": FS, "acc": ACC, "fs_resp": 25},
    "run together": {"FsPPG": FS, "ppg": PPG, "acc": ACC, "accfs": 50},
    "one of them bare": {"fs": FS, "ppg": PPG, "acc": ACC, "accFs": 50},
    "as times": {"acc": {"t": np.arange(400) / 50, "xyz": ACC}, "ppg": {"t": TIME, "v": PPG}},
}


@pytest.mark.parametrize("kind", RATES)
def test_each_array_has_its_own_rate(tmp_path, kind):
    savemat(tmp_path / "a.mat", RATES[kind])
    recording = read(tmp_path / "a.mat")
    assert recording.fs == FS
    assert_array_equal(recording.ppg, PPG)
    assert_allclose(recording.acc[:-3], np.sin(TIME[:-3, None] * [1, 2, 3]), atol=1e-3)


def test_the_rate_of_another_sensor_is_not_borrowed(tmp_path, read_as):
    savemat(tmp_path / "a.mat", {"ppg": PPG, "acc": {"data": ACC, "fs": 50}})
    with pytest.raises(ValueError, match="pass fs="):
        read(tmp_path / "a.mat")
    savemat(tmp_path / "a.mat", {"ppg": PPG, "acc": ACC, "fs": FS})
    assert read(tmp_path / "a.mat").acc is None
    assert (
        read_as("ACC sampling rate: 50 Hz\nPPG sampling rate: 125 Hz\n" + frame(ppg=PPG).to_csv(index=False)).fs == FS
    )
    assert read_as(frame(fs_acc=50, ir=PPG, fs_ppg=FS)).fs == FS


@pytest.mark.parametrize(("owner", "name", "value"), [("ppg/raw", "fs", FS), ("ppg", "SamplingRate", "125 Hz")])
def test_a_rate_may_be_an_attribute(tmp_path, owner, name, value):
    with pytest.importorskip("h5py").File(tmp_path / "a.h5", "w") as file:
        file["ppg/raw"], file["resp"] = PPG, ACC[:, 0]
        file[owner].attrs[name], file["resp"].attrs["fs"] = value, 50
    assert read(tmp_path / "a.h5").fs == FS


def test_the_placeholder_date_of_edf_is_no_start(tmp_path):
    edfio = pytest.importorskip("edfio")
    for date in (datetime(1985, 1, 1), datetime(2021, 3, 4)):
        recording = edfio.Recording(startdate=date.date())
        edfio.Edf([edfio.EdfSignal(PPG, FS, label="Pleth")], recording=recording).write(tmp_path / "a.edf")
        assert read(tmp_path / "a.edf").start == (date if date.year > 1985 else None)


def test_bids_gives_the_start_in_the_scan(tmp_path):
    path = as_bids(tmp_path, {"cardiac": PPG}, True)
    assert read(path).start_in_scan is None
    (tmp_path / "physio.json").write_text('{"StartTime": -6.574}')
    assert read(path).start_in_scan == -6.574


def sensors_by_turns(every):
    """A PPG at 125 Hz, and an accelerometer's rows at another rate between its own."""
    time = np.arange(0.003, 8, every)
    motion = frame(time_s=time, acc_x=np.sin(time), acc_y=np.cos(time), acc_z=time % 1)
    return pd.concat([frame(time_s=TIME, ppg=PPG), motion]).sort_values("time_s")


@pytest.mark.parametrize("every", [0.002, 0.008, 0.03, 0.1])
def test_sensors_that_take_turns_each_keep_their_own_rows_and_times(read_as, every):
    table = sensors_by_turns(every)
    for recording in (read_as(table, fs=FS, clock=None), read_as(table)):
        assert recording.fs == FS
        assert_array_equal(recording.ppg, PPG)
    assert_allclose(recording.acc[20:-20, 0], np.sin(TIME[20:-20]), atol=0.002)


def test_sensors_may_take_turns_by_the_packet_or_under_a_label(read_as):
    packets = sensors_by_turns(0.016).assign(time_s=lambda table: table.time_s // 0.08 * 0.08 + table.ppg.isna() / 100)
    long = sensors_by_turns(0.03).melt("time_s").dropna().sort_values("time_s", kind="stable")
    beside = pd.concat(
        [frame(t_ppg_s=TIME, ppg=PPG).set_axis(["t", "ppg"], axis=1), frame(t_s=TIME[::5], ecg=1)], axis=1
    )
    for table in (packets.sort_values("time_s", kind="stable"), long, beside.iloc[:, [2, 3, 0, 1]]):
        recording = read_as(table)
        assert recording.fs == FS
        assert_array_equal(recording.ppg, PPG)


@pytest.mark.parametrize("times", [TIME, ROW // 10 * 0.08], ids=["even", "by the packet"])
def test_many_empty_cells_are_still_gaps_and_are_warned_of(read_as, times):
    holed = np.where(np.random.default_rng(0).random(len(PPG)) < 0.4, np.nan, PPG)
    with pytest.warns(PPGWarning, match=rf"{100 * np.isnan(holed).mean():.0f} % of its samples are missing"):
        assert_array_equal(read_as(frame(time_s=times, ppg=holed)).ppg, holed)


@pytest.mark.compiled
def test_a_phone_recording_bears_the_loss_of_3_per_cent_of_its_frames(data, read_as):
    def errors(recording, strap):
        """Return how far each interval is from the strap's nearest, at the lag at which they agree best."""
        beats = find_beats(recording.ppg, recording.fs)
        intervals = beats.intervals()
        ends, intervals = (x[np.isfinite(intervals)] for x in (beats.peak[-len(intervals) :] / recording.fs, intervals))
        lags = np.arange(-4, 4, 0.1)[:, None, None]
        nearest = abs(strap.cumsum() - ends[:, None] - lags).argmin(axis=2)
        return min(np.minimum(abs(intervals - strap[nearest]), 0.1), key=np.sum)

    whole, thinned = [], []
    for folder in sorted((data / "phone").iterdir()):
        table, strap = pd.read_csv(folder / "PPG.csv"), np.loadtxt(folder / "RR.txt") / 1000
        whole += list(errors(read_as(table), strap))
        thinned += list(errors(read_as(table[np.random.default_rng(0).random(len(table)) > 0.03]), strap))
    assert len(thinned) > 0.9 * len(whole) > 150
    assert np.mean(thinned) < 1.2 * np.mean(whole)
