"""How far a pose may be off, along each axis.

The polish's normal equations H, per point of the view, say how firmly the view fixes each motion. A pose errs by noise,
which shows in the residuals r, and by a stereo camera's swelling b of the object, which shows at its outline:

    C = (k1 r^2 + k2 b^2) H^-1  +  k3 b^2 along the line of sight  +  the smoothing's lag, squared

The constants are the likeliest ones on five simulated sensors.
"""

import numpy as np

from dotrack.core.arrays import Array, Floats
from dotrack.core.compiled import entry_point, kernel
from dotrack.core.geometry.depth import NO_IMAGE, DepthImage
from dotrack.core.geometry.poses import unit_rows
from dotrack.core.geometry.rigid import from_matrix, twist_between
from dotrack.core.tracking.hypothesis import Hypothesis
from dotrack.core.tracking.model import TrackingModel, Viewpoints, nearest_viewpoint
from dotrack.core.tracking.sensor import depth_tolerance
from dotrack.core.tracking.terms.depth.constraints import GATES, constrain_by_depth, lay_out, polish_tolerance
from dotrack.core.tracking.terms.patches import PATCH_RADIUS
from dotrack.core.tracking.workspace import Workspace, workspace_for

_OF_NOISE, _OF_SWELLING, _ALONG_SIGHT = 0.011, 0.075, 1.5
"""k1, k2 and k3."""
_WORN_EDGE, _LEAST_NOISE = 0.47, 0.2
"""In pixels. Depth drops out at edges, so an outline that is not swollen lies inside the model's."""
_FRAMES_AVERAGED = 10
_FREE = 1.0
"""Radians and radii: the deviation along an axis that nothing fixes."""


@kernel
def _measure(
    views: Viewpoints, image: DepthImage, pose: Floats, shown: Floats, gate: float, workspace: Workspace, lag: Floats
) -> None:
    """Leaves the matches and their H in the workspace, and the twist from `pose` to `shown` in `lag`."""
    placed = from_matrix(pose)
    surface, outline = nearest_viewpoint(views, placed, 1.0)
    lay_out(surface, workspace)
    constrain_by_depth(len(surface), outline, image, placed, gate, workspace)
    for axis, value in enumerate(twist_between(placed, from_matrix(shown))):
        lag[axis] = value


class Uncertainty:
    def __init__(self, model: TrackingModel) -> None:
        self._model, self._workspace = model, workspace_for(model.parts)
        self._outward, self._frames = 0.0, 0
        """The outline's recent mean residual, in pixels."""
        self._measure = entry_point(
            _measure, model.parts.viewpoints, NO_IMAGE, np.eye(4), np.eye(4), 1.0, self._workspace, np.zeros(6)
        )
        self._lever = np.cross(np.eye(3), model.centre)
        spins = model.parts.symmetry.spins
        self._spins = np.hstack([spins[:, 3:], np.cross(spins[:, :3], spins[:, 3:])])

    def covariance(self, image: DepthImage, best: Hypothesis, shown: Floats) -> Floats:
        """(6, 6), as in `TrackResult`, for the smoothed (4, 4) pose `shown`. Both poses are in the unit frame."""
        parts, lag, distance = self._model.parts, np.zeros(6), float(best.pose[2, 3])
        gate = GATES[-1] * polish_tolerance(depth_tolerance(distance, parts.radius))
        matches, count, pixel = (
            self._workspace.constraints,
            parts.viewpoints.surface.shape[1],
            distance / image.camera.fx,
        )
        self._measure(parts.viewpoints, image, best.pose, shown, gate, self._workspace, lag)
        noise = max(_mean(matches[6, :count] ** 2, matches[7, :count]), (_LEAST_NOISE * pixel) ** 2)
        swelling = (pixel * self._swelling(_mean(*matches[6:8, count:]) / pixel)) ** 2
        information = self._workspace.system[:, :6] / (count * (_OF_NOISE * noise + _OF_SWELLING * swelling))
        for spin in self._spins:  # a mesh's facets seem to fix it a little
            pull = information @ spin
            information = information - np.outer(pull, pull) / (spin @ pull + 1e-9)
        prior = PATCH_RADIUS if best.texture > 0 else _FREE
        of_twist = np.linalg.inv(information + np.eye(6) / prior**2) + np.outer(lag, lag)
        sight = unit_rows(best.pose[:3, 3] @ best.pose[:3, :3])
        of_twist[3:, 3:] += _ALONG_SIGHT * swelling * np.outer(sight, sight)
        to_users = self._jacobian(shown[:3, :3])
        covariance = to_users @ of_twist @ to_users.T
        return np.asarray((covariance + covariance.T) / 2)

    def _swelling(self, outward: float) -> float:
        """In pixels, from this frame's mean residual of the outline."""
        self._frames += 1
        self._outward += (outward - self._outward) / min(self._frames, _FRAMES_AVERAGED)
        return max(self._outward + _WORN_EDGE, 0.0)

    def _jacobian(self, rotation: Floats) -> Floats:
        """From a turn and a shift of the unit frame, to the shift of the mesh's origin and the turn in the camera's."""
        jacobian = np.zeros((6, 6))
        jacobian[:3, :3] = rotation @ self._lever
        jacobian[:3, 3:], jacobian[3:, :3] = self._model.radius * rotation, rotation
        return jacobian


def _mean(values: Array, weights: Array) -> float:
    return float(values @ weights / (weights.sum() + 1e-3))
