"""The places where a library gets used."""

import multiprocessing
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest

import ppgfeat
from ppgfeat._checks import require
from ppgfeat.preprocess import conditioning


def test_read_only_strided_and_mapped_arrays_need_no_new_kernels(recording, tmp_path):
    expected = ppgfeat.beat_features(recording.ppg, 125)
    np.save(tmp_path / "x.npy", recording.ppg)
    for x in (
        np.load(tmp_path / "x.npy", mmap_mode="r"),
        np.repeat(recording.ppg, 2)[::2],
        recording.ppg.astype(">f8"),
    ):
        pd.testing.assert_frame_equal(ppgfeat.beat_features(x, 125), expected)
    assert len(getattr(conditioning._filter_runs, "signatures", [None])) == 1


@pytest.mark.compiled
def test_eight_threads_agree(recording):
    signals = [np.roll(recording.ppg, 100 * k) for k in range(16)]
    with ThreadPoolExecutor(8) as pool:
        tables = list(pool.map(ppgfeat.window_features, signals, [125] * 16))
    pd.testing.assert_frame_equal(pd.concat(tables), pd.concat([ppgfeat.window_features(x, 125) for x in signals]))


@pytest.mark.compiled
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")  # pytest-xdist has threads
@pytest.mark.parametrize("method", sorted({"fork", "spawn"} & set(multiprocessing.get_all_start_methods())))
def test_workers_agree_with_their_parent(recording, method):
    expected = ppgfeat.beat_features(recording.ppg, 125)
    with multiprocessing.get_context(method).Pool(1) as pool:
        pd.testing.assert_frame_equal(pool.apply_async(ppgfeat.beat_features, (recording.ppg, 125)).get(300), expected)


def test_importing_loads_nothing_and_a_table_needs_no_extra():
    extras = {"sklearn", "matplotlib", "torch", "wfdb", "joblib", "sleepecg", "spectrum"}
    code = (
        "import sys, ppgfeat; assert not {'numpy', 'numba', 'pandas'} & set(sys.modules);"
        "assert ppgfeat.window_features(ppgfeat.simulate(5).ppg, 125).n_beats[0]; ppgfeat.read; ppgfeat.extract_files;"
        f"assert not {extras} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-W", "error", "-c", code], check=True)


def test_a_missing_extra_gives_the_install_line(monkeypatch):
    monkeypatch.setitem(sys.modules, "wfdb", None)
    with pytest.raises(ImportError, match=r'pip install "ppgfeat\[io\]"'):
        require("wfdb", "io")
