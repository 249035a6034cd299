"""The scratch memory of one thread's kernels, allocated once."""

from typing import NamedTuple

import numpy as np

from dotrack.core.arrays import Floats, Floats32
from dotrack.core.geometry.least_squares import new_system
from dotrack.core.tracking.model import Parts
from dotrack.core.tracking.refine.window import point_buffer
from dotrack.core.tracking.terms.cues import COLUMNS, ROWS


class Workspace(NamedTuple):
    points: Floats32
    """(3, N): the window's points."""
    feature: Floats32
    surface: Floats32
    """(3, N): the points of the view that is being polished."""
    constraints: Floats32
    """(8, N): the polish's Jacobian, residuals and weights."""
    system: Floats
    """Its normal equations."""
    spare_system: Floats
    ring: Floats32
    """(7, M): pairs of scene points just outside the outline, and which of them count."""
    cues: Floats32
    activations: Floats32
    """(2, N): what goes into a layer of the verifier, and what comes out."""


def workspace_for(parts: Parts) -> Workspace:
    stages = parts.coarse, parts.fine
    return Workspace(
        points=point_buffer(max(stage.grid for stage in stages)),
        feature=np.zeros(max(stage.maps.shape[-1] for stage in stages), np.float32),
        surface=np.zeros((3, parts.viewpoints.surface.shape[1]), np.float32),
        constraints=np.zeros((8, parts.viewpoints.surface.shape[1] + parts.viewpoints.outline.shape[1]), np.float32),
        system=new_system(),
        spare_system=new_system(),
        ring=np.zeros((7, parts.viewpoints.outline.shape[1]), np.float32),
        cues=np.zeros((ROWS, COLUMNS), np.float32),
        activations=np.zeros((2, max(max(layer.weights.shape) for layer in parts.verifier)), np.float32),
    )
