"""Spectral estimates: arrays in, arrays out."""

from ppgfeat.spectra.autoregressive import burg
from ppgfeat.spectra.thomson import Multitaper, multitaper

__all__ = ["Multitaper", "burg", "multitaper"]
