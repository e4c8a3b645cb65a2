"""The groups that tell of other columns or are made of them: waves, ratios and stiffness."""

import pytest
from numpy.testing import assert_allclose
from scipy import signal

from ppgfeat import beat_features, catalog, simulate
from tests import naive

FORMULAS = {
    "notch_to_offset": "cp - notch_time",
    "diastolic_peak_to_offset": "dt - peak_delay",
    "peak_rate": "60 / peak_interval",
    "systole_over_diastole": "notch_time / (dt - peak_delay)",
    "normalized_a_to_u": "(u_time - a_time) / cp",
    "normalized_b_to_v": "(v_time - b_time) / cp",
    "normalized_systolic_area": "normalized_area / (1 + area_ratio)",
    "normalized_diastolic_area": "normalized_area / (1 + 1 / area_ratio)",
    "p2_over_p1": "1 + augmentation_index * amplitude / p1_height",
    "spring_constant": "peak_curvature / (1 - u_height / amplitude)",
    "area_ratio_plus_d": "area_ratio + d_amplitude / a_amplitude",
    **{f"b_to_{wave}": f"{wave}_time - b_time" for wave in "cd"},
    **{f"{wave}_less_b_over_a": f"({wave}_amplitude - b_amplitude) / a_amplitude" for wave in "cd"},
    **{f"{point}_to_diastolic_peak": f"diastolic_peak_time - {point}_time" for point in ("p1", "p2")},
    **{f"reflection_index_{point}": f"diastolic_peak_height / {point}_height" for point in ("p1", "p2")},
    **{f"normalized_{point}_time": f"{point}_time / cp" for point in "uvwabcdef"},
    **{f"{point}_over_u": f"{point}_slope / u_slope" for point in "vw"},
    **{f"width{level}_over_sut": f"width{level} / sut" for level in (25, 50, 75)},
    **{
        name: name.replace("_over_", " / ")
        for name in ("sut_over_amplitude", "amplitude_over_peak_delay", "amplitude_over_dt", "u_slope_over_amplitude")
    },
}


def test_every_ratio_equals_its_formula():
    x = 10 + naive.pulse_train(200, 10, 0.9, ((0.18, 0.05, 1), (0.31, 0.06, 0.6), (0.52, 0.07, 0.35), (0.45, 0.2, 0.2)))
    table = beat_features(x, 200)[:-1]
    assert {*FORMULAS, "amplitude_over_offset_level"} == set(catalog().query("group == 'ratios'").name)
    for name, formula in FORMULAS.items():
        assert_allclose(table[name], table.eval(formula), equal_nan=False, err_msg=name)
    assert_allclose(table.amplitude_over_offset_level, table.amplitude / x.min(), rtol=0.001)


@pytest.mark.parametrize("late", [0, 0.6])
@pytest.mark.parametrize("diastolic", [0.03, 0.4])
def test_a_wave_is_real_if_the_curve_turns_there(late, diastolic):
    bells = ((0.2, 0.06, 1), (0.33, 0.06, late), (0.56, 0.07, diastolic), (0.35, 0.2, 0.6))
    x = naive.pulse_train(200, 10, 1.0, bells)
    summits = len(signal.find_peaks(x[80:160])[0])
    assert summits == (diastolic > 0.1)
    table = beat_features(x, 200, ["waves", "c_time", "d_time", "w_time", "diastolic_peak_time"])
    assert len(table) >= 8
    assert (table[["has_notch", "has_diastolic_peak", "has_cd"]] == [summits, summits, late > 0]).all(axis=None)
    assert ((table.c_time < table.d_time) == table.has_cd).all()
    assert ((table.w_time < table.diastolic_peak_time) == table.has_diastolic_peak).all()


def test_a_pulse_that_sags_under_its_baseline_has_no_negative_area_or_reflection():
    x = naive.pulse_train(125, 20, 1.0, ((0.2, 0.06, 1), (0.5, 0.12, -0.4), (0.6, 0.04, 0.05)))
    table = beat_features(x, 125, "morphology", polarity="upright")
    assert (table.diastolic_peak_height < 0).sum() > 15
    assert table[["diastolic_area", "area_ratio", "reflection_index"]][1:-1].isna().all(axis=None)


def test_the_stiffness_index_is_the_height_over_the_time_between_the_peaks():
    made = simulate(20, 500, reflection=0.7, breathing=0)
    expected = 1.8 * 500 / (made.truth.diastolic_peak - made.truth.peak)
    assert_allclose(beat_features(made.ppg, 500, "stiffness", height=1.8).stiffness_index, expected, rtol=0.05)
    with pytest.raises(ValueError, match="metres"):
        beat_features(made.ppg, 500, "stiffness", height=180)
    with pytest.raises(ValueError, match="height="):
        beat_features(made.ppg, 500, "stiffness")
