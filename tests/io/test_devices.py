"""What boards, scanners, watches and laboratories write."""

import gzip
import json
import zipfile
from datetime import UTC, datetime

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from ppgfeat import PPGWarning, Recording, read
from ppgfeat.io import archives, source
from tests.io import made_up
from tests.io.made_up import ACC, COUNTS, DATES, FS, MADE, TIME, N, lines

BANNER = "\x00Initializing...\r\nMAX30102 found at 87\r\nPlace your index finger on the sensor.\r\n"


def interrupted(text, message):
    rows = text.splitlines(keepends=True)
    return "".join(row + message * (k % 50 == 20) for k, row in enumerate(rows))


TIMED_LOGS = {
    "Tera Term": lines("[{date}] {x}\r\n"),
    "a leading NUL": lines("[{date}] {x}\r\n", "\x00"),
    "old Tera Term": "".join(f"[{t:%a %b %d %H:%M:%S.%f %Y}] {x}\n" for t, x in zip(DATES, COUNTS, strict=True)),
    "Arduino IDE": interrupted(lines("{time} -> {x}\n", "12:01:00.000 -> Ready!\n"), "12:01:03.000 -> BPM: 72\n"),
    "a header": lines("{time} -> {y},{x}\n", "12:01:00.000 -> temp,IR\n"),
    "stamps and labels": interrupted(lines("{time} -> IR={x}, BPM=70.5, Avg BPM=71 No finger?\n", BANNER), "♥\n"),
    "stamps before labels": lines("{date} IR: {x}\n"),
    "PlatformIO": lines("{time} > \x1b[0;32mppg: {x}\x1b[0m\n"),
    "a space after the stamp": lines("{date} {x}\n", "date time ppg\n"),
    "CuteCom": lines("[{time}] {x}\u240d\u240a\n").replace(".", ":"),
    "the board's own clock": lines("t={ms} ir={x} red={y}\n"),
    "a time zone": lines("[{date}+01:00] {x}\n"),
    "elapsed time": lines("[0 {time}] {x}\r\n"),
    "no year": lines("Mar 15 {time} {x}\n"),
    "Python's logging": lines("{date} - INFO - {x}\n").replace(".", ","),
    "a comma before labels": lines("{date},IR={x},Red={y}\n"),
    "Android's logcat": lines("03-15 {time}  1234  1234 D PPG     : green={x}\n"),
    "Zephyr": lines("[{time},000] <inf> ppg: ir={x} red={y}\n"),
    "ESP-IDF": lines("I ({ms}) MAX30102: IR={x} RED={y}\n"),
    "milliseconds in brackets": lines("[{ms}] {x}\n"),
    "a number before labels": lines("{ms},IR:{x}\n"),
}
UNTIMED_LOGS = {
    "equals": lines("IR={x}, Red={y}\r\n", BANNER),
    "colons": interrupted(lines("IR:{x},Red:{y}\n"), "Heart rate: 72 bpm\n"),
    "brackets": lines(" R[{y}] IR[{x}] G[0]\n", "MAX30105 Basic Readings Example\n"),
    "spaces": lines("IR {x} Red {y}\n"),
    "a line to each": lines("Red: {y}\nIR: {x}\n"),
    "Teleplot": lines(">ir:{x}\n>temp:{y}\n"),
    "Pulse Sensor": interrupted(lines("S{x}\n"), "B70\nQ857\n"),
    "Python's bytes": lines("b'{x}\\r\\n'\n"),
    "labels in another case": lines("ir={x}\n").replace("ir", "IR", 1),
    "bare numbers": interrupted(lines("{x}\r\n", BANNER), "A HeartBeat Happened !\r\nBPM: 72\r\n"),
    "Python's tuples": lines("({x},)\n"),
    "stopped in mid-line": lines("IR={x}, Red={y}\n") + "IR=2",
    "bare numbers after a NUL": lines("{x}\n", "\x00"),
    "boot noise": lines("{x}\n", "\x02\x1fl`\x00rl\nets Jan  8 2013,rst cause:2, boot mode:(3,6)\n"),
    "an ESP32's boot": lines("{x}\n", "rst:0x1 (POWERON_RESET)\nmode:DIO, clock div:1\nentry 0x400806ac\n"),
    "a NUL after each line": lines("{x}\r\n\x00"),
    "a message after each line": lines("IR={x}, Red={y}\nNo beat!\n"),
    "a plotter's frames": lines("${x};\n"),
    "columns and messages": interrupted(lines("{y},{x}\n", "Initializing...\ntemp,ir\n"), "No finger?\n"),
}


@pytest.mark.parametrize("kind", TIMED_LOGS | UNTIMED_LOGS)
def test_a_serial_log_gives_its_samples_and_nothing_else(read_as, kind):
    recording = read_as((TIMED_LOGS | UNTIMED_LOGS)[kind], "log.txt", fs=FS if kind in UNTIMED_LOGS else None)
    assert (recording.fs, recording.provenance.format) == (FS, "serial log")
    assert_array_equal(recording.ppg, COUNTS)


def stamped(seconds, samples):
    dates = DATES[0] + pd.to_timedelta(seconds, "s")
    return "".join(f"{t:%H:%M:%S.%f} -> {x}\n" for t, x in zip(dates, samples, strict=True))


def test_the_jitter_of_a_terminal_moves_no_sample_but_a_pause_is_a_gap(read_as):
    arrivals = np.ceil((TIME + 0.002) / 0.0156) * 0.0156  # the tick of Windows
    kept = np.arange(N) // FS != 5
    recording = read_as(stamped(arrivals[kept], COUNTS[kept]))
    assert recording.fs == FS
    assert_array_equal(recording.ppg, np.where(kept, COUNTS, np.nan))


@pytest.mark.parametrize("hiccup", [0, 0.03])
def test_rows_that_waited_in_a_buffer_are_left_out_and_do_not_raise_the_rate(read_as, hiccup):
    with pytest.warns(PPGWarning, match="first 150 rows came at once"):
        recording = read_as(stamped(np.maximum(TIME, 3) - hiccup * (TIME < 1), COUNTS))
    assert recording.fs == FS
    assert_array_equal(recording.ppg, COUNTS[150:])


@pytest.mark.parametrize("template", ["{time} -> {x}\n", "IR={x}, Red={y}\n"])
def test_a_garbled_line_is_a_gap_and_shifts_nothing(read_as, template):
    rows = lines(template).encode().split(b"\n")
    rows[100] = rows[100].replace(b"%d" % COUNTS[100], b"2\xff\x01")
    recording = read_as(b"\n".join(rows), fs=FS)
    assert_array_equal(recording.ppg, np.where(np.arange(N) == 100, np.nan, COUNTS))


PULS_LOGS = {
    "new": (made_up.siemens_puls(400), 400),
    "old, without text": (made_up.siemens_puls(text=""), 50),
    "five settings": ("1 " + made_up.siemens_puls(400), 400),
    "over midnight": (made_up.siemens_puls(begin=86_395_000), 50),
    "a stated rate": (made_up.siemens_puls(30, "5002 Logging PULSE: PULS_SAMPLES_PER_SECOND = 50; 2000 6002 "), 50),
    "text amid the samples": (made_up.siemens_puls().replace(" 6000", " 5002 uiHw: 12\nACQ FINISHED\n 6002", 1), 50),
}


@pytest.mark.parametrize("kind", PULS_LOGS)
def test_a_siemens_puls_file_loses_its_codes_and_gives_its_rate(read_as, kind):
    text, fs = PULS_LOGS[kind]
    recording = read_as(text, "renamed.txt")
    assert recording.fs == fs
    assert_array_equal(recording.ppg, COUNTS)


def test_a_siemens_puls_file_without_its_footer_needs_the_rate(read_as):
    text = made_up.siemens_puls().partition(" 5003")[0]
    assert_array_equal(read_as(text, fs=FS).ppg, COUNTS)
    with pytest.raises(ValueError, match="pass fs="):
        read_as(text)


def test_siemens_tics_last_2_5_ms_and_a_skipped_one_is_a_gap(read_as):
    recording = read_as(made_up.siemens_log([k for k in range(N) if k != 99]), "a_PULS.log")
    assert recording.fs == 1 / (8 * 0.0025)
    assert_array_equal(recording.ppg, np.where(np.arange(N) == 99, np.nan, COUNTS))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (made_up.siemens_log(kind="RESP"), "pass the _PULS.log"),
        (made_up.siemens_puls(text="5002 LOGVERSION_RESP 1 6002 "), "RESP log"),
        (made_up.emotibit_parsed("EA"), "EmotiBit's EA data"),
        ("1560279825.000000\n4.000000\n" + "0.25\n" * 50, "slow sensors"),
    ],
    ids=range(4),
)
def test_another_sensor_of_the_same_device_is_named(read_as, text, cause):
    with pytest.raises(ValueError, match=cause):
        read_as(text)


def test_an_emotibit_is_read_parsed_or_raw(read_as):
    parsed, raw = read_as(made_up.emotibit_parsed()), read_as(made_up.emotibit_raw())
    assert [(parsed.fs, parsed.channel), (raw.fs, raw.channel)] == [(FS, "PG"), (FS, "PI")]
    assert_array_equal([parsed.ppg, raw.ppg], [COUNTS, COUNTS])
    assert_allclose(raw.acc, ACC, atol=1e-6)
    assert raw.start == datetime(2025, 10, 2, 16, 33, 39, 500_000)


def test_an_emotibit_may_give_one_colour_only_or_have_its_colours_merged(read_as):
    infrared = "".join(line for line in made_up.emotibit_raw().splitlines(keepends=True) if ",PI," in line)
    for text in (infrared, lines("{ms},{x},{y},{y}\n", "EmotiBitTimestamp,PI,PR,PG\n")):
        recording = read_as(text)
        assert (recording.fs, recording.channel) == (FS, "PI")
        assert_array_equal(recording.ppg, COUNTS)


def test_a_lost_emotibit_packet_is_a_gap(read_as):
    lost = np.isin(np.arange(N), [250, 251])
    assert_array_equal(read_as(made_up.emotibit_raw(lost=[100])).ppg, np.where(lost, np.nan, COUNTS))


def test_the_registers_of_a_maxim_kit_tell_its_rate_and_its_ambient_channel(read_as):
    recording = read_as(made_up.maxim_kit())
    assert (recording.fs, recording.channel, list(recording.channels)) == (FS, "LEDC2", ["LEDC2", "LEDC3"])
    assert_array_equal(recording.ppg, COUNTS)
    assert_array_equal(recording.acc, ACC)


@pytest.mark.parametrize("timed", [True, False])
def test_the_text_of_acqknowledge_names_its_channels_and_its_row_of_counts_is_no_sample(read_as, timed):
    recording = read_as(made_up.biopac_text(timed))
    assert (recording.fs, recording.channel) == (FS, "PPG100C")
    assert_array_equal(recording.ppg, COUNTS)


def test_the_blocks_of_labchart_are_kept_apart_by_a_gap(read_as):
    recording = read_as(made_up.labchart("20 ms"))
    assert recording.fs == FS
    assert_array_equal(recording.ppg, COUNTS)
    assert_allclose(recording.abp, 7.5006 * (12 + COUNTS % 3), rtol=1e-4)
    with pytest.warns(PPGWarning, match="joins 2 blocks"):
        assert_array_equal(read_as(2 * made_up.labchart()).ppg, [*COUNTS, *[np.nan] * FS, *COUNTS])
    with pytest.raises(ValueError, match="differ in their rate"):
        read_as(made_up.labchart() + made_up.labchart("0.01 s"))


@pytest.mark.parametrize("header", ["0,1,2", "1,2,3", "1,2,3,4,5,6"])
def test_a_header_that_numbers_the_columns_is_no_sample(read_as, header):
    assert_array_equal(read_as(lines("{x},{y},{y}\n", f"{header}\n"), fs=FS, channel=0).ppg, COUNTS)


@pytest.mark.parametrize("start", ["1609839457", "1609839457000"])
@pytest.mark.parametrize("first", [6, 64, 1500])
def test_a_start_above_the_samples_is_no_empatica(read_as, start, first):
    text = lines("{x},\n", f"{start},\n{first},\n")
    recording = read_as(text, fs=FS)
    assert (recording.fs, recording.start) == (FS, datetime(2021, 1, 5, 9, 37, 37, tzinfo=UTC))
    assert_array_equal(recording.ppg, [first, *COUNTS])


def test_an_empatica_export_brings_its_accelerometer(tmp_path):
    time = np.arange(640) / 64
    axes = np.c_[np.sin(time), np.cos(time), time]
    (tmp_path / "BVP.csv").write_text("1560279825.00\n64.000000\n" + "".join(f"{x:.2f}\n" for x in np.sin(7 * time)))
    header = "1560279825.000000, 1560279825.000000, 1560279825.000000\n32.000000, 32.000000, 32.000000"
    np.savetxt(tmp_path / "ACC.csv", axes[::2], delimiter=",", header=header, comments="")
    with zipfile.ZipFile(tmp_path / "export.zip", "w") as archive:
        for name in ("ACC.csv", "BVP.csv"):
            archive.write(tmp_path / name, f"session/{name}")
    for name in ("BVP.csv", "export.zip"):
        assert_allclose(read(tmp_path / name).acc[:-1], axes[:-1], atol=1e-3)


ECG = {"name": "ECG", "fs": FS, "data": MADE.ecg.tolist()}
FRAME = pd.DataFrame(made_up.records())
JSON = {
    "records": json.dumps(made_up.records(), indent=1),
    "lines": made_up.json_lines(),
    "arrays": json.dumps({"fs": FS, "subject": "a", "tags": [1, 2], "ppg": COUNTS.tolist()}),
    "nested": json.dumps({"acc": {"fs": 5, "x": [0, 1] * 30}, "ppg": {"fs": FS, "values": COUNTS.tolist()}}),
    "records under a name": json.dumps({"sampleRate": FS, "data": [{"ir": str(x)} for x in COUNTS]}),
    "dates": json.dumps([{"at": t.isoformat(), "v": {"green": int(x)}} for t, x in zip(DATES, COUNTS, strict=True)]),
    "by turns": made_up.json_lines().replace("}\n", '}\n{"time_ms": null, "battery": 80}\n'),
    "settings first": '{"fs": 50}\n' + lines('{{"ppg": {x}}}\n'),
    "named channels": json.dumps({"channels": [{"name": "PPG", "fs": "50 Hz", "data": COUNTS.tolist()}, ECG]}),
    "Firebase": json.dumps({f"-Nx{k:05}": record for k, record in enumerate(made_up.records())}),
    "pandas": FRAME.to_json(),
    "pandas split": FRAME.to_json(orient="split"),
}


@pytest.mark.parametrize("kind", JSON)
def test_json_is_read_as_records_or_as_arrays_under_a_name(read_as, kind):
    recording = read_as(JSON[kind], "a.txt")
    assert (recording.fs, recording.provenance.format) == (FS, "JSON")
    assert_array_equal(recording.ppg, COUNTS)


@pytest.mark.parametrize(
    "document",
    [COUNTS.tolist(), ACC.tolist(), {"name": "x", "size": 3}, [{"t": 1, "ppg": [1, 2, 3]}] * 20, {}],
    ids=["bare numbers", "bare rows", "settings", "packets", "empty"],
)
def test_other_json_is_refused_by_name(read_as, document):
    with pytest.raises(ValueError, match="it is JSON"):
        read_as(json.dumps(document), fs=FS)


def test_json_that_is_cut_short_is_named(read_as):
    with pytest.raises(ValueError, match="damaged JSON"):
        read_as(JSON["records"][:-50])
    with pytest.warns(PPGWarning, match="last line is cut short"):
        assert_array_equal(read_as(JSON["lines"][:-9]).ppg, COUNTS[:-1])


BINARY = {"a.acq": made_up.biopac, "a.xdf": made_up.xdf, "a.avro": made_up.avro, "a.vital": made_up.vital}


@pytest.mark.parametrize("name", BINARY)
def test_a_laboratory_format_is_known_by_its_content_and_read_in_silence(read_as, name, capfd):
    recording = read_as(BINARY[name](), "renamed.csv")
    assert recording.fs == FS
    assert_array_equal(recording.ppg, COUNTS)
    assert capfd.readouterr() == ("", "")


def test_sensors_that_start_apart_or_have_clocks_of_their_own_are_aligned(read_as):
    assert_allclose(read_as(made_up.xdf()).acc, ACC, atol=1e-3)
    embrace = read_as(made_up.avro())
    assert np.isnan(embrace.acc[:FS]).all()
    assert_allclose(embrace.acc[FS:], 1000 * ACC[FS:], atol=1e-3)
    assert embrace.start == datetime(2024, 4, 26, 19, 27, 55, tzinfo=UTC)


def test_a_vital_file_gives_its_waveforms_and_their_gaps(read_as):
    recording, kept = read_as(made_up.vital(lost=[4])), np.arange(N) // FS != 4
    assert_array_equal(recording.ppg, np.where(kept, COUNTS, np.nan))
    assert_allclose([recording.abp[kept], recording.ecg[kept]], [MADE.abp[kept], MADE.ecg[kept]], rtol=1e-5, atol=1e-6)


def test_vitaldb_is_given_only_an_absolute_path(tmp_path, monkeypatch):
    """It would download a case number or an address, as which a relative path can be spelt."""
    content, paths = made_up.vital(), []
    monkeypatch.setattr("vitaldb.VitalFile.load_vital", lambda _, path: paths.append(path))
    monkeypatch.chdir(tmp_path)
    (tmp_path / "1").write_bytes(content)
    with pytest.raises(ValueError, match="damaged"):
        read("1")
    assert paths == [str(tmp_path / "1")]


@pytest.mark.parametrize("name", BINARY)
def test_a_laboratory_file_that_is_cut_short_is_never_read_in_silence(read_as, name):
    content = BINARY[name]()
    if name in ("a.acq", "a.avro"):
        with pytest.raises(ValueError, match=r"cut short|incomplete"):
            read_as(content[:-400], name)
    else:
        with pytest.warns(PPGWarning, match="cut short"):
            ppg = read_as(content[:-400], name).ppg
        assert_array_equal(ppg, COUNTS[: len(ppg)])


def test_the_size_limits_hold_for_the_laboratory_formats(read_as, monkeypatch):
    monkeypatch.setattr(archives, "ALWAYS_ALLOWED", 2**18)
    for content in (made_up.avro(bvp=np.zeros(2**19)), gzip.compress(b"VITA" + bytes(2**21))):
        with pytest.raises(ValueError, match="expands past"):
            read_as(content)
    monkeypatch.setattr(source, "MOST_SAMPLES", N)
    for content in (made_up.xdf(), made_up.vital(), made_up.biopac(), JSON["lines"], 7 * made_up.labchart()):
        with pytest.raises(ValueError, match="the limit is 600"):
            read_as(content)


def test_avro_of_another_kind_is_named(read_as):
    with pytest.raises(ValueError, match="not an EmbracePlus"):
        read_as(made_up.avro().replace(b"rawData", b"weather"))


@pytest.mark.parametrize(
    ("start", "name"),
    [
        (bytes(128) + b"DICM", "DICOM"),
        (b"\x80\x04\x95", "pickle"),
        (b"TDSm\x0e\x00", "TDMS"),
        (b"<?xml version='1.0'?>\n1,2\n", "XML"),
        (b"peak,good,fs\n", "beats file"),
        (b"version https://git-lfs.github.com/spec/v1\n", "pointer"),
    ],
    ids=range(6),
)
def test_a_format_that_is_known_but_not_read_is_named(read_as, start, name):
    with pytest.raises(ValueError, match=f"{name}.*does not read"):
        read_as(start + b"1\n" * 50, fs=FS)


def mutants(alphabet):
    inserted = st.binary(max_size=3) | st.text(alphabet, max_size=4).map(str.encode)
    return st.lists(st.tuples(st.integers(0, 400) | st.integers(0, 6000), st.integers(0, 9), inserted), max_size=5)


def assert_recording_or_clear_error(path, content, unexpected):
    path.write_bytes(content)
    try:
        outcome = read(path, FS)
    except ValueError as error:
        outcome = error
    if isinstance(outcome, Recording):
        assert outcome.fs > 0
        assert {len(signal) for signal in outcome.channels.values()} == {len(outcome.ppg)}
        assert outcome.describe()
    else:
        assert path.name in str(outcome)
        assert not isinstance(outcome.__cause__, unexpected)


TEXTS = {
    "stamped": TIMED_LOGS["Arduino IDE"],
    "labelled": TIMED_LOGS["stamps and labels"],
    "bare": UNTIMED_LOGS["bare numbers"],
    "puls": made_up.siemens_puls(),
    "tics": made_up.siemens_log(),
    "raw": made_up.emotibit_raw(),
    "parsed": made_up.emotibit_parsed(),
    "AcqKnowledge": made_up.biopac_text(),
    "LabChart": made_up.labchart(),
    "kit": made_up.maxim_kit(),
    "start": lines("{x},\n", "1609839457,\n"),
    "lines": JSON["lines"],
    "nested": JSON["nested"],
}


@pytest.mark.filterwarnings("ignore::ppgfeat.PPGWarning")
@pytest.mark.parametrize("kind", TEXTS)
@given(edits=mutants('\n\r\t,;."#:=->e059 {}[]'), length=st.just(6000) | st.integers(0, 6000))
def test_mutated_text_gives_a_recording_or_a_clear_error(tmp_path_factory, kind, edits, length):
    content = bytearray(TEXTS[kind].encode()[:length])
    for at, removed, inserted in edits:
        content[at : at + removed] = inserted
    slips = (LookupError, TypeError, AttributeError, ArithmeticError, MemoryError)
    assert_recording_or_clear_error(tmp_path_factory.getbasetemp() / "mutant.log", content, slips)


@pytest.mark.filterwarnings("ignore::ppgfeat.PPGWarning")
@pytest.mark.parametrize("name", BINARY)
@given(edits=mutants("\x00\x01\x08\x7f9"))
def test_a_mutated_laboratory_file_gives_a_recording_or_a_clear_error(tmp_path_factory, name, edits):
    packed = name == "a.vital"
    content = bytearray(gzip.decompress(BINARY[name]()) if packed else BINARY[name]())
    for at, _, inserted in edits:
        content[at : at + len(inserted)] = inserted
    content = gzip.compress(content) if packed else content
    assert_recording_or_clear_error(tmp_path_factory.getbasetemp() / name, content, MemoryError)


def test_real_exports_have_the_length_and_the_rate_that_their_files_give(data):
    for library in ("bioread", "pyxdf", "fastavro"):
        pytest.importorskip(library)
    for row in pd.read_csv(data / "devices/expected.csv").itertuples():
        said = {
            name: int(value) for name, value in (("fs", row.given_fs), ("channel", row.given_channel)) if value >= 0
        }
        with pytest.warns(PPGWarning, match="buffer") if row.file == "arduino.cap" else np.errstate():
            recording = read(data / "devices" / row.file, **said)
        assert recording.seconds == pytest.approx(row.seconds, rel=0.02), row.file
        assert not abs(recording.fs / row.fs - 1) > 0.01, row.file
