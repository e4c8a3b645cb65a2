import re
import subprocess
import sys
from functools import cache
from importlib.util import find_spec
from pathlib import Path

import pytest
from click.testing import CliRunner

import ppgfeat
from ppgfeat import _jit, warmup
from ppgfeat.cli.compile import compile_kernels

pytestmark = pytest.mark.compiled

COMPILE = "import ppgfeat; ppgfeat.compile_kernels()"
USUAL_PATHS = """
import numpy as np, ppgfeat
from importlib.util import find_spec
from ppgfeat._jit import KERNELS

for fs in (32, 64.5, 256):
    made = ppgfeat.simulate(70, fs, noise=0.02, seed=3)
    ecg = made.ecg if fs > 100 and find_spec("sleepecg") else None
    ppgfeat.beat_features(made.ppg.astype("f4"), fs, ecg=ecg, abp=made.abp)
    ppgfeat.window_features(-made.ppg, fs, ["all", "variability_nonlinear"], window=30, summary="iqr")
    ppgfeat.find_points(list(made.ppg), fs)
    ppgfeat.track_rate(made.ppg, fs, acc=np.random.default_rng(0).normal(size=(len(made.ppg), 3)))
    ppgfeat.Stream(fs).push(made.ppg[:1000])
    ppgfeat.stats.skewness(made.ppg)
    ppgfeat.interval_features(np.diff(made.truth.peak) / fs, "all", clean=True)
    for measure in (ppgfeat.pulse.fit_gaussians, ppgfeat.pulse.kurylyak, ppgfeat.pulse.sdppg):
        measure(made.clean[int(made.truth.onset[2]) : int(made.truth.offset[2])], fs)
    if find_spec("sklearn"):
        ppgfeat.ml.PPGFeatures(fs=fs).fit_transform(made.ppg[:2000].reshape(2, -1))
"""
PRINT_SIGNATURES = """
from ppgfeat._jit import KERNELS
print(*{f"{k.py_func.__module__}.{k.__name__}{s}".replace(" ", "") for k in KERNELS for s in k.signatures})
"""


@cache
def signatures_after(code):
    return set(subprocess.check_output([sys.executable, "-c", code + PRINT_SIGNATURES], text=True).split())


def test_a_new_process_compiles_nothing_on_the_usual_paths():
    """Other tests fill the same cache, so the signatures are compared as well."""
    compiled = signatures_after(COMPILE)
    needed = signatures_after(f"{USUAL_PATHS}\nassert not any(kernel.stats.cache_misses for kernel in KERNELS)")
    assert needed
    assert needed <= compiled


@pytest.mark.skipif(not find_spec("sleepecg"), reason="the ECG's kernel needs sleepecg")
def test_no_kernel_is_left_out():
    compiled = {signature.partition("(")[0] for signature in signatures_after(COMPILE)}
    sources = Path(ppgfeat.__file__).parent.rglob("*.py")
    kernels = {name for path in sources for name in re.findall(r"^@kernel\ndef (\w+)", path.read_text("utf-8"), re.M)}
    called = {name for kernel in _jit.KERNELS for name in kernel.py_func.__code__.co_names}
    assert kernels - called <= {name.rpartition(".")[2] for name in compiled}


def test_what_is_compiled_ahead_and_the_detector_make_up_a_table():
    ahead = signatures_after("from ppgfeat.warmup import compile_measurements; compile_measurements()")
    detector, table = (
        signatures_after(f"import ppgfeat; ppgfeat.{name}(ppgfeat.simulate().ppg, 125)")
        for name in ("find_beats", "beat_features")
    )
    assert ahead | detector == table
    assert not any(name.startswith("ppgfeat.beats") for name in ahead)


def test_the_command_names_the_folder_or_says_that_nothing_was_saved(monkeypatch):
    monkeypatch.setattr(warmup, "RATES", (125,))
    assert "compiled code is in" in CliRunner().invoke(compile_kernels).stderr
    monkeypatch.setattr(next(kernel for kernel in _jit.KERNELS if kernel.signatures)._cache, "_folder", None)
    with pytest.raises(OSError, match="NUMBA_CACHE_DIR"):
        warmup.compile_kernels()
