"""The heartbeats in the signals recorded with a PPG: R peaks and arterial pulses."""

from ppgfeat.companions.arterial import ArterialPulses, find_arterial_pulses
from ppgfeat.companions.ecg import RPeaks, find_r_peaks

__all__ = ["ArterialPulses", "RPeaks", "find_arterial_pulses", "find_r_peaks"]
