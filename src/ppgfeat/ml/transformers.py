"""Segments in, features out."""

from abc import ABC, abstractmethod
from typing import Any, Self

import numpy as np
from joblib import Parallel, delayed, effective_n_jobs
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from ppgfeat._checks import FloatArray, as_count, check_choice, collecting_warnings, warn
from ppgfeat.beats.detection import as_pulse_rate, warn_of_mistakes
from ppgfeat.beats.polarity import POLARITIES, Polarity
from ppgfeat.features.analysis import Analysis, analyse
from ppgfeat.features.catalogue import COLUMNS, GROUPS, Features, Selection, select
from ppgfeat.features.group import Level
from ppgfeat.features.values import beat_values, window_values
from ppgfeat.features.windows import Windows
from ppgfeat.ml.inputs import as_segments

BATCHES_PER_JOB = 4
LABELS = {"pressure", *(column.name for column in GROUPS["pressure"].columns)}


def split_segment(segment: Any, with_ecg: bool) -> tuple[Any, Any]:
    """Return a segment's PPG, and its ECG or None."""
    if not with_ecg:
        return segment, None
    pair = segment if len(segment) == 2 else np.asarray(segment).T
    if len(pair) != 2 or np.ndim(pair[0]) != 1:
        raise ValueError(f"with_ecg=True needs a pair (ppg, ecg) in each segment, got the shape {np.shape(segment)}")
    return pair[0], pair[1]


class SegmentTransformer(TransformerMixin, BaseEstimator):
    """A step that treats each segment on its own and learns nothing, so `evaluate` need run it only once."""

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        tags.transformer_tags.preserves_dtype = []
        return tags


class _Measurer(SegmentTransformer, ABC):
    """What `PPGFeatures` and `BeatSequences` share: all but the layout of one segment's result."""

    _level: Level

    def __init__(
        self, fs: float, features: Features, with_ecg: bool, polarity: Polarity, condition: bool, n_jobs: int | None
    ) -> None:
        self.fs = fs
        self.features = features
        self.with_ecg = with_ecg
        self.polarity = polarity
        self.condition = condition
        self.n_jobs = n_jobs

    def _shape(self) -> tuple[int, ...]:
        return (len(self.feature_names_),)

    @abstractmethod
    def _measure(self, analysis: Analysis, selection: Selection, out: FloatArray) -> None:
        """Write the result for a segment that has a good pulse into `out`."""

    def fit(self, X: Any, y: Any = None) -> Self:
        """Check the parameters and fix the column names. Nothing is learnt from the segments."""
        as_pulse_rate(self.fs)
        check_choice(self.polarity, "polarity", POLARITIES)
        as_segments(X)
        names = [self.features] if isinstance(self.features, str) else self.features
        if isinstance(names, list | tuple) and LABELS.intersection(map(str, names)):
            raise ValueError("features: the pressure group is the label, and cannot be a feature; leave it out")
        selection = select(self.features, self._level, ["ecg"] if self.with_ecg else [])
        self.feature_names_ = [column.name for _, column in selection]
        return self

    def transform(self, X: Any) -> FloatArray:
        """Measure each segment. One that is unreadable or has no good pulse gives NaN."""
        check_is_fitted(self)
        segments, jobs = as_segments(X), effective_n_jobs(self.n_jobs)
        size = -(-len(segments) // (jobs * BATCHES_PER_JOB if jobs > 1 else 1))
        tasks = (delayed(self._batch)(segments[start : start + size], start) for start in range(0, len(segments), size))
        batches = Parallel(self.n_jobs)(tasks)
        errors = [error for _, batch_errors, _ in batches for error in batch_errors]
        if len(errors) == len(segments) > 1:
            raise ValueError(f"no segment of X can be read; {errors[0]}")
        values = np.concatenate([values for values, _, _ in batches])
        doubts = [doubt for _, _, batch_doubts in batches for doubt in batch_doubts]
        if errors:
            warn(f"{len(errors)} of {len(segments)} segments cannot be read, and give NaN; {errors[0]}")
        elif doubts and np.isnan(values).all():
            warn(doubts[0])
        return values

    def _batch(self, segments: list[Any], start: int) -> tuple[FloatArray, list[str], list[str]]:
        selection = [COLUMNS[name] for name in self.feature_names_]
        values, errors = np.full((len(segments), *self._shape()), np.nan), []
        with collecting_warnings() as doubts:
            for row, segment in enumerate(segments):
                try:
                    ppg, ecg = split_segment(segment, self.with_ecg)
                    analysis = analyse(ppg, self.fs, ecg=ecg, polarity=self.polarity, condition=self.condition)
                except (TypeError, ValueError) as error:
                    errors.append(f"in segment {start + row}, {error}")
                    continue
                if analysis.beats.good.any():
                    self._measure(analysis, selection, values[row])
                elif row == 0:  # enough to catch a wrong fs, which spoils every segment
                    warn_of_mistakes(analysis.raw, analysis.beats)
        return values, errors, doubts

    def get_feature_names_out(self, input_features: Any = None) -> np.ndarray:
        """Return the names of the features."""
        check_is_fitted(self)
        return np.array(self.feature_names_, dtype=object)


class PPGFeatures(_Measurer):
    """Turn each segment into the row that `ppgfeat.window_features` gives for it.

    X is a 2-D array, or a list of segments of any lengths.

    Parameters
    ----------
    fs : float
        The sampling rate in Hz.
    features : str or list of str
        Groups and columns from `ppgfeat.catalog`, except ``pressure``. They are resolved in `fit`,
        so a fitted model keeps its columns when ``"all"`` grows.
    with_ecg : bool
        Whether each segment is a pair (ppg, ecg), which allows the ``ecg`` group.
    polarity, condition
        As for `ppgfeat.beat_features`. Give the polarity if you know it: short segments say little.
    n_jobs : int, optional
        The number of joblib workers.

    Examples
    --------
    >>> import ppgfeat
    >>> segments = ppgfeat.simulate(seconds=20).ppg.reshape(4, -1)
    >>> PPGFeatures(fs=125, features="kurylyak").fit_transform(segments).shape
    (4, 21)
    """

    _level = "window"

    def __init__(
        self,
        fs: float,
        features: Features = "all",
        *,
        with_ecg: bool = False,
        polarity: Polarity = "auto",
        condition: bool = True,
        n_jobs: int | None = None,
    ) -> None:
        super().__init__(fs, features, with_ecg, polarity, condition, n_jobs)

    def _measure(self, analysis: Analysis, selection: Selection, out: FloatArray) -> None:
        out[:] = window_values(Windows.over(analysis, None, None), selection)[:, 0]


class BeatSequences(_Measurer, auto_wrap_output_keys=None):  # type: ignore[call-arg]
    """Turn each segment into the features of its good pulses, for the recurrent regressors.

    The result has the shape (segments, `max_beats`, features), and is padded at the end with NaN.
    The other parameters are those of `PPGFeatures`, with per-beat features only.
    """

    _level = "beat"

    def __init__(
        self,
        fs: float,
        features: Features = "kurylyak",
        *,
        max_beats: int = 16,
        with_ecg: bool = False,
        polarity: Polarity = "auto",
        condition: bool = True,
        n_jobs: int | None = None,
    ) -> None:
        super().__init__(fs, features, with_ecg, polarity, condition, n_jobs)
        self.max_beats = max_beats

    def _shape(self) -> tuple[int, ...]:
        return as_count(self.max_beats, "max_beats", 1, 100_000), len(self.feature_names_)

    def _measure(self, analysis: Analysis, selection: Selection, out: FloatArray) -> None:
        good = beat_values(analysis, selection).T[analysis.beats.good][: len(out)]
        out[: len(good)] = good
