"""One pulse in, numbers out. The tables run the same kernels over all pulses at once."""

from ppgfeat.pulse.gaussians import GaussianFit, fit_gaussians
from ppgfeat.pulse.second_derivative import sdppg
from ppgfeat.pulse.widths import kurylyak

__all__ = ["GaussianFit", "fit_gaussians", "kurylyak", "sdppg"]
