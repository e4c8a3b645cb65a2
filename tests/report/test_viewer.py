"""The viewer, driven by mouse and keys in a headless browser."""

import io
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from numpy.testing import assert_allclose, assert_array_equal

import ppgfeat
from ppgfeat.cli import main

pytest.importorskip("bokeh")
playwright = pytest.importorskip("playwright.sync_api", reason="needs playwright, to drive a browser")

FS = 125
SIGNAL_HEIGHT = 270  # pixels from the top of the charts to the middle of the signal's


@pytest.fixture(scope="module")
def browser():
    from benchmarks.browser import NoBrowserError, headless_browser

    try:
        with headless_browser() as browser:
            yield browser
    except NoBrowserError as error:
        pytest.skip(str(error))


class User:
    """Someone in front of a page, or of the frame in it that holds the viewer."""

    def __init__(self, page, frame):
        self.page, self.frame = page, frame
        frame.wait_for_selector("#viewer[data-ready]")

    @property
    def view(self):
        return self.frame.evaluate("[viewer.charts.view.start, viewer.charts.view.end]")

    def place(self, time):
        """Return where a time in view lies on the screen."""
        self.frame.wait_for_function("Bokeh.documents[0].is_idle")
        box = self.frame.locator("#charts").bounding_box()
        x = self.frame.evaluate(
            "(time) => [...Bokeh.index.all_views()].filter((view) => view.frame)[1].frame.x_scale.compute(time)", time
        )
        return box["x"] + x, box["y"] + SIGNAL_HEIGHT

    def click(self, time):
        self.page.mouse.click(*self.place(time))
        self.frame.wait_for_function("(time) => Math.abs(viewer.cursor - time) < 0.05", arg=time)

    def drag(self, start, end, pause=0):
        here, there = self.place(start), self.place(end)
        self.page.mouse.move(*here)
        self.page.mouse.down()
        self.page.wait_for_timeout(pause)
        self.page.mouse.move(*there, steps=4)
        self.page.mouse.up()

    def press(self, *keys):
        for key in keys:
            self.page.keyboard.press(key)

    def sees(self, where, text):
        playwright.expect(self.frame.locator(where)).to_contain_text(text, timeout=30_000)

    def save(self, folder):
        with self.page.expect_download() as download:
            self.frame.click("#save")
        download.value.save_as(path := folder / download.value.suggested_filename)
        return path


@pytest.fixture
def visit(browser):
    """Open a page. Afterwards it must have raised no error, and asked for nothing but itself."""
    page, troubles = browser.new_page(viewport={"width": 1100, "height": 1100}), []
    page.on("pageerror", lambda error: troubles.append(error.message))
    page.on("console", lambda message: message.type == "error" and troubles.append(message.text))
    page.on("request", lambda request: request.url.startswith(("file:", "blob:")) or troubles.append(request.url))

    def visit(path, framed=False):
        page.goto(path.as_uri())
        return User(page, page.frames[-1] if framed else page.main_frame)

    yield visit
    page.close()
    assert troubles == []


@pytest.fixture(scope="module")
def ppg():
    return -ppgfeat.simulate(40, FS, 60, noise=0.005).ppg


@pytest.fixture(scope="module")
def beats(ppg):
    return ppgfeat.find_beats(ppg, FS)


def page_of(view, folder):
    (folder / "view.html").write_text(view.html, "utf-8")
    return folder / "view.html"


def run(*words):
    result = CliRunner().invoke(main, [*map(str, words), "--fs", str(FS)], catch_exceptions=False)
    assert result.exit_code == 0, result.stderr
    return result.stdout


def test_the_table_shows_the_corrections_and_no_others(visit, tmp_path):
    """A false peak is deleted, a missed one added and a stretch rejected, on a recording that is upside down."""
    made = ppgfeat.simulate(40, FS, 60, noise=0.005, reflection=0.4, reflection_delay=0.35)
    np.savetxt(source := tmp_path / "finger.csv", -made.ppg)
    true = made.truth.peak.round().to_numpy(int)
    false, missed = round(made.truth.diastolic_peak[2]), true[6]
    given = tmp_path / "given.csv"
    pd.DataFrame({"peak": np.r_[np.delete(true, 6), false], "good": True}).to_csv(given, index=False)
    run("report", source, "--beats", given, "-o", tmp_path / "finger.html")

    user = visit(tmp_path / "finger.html")
    user.click(false / FS)
    user.press("d")
    user.click(missed / FS - 0.04)
    user.frame.click("#add")
    user.frame.click("#stretch")
    user.drag(true[9] / FS - 0.3, true[11] / FS + 0.3)
    user.sees("#status", "3 pulses chosen")
    user.press("r")
    user.click(true[13] / FS)
    user.press("d", "u")
    saved = user.save(tmp_path)

    def table(path):
        text = run("extract", source, "--beats", path, "-f", "kurylyak")
        return pd.read_csv(io.StringIO(text)).drop(columns="quality")

    before, after = table(given), table(saved)
    assert saved.name == "finger.beats.csv"
    assert_allclose(after.time, made.truth.onset / FS, atol=0.06)
    assert np.flatnonzero(~after.good).tolist() == [9, 10, 11]
    assert_allclose(after.cp[[2, 5, 6]], ((made.truth.offset - made.truth.onset) / FS)[[2, 5, 6]], atol=0.03)
    untouched = after.drop(index=[2, 5, 6], columns="good"), before.drop(index=[2, 3, 6], columns="good")
    assert_allclose(*untouched, rtol=1e-9)


def test_doubtful_pulses_are_found_explained_and_accepted(visit, tmp_path, ppg, beats):
    reason = np.where(np.arange(len(beats)) == 20, "clipped", np.where(np.arange(len(beats)) == 33, "noise", ""))
    beats = replace(beats, good=reason == "", reason=reason, quality=np.where(reason == "", 0.9, 0.25))
    user = visit(page_of(ppgfeat.report.view(ppg, FS, beats), tmp_path))
    user.press("n")
    assert np.mean(user.view) == pytest.approx(beats.peak[20] / FS)
    user.page.mouse.move(*user.place(beats.peak[20] / FS))
    for words in (f"Interval {np.diff(beats.upstroke)[20] * 1000 / FS:.0f} ms", "Quality 0.25", "sensor is clipped"):
        user.sees("#tip", words)
    user.press("ArrowLeft", "ArrowLeft", "a")
    assert np.mean(user.view) == pytest.approx(beats.peak[20] / FS), "a correction is brought into view"
    user.press("n")
    user.sees("#status", "noise hides the pulse")
    user.press("n")
    user.sees("#status", "no doubtful pulse after this")
    user.press("p")
    user.sees("#status", "a peak here already")
    user.press("u", "Shift+U")
    user.sees("#tally", f"{len(beats) - 1} good of {len(beats)} pulses, not saved")
    assert np.flatnonzero(~pd.read_csv(user.save(tmp_path)).good).tolist() == [33]


def test_the_view_pans_zooms_and_draws_the_signal_itself(visit, tmp_path, ppg):
    user = visit(page_of(ppgfeat.report.view(ppg, FS), tmp_path))
    first = user.view
    user.drag(12, 4)
    assert user.view == pytest.approx(np.add(first, 8), abs=0.1)
    user.press("+", "+")
    user.page.mouse.move(*user.place(15))
    user.page.mouse.wheel(0, -300)
    user.frame.wait_for_function("viewer.span < 3")
    drawn = user.frame.evaluate("viewer.charts.part('recorded').data")
    samples = np.rint(np.multiply(drawn["x"], FS)).astype(int)
    assert_array_equal(np.diff(samples), 1)
    assert_allclose([drawn["x"][0], drawn["x"][-1]], user.view, atol=1 / FS)
    assert_allclose(drawn["y"], -ppg[samples], atol=0.003)
    x, y = user.place(np.mean(user.view))
    user.page.mouse.click(x, y - 220)  # the middle of the overview
    user.frame.wait_for_function("Math.abs(viewer.middle - 20) < 0.2")


def test_hasty_clicks_and_hesitant_drags_count(visit, tmp_path, ppg, beats):
    user, times = visit(page_of(ppgfeat.report.view(ppg, FS), tmp_path)), beats.peak / FS
    for place in [user.place(times[2]), user.place(times[5])]:
        user.page.mouse.click(*place)
    user.sees("#status", f"pulse at {times[5]:.2f} s")
    user.frame.click("#stretch")
    user.drag(times[7] - 0.2, times[10] + 0.2, pause=600)
    user.sees("#status", "4 pulses chosen")
    first = user.view
    user.drag(12, 4, pause=600)
    user.page.mouse.move(*user.place(20))  # with the button up, this moves nothing
    assert user.view == pytest.approx(np.add(first, 8), abs=0.1)


def test_a_notebook_shows_the_viewer_and_an_untouched_file_is_ours(visit, tmp_path, ppg, beats):
    (tmp_path / "notebook.html").write_text(ppgfeat.report.view(ppg, FS, name="rest")._repr_html_(), "utf-8")
    saved = visit(tmp_path / "notebook.html", framed=True).save(tmp_path)
    assert saved.name == "rest.beats.csv"
    ours = ppgfeat.write_beats(tmp_path / "ours.csv", ppg, beats)
    pd.testing.assert_frame_equal(pd.read_csv(saved), pd.read_csv(ours), check_dtype=False)


def test_names_stay_text_and_a_pulseless_recording_opens(visit, tmp_path):
    name = "<!--<script></script><img src=x onerror=\"document.title='run'\">`${1}` \u2028"
    flat = ppgfeat.Recording(np.r_[np.zeros(500), np.full(200, np.nan)], 50, channel=name)
    user = visit(ppgfeat.report.write_report(flat, tmp_path / "<!--<script>.html", title=name))
    assert user.frame.text_content("h1") == name
    assert "<!--<script></script><img src=x" in user.frame.text_content(".facts")
    assert user.frame.evaluate("viewer.data.file") == "<!--<script>.beats.csv"
    user.sees("#tally", "0 good of 0 pulses")
    user.click(3)
    user.press("n", "d", "u", "p")
    user.sees("#status", "no summit")
