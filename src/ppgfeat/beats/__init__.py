"""Where the pulses are, which way up, and which can be trusted."""

from importlib import import_module
from typing import TYPE_CHECKING

from ppgfeat.beats.detection import find_beats
from ppgfeat.beats.peaks import beats_from_peaks
from ppgfeat.beats.record import Beats

if TYPE_CHECKING:
    from ppgfeat.companions import ArterialPulses, RPeaks, find_arterial_pulses, find_r_peaks

__all__ = [
    "ArterialPulses",
    "Beats",
    "RPeaks",
    "beats_from_peaks",
    "find_arterial_pulses",
    "find_beats",
    "find_r_peaks",
]


def __getattr__(name: str) -> object:
    """Offer the names of `ppgfeat.companions`, a higher layer, under their released path as well."""
    if name in __all__:
        return getattr(import_module("ppgfeat.companions"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
