"""Every example runs, and the pages that list columns agree with the catalogue."""

import re
import runpy
import shlex
from importlib.util import find_spec
from pathlib import Path

import pytest
from click.testing import CliRunner

import ppgfeat
from ppgfeat.cli import main

ROOT = Path(__file__).parents[1]
BLOCK = re.compile(r"^```(python|console)\n(.*?)^```", re.MULTILINE | re.DOTALL)
PAGES = [
    page for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))] if BLOCK.search(page.read_text("utf-8"))
]


@pytest.fixture
def _scratch(tmp_path, monkeypatch):
    from matplotlib import pyplot

    monkeypatch.chdir(tmp_path)
    yield
    pyplot.close("all")


@pytest.mark.compiled
@pytest.mark.usefixtures("_scratch")
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_examples_of_a_page_run_in_order(page):
    names = {}
    for language, code in BLOCK.findall(page.read_text("utf-8")):
        if "GRURegressor" in code and not find_spec("torch"):
            pytest.skip("the rest of the page needs torch")
        if language == "python":
            exec(compile(code, str(page), "exec"), names)
        for line in code.splitlines() if language == "console" else ():
            result = CliRunner().invoke(main, shlex.split(line)[1:])
            assert result.exit_code == 0, f"{line}: {result.output}"


@pytest.mark.compiled
@pytest.mark.usefixtures("_scratch")
@pytest.mark.parametrize(
    ("script", "expected"), [("pulse_arrival.py", "a delay of 300 ms"), ("leaky_split.py", "LEAKY")]
)
def test_an_example_script_shows_what_it_says(script, expected, capsys):
    runpy.run_path(str(ROOT / "examples" / script), run_name="__main__")
    assert expected in capsys.readouterr().out


def test_the_feature_reference_is_current():
    written = runpy.run_path(str(ROOT / "docs/generate.py"))["reference"]()
    assert (ROOT / "docs/features.md").read_text("utf-8") == written, "run python docs/generate.py"


def test_every_mapped_name_can_be_computed(recording):
    page = (ROOT / "docs/names.md").read_text("utf-8")
    table = ppgfeat.window_features(recording.ppg, recording.fs, ecg=recording.ecg)
    rows = {part.split()[0]: re.findall(r"^\| (.*) \| `(.*)` \|$", part, re.MULTILINE) for part in page.split("## ")}
    assert [len(dict(rows[source])) for source in ("Larsen", "Mouney", "pyPPG")] == [9, 16, 102]
    assert [name for part in rows.values() for name, formula in part if table.eval(formula).isna().any()] == []


def test_the_version_is_the_same_everywhere():
    assert f"\nversion: {ppgfeat.__version__}\n" in (ROOT / "CITATION.cff").read_text()
    assert f"\n## {ppgfeat.__version__}\n" in (ROOT / "CHANGELOG.md").read_text()
