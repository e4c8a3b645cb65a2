"""The feature groups, their catalogue, and the per-beat and per-window tables."""

from ppgfeat.features.catalogue import catalog
from ppgfeat.features.interval_table import interval_features
from ppgfeat.features.tables import beat_features, find_points
from ppgfeat.features.window_table import window_features

__all__ = ["beat_features", "catalog", "find_points", "interval_features", "window_features"]
