"""What each of the five papers does to a signal: its conditioning, features, selection and models."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

from sklearn.compose import TransformedTargetRegressor
from sklearn.ensemble import AdaBoostRegressor, RandomForestRegressor
from sklearn.linear_model import LinearRegression
from sklearn.neural_network import MLPRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import MinMaxScaler, StandardScaler
from sklearn.svm import SVR
from sklearn.tree import DecisionTreeRegressor

from ppgfeat import preprocess
from ppgfeat._checks import FloatArray
from ppgfeat.features.catalogue import Features
from ppgfeat.features.per_window import median_spectrum
from ppgfeat.features.per_window.raw_statistics import BELOW_NYQUIST, denoised
from ppgfeat.ml.bayesian import BayesianNetworkRegressor
from ppgfeat.ml.lasso import MarkerLasso
from ppgfeat.ml.recurrent import BiLSTMRegressor, GRURegressor, LSTMRegressor
from ppgfeat.ml.regressor import BPRegressor
from ppgfeat.ml.selectors import AgreementSelector, ImportanceSelector, VIFSelector

Conditioning = Callable[[FloatArray, float], FloatArray]

TWO_BEATS = 2.0  # s; the least in which R peaks can be found


@dataclass(frozen=True)
class FeatureSet:
    """One of a paper's sets of features, and what the signal undergoes first."""

    conditioning: Conditioning
    columns: Features
    selector: Callable[[], Any] | None = None
    shortest: float = 0.0  # s of signal without which they cannot be had
    per_window: bool = False  # a recurrent model then sees a sequence of one step


@dataclass(frozen=True)
class Paper:
    """A paper's choices. The first of `features` and of `models` is the default."""

    features: dict[str, FeatureSet]
    models: dict[str, Callable[[], Any]]
    with_ecg: bool = False


def _khalid(x: FloatArray, fs: float) -> FloatArray:
    return preprocess.highpass(preprocess.savitzky_golay(x, fs), fs)


def _elhajj(x: FloatArray, fs: float) -> FloatArray:
    return preprocess.minmax(preprocess.bandpass(x, fs, high=min(8, BELOW_NYQUIST * fs)))


def _mouney_temporal(x: FloatArray, fs: float) -> FloatArray:
    smooth = preprocess.lowpass(preprocess.zscore(x), fs, min(10, BELOW_NYQUIST * fs))
    return preprocess.savitzky_golay(smooth, fs, 0.1, order=3)


def _mouney_spectrum(x: FloatArray, fs: float) -> FloatArray:
    """Do not filter, for most of the frequencies that the paper chose lie above 10 Hz."""
    return preprocess.zscore(x)


def _maqsood(x: FloatArray, fs: float) -> FloatArray:
    return preprocess.minmax(denoised(x, fs))


def _untouched(x: FloatArray, fs: float) -> FloatArray:
    return x


def _linear() -> BPRegressor:
    return BPRegressor(LinearRegression())


def _svr(kernel: str) -> BPRegressor:
    model = TransformedTargetRegressor(SVR(kernel=kernel), transformer=StandardScaler())
    return BPRegressor(make_pipeline(StandardScaler(), model))


def _mlp() -> BPRegressor:
    network = MLPRegressor(
        hidden_layer_sizes=(70, 100, 150), early_stopping=True, validation_fraction=0.25, max_iter=500
    )
    return BPRegressor(make_pipeline(MinMaxScaler(), TransformedTargetRegressor(network, transformer=StandardScaler())))


_KHALID_THREE = ["normalized_area", "normalized_rise_time", "normalized_width25"]
_ELHAJJ_SEVEN = ["cp", "dt", "dw_over_sw10", "dw25", "width33", "dw75", "width75"]
_MOUNEY_MARKERS = ["kurylyak", "morphology", "sdppg", "gaussian", "energy", "skewness", "kurtosis", "n_beats"]
LARSEN_NINE = [
    *("r_amplitude", "qrs_duration", "ecg_heart_rate", "pat_foot", "pat_middle", "pat_peak"),
    *("amplitude", "sut", "dt"),
]

PAPERS = {
    "khalid2018": Paper(
        {
            "selected": FeatureSet(_khalid, [*_KHALID_THREE, "normalized_width50", "normalized_width75"], VIFSelector),
            "published": FeatureSet(_khalid, _KHALID_THREE),
        },
        {
            "tree": lambda: BPRegressor(DecisionTreeRegressor(min_samples_split=10), per_target=True),
            "linear": _linear,
            "svr": partial(_svr, "linear"),
        },
    ),
    "elhajj2020": Paper(
        {
            "selected": FeatureSet(_elhajj, ["kurylyak", "area"], AgreementSelector),
            "published": FeatureSet(_elhajj, _ELHAJJ_SEVEN),
        },
        {
            "linear": _linear,
            "mlp": _mlp,
            "lstm": partial(LSTMRegressor, (64, 512)),
            "gru": partial(GRURegressor, (128, 256, 512)),
        },
    ),
    "larsen2020": Paper(
        {"nine": FeatureSet(preprocess.remove_baseline, LARSEN_NINE, shortest=TWO_BEATS)},
        {"svr": partial(_svr, "rbf"), "linear_svr": partial(_svr, "linear"), "bayesian": BayesianNetworkRegressor},
        with_ecg=True,
    ),
    "mouney2020": Paper(
        {
            "temporal": FeatureSet(_mouney_temporal, _MOUNEY_MARKERS),
            "spectrum": FeatureSet(_mouney_spectrum, "median_spectrum", shortest=median_spectrum.FRAME),
        },
        {"lars": lambda: BPRegressor(MarkerLasso())},
    ),
    "maqsood2021": Paper(
        {
            "A": FeatureSet(_maqsood, "kurylyak"),
            "A11": FeatureSet(_maqsood, "kurylyak", ImportanceSelector),
            "B": FeatureSet(_untouched, "raw_statistics", per_window=True),
            "C": FeatureSet(_maqsood, "spectrum", per_window=True),
        },
        {
            "forest": lambda: BPRegressor(RandomForestRegressor(), per_target=True),
            "linear": _linear,
            "adaboost": lambda: BPRegressor(AdaBoostRegressor()),
            "svr": partial(_svr, "linear"),
            "lstm": LSTMRegressor,
            "bilstm": BiLSTMRegressor,
            "gru": GRURegressor,
        },
    ),
}
