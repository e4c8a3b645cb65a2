"""scikit-learn transformers, blood-pressure estimators, the papers' recipes, and honest evaluation.

These estimators are for research. They are no medical device.
"""

from ppgfeat._checks import require

require("sklearn", "ml")

from ppgfeat.ml.bayesian import BayesianNetworkRegressor
from ppgfeat.ml.calibrated import CalibratedBPRegressor, PersonalBPPredictor
from ppgfeat.ml.evaluation import evaluate
from ppgfeat.ml.larsen import larsen_beats
from ppgfeat.ml.lasso import MarkerLasso, Markers, markers
from ppgfeat.ml.recipes import PaperConditioning, recipe
from ppgfeat.ml.recurrent import BiLSTMRegressor, GRURegressor, LSTMRegressor
from ppgfeat.ml.regressor import BPRegressor
from ppgfeat.ml.reproduction import Reproduction, reproduce
from ppgfeat.ml.results import Evaluation
from ppgfeat.ml.selectors import AgreementSelector, ImportanceSelector, SequenceSelector, VIFSelector
from ppgfeat.ml.transformers import BeatSequences, PPGFeatures

__all__ = [
    "AgreementSelector",
    "BPRegressor",
    "BayesianNetworkRegressor",
    "BeatSequences",
    "BiLSTMRegressor",
    "CalibratedBPRegressor",
    "Evaluation",
    "GRURegressor",
    "ImportanceSelector",
    "LSTMRegressor",
    "MarkerLasso",
    "Markers",
    "PPGFeatures",
    "PaperConditioning",
    "PersonalBPPredictor",
    "Reproduction",
    "SequenceSelector",
    "VIFSelector",
    "evaluate",
    "larsen_beats",
    "markers",
    "recipe",
    "reproduce",
]
