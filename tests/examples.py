"""Running the examples of a manual's page."""

import re
import shlex
from importlib.util import find_spec

import pytest
from click.testing import CliRunner

from ppgfeat.cli import main

BLOCK = re.compile(r"^```(python|console)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def run_examples(page):
    """Run a page's examples in order, and return the names that they leave."""
    names, blocks = {}, BLOCK.findall(page.read_text("utf-8"))
    assert blocks
    for language, code in blocks:
        if "GRURegressor" in code and not find_spec("torch"):
            pytest.skip("the rest of the page needs torch")
        if language == "python":
            exec(compile(code, str(page), "exec"), names)
        for line in code.splitlines() if language == "console" else ():
            result = CliRunner().invoke(main, shlex.split(line)[1:])
            assert result.exit_code == 0, f"{line}: {result.output}"
    return names
