"""Synthetic recordings with a known truth."""

from ppgfeat.simulation.signals import Simulation, simulate

__all__ = ["Simulation", "simulate"]
