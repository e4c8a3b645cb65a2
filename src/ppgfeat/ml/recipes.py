"""The five papers as pipelines."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any, Self

import numpy as np
from sklearn.compose import TransformedTargetRegressor
from sklearn.ensemble import AdaBoostRegressor, RandomForestRegressor
from sklearn.linear_model import LassoLarsCV, LinearRegression
from sklearn.model_selection import KFold, LeaveOneOut
from sklearn.neural_network import MLPRegressor
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import MinMaxScaler, StandardScaler
from sklearn.svm import SVR
from sklearn.tree import DecisionTreeRegressor
from sklearn.utils import Tags

from ppgfeat import preprocess
from ppgfeat._checks import FloatArray, as_signal, check_choice
from ppgfeat.beats.detection import as_pulse_rate
from ppgfeat.features.catalogue import Features
from ppgfeat.ml.bayesian import BayesianNetworkRegressor
from ppgfeat.ml.inputs import as_segments
from ppgfeat.ml.recurrent import BiLSTMRegressor, GRURegressor, LSTMRegressor
from ppgfeat.ml.regressor import BPRegressor
from ppgfeat.ml.selectors import AgreementSelector, ImportanceSelector, SequenceSelector, VIFSelector
from ppgfeat.ml.transformers import BeatSequences, PPGFeatures, SegmentTransformer, split_segment

BELOW_NYQUIST = 0.45  # of the rate; the highest cutoff that a slow signal is given
RECURRENT = ("lstm", "bilstm", "gru")


def _band_passed(x: FloatArray, fs: float) -> FloatArray:
    return preprocess.minmax(preprocess.bandpass(x, fs, high=min(8, BELOW_NYQUIST * fs)))


def _khalid(x: FloatArray, fs: float) -> FloatArray:
    return preprocess.highpass(preprocess.savitzky_golay(x, fs), fs)


def _mouney(x: FloatArray, fs: float) -> FloatArray:
    smooth = preprocess.lowpass(preprocess.zscore(x), fs, min(10, BELOW_NYQUIST * fs))
    return preprocess.savitzky_golay(smooth, fs, 0.1, order=3)


def _maqsood(x: FloatArray, fs: float) -> FloatArray:
    """Keep the raw mean under the filtered signal's scale, for the perfusion of group B needs it."""
    filtered = preprocess.bandpass(x, fs, high=min(8, BELOW_NYQUIST * fs))
    span = np.fmax.reduce(filtered) - np.fmin.reduce(filtered)
    return (filtered + np.nansum(x) / max(np.isfinite(x).sum(), 1)) / (span if span > 0 else np.nan)


def _scaled(model: Any, scaler: Any = StandardScaler) -> Pipeline:
    return make_pipeline(scaler(), model)


def _svr(kernel: str) -> Any:
    return _scaled(TransformedTargetRegressor(SVR(kernel=kernel), transformer=StandardScaler()))


def _mlp() -> Any:
    network = MLPRegressor(
        hidden_layer_sizes=(70, 100, 150), early_stopping=True, validation_fraction=0.25, max_iter=500
    )
    return _scaled(TransformedTargetRegressor(network, transformer=StandardScaler()), MinMaxScaler)


class _LeaveOneOutIfFew:
    """Mouney's leave-one-out, for sets of the paper's size; ten runs of rows in order for larger ones."""

    MOST = 200

    def split(self, X: Any, y: Any = None, groups: Any = None) -> Any:
        return (LeaveOneOut() if len(X) <= self.MOST else KFold(10)).split(X)

    def get_n_splits(self, X: Any, y: Any = None, groups: Any = None) -> int:
        return len(X) if len(X) <= self.MOST else 10


@dataclass(frozen=True)
class Paper:
    """A paper's choices. The first of `features` and of `models` is the default."""

    conditioning: Callable[[FloatArray, float], FloatArray]
    features: dict[str, Features]
    models: dict[str, Callable[[], Any]]
    selectors: dict[str, Callable[[], Any]] = field(default_factory=dict)  # by the key of `features`
    with_ecg: bool = False


PAPERS = {
    "khalid2018": Paper(
        _khalid,
        {"selected": ["normalized_area", "normalized_rise_time", *(f"normalized_width{n}" for n in (25, 50, 75))]},
        {
            "tree": partial(DecisionTreeRegressor, min_samples_split=10),
            "linear": LinearRegression,
            "svr": partial(_svr, "linear"),
        },
        {"selected": VIFSelector},
    ),
    "elhajj2020": Paper(
        _band_passed,
        {
            "selected": ["kurylyak", "area"],
            "published": ["cp", "dt", "dw_over_sw10", "dw25", "width33", "dw75", "width75"],
        },
        {
            "linear": LinearRegression,
            "mlp": _mlp,
            "lstm": partial(LSTMRegressor, (64, 512)),
            "gru": partial(GRURegressor, (128, 256, 512)),
        },
        {"selected": AgreementSelector},
    ),
    "larsen2020": Paper(
        preprocess.remove_baseline,
        {"nine": ["ecg", "amplitude", "sut", "dt"]},
        {"svr": partial(_svr, "rbf"), "linear_svr": partial(_svr, "linear"), "bayesian": BayesianNetworkRegressor},
        with_ecg=True,
    ),
    "mouney2020": Paper(
        _mouney,
        {
            "temporal": ["kurylyak", "morphology", "sdppg", "gaussian", "energy", "skewness", "kurtosis"],
            "spectrum": "median_spectrum",
        },
        {"lars": lambda: _scaled(LassoLarsCV(cv=_LeaveOneOutIfFew(), max_iter=60))},
    ),
    "maqsood2021": Paper(
        _maqsood,
        {"A": "kurylyak", "A11": "kurylyak", "B": "signal_statistics", "C": "spectrum"},
        {
            "forest": RandomForestRegressor,
            "linear": LinearRegression,
            "adaboost": AdaBoostRegressor,
            "svr": partial(_svr, "linear"),
            "lstm": LSTMRegressor,
            "bilstm": BiLSTMRegressor,
            "gru": GRURegressor,
        },
        {"A11": ImportanceSelector},
    ),
}
PER_WINDOW = ("signal_statistics", "spectrum")  # a recurrent model sees these as a sequence of one step


class PaperConditioning(SegmentTransformer, auto_wrap_output_keys=None):  # type: ignore[call-arg]
    """Condition each segment, sampled at `fs`, as the `paper` of that `recipe` name does."""

    def __init__(self, paper: str, fs: float) -> None:
        self.paper = paper
        self.fs = fs

    def fit(self, X: Any, y: Any = None) -> Self:
        """Check the parameters."""
        check_choice(self.paper, "paper", PAPERS)
        as_pulse_rate(self.fs)
        return self

    def transform(self, X: Any) -> list[Any]:
        """Return a list of conditioned segments. An unreadable one is left for the next step to report."""
        return [self._condition(segment, PAPERS[self.paper]) for segment in as_segments(X)]

    def _condition(self, segment: Any, paper: Paper) -> Any:
        try:
            signals = [as_signal(x) for x in split_segment(segment, paper.with_ecg) if x is not None]
        except (TypeError, ValueError):
            return segment
        conditioned = [paper.conditioning(x, self.fs) for x in signals]
        return conditioned if paper.with_ecg else conditioned[0]

    def get_feature_names_out(self, input_features: Any = None) -> Any:
        """Pass on the names, for samples have none of their own."""
        return input_features

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.requires_fit = False
        return tags


def recipe(
    name: str, fs: float, model: str | None = None, *, features: str | None = None, random_state: int | None = 0
) -> Pipeline:
    """Build one paper's method, from raw segments to SBP and DBP.

    Parameters
    ----------
    name : str
        ``khalid2018``, ``elhajj2020``, ``larsen2020`` (whose segments are pairs of PPG and ECG),
        ``mouney2020`` or ``maqsood2021``.
    fs : float
        The sampling rate in Hz.
    model : str, optional
        By default the first of the paper's, none of which needs torch. Khalid: tree, linear, svr.
        El Hajj: linear, mlp, lstm, gru. Larsen: svr, linear_svr, bayesian. Mouney: lars. Maqsood:
        forest, linear, adaboost, svr, lstm, bilstm, gru.
    features : str, optional
        By default the first of the paper's sets. El Hajj: selected (anew), published (the seven).
        Mouney: temporal, spectrum. Maqsood: A, A11, B, C.
    random_state : int, optional
        Seeds every step.

    Returns
    -------
    Pipeline
        With the steps ``condition``, ``features``, ``select`` where the paper selects, and ``model``.

    Examples
    --------
    >>> list(recipe("khalid2018", fs=100).named_steps)
    ['condition', 'features', 'select', 'model']
    """
    check_choice(name, "name", PAPERS)
    paper = PAPERS[name]
    model, features = model or next(iter(paper.models)), features or next(iter(paper.features))
    check_choice(model, f"model for {name}", paper.models)
    check_choice(features, f"features for {name}", paper.features)
    as_pulse_rate(fs)
    columns = paper.features[features]
    sequential = model in RECURRENT and columns not in PER_WINDOW
    measure = (BeatSequences if sequential else PPGFeatures)(fs, columns, with_ecg=paper.with_ecg, condition=False)
    steps: list[tuple[str, Any]] = [("condition", PaperConditioning(name, fs)), ("features", measure)]
    if features in paper.selectors:
        selector = paper.selectors[features]()
        steps.append(("select", SequenceSelector(selector) if sequential else selector))
    estimator = paper.models[model]()
    pipeline = Pipeline([*steps, ("model", estimator if model in (*RECURRENT, "bayesian") else BPRegressor(estimator))])
    return pipeline.set_params(**{key: random_state for key in pipeline.get_params() if key.endswith("random_state")})
