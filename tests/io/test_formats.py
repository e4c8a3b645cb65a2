import gzip
import json
import zipfile
from datetime import UTC, datetime

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.io import savemat

from ppgfeat import Recording, read, simulate
from ppgfeat.io import archives, find_recordings
from ppgfeat.io.writing import replacing, spreadsheet_safe

MADE = simulate(6, 64)
FRAME = pd.DataFrame({"time": np.arange(384) / 64, "ppg": MADE.ppg, "ecg": MADE.ecg})
EMPATICA = "1560279825.00\n64.000000\n" + "\n".join(map(str, MADE.ppg))
POLAR = "Phone timestamp;sensor timestamp [ns];channel 0;channel 1;channel 2;ambient\n" + "".join(
    f"2022-04-25T11:39:{36 + i // 64}.000;{704201975160879838 + i * 15_625_000};5;{x};7;{i % 3};\n"
    for i, x in enumerate(MADE.ppg)
)
SHIMMER = '"sep=\t"\nPPG_7_Timestamp_CAL\tPPG_7_GSR_CAL\tPPG_7_PPG_A13_CAL\t\nms\tuS\tmV\t\n' + "".join(
    f"{1.6e12 + i * 15.625:.16E}\t{i % 5}\t{x}\t\n" for i, x in enumerate(MADE.ppg)
)
DEVICE = {
    "sensor": ["RAW"],
    "column": ["nSeq", "DI", "CH1"],
    "sampling rate": 64,
    "date": "2017-1-17",
    "time": "9:33:55.6",
}
OPENSIGNALS = f"# OpenSignals Text File Format\n# {json.dumps({'00:07': DEVICE})}\n# EndOfHeader\n" + "".join(
    f"{i % 16}\t{i % 2}\t{x}\t\n" for i, x in enumerate(MADE.ppg)
)


def zipped(path, **members):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)


def hdf5(path):
    with pytest.importorskip("h5py").File(path, "w") as file:
        file["signal/PPG"], file["signal/Fs"] = MADE.ppg[None], [[64.0]]


def edf(path):
    edfio = pytest.importorskip("edfio")
    edfio.Edf(
        [edfio.EdfSignal(simulate(6, 256).ecg, 256, label="ECG II"), edfio.EdfSignal(MADE.ppg, 64, label="Pleth")]
    ).write(path)


def wfdb_record(path):
    pytest.importorskip("wfdb").wrsamp(
        path.stem,
        64,
        ["mV", "NU", "mmHg"],
        ["II", "PLETH", "ABP"],
        np.c_[MADE.ecg, MADE.ppg, MADE.abp],
        fmt=["16"] * 3,
        write_dir=str(path.parent),
    )


def needing(module, write):
    return lambda path: (pytest.importorskip(module), write(path))


WRITERS = {
    "a.xlsx": needing("openpyxl", lambda path: FRAME.to_excel(path, index=False, startrow=2)),
    "a.parquet": needing(
        "pyarrow",
        lambda path: FRAME.set_index(pd.to_datetime(FRAME.time, unit="s")).drop(columns="time").to_parquet(path),
    ),
    "a.npy": lambda path: np.save(path, FRAME[["time", "ppg"]].to_numpy()),
    "records.npy": lambda path: np.save(path, FRAME.to_records(index=False)),
    "a.npz": lambda path: np.savez_compressed(path, ppg=MADE.ppg, fs=64, notes=np.arange(1000)),
    "a.mat": lambda path: savemat(path, {"record": {"Data": MADE.ppg[:, None], "Fs": 64, "who": "x"}}),
    "four.mat": lambda path: savemat(path, {"ppg": MADE.ppg, "fs": 64.0}, format="4"),
    "new.mat": hdf5,
    "a.edf": edf,
    "a.hea": wfdb_record,
    "renamed.txt": lambda path: path.write_text(EMPATICA),
    "e4.zip": lambda path: zipped(path, **{"x/BVP.csv": EMPATICA, "x/EDA.csv": "1", "__MACOSX/x/._BVP.csv": "1"}),
    "polar.txt": lambda path: path.write_text(POLAR),
    "shimmer.csv": lambda path: path.write_text(SHIMMER),
    "opensignals.txt": lambda path: path.write_text(OPENSIGNALS),
}


@pytest.mark.parametrize("name", WRITERS)
def test_every_format_gives_the_samples_and_the_rate(tmp_path, name):
    WRITERS[name](tmp_path / name)
    recording = read(tmp_path / name)
    assert recording.fs == 64
    assert_allclose(recording.ppg, MADE.ppg, atol=1e-3)


@pytest.mark.parametrize("name", [name for name in WRITERS if not name.endswith((".txt", ".csv", ".hea"))])
def test_a_damaged_file_or_a_false_extension_is_named(tmp_path, name):
    path = tmp_path / name
    WRITERS[name](path)
    for content in (path.read_bytes()[: path.stat().st_size // 2], b"time,ppg\n0,1\n", b""):
        path.write_bytes(content)
        with pytest.raises(ValueError, match=f"cannot read .*{name}: it "):
            read(path)


def test_companions_come_along_on_the_grid_of_the_ppg(tmp_path):
    edf(tmp_path / "a.edf")
    assert np.corrcoef(read(tmp_path / "a.edf").ecg, MADE.ecg)[0, 1] > 0.95
    wfdb_record(tmp_path / "b.hea")
    for name in ("b", "b.dat"):
        assert_allclose(read(tmp_path / name).abp, MADE.abp, atol=0.01)
    (tmp_path / "b.dat").unlink()
    with pytest.raises(ValueError, match=r"b\.dat"):
        read(tmp_path / "b.hea")


def test_a_wfdb_record_may_have_segments_gaps_and_channels_at_several_rates(tmp_path):
    pytest.importorskip("wfdb")
    ppg, ecg = (1000 * MADE.ppg).astype("<i2"), (1000 * simulate(6, 256).ecg).astype("<i2")
    signals = "{0} {1}x4 1000/mV 16 0 0 0 0 II\n{0} {1}x2 1000/NU 16 0 0 0 0 Pleth\n"
    np.c_[ecg.reshape(-1, 8)[:, ::2], ppg.reshape(-1, 2)].tofile(tmp_path / "part.dat")
    (tmp_path / "part.hea").write_text("part 2 32 192\n" + signals.format("part.dat", 16))
    (tmp_path / "layout.hea").write_text("layout 2 32 0\n" + signals.format("~", 0))
    (tmp_path / "whole.hea").write_text("whole/4 2 32 416\nlayout 0\npart 192\n~ 32\npart 192\n")
    recording = read(tmp_path / "whole.hea")
    assert recording.fs == 64
    assert_allclose(recording.ppg, np.r_[ppg, np.full(64, np.nan), ppg] / 1000)
    assert np.corrcoef(recording.ecg[:384], MADE.ecg)[0, 1] > 0.95
    assert find_recordings(tmp_path) == [tmp_path / "whole.hea"]


def test_an_empatica_folder_gives_its_start_and_counts_as_one_recording(tmp_path):
    (tmp_path / "BVP.csv").write_text(EMPATICA)
    (tmp_path / "HR.csv").write_text("1")
    assert read(tmp_path).start == datetime(2019, 6, 11, 19, 3, 45, tzinfo=UTC)
    assert find_recordings(tmp_path) == [tmp_path / "BVP.csv"]


@pytest.mark.filterwarnings("ignore::ppgfeat.PPGWarning")
def test_a_blank_line_in_an_empatica_header_is_no_sample(tmp_path):
    (tmp_path / "BVP.csv").write_text(EMPATICA.replace("\n", "\n\n", 1))
    assert_allclose(read(tmp_path / "BVP.csv").ppg, MADE.ppg)


def test_a_bids_sidecar_is_inherited_and_the_nearest_wins(tmp_path):
    path = tmp_path / "sub-01/func/sub-01_task-rest_physio.tsv.gz"
    path.parent.mkdir(parents=True)
    FRAME[["ecg", "ppg"]].to_csv(path, sep="\t", header=False, index=False)
    (tmp_path / "task-rest_physio.json").write_text('{"SamplingFrequency": 10, "Columns": ["respiratory", "cardiac"]}')
    (tmp_path / "sub-01/sub-01_task-rest_physio.json").write_text('{"SamplingFrequency": 64}')
    (path.parent / "sub-01_task-other_physio.json").write_text('{"SamplingFrequency": 1}')
    recording = read(path)
    assert (recording.fs, recording.channel) == (64, "cardiac")
    assert_allclose(recording.ppg, MADE.ppg)


def test_nothing_is_unpickled(tmp_path):
    np.save(tmp_path / "a.npy", np.array([{}, 1], object))
    with pytest.raises(ValueError, match="pickled"):
        read(tmp_path / "a.npy", 64)


def test_an_archive_that_expands_past_the_limit_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(archives, "ALWAYS_ALLOWED", 2**20)
    (tmp_path / "a.gz").write_bytes(gzip.compress(b"0\n" * 2**21))
    zipped(tmp_path / "a.zip", **{"a.csv": "0\n" * 2**21})
    for name in ("a.gz", "a.zip"):
        with pytest.raises(ValueError, match="expands past 1 MiB"):
            read(tmp_path / name, 64)


def test_wrong_arguments_are_named(tmp_path):
    with pytest.raises(FileNotFoundError, match="nothing"):
        read(tmp_path / "nothing")
    with pytest.raises(TypeError, match="path"):
        read(MADE.ppg)
    with pytest.raises(TypeError, match="channel"):
        read(tmp_path, channel=1.5)


edits = st.lists(
    st.tuples(
        st.integers(0, 600),
        st.integers(0, 9),
        st.binary(max_size=3) | st.text('\n\r\t,;."#:-e09 {', max_size=4).map(str.encode),
    ),
    max_size=5,
)


@pytest.mark.filterwarnings("ignore::ppgfeat.PPGWarning")
@pytest.mark.parametrize("text", [FRAME.to_csv(index=False), EMPATICA, POLAR, SHIMMER, OPENSIGNALS], ids=range(5))
@given(edits=edits, length=st.integers(0, 3000))
def test_a_mutated_file_gives_a_recording_or_a_clear_error(tmp_path_factory, text, edits, length):
    content = bytearray(text.encode()[:length])
    for at, removed, inserted in edits:
        content[at : at + removed] = inserted
    path = tmp_path_factory.getbasetemp() / "mutant.txt"
    path.write_bytes(content)
    try:
        outcome = read(path, 64)
    except ValueError as error:
        outcome = error
    if isinstance(outcome, Recording):
        assert outcome.ppg.ndim == 1
        assert outcome.fs > 0
    else:
        assert "mutant.txt" in str(outcome)
        assert not isinstance(outcome.__cause__, IndexError | TypeError | AttributeError | MemoryError)


@pytest.mark.filterwarnings("ignore::ppgfeat.PPGWarning")
@pytest.mark.parametrize("name", ["a.hea", "a.edf", "a.npy"])
@given(edits=edits)
def test_a_mutated_header_gives_a_recording_or_an_error_that_names_the_file(tmp_path_factory, name, edits):
    path = tmp_path_factory.getbasetemp() / name
    WRITERS[name](path)
    content = bytearray(path.read_bytes())
    for at, _, inserted in edits:
        at %= 128 if name != "a.edf" else 768
        content[at : at + len(inserted)] = inserted
    path.write_bytes(content)
    try:
        outcome = read(path, 64)
    except ValueError as error:
        outcome = error
    assert outcome.fs > 0 if isinstance(outcome, Recording) else name in str(outcome)


def test_a_failed_write_leaves_the_old_file_and_no_other(tmp_path):
    (tmp_path / "a").write_text("old")

    def fail_halfway():
        with replacing(tmp_path / "a") as draft:
            draft.write_text("half")
            raise OSError("full")

    with pytest.raises(OSError, match="full"):
        fail_halfway()
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_names_stay_text_in_a_spreadsheet():
    safe = spreadsheet_safe(pd.DataFrame({"name": ["=1+1", "a=b"], "value": [-1, 2]}))
    assert safe.to_numpy().tolist() == [["'=1+1", -1], ["a=b", 2]]
