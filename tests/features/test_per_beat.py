"""Every per-beat PPG column, against a plain computation on a pulse that is known at every instant."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import integrate, optimize, signal, stats

import ppgfeat
from ppgfeat import beat_features, find_beats, find_points, simulate
from tests import naive

FINE, PERIOD, DRIFT, LEVEL = 5000, 2.0, 0.02, 10
# Slow enough to pass the filters whole, with distinct early, late and diastolic waves.
WAVES = ((0.3, 0.11, 1.0), (0.54, 0.11, 0.7), (1.02, 0.14, 0.45), (0.9, 0.35, 0.1))
CATALOG = ppgfeat.catalog().set_index("name")


@pytest.fixture(scope="module")
def measured():
    x = naive.pulse_train(250, 30, PERIOD, WAVES) + DRIFT * np.arange(7500) / 250 + LEVEL
    # So slow a diastolic wave would pass for a beat, so the limits are given.
    onset = 1400 + x[1400:1600].argmin() + 500 * np.arange(10)
    one = naive.levelled(x[onset[0] : onset[1] + 1])
    slope = np.diff(one)
    top = slope.argmax()
    upstroke = top + 0.5 + (slope[top - 1] - slope[top + 1]) / (slope[top - 1] - 2 * slope[top] + slope[top + 1]) / 2
    beats = ppgfeat.Beats(onset, onset + one.argmax(), onset + 500, onset + upstroke, [1] * 10, [1] * 10, 250)
    return beat_features(x, 250, beats=beats).iloc[3], find_points(x, 250, beats=beats).iloc[3] / 250


@pytest.fixture(scope="module")
def pulse(measured):
    """The same pulse on a fine grid: its times, raw samples, levelled heights and three derivatives."""
    points = measured[1]
    whole = naive.pulse_train(FINE, 30, PERIOD, WAVES) + DRIFT * np.arange(30 * FINE) / FINE + LEVEL
    raw = whole[round(points.onset * FINE) : round(points.offset * FINE) + 1]
    traces = [naive.levelled(raw)]
    for _ in range(3):
        traces.append(np.gradient(traces[-1], 1 / FINE, edge_order=2))
    return np.arange(len(raw)) / FINE, raw, *traces


def plain_points(time, x, d1, d2, d3):
    def tops(y, after=0.0):
        return [t for t in time[signal.find_peaks(y)[0]] if t > after]

    points = {"peak": time[x.argmax()], "u": time[d1.argmax()], "a": time[d2[: d1.argmax()].argmax()]}
    points["b"] = tops(-d2, points["a"])[0]
    points["c"], points["e"] = tops(d2, points["b"])[:2]
    points["d"], points["f"] = tops(-d2, points["c"])[:2]
    points["p1"] = tops(d3, points["b"])[0]
    points["p2"] = [t for t in tops(-d3) if t < points["d"]][-1]
    points["v"], points["w"] = time[d1[time < 0.66 * time[-1]].argmin()], tops(d1, points["e"])[0]
    points["notch"] = tops(-x, points["d"])[0]
    points["diastolic_peak"] = tops(x, points["notch"])[0]
    return points


def plain_columns(time, raw, x, d1, d2, d3):
    points, height = plain_points(time, x, d1, d2, d3), x.max()

    def at(trace, point):
        return np.interp(points[point], time, trace)

    def area(point):
        return integrate.trapezoid(x[time <= points[point]], dx=1 / FINE)

    whole = integrate.trapezoid(x, dx=1 / FINE)
    a, b, c, d, e, f = (at(d2, wave) for wave in "abcdef")
    columns = {
        **{"cp": PERIOD, "sut": points["peak"], "dt": PERIOD - points["peak"], "peak_interval": PERIOD},
        **{"pulse_rate": 60 / PERIOD, "amplitude": height, "baseline_rise": DRIFT * PERIOD, "area": whole},
        **{"systolic_area": area("notch"), "diastolic_area": whole - area("notch"), "area_to_peak": area("peak")},
        **{"area_to_diastolic_peak": area("diastolic_peak"), "area_ratio": (whole - area("notch")) / area("notch")},
        **{f"{point}_time": points[point] for point in points if point != "peak"},
        **{f"{point}_height": at(x, point) for point in points if point not in ("peak", "v", "w")},
        **{f"{point}_slope": at(d1, point) for point in "uvw"},
        **{f"{wave}_amplitude": at(d2, wave) for wave in "abcdef"},
        **{"b_over_a": b / a, "c_over_a": c / a, "d_over_a": d / a, "e_over_a": e / a, "f_over_a": f / a},
        **{"aging_index": (b - c - d - e) / a, "aging_index_bcd": (b - c - d) / a, "aging_index_be": (b - e) / a},
        "slope_bc": (c - b) / a / (points["c"] - points["b"]),
        "slope_bd": (d - b) / a / (points["d"] - points["b"]),
        "peak_delay": points["diastolic_peak"] - points["peak"],
        "reflection_index": at(x, "diastolic_peak") / height,
        "augmentation_index": (at(x, "p2") - at(x, "p1")) / height,
        "peak_curvature": at(d2, "peak"),
        **{"normalized_area": whole / height / PERIOD, "normalized_rise_time": points["peak"] / PERIOD},
        **{"skewness": stats.skew(x), "kurtosis": stats.kurtosis(x, fisher=False)},
        **{"perfusion": 100 * np.ptp(raw) / raw.mean(), "mean_absolute_deviation": abs(x - x.mean()).mean()},
        **{"maximum": raw.max() - raw.mean(), "minimum": raw.min() - raw.mean()},
    }
    for level in (10, 25, 33, 50, 66, 75, 90):
        rising, falling = naive.widths(x, FINE, level / 100)
        columns |= {f"sw{level}": rising, f"dw{level}": falling, f"width{level}": rising + falling}
        columns[f"dw_over_sw{level}"] = falling / rising
    return columns | {f"normalized_width{level}": columns[f"width{level}"] / PERIOD for level in (25, 50, 75)}


def test_every_shape_column_equals_its_plain_computation(measured, pulse):
    expected = plain_columns(*pulse)
    assert set(expected) == set(CATALOG.query("group in ['kurylyak', 'morphology', 'sdppg', 'statistics']").index)
    assert measured[0][list(expected)].to_dict() == {
        name: pytest.approx(value, abs=0.004) if CATALOG.unit[name] == "s" else pytest.approx(value, 0.04, 0.01)
        for name, value in expected.items()
    }


def test_every_gaussian_column_follows_from_the_two_gaussians():
    waves = ((0.25, 0.06, 2.0), (0.5, 0.11, 1.0))
    x = naive.pulse_train(200, 20, 1.0, waves)
    starts = np.arange(2, 18) * 200
    beats = ppgfeat.Beats(starts, starts + 50, starts + 200, starts + 38.0, [1] * 16, [True] * 16, 200)
    row = beat_features(x, 200, "gaussian", beats=beats, condition=False).iloc[5]
    time = np.linspace(0, 1, 10_001)
    first, second = (naive.bell(time, *wave) for wave in waves)
    model, areas = first + second, [height * sigma * np.sqrt(2 * np.pi) for _, sigma, height in waves]
    crossing = optimize.brentq(lambda t: naive.bell(t, *waves[0]) - naive.bell(t, *waves[1]), 0.25, 0.5)
    parts = {"time": (0.25, 0.5), "sigma": (0.06, 0.11), "height": (2, 1), "area": areas}
    expected = {
        **{f"gaussian{k + 1}_{name}": part[k] for name, part in parts.items() for k in (0, 1)},
        **{f"gaussian_{name}_ratio": part[1] / part[0] for name, part in parts.items()},
        **{"gaussian_delay": 0.25, "gaussian_r2": 1, "gaussian_crossing_time": crossing},
        "gaussian_overlap": integrate.trapezoid(np.sqrt(first * second / np.prod(areas)), time),
        "gaussian_crossing_height": naive.bell(crossing, *waves[0]),
        **{"gaussian_peak_time": time[model.argmax()], "gaussian_peak_height": model.max()},
        "gaussian_area_to_peak": integrate.trapezoid(model[: model.argmax()], dx=1e-4),
    }
    assert row[list(expected)].to_dict() == pytest.approx(expected, rel=0.02)
    assert row.gaussian1_foot == pytest.approx(
        naive.bell(0, row.gaussian1_time, row.gaussian1_sigma, row.gaussian1_height)
    )
    assert row.gaussian2_foot == pytest.approx(
        naive.bell(1, row.gaussian2_time, row.gaussian2_sigma, row.gaussian2_height)
    )
    assert len(expected) + 2 == (CATALOG.group == "gaussian").sum() >= 21


@pytest.mark.parametrize("fs", [100, 1000])
@pytest.mark.parametrize("heart_rate", [50, 75, 100])
def test_conditioning_does_not_bend_the_widths(fs, heart_rate):
    table = beat_features(simulate(20, fs, heart_rate, reflection=0.15, breathing=0).ppg, fs, "kurylyak")
    fine = simulate(20, 2000, heart_rate, reflection=0.15, breathing=0)
    pulses = [fine.clean[round(pulse.onset) : round(pulse.offset)] for pulse in fine.truth.itertuples()]
    for level in (25, 33, 50, 66, 75):
        assert_allclose(table[f"width{level}"], [sum(naive.widths(p, 2000, level / 100)) for p in pulses], atol=0.015)


def test_a_signal_is_measured_as_it_is_on_request():
    x = np.interp(np.arange(2000) % 80, [0, 20, 80], [0, 1, 0])
    row = beat_features(-x, 100, ["kurylyak", "amplitude", "area"], condition=False).iloc[5]
    assert row.iloc[3:].to_dict() == pytest.approx(ppgfeat.pulse.kurylyak(x[:81], 100) | {"amplitude": 1, "area": 0.4})


hearts = st.fixed_dictionaries(
    {
        "seed": st.integers(0, 1000),
        "fs": st.sampled_from([25, 64, 125, 500]),
        "heart_rate": st.integers(45, 150),
        "reflection": st.floats(0, 0.6),
        "noise": st.floats(0.001, 0.05),
    }
)


@given(hearts, st.floats(-6, 6), st.floats(-100, 100), st.sampled_from([-1, 1]))
def test_features_do_not_depend_on_gain_offset_or_polarity(heart, exponent, offset, sign):
    x, gain = simulate(8, **heart).ppg, 10**exponent
    of_the_level = ["perfusion", "amplitude_over_offset_level"]
    expected, changed = (
        beat_features(v, heart["fs"]).drop(columns=of_the_level) for v in (x, sign * gain * (x + offset))
    )
    changed["sut_over_amplitude"] *= gain
    scaled = [name for name in expected if name in CATALOG.index and CATALOG.unit[name].startswith("a.u.")]
    changed[scaled] /= gain
    pd.testing.assert_frame_equal(changed, expected, rtol=1e-3, atol=1e-5)


@given(hearts, st.sampled_from([0, 0.5]))
@example({"seed": 43, "fs": 25, "heart_rate": 45, "reflection": 0, "noise": 0.03125}, 0.5)
def test_landmarks_keep_their_order_and_agree_with_the_beats(heart, motion):
    x = simulate(20, motion=motion, **heart).ppg
    points, beats = find_points(x, heart["fs"]), find_beats(x, heart["fs"])
    for name in ("onset", "peak", "offset"):
        assert_allclose(points[name], getattr(beats, name), atol=1)
    for chain in (
        "onset u peak notch diastolic_peak offset",
        "onset a u b c d e f offset",
        "u v w offset",
        "b p1 p2 d",
    ):
        assert not (points[chain.split()].ffill(axis=1).diff(axis=1) < -1e-9).any(axis=None), chain


def test_landmarks_at_125_hz_are_those_at_1_khz():
    slow, fast = (find_points(simulate(20, fs, reflection=0.5).ppg, fs) / fs for fs in (125, 1000))
    assert ((slow - fast).abs().mean() < 0.002).all()


def test_a_real_dip_is_the_notch():
    made = simulate(20, 500, reflection=0.7, breathing=0)
    points = find_points(made.ppg, 500)
    assert_allclose(points[["notch", "diastolic_peak"]], made.truth[["notch", "diastolic_peak"]], atol=0.008 * 500)


@pytest.mark.parametrize("heart_rate", [45, 70, 130])
@pytest.mark.parametrize("reflection", [0, 0.2, 0.6])
def test_the_tables_gaussians_are_those_of_fit_gaussians(heart_rate, reflection):
    x = simulate(12, 125, heart_rate, reflection=reflection, noise=0.003).ppg
    beats = find_beats(x, 125)
    names = [f"gaussian{k}_{name}" for name in ("time", "sigma") for k in (1, 2)]
    pulses = (naive.levelled(x[onset : offset + 1]) for onset, offset in zip(beats.onset, beats.offset, strict=True))
    expected = [[*fit.mean, *fit.sigma] for fit in (ppgfeat.pulse.fit_gaussians(pulse, 125) for pulse in pulses)]
    assert_allclose(beat_features(x, 125, names, beats=beats, condition=False)[names], expected, atol=0.01)
