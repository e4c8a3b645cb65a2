"""The groups that give a value for each pulse. Each module declares a `GROUP`."""

from ppgfeat.features.per_beat import (
    ecg,
    gaussian,
    kurylyak,
    morphology,
    oximetry,
    pressure,
    sdppg,
    statistics,
    stiffness,
)

MODULES = (kurylyak, morphology, sdppg, statistics, gaussian, ecg, pressure, oximetry, stiffness)
