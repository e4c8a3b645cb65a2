import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.io import savemat

from ppgfeat import PPGWarning, datasets, simulate


def test_ppg_bp_joins_people_who_share_a_recording(tmp_path):
    pytest.importorskip("openpyxl")
    people = {
        "subject_ID": [2, 3, 10],
        "Age(year)": [40, 50, 60],
        "Systolic Blood Pressure(mmHg)": [120, 130, 140],
        "Diastolic Blood Pressure(mmHg)": 80,
    }
    pd.DataFrame(people).to_excel(tmp_path / "PPG-BP dataset.xlsx", startrow=1, index=False)
    (tmp_path / "0_subject").mkdir()
    for name, seed in (("2_1", 0), ("3_1", 1), ("3_2", 0), ("10_1", 2)):
        np.savetxt(tmp_path / f"0_subject/{name}.txt", simulate(2.1, 1000, seed=seed).ppg[None], delimiter="\t")
    data = datasets.load_ppg_bp(tmp_path)
    assert data.groups.tolist() == [2, 2, 2, 10]
    assert data.pressures[:, 0].tolist() == [120, 130, 130, 140]
    assert data.info["Age(year)"].tolist() == [40, 50, 50, 60]


def test_uci_cell_arrays_give_segments_without_the_disturbed_one(tmp_path):
    h5py, made = pytest.importorskip("h5py"), simulate(45, sbp=150, dbp=70)
    flushed = np.where(np.arange(len(made.abp)) // 1250 == 1, 300, made.abp)
    with h5py.File(tmp_path / "Part_1.mat", "w") as file:
        cells = [
            [file.create_dataset(f"#refs#/{k}", data=np.c_[made.ppg, abp, made.ecg]).ref]
            for k, abp in enumerate([made.abp, flushed])
        ]
        file.create_dataset("Part_1", data=cells, dtype=h5py.ref_dtype)
    data = datasets.load_uci(tmp_path)
    assert data.info.time.tolist() == [0, 10, 20, 30, 0, 20, 30]
    assert data.groups.tolist() == ["Part_1_1"] * 4 + ["Part_1_2"] * 3
    assert_allclose(data.pressures, [[150, 70]] * 7, atol=3)
    assert_allclose([data.segments[5], data.ecg[5]], [made.ppg[2500:3750], made.ecg[2500:3750]])


def test_wfdb_records_come_to_one_rate_and_a_patient_is_one_group(tmp_path):
    wfdb = pytest.importorskip("wfdb")
    for name, fs in (("p000020-1", 125), ("p000020-2", 250)):
        made = simulate(30, fs)
        wfdb.wrsamp(
            name,
            fs,
            ["NU", "mmHg"],
            ["PLETH", "ABP"],
            np.c_[made.ppg, made.abp],
            fmt=["16"] * 2,
            write_dir=str(tmp_path),
        )
    (tmp_path / "z.hea").write_text("broken")
    with pytest.warns(PPGWarning, match="1 records are left out"):
        data = datasets.load_wfdb(tmp_path, max_segments=2)
    assert (data.fs, data.groups.tolist()) == (125, ["p000020"] * 4)
    assert_allclose(data.segments[3], data.segments[1], atol=0.005)


def test_uci_in_its_older_matlab_form_and_as_whole_recordings(tmp_path):
    pytest.importorskip("h5py")
    made, cells = [simulate(25, sbp=150), simulate(31, sbp=110)], np.empty((1, 2), object)
    cells[0, 0], cells[0, 1] = (np.array([m.ppg, m.abp, m.ecg]) for m in made)
    savemat(tmp_path / "part_1.mat", {"p": cells})
    data = datasets.load_uci(tmp_path)
    assert (data.groups.tolist(), data.grouped_by) == (["part_1_1"] * 2 + ["part_1_2"] * 3, "record")
    whole = datasets.load_uci(tmp_path, None, patients={"part_1_1": "ann", "part_1_2": "ann"})
    assert (whole.groups.tolist(), whole.grouped_by) == (["ann"] * 2, "person")
    assert_allclose([whole.segments[1], whole.abp[1], whole.ecg[1]], cells[0, 1])
    assert_allclose(whole.pressures[:, 0], [150, 110], atol=3)


def write_record(path, comment=None, fs=125):
    made = simulate(12)
    path.parent.mkdir(parents=True, exist_ok=True)
    pytest.importorskip("wfdb").wrsamp(
        *(path.name, fs, ["NU", "mmHg"], ["PLETH", "ABP"], np.c_[made.ppg, made.abp]),
        **{"fmt": ["16"] * 2, "comments": [comment] if comment else None, "write_dir": str(path.parent)},
    )


def test_the_patient_comes_from_a_mapping_the_header_or_the_folder_and_is_never_made_up(tmp_path):
    write_record(
        tmp_path / "a", "<age>: 88 <source>: https://physionet.org/physiobank/database/mimic2wdb/matched/s03386/"
    )
    write_record(tmp_path / "b", "<Original Subject ID>: p000946 <Original File>: 3462211_0001")
    write_record(tmp_path / "c", "<age>: 100000")
    write_record(tmp_path / "p00/p000020/3544749_0005")
    write_record(tmp_path / "p100/p10014354/81739927/81739927")
    data = datasets.load_wfdb(tmp_path)
    assert data.groups.tolist() == ["s03386", "p000946", "c", "p000020", "p10014354"]
    assert (data.grouped_by, data.info.patient_known.tolist()) == ("record", [True, True, False, True, True])
    data = datasets.load_wfdb(tmp_path, patients={"c": "s03386", "3544749_0005": "mine"})
    assert (data.grouped_by, data.groups.tolist()[2:4]) == ("person", ["s03386", "mine"])


def test_a_patient_of_two_editions_of_mimic_is_one_group(tmp_path):
    write_record(tmp_path / "p003386/3000004")
    write_record(tmp_path / "s03386-2577-06-22-13-35")
    assert datasets.load_wfdb(tmp_path).groups.tolist() == ["p003386"] * 2


@pytest.mark.parametrize("fs", [1, 1 / 60])
def test_a_record_of_numerics_is_passed_over(tmp_path, fs):
    write_record(tmp_path / "3000003n", fs=fs)
    write_record(tmp_path / "3000004")
    data = datasets.load_wfdb(tmp_path)
    assert (data.fs, data.groups.tolist()) == (125, ["3000004"])


def test_bidmc_has_six_patients_with_an_arterial_line(data):
    pytest.importorskip("wfdb")
    loaded = datasets.load_wfdb(data / "bidmc", max_segments=1)
    assert (len(set(loaded.groups)), loaded.grouped_by) == (6, "person")


def test_a_diary_is_grouped_by_day_at_one_rate(tmp_path):
    for name, fs in (("a", 50), ("b", 100)):
        np.savez(tmp_path / f"{name}.npz", ppg=simulate(12, fs).ppg, fs=fs)
    (tmp_path / "readings.csv").write_text("file,day,sbp,dbp\na.npz,1,120,80\nb.npz,2,130,85\nc.npz,2,,\n")
    with pytest.warns(PPGWarning, match="1 readings lack"):
        data = datasets.load_diary(tmp_path)
    assert (data.grouped_by, data.groups.tolist(), data.pressures[:, 0].tolist()) == ("day", [1, 2], [120, 130])
    assert (data.fs, [len(segment) for segment in data.segments]) == (50, [600, 600])


def test_a_diary_drops_the_time_of_day_and_names_a_pressure_that_is_no_number(tmp_path):
    np.savez(tmp_path / "a.npz", ppg=simulate(12, 50).ppg, fs=50)
    text = "file,day,sbp,dbp\na.npz,2024-03-01 08:00,120,80\na.npz,2024-03-01 21:30,125,80\na.npz,2024-03-02,130,85\n"
    (tmp_path / "readings.csv").write_text(text)
    assert datasets.load_diary(tmp_path).groups.tolist() == ["2024-03-01", "2024-03-01", "2024-03-02"]
    (tmp_path / "readings.csv").write_text(text.replace("125", "125/80"))
    with pytest.raises(ValueError, match="'sbp' holds '125/80'"):
        datasets.load_diary(tmp_path)


def test_queensland_segments_need_one_cuff_reading_throughout(tmp_path):
    ppg, cuff = simulate(20, 100).ppg, [","] * 300 + ["120,80"] * 900 + ["130,85"] * 800
    rows = [
        f"00:00:{i // 100:02}_{i % 100 * 10:03},{i * 10},{cuff[i]},{x}" + ",alarm" * (i % 7 == 3)
        for i, x in enumerate(ppg)
    ]
    (tmp_path / "uq_vsd_case07_fulldata_01.csv").write_text(
        "\n".join(["Time,RelativeTimeMilliseconds,NBP (Sys),NBP (Dia),Pleth", *rows])
    )
    data = datasets.load_queensland(tmp_path)
    assert (data.pressures.tolist(), data.groups.tolist()) == ([[120, 80], [130, 85]], ["case07"] * 2)
    assert_allclose(data.segments, [ppg[500:1000], ppg[1500:]])


def test_a_wrong_folder_is_named(tmp_path):
    with pytest.raises(FileNotFoundError, match="no such folder"):
        datasets.load_uci(tmp_path / "absent")
    with pytest.raises(ValueError, match="holds no file like"):
        datasets.load_wfdb(tmp_path)
