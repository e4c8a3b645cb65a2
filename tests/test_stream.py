import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from ppgfeat import Stream, beat_features, simulate


def run(x, cuts, fs=125, **options):
    stream = Stream(fs, **options)
    return pd.concat([*(stream.push(chunk) for chunk in np.split(x, cuts)), stream.flush()], ignore_index=True)


@pytest.mark.parametrize(("fs", "sign", "heart_rate"), [(125, 1, 70), (29.97, -1, 35), (250, 1, 180)])
def test_each_pulse_of_the_batch_comes_once(fs, sign, heart_rate):
    x = sign * simulate(40, fs, heart_rate, noise=0.003).ppg
    live, batch = run(x, [], fs), beat_features(x, fs, "kurylyak")
    assert list(live) == list(batch)
    assert_allclose(live[["time", "cp", "sut", "width50"]], batch[["time", "cp", "sut", "width50"]], atol=0.005)
    assert live.good.all()


def test_rows_do_not_depend_on_the_chunks_and_gaps_are_survived():
    x = simulate(50, noise=0.03, motion=0.1).ppg
    x[2000:3000] = np.nan
    whole = run(x, [])
    pd.testing.assert_frame_equal(
        run(x, np.sort(np.random.default_rng(0).integers(0, len(x), 150))), whole, check_exact=True
    )
    assert not whole.time.between(15.5, 24).any()
    assert whole.query("time > 25").good.sum() > 15


def test_a_pulse_comes_within_three_seconds_and_memory_is_constant(recording):
    stream, sizes = Stream(125, "cp", polarity="upright"), set()
    for stop in range(25, 5001, 25):
        rows = stream.push(recording.ppg[stop - 25 : stop])
        assert stop <= 5 * 125 or (stop / 125 - rows.time - rows.cp <= 3).all()
        sizes.add(len(pickle.dumps(stream)))
    assert max(sizes) - min(sizes) < 300


def test_a_stream_goes_on_after_a_flush(recording):
    stream = Stream(125)
    assert stream.flush().empty
    assert stream.push(1.0).empty
    first = pd.concat([stream.push(recording.ppg[:1249]), stream.flush()])
    second = pd.concat([stream.push(recording.ppg[1249:2500]), stream.flush()])
    assert first.time.max() < 10 < second.time.min() < 11


def test_what_a_stream_cannot_measure_is_refused():
    with pytest.raises(ValueError, match="per window"):
        Stream(125, "rmssd")
    with pytest.raises(TypeError, match="samples"):
        Stream(125).push("abc")
