import gzip

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from ppgfeat import PPGWarning, read, simulate
from ppgfeat.io import file

FS = 50
PPG = (100 * simulate(8, FS).ppg).round(2)
TIME = np.arange(len(PPG)) / FS
PLAIN = "time,ppg\n" + "".join(f"{t:.2f},{x:.2f}\n" for t, x in zip(TIME, PPG, strict=True))
BODY = PLAIN.partition("\n")[2]
EUROPEAN = PLAIN.replace(",", ";").replace(".", ",")


@pytest.fixture(params=["in memory", "by path"])
def load(request, tmp_path, monkeypatch):
    if request.param == "by path":
        monkeypatch.setattr(file, "LARGE", 0)

    def write_and_read(content, name="signal.csv", **options):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return read(tmp_path / name, **options)

    return write_and_read


def table(**columns):
    return pd.DataFrame(columns).to_csv(index=False)


SPELLINGS = {
    "byte-order mark": PLAIN.encode("utf-8-sig"),
    "UTF-16": PLAIN.encode("utf-16"),
    "UTF-16 without a mark": PLAIN.encode("utf-16-be"),
    "code page": ("Zeit [s],Pléthysmogramme µV\n" + BODY).encode("cp1252"),
    "Cyrillic code page": ("Запись пульсовой волны пациента\n" + PLAIN).encode("cp1251"),
    "decimal commas": EUROPEAN,
    "grouped digits": "time;ppg\n" + "".join(f"{t:.2f};{x:,.2f}\n" for t, x in zip(TIME, PPG, strict=True)),
    "quoted": '"' + EUROPEAN.replace(";", '","').replace("\n", '"\n"')[:-1],
    "tabs and trailing separators": PLAIN.replace(",", "\t").replace("\n", "\t\r\n"),
    "spaces": PLAIN.replace(",", "   "),
    "old line ends": PLAIN.replace("\n", "\r"),
    "title and units": "Study 12, visit 3\nexported 2024-03-05 14:00\n\nTIME,PPG\ns,mV\n" + BODY,
    "comments": "# made by hand\n# time,ppg\n" + BODY + "# the end\n",
    "blank lines": PLAIN.replace("0\n", "0\n\n") + ",\n,\n",
    "a total": PLAIN + "Total,123456\n",
    "a repeated header": PLAIN.replace("\n4.00,", "\ntime,ppg\n4.00,"),
    "ragged rows": PLAIN.replace("\n4.02", ",alarm,low\n4.02"),
    "no header": BODY,
    "pandas without names": pd.DataFrame(np.c_[TIME, PPG]).to_csv(),
    "rows": ",".join(map(str, TIME)) + "\n" + ",".join(map(str, PPG)),
    "a stated rate": "Sampling rate: 50 Hz\n" + table(ppg=PPG),
    "a column of rates": table(ppg=PPG, fs=FS),
    "gzip": gzip.compress(PLAIN.encode()),
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_every_spelling_gives_the_same_samples(load, spelling):
    recording = load(SPELLINGS[spelling])
    assert recording.fs == FS
    assert_allclose(recording.ppg, PPG)


@pytest.mark.parametrize("separator", ["\n", "\t", ",", "\r\r\n", "\n\n"])
def test_one_column_or_one_line_needs_the_rate(load, separator):
    text = separator.join(map(str, PPG)) + separator
    assert_allclose(load(text, fs=FS).ppg, PPG)
    with pytest.raises(ValueError, match=r"signal\.csv: it gives no sampling rate; pass fs="):
        load(text)


def test_one_column_with_decimal_commas(load):
    assert_allclose(load("\n".join(f"{x:.2f}".replace(".", ",") for x in PPG), fs=FS).ppg, PPG)


@pytest.mark.parametrize("row", [0, 100])
@pytest.mark.parametrize("cell", ["", "NaN", "n/a"])
def test_an_empty_cell_is_a_gap_and_shifts_nothing(load, row, cell):
    cells = np.where(np.arange(len(PPG)) == row, cell, PPG.astype(str))
    expected = np.where(np.arange(len(PPG)) == row, np.nan, PPG)
    for text in (table(time=TIME, ppg=cells), table(ppg=cells), table(ppg=cells, ecg=cells)):
        assert_allclose(load(text, fs=FS).ppg, expected)


@pytest.mark.parametrize(("cell", "doubt"), [("", "blank line"), ("#DIV/0!", "no numbers"), ("12x", "no numbers")])
def test_a_doubtful_cell_is_a_gap_with_a_warning(load, cell, doubt):
    with pytest.warns(PPGWarning, match=doubt):
        recording = load("\n".join(["ppg", *PPG[:9].astype(str), cell, *PPG[10:].astype(str)]), fs=FS)
    assert_allclose(recording.ppg, np.where(np.arange(len(PPG)) == 9, np.nan, PPG))


def test_a_spoilt_first_row_without_a_header_keeps_its_place(load):
    with pytest.warns(PPGWarning, match="no numbers"):
        recording = load("#DIV/0!,1,2\n" + "".join(f"{x},1,2\n" for x in PPG[1:]), fs=FS)
    assert_allclose(recording.ppg, np.r_[np.nan, PPG[1:]])


def test_a_clock_that_never_gets_ahead_is_named(load):
    with pytest.raises(ValueError, match="do not advance"):
        load(table(time_s=[0, 0, 1, 0], ppg=PPG[:4]))


def test_a_comma_that_could_mean_two_things_is_named_and_can_be_settled(load):
    counts = (PPG * 100).round()
    text = table(ppg=[f"{x:,.0f}" for x in counts])
    with pytest.raises(ValueError, match="decimals or thousands"):
        load(text, fs=FS)
    assert_allclose(load(text, fs=FS, decimal=".").ppg, counts)
    assert_allclose(load(text, fs=FS, decimal=",").ppg, counts / 1000)
    with pytest.raises(ValueError, match="one number or two columns"):
        load("\n".join(f"{x:.1f}".replace(".", ",") for x in PPG), fs=FS)
    with pytest.raises(ValueError, match="both its separator and its decimal mark"):
        load(PLAIN.replace(".", ","))
    assert_array_equal(load(table(ppg=["998", "1,002"] * 50), fs=FS).ppg, [998, 1002] * 50)


DATES = pd.Timestamp("2024-03-15 23:59:56") + pd.to_timedelta((TIME * 1000).round(), "ms")
CLOCKS = {
    "ms": (TIME * 1e3).round().astype(int),
    "µs": (TIME * 1e6).round().astype(int) + 77,
    "ns": np.arange(len(PPG)) * 20_000_000 + 704_201_975_160_879_838,
    "seconds since 1970": TIME + 1.7e9,
    "spreadsheet days": 45_000 + TIME / 86_400,
    "ISO": DATES.map(pd.Timestamp.isoformat),
    "zoned": DATES.strftime("%Y-%m-%dT%H:%M:%S.%f+02:00"),
    "day first": DATES.strftime("%d.%m.%Y %H:%M:%S,%f"),
    "month first": DATES.strftime("%m/%d/%Y %I:%M:%S.%f %p"),
    "named month": DATES.strftime("%d-%b-%Y %H:%M:%S.%f"),
    "time of day": DATES.strftime("%H:%M:%S.%f"),
    "whole seconds": DATES.strftime("%Y-%m-%d %H:%M:%S"),
    "bursts": np.arange(len(PPG)) // 10 * 200,
}


@pytest.mark.parametrize("clock", CLOCKS)
def test_every_clock_gives_the_rate_and_the_samples_as_recorded(load, clock):
    recording = load(table(timestamp=CLOCKS[clock], pleth=PPG))
    assert recording.fs == pytest.approx(FS, rel=1e-4)
    assert_allclose(recording.ppg, PPG)


def test_the_start_is_given_only_where_the_date_is_certain(load):
    assert load(table(time=CLOCKS["day first"], ppg=PPG)).start == DATES[0]
    doubtful = (DATES - pd.Timedelta(days=10, hours=1)).strftime("%d/%m/%Y %H:%M:%S.%f")
    assert load(table(time=doubtful, ppg=PPG)).start is None


@pytest.mark.parametrize("name", ["sample", "time", "x"])
def test_a_counter_is_not_a_clock(load, name):
    with pytest.raises(ValueError, match="pass fs="):
        load(table(**{name: np.arange(len(PPG)), "ppg": PPG}))


@pytest.mark.parametrize("clock", [{"time": TIME}, {"time_ms": CLOCKS["bursts"]}, {"sample": np.arange(len(PPG))}])
def test_lost_rows_become_nan(load, clock):
    kept = np.arange(len(PPG)) // 20 != 7
    recording = load(pd.DataFrame({**clock, "ppg": PPG})[kept].to_csv(index=False), fs=FS)
    assert_allclose(recording.ppg, np.where(kept, PPG, np.nan))


def test_uneven_timestamps_are_resampled_and_outrank_a_given_rate(load):
    time = np.r_[0, np.random.default_rng(0).uniform(0.02, 0.05, 400).cumsum()]
    time = time[(time < 5) | (time > 6)]
    with pytest.warns(PPGWarning, match="instead of fs=60"):
        recording = load(table(time_s=time, ppg=np.sin(7 * time)), fs=60)
    grid = np.arange(len(recording.ppg)) / recording.fs
    assert np.isnan(recording.ppg[(grid > 5) & (grid < 6)]).all()
    assert np.isnan(recording.ppg).sum() < 1.2 * recording.fs
    assert np.nanmax(abs(recording.ppg - np.sin(7 * grid))) < 0.002


def test_stamps_that_repeat_stray_or_fall_back_do_not_disturb_the_samples(load):
    order = np.r_[0:50, 51, 50, 52:200, 199:400]
    assert_allclose(load(table(time=TIME[order], ppg=PPG[order])).ppg, PPG)
    spoilt = TIME.copy()
    spoilt[[30, 100]] = spoilt[29], 1e9
    assert_allclose(load(table(time=spoilt, ppg=PPG)).ppg, PPG)
    with pytest.warns(PPGWarning, match="clock falls back"):
        assert_allclose(load(table(time=TIME - 0.5 * (TIME >= 4), ppg=PPG)).ppg, PPG)


def test_a_timestamp_years_ahead_is_refused(load):
    with pytest.raises(ValueError, match="the limit is 100,000,000"):
        load(table(time=TIME + 1e8 * (TIME > 4), ppg=PPG))


def test_channels_are_chosen_by_name_then_by_pulse_or_else_asked_for(load):
    noise = np.random.default_rng(0).normal(size=len(PPG))
    assert load(table(t=TIME, R=noise, G=0, B=-PPG)).channel == "B"
    assert load(table(t=TIME, PPG_1_Accel_X=noise, PPG_1_GSR=noise, PPG_1_PPG_A13=noise)).channel == "PPG_1_PPG_A13"
    both = load(table(t=TIME, Pulse=70, ART=noise, II=2 * noise, Pleth=PPG))
    assert_allclose([both.ppg, both.abp, both.ecg], [PPG, noise, 2 * noise])
    unnamed = table(t=TIME, left=PPG, right=noise)
    assert load(unnamed, channel="RIGHT").channel == load(unnamed, channel=1).channel == "right"
    for channel in (None, "middle", 2):
        with pytest.raises(ValueError, match="its channels are 'left', 'right'"):
            load(unnamed, channel=channel)
