"""The groups that give a value for each window. Each module declares a `GROUP`."""

from ppgfeat.features.per_window import (
    ar,
    energy,
    median_spectrum,
    raw_statistics,
    respiration,
    signal_statistics,
    spectrum,
    variability,
)

MODULES = (signal_statistics, raw_statistics, spectrum, energy, variability, respiration, median_spectrum, ar)
