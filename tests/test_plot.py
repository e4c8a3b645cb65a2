import re

import numpy as np
import pytest
from numpy.testing import assert_allclose

import ppgfeat

Figure = pytest.importorskip("matplotlib.figure").Figure
plot = ppgfeat.plot
OF_A_SIGNAL = [plot.signal, plot.typical_pulse, plot.pulse, plot.widths, plot.gaussians, plot.spectrum]


@pytest.fixture
def ax():
    return Figure().add_subplot()


def line(ax, label):
    return next(drawn for drawn in ax.lines if drawn.get_label().startswith(label))


@pytest.mark.parametrize("draw", OF_A_SIGNAL)
@pytest.mark.parametrize("scale", [1, 0, np.nan])
def test_every_plot_draws_on_the_axes_given_with_units_even_without_a_pulse(recording, ax, draw, scale):
    assert draw(scale * recording.ppg[:1500], 125, ax=ax) is ax
    assert all(re.search(r"\(.+\)$", label) for label in (ax.get_xlabel(), ax.get_ylabel()))
    assert ax.has_data() or ax.texts


def test_the_signal_shows_its_peaks_and_its_rejected_stretch(recording, ax):
    x = np.where(np.arange(7500) // 500 == 5, np.nan, recording.ppg)
    beats = ppgfeat.find_beats(x, 125)
    plot.signal(x, 125, ax=ax)
    assert_allclose(line(ax, "good peak").get_xdata(), beats.peak[beats.good] / 125)
    spans = [path.vertices[:, 0] for path in ax.collections[0].get_paths()]
    assert any(span.min() < 20 and span.max() > 24 for span in spans)


def test_a_long_signal_is_drawn_as_its_range_without_losing_a_spike(ax):
    x = np.zeros(200_000)
    x[12_345] = 7
    plot.signal(x, 100, ppgfeat.find_beats([0, 0], 100), ax=ax)
    outline = ax.collections[0].get_paths()[0].vertices
    assert len(outline) < 10_000
    assert outline[outline[:, 1].argmax()] == pytest.approx([123.45 / 60, 7], abs=0.02)


def test_a_pulse_is_drawn_with_every_landmark_where_the_table_has_it(recording, ax):
    points = ppgfeat.find_points(recording.ppg, 125).iloc[3]
    plot.pulse(recording.ppg, 125, index=3, ax=ax)
    drawn = {name.replace(" ", "_"): text.xy[0] for text in ax.texts for name in text.get_text().split(", ")}
    assert drawn == pytest.approx(((points - points.onset) / 125).to_dict(), abs=1e-3)


def test_trends_carry_the_unit_and_refuse_to_mix_units(recording, ax):
    table = ppgfeat.beat_features(recording.ppg, 125, ["cp", "sut", "area"])
    assert plot.trends(table, ["cp", "sut"], ax=ax).get_ylabel() == "value (s)"
    assert_allclose(line(ax, "sut").get_ydata(), table.sut[table.good])
    with pytest.raises(ValueError, match="share one unit"):
        plot.trends(table, ["cp", "area"], ax=ax)


def test_bland_altman_draws_the_mean_error_and_its_limits(ax):
    plot.bland_altman([100, 110, 120, np.nan], [101, 113, 125, 1], ax=ax)
    assert [drawn.get_ydata()[0] for drawn in ax.lines[1:]] == pytest.approx([3, 3 - 3.92, 3 + 3.92])
