"""The heart rate as a line in the spectrum, which survives motion that swamps single pulses."""

from ppgfeat.rate.tracking import track_rate

__all__ = ["track_rate"]
