"""Redraw the guides' pictures from their examples, and photograph the viewer. Run as ``python -m docs.pictures``."""

import contextlib
import re
import tempfile
from pathlib import Path

from matplotlib import pyplot
from PIL import Image

import ppgfeat
from benchmarks.browser import headless_browser

DOCS = Path(__file__).resolve().parent
EXAMPLE = re.compile(r"^```python\n(.*?)^```", re.MULTILINE | re.DOTALL)
STYLE = {"savefig.dpi": 110, "axes.spines.top": False, "axes.spines.right": False}


def run_examples(page):
    with pyplot.rc_context(STYLE):
        exec("\n".join(EXAMPLE.findall(page.read_text("utf-8"))), {})
    pyplot.close("all")


def photograph_viewer():
    recording = ppgfeat.simulate(300, 100, heart_rate=(62, 80), noise=0.03, motion=0.06)
    with headless_browser() as browser:
        page = browser.new_page(viewport={"width": 960, "height": 800})
        page.set_content(ppgfeat.report.view(recording).html)
        page.wait_for_selector("#viewer[data-ready]")
        page.evaluate("viewer.centre(110)")
        page.keyboard.press("n")
        page.mouse.move(500, 400, steps=2)
        page.wait_for_timeout(1000)
        page.locator("#viewer").screenshot(path="viewer.png")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        for page in (DOCS / "waveforms.md", DOCS / "variability.md", *sorted(DOCS.glob("guide-*.md"))):
            run_examples(page)
        photograph_viewer()
        for picture in Path().glob("*.png"):
            small = Image.open(picture).convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE)
            small.save(DOCS / "images" / picture.name, optimize=True)
