"""Compiling kernels, and their cache on disk."""

import gc
import os
import shutil
import subprocess
import sys

import numba
import numpy as np
import pytest

from ppgfeat._jit import KNOWN_NUMBA, cache, kernel

pytestmark = pytest.mark.compiled

SOURCE = """
from ppgfeat._jit import kernel

@kernel
def scaled(x, times):
    return x * times * GAIN

@kernel
def sextuple(x):
    return scaled(x, 2) + scaled(x, times=4)
"""


def fresh(gain=1.0):
    """Define the kernels anew, as another process would."""
    namespace = {"__name__": "numpy", "GAIN": gain}  # numba wants a module that it can import
    exec(SOURCE, namespace)
    return namespace["sextuple"]


def is_loaded(compiled):
    assert compiled(1.5) == 9
    return bool(compiled.stats.cache_hits)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setattr("ppgfeat._jit.KERNELS", [])
    return tmp_path / "cache"


def python(code, folder):
    command = [sys.executable, "-W", "error", "-c", f"from ppgfeat._interpolation import vertex\n{code}"]
    return subprocess.Popen(command, env={**os.environ, "NUMBA_CACHE_DIR": str(folder)})


def test_two_processes_fill_a_cold_cache_that_a_third_reads_after_a_move(folder):
    use = "assert vertex(0.0, 1.0, 1.0) == 0.5"
    assert [run.wait() for run in [python(use, folder) for _ in "ab"]] == [0, 0]
    moved = shutil.move(folder, folder.with_name("moved"))
    assert python(f"{use}; assert vertex.stats.cache_hits", moved).wait() == 0


@pytest.mark.parametrize("files", ["*.nbi", "*.nbc"])
@pytest.mark.parametrize("kept", [0, 0.5])
def test_a_truncated_cache_is_compiled_afresh_and_mended(folder, files, kept):
    assert not is_loaded(fresh())
    for file in folder.rglob(files):
        os.truncate(file, int(file.stat().st_size * kept))
    assert not is_loaded(fresh())
    assert is_loaded(fresh())


@pytest.mark.skipif(os.name != "posix", reason="needs a limit on the size of files")
def test_a_full_disk_costs_only_the_cache(folder):
    full = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000))"
    assert (
        python(f"{full}; assert vertex(0.0, 1.0, 1.0) == 0.5; assert not vertex.stats.cache_path", folder).wait() == 0
    )
    assert not list(folder.rglob("*.nbc*"))


def test_the_second_folder_serves_when_the_first_cannot_be_written(folder, monkeypatch):
    folder.touch()  # a file where the folder would go stops root too
    assert not is_loaded(fresh())
    assert not is_loaded(fresh())
    monkeypatch.setattr(cache, "cache_folders", lambda: [folder, folder.with_name("home")])
    assert not is_loaded(fresh())
    assert is_loaded(fresh())


def test_a_changed_constant_of_a_callee_is_noticed():
    assert [fresh(gain)(1.0) for gain in (1.0, 2.0, 1.0)] == [6, 12, 6]


@pytest.mark.skipif(not KNOWN_NUMBA, reason="the shortcuts are not taken with this numba")
def test_a_callee_is_translated_once_whatever_constants_it_is_given():
    caller = fresh()
    assert caller(1.0) == 6
    callee = caller.py_func.__globals__["scaled"]
    assert (len(callee._callee.signatures), len(callee.signatures)) == (1, 0)
    assert callee(1.0, 3) == 3
    assert gc.isenabled()


def test_a_user_can_call_a_kernel_from_their_own_compiled_code():
    @kernel
    def first(x):
        return x[0]

    assert numba.njit(lambda x: first(x) + 1)(np.ones(3)) == 2


def juggle(grid, row, flags, times):
    """Index from both ends, mix types, and alias, reassign and return arguments."""
    kept = row
    for i in range(-len(row), len(row)):
        grid[i % 2, i] += row[i % 8] * 2 + row[-1] + (i // 3) ** 2
        flags[i % 8] &= grid[-1, i] > times
        row[i] = grid[0, -1] / 4 + flags[i % 8]
    while times > 1:
        times -= 1
        row = row[1:] if times % 2 else np.zeros(len(row), row.dtype)
    return grid, kept, row


def juggled(function, kind, order):
    grid = np.arange(24.0).reshape(3, 8).copy(order)
    row, flags = np.arange(16).astype(kind)[:: 2 if order == "F" else 1][:8], np.ones(8, bool)
    return [*function(grid, row, flags, 4), flags]


@pytest.mark.parametrize(("kind", "order"), [("f8", "C"), ("i2", "F")])
def test_a_kernel_does_what_python_does(kind, order):
    np.testing.assert_equal(juggled(kernel(juggle), kind, order), juggled(juggle, kind, order))


def test_a_kernel_neither_keeps_nor_frees_its_arguments():
    inner = kernel(lambda x, whole: x if whole else x[1:])
    outer, x = kernel(lambda x, whole: inner(x, whole)), np.ones(3)
    before = sys.getrefcount(x)
    assert [len(outer(x, whole)) for whole in (True, False) * 5] == [3, 2] * 5
    assert sys.getrefcount(x) == before


@pytest.mark.skipif(not numba.config.BOUNDSCHECK, reason="needs NUMBA_BOUNDSCHECK=1")
def test_the_tests_check_a_kernel_s_bounds():
    with pytest.raises(IndexError):
        kernel(lambda x: x[1, -4])(np.ones((2, 3)))


@pytest.mark.skipif(not (KNOWN_NUMBA and numba.config.BOUNDSCHECK), reason="needs the shortcuts, and bounds checks")
def test_the_tests_catch_a_variable_index_that_is_negative():
    with pytest.raises(IndexError):
        kernel(lambda x, i: x[i])(np.ones(3), -1)


@pytest.mark.parametrize("threads", [1, 2])
def test_a_spare_core_compiles_ahead_in_a_process_that_ends_with_ours(folder, monkeypatch, threads):
    monkeypatch.setenv("NUMBA_NUM_THREADS", str(threads))
    note = folder.with_name("pid")
    ahead = f"import os, pathlib, time; pathlib.Path({str(note)!r}).write_text(str(os.getpid())); time.sleep(60)"
    code = f"""
import pathlib, time
from ppgfeat._jit import ahead
ahead.PROGRAM = {ahead!r}
note = pathlib.Path({str(note)!r})
vertex(0.0, 1.0, 1.0)
deadline = time.monotonic() + {60 if threads > 1 else 1}
while not (note.exists() and note.read_text()) and time.monotonic() < deadline:
    time.sleep(0.02)
"""
    assert python(code, folder).wait() == 0
    assert note.exists() == (threads > 1)
    if threads > 1 and os.name == "posix":
        with pytest.raises(ProcessLookupError):
            os.kill(int(note.read_text()), 0)
