"""A headless browser that cannot reach a network, for the viewer's benchmark, tests and pictures."""

import os
import shutil
from contextlib import contextmanager

from playwright.sync_api import Error, sync_playwright

PROGRAMS = ("chromium", "chromium-browser", "google-chrome", "chrome", "msedge")
FLAGS = (
    "--disable-gpu",
    "--disable-quic",
    "--disable-background-networking",
    "--disable-component-update",
    "--host-resolver-rules=MAP * ~NOTFOUND",
)


class NoBrowserError(RuntimeError):
    pass


@contextmanager
def headless_browser():
    program = os.environ.get("PPG_BROWSER") or next(filter(None, map(shutil.which, PROGRAMS)), None)
    if not program:
        raise NoBrowserError("needs Chromium or Chrome: put it on PATH, or name it in PPG_BROWSER")
    with sync_playwright() as driver:
        try:
            browser = driver.chromium.launch(executable_path=program, args=FLAGS)
        except Error as error:
            raise NoBrowserError(f"{program} does not start: {error.message.splitlines()[0]}") from error
        yield browser
