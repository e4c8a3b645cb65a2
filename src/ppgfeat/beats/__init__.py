"""Where the pulses are, which way up, and which can be trusted; R peaks and arterial pulses."""

from ppgfeat.beats.companions import ArterialPulses, RPeaks, find_arterial_pulses, find_r_peaks
from ppgfeat.beats.detection import find_beats
from ppgfeat.beats.record import Beats

__all__ = ["ArterialPulses", "Beats", "RPeaks", "find_arterial_pulses", "find_beats", "find_r_peaks"]
