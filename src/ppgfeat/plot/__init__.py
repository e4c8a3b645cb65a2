"""Pictures. Each function draws on `ax`, or on a new figure, and returns the axes. Needs the ``plot`` extra."""

from ppgfeat._checks import require

require("matplotlib", "plot")

from ppgfeat.plot.agreement import bland_altman, error_histogram, predicted_vs_reference
from ppgfeat.plot.one_pulse import gaussians, pulse, typical_pulse, widths
from ppgfeat.plot.recording import signal, spectrum, trends

__all__ = [
    "bland_altman",
    "error_histogram",
    "gaussians",
    "predicted_vs_reference",
    "pulse",
    "signal",
    "spectrum",
    "trends",
    "typical_pulse",
    "widths",
]
