"""Which pulses can be trusted, and why not the others.

Quality is the learnt probability that a pulse is one true heartbeat, unspoilt, whose interval to the
next is right. The verdict is on the signal and not on the rhythm: clean fibrillation passes.
"""

from typing import NamedTuple

import numpy as np

from ppgfeat._checks import FloatArray
from ppgfeat.beats.fidelity import Fidelity
from ppgfeat.beats.model import Inputs, Network, probability

GOOD = 0.5  # the least quality of a good pulse

# What a flawless pulse shows. A pulse is rejected for the cause whose mending would help it most.
FLAWLESS: dict[str, dict[str, float]] = {
    "shape": {"like_next": 5, "like_last": 5, "like_second": 5, "like_best": 5, "like_mean": 5, "tilt": 0, "larger": 0},
    "rhythm": {
        "change": 0,
        "irregularity": 0.1,
        "lateness": 0,
        "miss": 0,
        "miss_size": 0.1,
        "runs_out": 0,
        "rival": -2.5,
    },
}


class Evidence(NamedTuple):
    """All that is measured of the whole pulses."""

    names: list[str]  # of the signs
    shown: Inputs  # by pulse, then its own signs, the next's, a few's and many's, then sign
    fidelity: Fidelity


def assess(evidence: Evidence, network: Network) -> tuple[FloatArray, np.ndarray]:
    """Return each pulse's quality, and the reason for which it is not good, or an empty string."""
    shown, fidelity = evidence.shown, evidence.fidelity
    quality = probability(network(as_inputs(shown)))
    reason = np.zeros(len(quality), "U7")
    doubtful = np.flatnonzero(quality < GOOD)
    if len(doubtful):
        reason[doubtful] = _likeliest_cause(evidence.names, shown[doubtful], network)
    reason[fidelity.clipped] = "clipped"
    reason[fidelity.hidden] = "gap"
    quality[fidelity.clipped | fidelity.hidden] *= np.nextafter(GOOD, 0)  # whatever their timing, they lack a shape
    return quality, reason


def as_inputs(shown: Inputs) -> Inputs:
    """Return a row per pulse."""
    return shown.reshape(len(shown), shown.shape[1] * shown.shape[2])


def _likeliest_cause(names: list[str], shown: Inputs, network: Network) -> np.ndarray:
    """Mend the signs of each cause in turn. If neither makes a pulse good, its whole stretch is noise."""
    odds: list[FloatArray] = [np.zeros(len(shown))]
    for flawless in FLAWLESS.values():
        mended = shown.copy()
        mended[:, :2, [names.index(name) for name in flawless]] = list(flawless.values())
        odds.append(network(as_inputs(mended)))
    return np.array(["noise", *FLAWLESS])[np.argmax(odds, axis=0)]
