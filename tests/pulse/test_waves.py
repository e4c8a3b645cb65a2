"""The rules that name a pulse's waves, and the steps under them, on curves whose answers are known."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from ppgfeat.pulse import curves, neighbours, waves
from tests import naive

INDEX = np.arange(60.0)


def test_the_highest_peak_is_never_an_end():
    assert curves.highest(np.array([9, 0, 1, 0, 3, 0, 2, 0, 9.0]), 1.0, -1.0, 20.0) == 4
    assert np.isnan(curves.highest(INDEX, 1.0, 0.0, 59.0))


@pytest.mark.parametrize(("start", "end", "top"), [(10, 50, 20.3), (30, 0, 20.3), (10, 15, 15), (25, 50, 25)])
def test_a_climb_stops_at_the_top_or_at_either_limit(start, end, top):
    assert curves.climb(-((INDEX - 20.3) ** 2), 1.0, float(start), float(end)) == pytest.approx(top)


def test_the_end_of_a_fall_glides_as_its_trough_fades():
    def end(recovery):
        slope = np.interp(INDEX, [0, 10, 20, 30, 50], [0, -1, recovery, -0.3, 1])
        return curves.end_of_fall(slope, 0.0, 59.0, 0.1)

    assert end(0.25) == pytest.approx(10 + 0.95 / 0.125)  # the middle level, on a straight line
    ends = [end(recovery) for recovery in np.linspace(0.02, -0.12, 141)]
    assert ends[-1] == pytest.approx(30 + 0.25 / 0.065)
    assert np.diff(ends).max() < 0.25


def test_the_differences_of_a_cubic_are_exact_between_samples():
    positions = np.array([[10.3, 20.5, 41.9, 1.0, 58.0, np.nan]])
    slope, curvature = curves.derivatives_at(INDEX**3, positions)[:, 0]
    inside = positions[0, :3]
    assert_allclose([slope[:3], curvature[:3]], [3 * inside**2 + 1, 6 * inside])
    assert np.isnan([slope[3:], curvature[3:]]).all()

    steps, at = np.empty(20), 10.3 + np.arange(20)
    neighbours.read_slope(INDEX**3, 10, 0.3, 5.0, 2.0, steps)
    assert_allclose(steps, 2 * (at**3 - (at - 1) ** 3 - 5))


@pytest.mark.parametrize(("dip", "c", "d"), [(1.0, 20, 30), (0.4, 25, 25)])
def test_c_and_d_are_a_peak_and_a_trough_or_else_the_shoulder(dip, c, d):
    d2 = -np.cos(2 * np.pi * (INDEX - 10) / 20) + (0 if dip == 1 else dip * INDEX)
    assert waves._late_systole(d2, np.gradient(d2), 10.0, 40.0) == pytest.approx((15, c, 25, d), abs=0.01)


def test_a_notch_is_the_dip_or_else_the_bend():
    slope = np.interp(INDEX, [0, 20, 40, 59], [0, -1, 0, -1])
    assert waves._notch(slope - 0.1, 30.0, 40.0) == pytest.approx(20 + 0.82 * 20)
    assert waves._notch(slope + 0.4, 30.0, 40.0) == pytest.approx(32)


@pytest.mark.parametrize(("early", "later", "e"), [(0.2, 0.6, 0.42), (0.2, 0.4, 0.2), (0.28, 0.6, 0.28)])
def test_an_early_peak_of_the_curvature_yields_e_to_a_later_rival(early, later, e):
    time = np.arange(120) / 100
    bells = ((0.04, 0.02, 2), (0.12, 0.02, -2), (early, 0.02, 1), (0.42, 0.02, later))
    d2 = sum(naive.bell(time, *bell) for bell in bells)
    assert waves._end_of_systole(d2, 14.0, waves.Frame(0.0, 8.0, 14.0, 119.0, 100.0)) == pytest.approx(100 * e, 0.01)


def average(own, others):
    out = np.empty(len(own))
    count = neighbours.average_with_like(own, others, np.arange(len(others)), out, np.empty(len(others)))
    return count, out


def test_like_pulses_are_averaged_and_unlike_ones_left_out():
    noisy = np.sin(INDEX / 6) + 0.01 * np.random.default_rng(0).standard_normal((9, 60))
    count, mean = average(noisy[0], np.vstack([noisy[1:], np.cos(INDEX / 6)]))
    assert count == 9
    assert_allclose(mean, noisy.mean(axis=0))


def test_a_pulse_that_stands_out_from_the_scatter_is_left_alone():
    noisy = np.sin(INDEX / 6) + 0.002 * np.random.default_rng(0).standard_normal((9, 60))
    own = np.sin(INDEX / 6.1)
    count, mean = average(own, noisy)
    assert count == 1
    assert_allclose(mean, own)
