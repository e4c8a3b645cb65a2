"""What comes along with the PPG, what is refused, and the account that is given of it."""

import struct

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import savemat

from ppgfeat import PPGWarning, read, simulate
from ppgfeat.cli.info import info
from tests.io.made_up import ACC, COUNTS, FS, MADE, TIME, N


def frame(**columns):
    return pd.DataFrame({"time_s": TIME, **columns})


@pytest.mark.parametrize("trend", ["ART (Sys)", "ART_MBP", "ABPm", "ABP Mean", "Dia ART", "ABPSys", "IBP1 sys"])
def test_a_trend_is_not_taken_for_the_arterial_waveform(read_as, trend):
    table = frame(**{trend: 120 + np.sin(TIME)}, Pleth=COUNTS)
    assert read_as(table).abp is None
    assert_allclose(read_as(table.assign(ART=MADE.abp)).abp, MADE.abp)


@pytest.mark.parametrize(("unit", "pascals"), [("kPa", 1000), ("cmH2O", 98.0665), ("mmHg", 133.322)])
def test_pressure_is_converted_wherever_its_unit_is_written(read_as, tmp_path, unit, pascals):
    pressure = MADE.abp * 133.322 / pascals
    named = frame(ppg=COUNTS, **{f"ABP ({unit})": pressure})
    under = frame(ppg=COUNTS, ABP=pressure).to_csv(index=False).replace("\n", f"\ns,mV,{unit}\n", 1)
    edfio = pytest.importorskip("edfio")
    signals = [edfio.EdfSignal(MADE.ppg, FS, label="Pleth"), edfio.EdfSignal(pressure, FS, label="ART")]
    signals[1].physical_dimension = unit
    edfio.Edf(signals).write(tmp_path / "a.edf")
    for recording in (read_as(named), read_as(under), read(tmp_path / "a.edf")):
        assert_allclose(recording.abp, MADE.abp, rtol=1e-4)


def test_a_pressure_in_volts_is_left_out(read_as):
    recording = read_as(frame(ppg=COUNTS, **{"ABP (V)": MADE.abp / 100}))
    assert recording.abp is None
    assert "no unit of pressure" in recording.describe()["Notes"]


@pytest.mark.parametrize("lead", ["V", "V5", "MCL1", "MLIII", "ML2", "Lead II", "aVR", "ECG1", "II (mV)", "ecg_lead_1"])
def test_a_lead_is_found_by_any_usual_name(read_as, lead):
    assert_allclose(read_as(frame(Pleth=COUNTS, **{lead: MADE.ecg})).ecg, MADE.ecg)


def test_letters_that_are_no_leads(read_as):
    assert read_as(frame(V=COUNTS)).channel == "V"
    assert read_as(frame(i=np.arange(N), ppg=COUNTS)).ecg is None


def write_record(folder, name, signals):
    np.array([100 * samples for samples in signals.values()]).T.round().astype("<i2").tofile(folder / f"{name}.dat")
    length = len(next(iter(signals.values())))
    file = f"{name}.dat 16" if length else "~ 0"
    rows = [f"{file} 100/{'mmHg' if signal[0] == 'A' else 'mV'} 16 0 0 0 0 {signal}\n" for signal in signals]
    (folder / f"{name}.hea").write_text(f"{name} {len(signals)} {FS} {length}\n" + "".join(rows))


def test_the_folder_of_a_record_that_changes_lead_and_line_midway_is_read_whole(tmp_path):
    pytest.importorskip("wfdb")
    first, second = slice(N // 2), slice(N // 2, N)
    write_record(tmp_path, "a_1", {"PLETH": MADE.ppg[first], "MCL1": MADE.ecg[first], "ABP": MADE.abp[first]})
    write_record(tmp_path, "a_2", {"PLETH": MADE.ppg[second], "II": MADE.ecg[second], "ART": MADE.abp[second]})
    write_record(tmp_path, "a_layout", dict.fromkeys(["PLETH", "MCL1", "II", "ABP", "ART"], np.zeros(0)))
    (tmp_path / "an.hea").write_text("an 1 0.0167 12\nan.dat 16 10/bpm 16 0 0 0 0 HR\n")
    (tmp_path / "a.hea").write_text(f"a/3 5 {FS} {N}\na_layout 0\na_1 {N // 2}\na_2 {N // 2}\n")
    recording = read(tmp_path)
    assert_allclose([recording.ppg, recording.ecg, recording.abp], [MADE.ppg, MADE.ecg, MADE.abp], atol=0.006)


def test_a_lead_that_drops_out_briefly_is_not_patched_with_another(read_as):
    row = np.arange(3000)
    lead = np.where((row < 5) | (row // 150 == 9), np.nan, np.sin(row).round(3))
    recording = read_as(pd.DataFrame({"ppg": np.sin(row / 7), "II": lead, "V": np.cos(row)}), fs=50)
    assert_array_equal(recording.ecg, lead)


def test_a_fast_ecg_is_filtered_down_to_the_rate_of_a_slow_ppg_and_that_is_noted(tmp_path):
    time = np.arange(512 * 12) / 512
    ecg = np.sin(2 * np.pi * time) + np.sin(2 * np.pi * 49 * time)  # the hum would alias to 1 Hz
    savemat(tmp_path / "a.mat", {"ppg": COUNTS[::2], "fs_ppg": 25, "ecg": ecg, "fs_ecg": 512})
    recording = read(tmp_path / "a.mat")
    assert "filtered from 512 Hz" in recording.describe()["Notes"]
    assert_allclose(recording.ecg[25:-25], np.sin(2 * np.pi * TIME[::2])[25:-25], atol=0.01)


@pytest.mark.parametrize(
    "axes",
    ["Acc_{}", "ACC{}", "a{}", "{} Axis Acceleration (g)", "Shimmer_Accel_LN_{}_CAL", "accel{} [mg]"],
)
def test_every_light_and_the_accelerometer_come_along(read_as, axes):
    motion = {axes.format(axis): ACC[:, "XYZ".index(axis)] for axis in "ZXY"}
    recording = read_as(frame(ppg=COUNTS, red=COUNTS + 5, ambient=COUNTS, led=1, Pulse=70 + ACC[:, 0], **motion))
    assert list(recording.channels) == ["ppg", "red"]
    assert recording.channels["ppg"] is recording.ppg
    assert_array_equal(recording.channels["red"], COUNTS + 5)
    assert_array_equal(recording.acc, ACC)


def test_lost_frames_do_not_hide_which_channel_has_the_pulse(read_as):
    pulse = simulate(30, 30).ppg
    noise = np.random.default_rng(0).normal(size=len(pulse))
    table = pd.DataFrame({"time_s": np.arange(len(pulse)) / 30, "R": noise, "G": pulse, "B": noise[::-1]})
    assert read_as(table[table.index % 17 != 5]).channel == "G"


def test_two_axes_are_no_accelerometer(read_as):
    assert read_as(frame(ppg=COUNTS, acc_x=ACC[:, 0], acc_y=ACC[:, 1], accuracy=3)).acc is None


INTERVALS = (0.8 + 0.05 * np.sin(np.arange(60))).round(3)


@pytest.mark.parametrize(
    ("text", "fs"),
    [
        (pd.DataFrame({"RR [ms]": 1000 * INTERVALS}).to_csv(index=False), FS),
        (pd.DataFrame({"time": INTERVALS.cumsum(), "hr": 60 / INTERVALS, "ibi": INTERVALS}).to_csv(), None),
        (pd.DataFrame({"time": INTERVALS.cumsum(), "value": INTERVALS}).to_csv(index=False), None),
        ("\n".join(map(str, 1000 * INTERVALS)), None),
        ("1560279825.000000, IBI\n" + "".join(f"{0.8 * k},{x}\n" for k, x in enumerate(INTERVALS)), None),
    ],
    ids=["named", "beside a rate", "timed", "bare", "Empatica"],
)
def test_intervals_are_sent_to_interval_features(read_as, text, fs):
    with pytest.raises(ValueError, match="interval_features"):
        read_as(text, fs=fs)


def test_a_heart_rate_is_not_passed_off_as_a_ppg(read_as):
    table = pd.DataFrame({"time_s": 5 * np.arange(60), "hr": 60 / INTERVALS})
    with pytest.raises(ValueError, match="holds trends"):
        read_as(table)
    with pytest.warns(PPGWarning, match="may be a heart rate"):
        read_as(table[["hr"]], fs=FS)


@pytest.mark.parametrize("row", [0, 1, 300])
def test_a_line_break_inside_a_quoted_cell_loses_no_row(read_as, row):
    note = np.where(np.arange(N) == row, "sat down,\nthen stood", "")
    for table in (frame(ppg=COUNTS, note=note), pd.DataFrame({"a\nnote": note, "ppg": COUNTS})):
        assert_array_equal(read_as(table, fs=FS).ppg, COUNTS)


def matlab_object(name, kind):
    """An object as MATLAB 7 saves one: a handle, and a nameless block of bytes that holds its contents."""

    def element(code, body):
        return struct.pack("<II", code, len(body)) + body + bytes(-len(body) % 8)

    def matrix(kind, code, body, length):
        header = element(6, struct.pack("<II", kind, 0)) + element(5, struct.pack("<ii", length, 1)) + element(1, b"")
        return element(14, header + element(code, body))

    handle = matrix(13, 6, struct.pack("<6I", 0xDD000000, 2, 1, 1, 1, 1), 6)
    names = b"".join(element(1, word.encode()) for word in (name, "MCOS", kind))
    contents = matrix(9, 2, bytes(range(256)) * 8, 2048)
    return element(14, element(6, struct.pack("<II", 17, 0)) + names + handle) + contents


@pytest.mark.parametrize("kind", ["string", "datetime", "table"])
def test_a_matlab_object_beside_the_signal_is_passed_over(tmp_path, read_as, kind):
    savemat(tmp_path / "a.mat", {"ppg" if kind == "table" else "signal": COUNTS, "fs": FS})
    content = (tmp_path / "a.mat").read_bytes() + matlab_object("about", kind)
    assert_array_equal(read_as(content, "a.mat").ppg, COUNTS)


def test_a_matlab_table_alone_is_named(tmp_path, read_as):
    savemat(tmp_path / "a.mat", {"fs": FS})
    with pytest.raises(ValueError, match="MATLAB table can be opened only by MATLAB"):
        read_as((tmp_path / "a.mat").read_bytes() + matlab_object("t", "table"), "a.mat")
    with pytest.importorskip("h5py").File(tmp_path / "b.mat", "w", userblock_size=512) as file:
        file["t"], file["fs"] = np.array([[0xDD000000, 2, 1, 1, 1, 1]], np.uint32), [[FS]]
        file["t"].attrs["MATLAB_class"] = np.bytes_("table")
    with pytest.raises(ValueError, match="MATLAB table can be opened only by MATLAB"):
        read(tmp_path / "b.mat")


def test_what_was_decided_is_told_in_python_in_a_notebook_and_by_the_command(read_as, tmp_path):
    table = frame(steps=np.arange(N) // 9, Pleth=np.where(TIME < 0.6, np.nan, COUNTS), II=MADE.ecg, **{"<u>": 3})
    recording = read_as(table)
    assert recording.describe() == {
        "Format": "delimited text",
        "PPG": "Pleth",
        "Signals": "ppg, ecg",
        "Channels": "time_s (the clock), steps (not used), Pleth (the PPG), II (ECG), <u> (unknown, not used)",
        "Clock": "'time_s', read as seconds (certain); the samples are kept as recorded",
        "Rate": "50 Hz, from the clock",
        "Length": "12 s (600 samples)",
        "Missing": "5.0 % of the samples",
    }
    assert "&lt;u&gt;" in recording._repr_html_()
    assert "<u>" not in recording._repr_html_()
    shown = CliRunner().invoke(info, [str(tmp_path / "signal.csv"), "--clock", "none", "--fs", "100"]).stdout
    assert {"Rate 100 Hz, as given", "Clock ignored, as asked", "II ECG"} <= {
        " ".join(line.split()) for line in shown.splitlines()
    }
