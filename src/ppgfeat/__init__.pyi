from . import batch as batch
from . import beats as beats
from . import datasets as datasets
from . import features as features
from . import io as io
from . import ml as ml
from . import plot as plot
from . import preprocess as preprocess
from . import pulse as pulse
from . import report as report
from . import spectra as spectra
from . import stats as stats
from ._checks import PPGWarning as PPGWarning
from .batch import extract_files as extract_files
from .beats import Beats as Beats
from .beats import beats_from_peaks as beats_from_peaks
from .beats import find_beats as find_beats
from .features import beat_features as beat_features
from .features import catalog as catalog
from .features import find_points as find_points
from .features import window_features as window_features
from .io import read as read
from .recording import Recording as Recording
from .simulation import simulate as simulate
from .stream import Stream as Stream

__version__: str
