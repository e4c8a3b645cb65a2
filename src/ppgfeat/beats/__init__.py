"""Where the pulses are, which way up, and which can be trusted; R peaks and arterial pulses."""

from ppgfeat.beats.detection import find_beats
from ppgfeat.beats.record import Beats

__all__ = ["Beats", "find_beats"]
