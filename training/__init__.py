"""Rebuilding the detector's weights from the open recordings and from simulation."""
