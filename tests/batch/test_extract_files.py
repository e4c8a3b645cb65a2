import json
import os
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest

import ppgfeat
from ppgfeat import extract_files

parquet = pytest.importorskip("pyarrow.parquet")


def cohort(folder, count, seconds=10):
    paths = [folder / f"person{k}/night.npz" for k in range(count)]
    for k, path in enumerate(paths):
        path.parent.mkdir(parents=True)
        made = ppgfeat.simulate(seconds, seed=k)
        np.savez(path, ppg=made.ppg, fs=125, **({"abp": made.abp} if k == 1 else {}))
    return paths


def changed_at(out):
    return {path.name: path.stat().st_mtime_ns for path in out.glob("*.parquet")}


def test_files_become_one_data_set_and_a_bad_one_is_a_row_of_the_summary(tmp_path):
    paths, out = cohort(tmp_path, 3), tmp_path / "out"
    paths[2].write_text("broken")
    summary = extract_files([*paths, tmp_path / "absent", paths[0]], out)
    table = pd.read_parquet(out)
    assert list(summary) == ["path", "rows", "error"]
    assert summary.error.notna().tolist() == [False, False, True, True]
    assert table.groupby("recording").size().tolist() == summary.rows[:2].tolist()
    recording = ppgfeat.read(paths[1])
    expected = ppgfeat.beat_features(recording.ppg, 125, abp=recording.abp)
    pd.testing.assert_frame_equal(
        table[table.recording == str(paths[1])][list(expected)].reset_index(drop=True), expected
    )
    assert table[table.recording == str(paths[0])].sbp.isna().all()
    metadata = json.loads(parquet.read_table(out).schema.metadata[b"ppgfeat"])
    assert (metadata["version"], metadata["format_version"], metadata["parameters"]["window"]) == (
        ppgfeat.__version__,
        1,
        None,
    )


def test_a_second_run_redoes_only_what_is_missing_changed_or_damaged(tmp_path):
    paths, out = cohort(tmp_path, 5), tmp_path / "out"
    extract_files(tmp_path, out, "cp", 5)
    parts = {pd.read_parquet(part).recording[0]: part for part in out.glob("*.parquet")}
    before = changed_at(out)
    parts[str(paths[0])].unlink()
    parts[str(paths[1])].write_text("half")
    np.savez(paths[2], ppg=ppgfeat.simulate(20).ppg, fs=125)
    paths[3].write_text("broken")
    assert extract_files(tmp_path, out, "cp", 5).rows.tolist() == [2, 2, 4, 0, 2]
    assert [name for name, at in changed_at(out).items() if before[name] == at] == [parts[str(paths[4])].name]
    assert len(pd.read_parquet(out)) == 10


def test_other_parameters_and_other_files_never_mix_in(tmp_path):
    paths = cohort(tmp_path, 1)
    extract_files(paths, tmp_path / "out", "cp")
    for other in ({"features": "sut"}, {"window": 5}, {"fs": 100}, {"polarity": "inverted"}):
        with pytest.raises(ValueError, match="other parameters"):
            extract_files(paths, tmp_path / "out", **{"features": "cp"} | other)
    with pytest.raises(ValueError, match="holds other files"):
        extract_files(paths, paths[0].parent)
    with pytest.raises(ValueError, match="no recording"):
        extract_files([], tmp_path / "new")


def wait_for_a_part(out, still_running):
    deadline = time.monotonic() + 300
    while not list(out.glob("*.parquet")):
        assert still_running()
        assert time.monotonic() < deadline
        time.sleep(0.005)


@pytest.fixture(scope="module")
def many(tmp_path_factory):
    folder = tmp_path_factory.mktemp("many")
    paths = cohort(folder / "in", 40, seconds=30)
    extract_files(paths, folder / "out")
    return paths, pd.read_parquet(folder / "out")


@pytest.mark.compiled
def test_a_killed_run_finishes_with_the_same_output(many, tmp_path):
    paths, expected = many
    code = "import sys, ppgfeat; ppgfeat.extract_files(sys.argv[2:], sys.argv[1])"
    with subprocess.Popen([sys.executable, "-c", code, tmp_path, *paths]) as run:
        wait_for_a_part(tmp_path, lambda: run.poll() is None)
        run.kill()
    done = changed_at(tmp_path)
    assert len(done) < len(paths)
    extract_files(paths, tmp_path, n_jobs=2)
    assert done.items() <= changed_at(tmp_path).items()
    assert len(list(tmp_path.iterdir())) == len(paths) + 1
    pd.testing.assert_frame_equal(pd.read_parquet(tmp_path), expected)


@pytest.mark.compiled
@pytest.mark.filterwarnings("ignore")  # Dask's own, about the worker that dies
def test_a_dask_cluster_survives_the_death_of_a_worker(many, tmp_path):
    distributed = pytest.importorskip("distributed")
    paths, expected = many
    options = {"host": "127.0.0.1", "dashboard_address": None, "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"}}
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster,
        cluster.get_client() as client,
    ):
        victim = min(client.run(os.getpid).values())
        with ThreadPoolExecutor(1) as pool:
            run = pool.submit(extract_files, paths, tmp_path, client=client)
            wait_for_a_part(tmp_path, lambda: not run.done())
            os.kill(victim, 9)
            assert len(changed_at(tmp_path)) < len(paths)
            assert run.result(timeout=300).error.isna().all()
    pd.testing.assert_frame_equal(pd.read_parquet(tmp_path), expected)
