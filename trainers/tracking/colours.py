"""Giving a model the colours of its mesh."""

from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from dotrack.core.tracking.appearance import FROM_MESH, ColouredPoints, blank_appearance
from dotrack.core.tracking.model import TrackingModel

_POINTS_PER_SAMPLE, _MOST_SAMPLES = 4000, 16
"""A patch takes the mean of so many points that they cover about as much as it does."""
_FARTHEST = 0.05
"""Radii. A patch with no point so near is on a part that has no colours."""


def painted(model: TrackingModel, coloured: ColouredPoints) -> TrackingModel:
    """The points are in metres, in the mesh's frame."""
    blank, tree = (
        blank_appearance(model.parts.viewpoints.surface),
        KDTree((coloured.points - model.centre) / model.radius),
    )
    count = int(np.clip(len(coloured.points) // _POINTS_PER_SAMPLE, 1, _MOST_SAMPLES))
    distances, nearest = map(np.asarray, tree.query(blank.patches[:, :3], range(1, count + 1)))
    weights = np.where(distances[:, 0] < _FARTHEST, FROM_MESH, 0).astype(np.float32)
    colours = coloured.colours[nearest].mean(axis=1).clip(0, 255).astype(np.float32)
    return replace(model, appearance=blank._replace(colours=colours, weights=weights)) if weights.any() else model
