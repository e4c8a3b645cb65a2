"""The path by which pickles of version 0.1 name `RPeaks` and `ArterialPulses`, now in `ppgfeat.companions`."""

from ppgfeat.beats import __getattr__

__all__ = ["__getattr__"]
