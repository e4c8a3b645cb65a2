"""Programs that were written against version 0.1.0 still run.

Its pickles are opened in ml/test_released_pickles.py, and its folders of tables in batch/.
"""

import re
import runpy

import pytest

from tests.examples import run_examples
from tests.test_public_api import surface

PAGES = [
    "README.md",
    *(
        f"docs/{name}.md"
        for name in ("index", "files", "quality", "blood-pressure", "streams-and-cohorts", "command-line", "migrating")
    ),
    "docs/architecture.md",
]


def extends(old, new):
    """Tell whether the line `new` of public_api.txt offers all that `old` did."""
    if old.startswith(("command ", "recipe ", "Simulation:")):  # whose order does not count
        before, now = (re.split("[ ;]+", line) for line in (old, new))
        return old.partition(":")[0] == new.partition(":")[0] and set(before) <= set(now)
    if old.endswith(")") and new.startswith(old[:-1] + ("" if old.endswith("()") else ", ")):
        added = re.sub(r"\([^()]*\)", "", new[len(old) - 1 : -1]).split(", ")
        return all("=" in argument or argument.startswith("*") for argument in added if argument)
    return new == old or (": " in old and new.startswith(old + " "))


def test_every_line_of_the_released_surface_still_holds(released):
    today = list(surface())
    lines = (released / "tests/public_api.txt").read_text().splitlines()
    assert [old for old in lines if not any(extends(old, new) for new in today)] == []


@pytest.mark.parametrize(
    "new", ["f(a)", "f(a, b=2)", "f(a, b=1, c)", "f(a, b=10)", "f(a, c=0, b=1)", "f(a, *, b=1)", "g(a, b=1)"]
)
def test_a_changed_signature_is_told_from_a_longer_one(new):
    assert extends("f(a, b=1)", "f(a, b=1, *, c=(1, 2))")
    assert not extends("f(a, b=1)", new)


@pytest.mark.compiled
@pytest.mark.usefixtures("_scratch")
@pytest.mark.parametrize("page", PAGES)
def test_the_released_manuals_examples_run_unchanged(released, page):
    run_examples(released / page)


@pytest.mark.compiled
@pytest.mark.usefixtures("_scratch")
@pytest.mark.parametrize(
    ("script", "expected"), [("pulse_arrival.py", "a delay of 300 ms"), ("leaky_split.py", "LEAKY")]
)
def test_the_released_example_scripts_show_what_they_did(released, script, expected, capsys):
    runpy.run_path(str(released / "examples" / script), run_name="__main__")
    assert expected in capsys.readouterr().out
