"""How far a pose may be off, along each axis.

The depth term's normal equations H, per point, say how firmly the view fixes each motion. A pose errs by noise,
which shows in the residuals r, and by a stereo camera's swelling b of the object, which shows at its outline:

    C = (k1 r^2 + k2 b^2) H^-1  +  k3 b^2 along the line of sight  +  the smoothing's lag, squared

The views' inverses of the first part add up. The constants are the likeliest ones on five simulated sensors.
"""

import numpy as np

from dotrack.core.arrays import Array, Floats
from dotrack.core.compiled import kernel
from dotrack.core.geometry.least_squares import new_system
from dotrack.core.geometry.poses import inverse, unit_rows
from dotrack.core.geometry.rigid import from_matrix
from dotrack.core.geometry.rotations import to_vector
from dotrack.core.tracking.estimation import Estimation
from dotrack.core.tracking.model import TrackingModel
from dotrack.core.tracking.terms.depth import term as depth
from dotrack.core.tracking.terms.patches import PATCH_RADIUS
from dotrack.core.tracking.terms.term import RESIDUAL, WEIGHT, Iteration, Sight, run, to_unit_frame
from dotrack.core.tracking.tracks import Candidate

_OF_NOISE, _OF_SWELLING, _ALONG_SIGHT = 0.011, 0.075, 1.5
"""k1, k2 and k3."""
_WORN_EDGE, _LEAST_NOISE = 0.47, 0.2
"""In pixels. Depth drops out at edges, so an outline that is not swollen lies inside the model's."""
_FRAMES_AVERAGED = 10
_FREE = 1.0
"""Radians and radii: the deviation along an axis that nothing fixes."""
_MATCHING = Iteration(1.5, 0.0)
"""As in the solver's last steps."""


class Covariance:
    def __init__(self, model: TrackingModel) -> None:
        self._model, self._lever = model, np.cross(np.eye(3), model.centre)
        self._outward: dict[tuple[int, int], tuple[float, int]] = {}
        """By view and link: the outline's recent mean residual in pixels, and the count of frames."""

    def update(self, estimation: Estimation, best: Candidate, shown: Floats) -> Floats:
        """(6, 6), as in `TrackResult`, in the first camera's frame. `shown` is the smoothed `world_from_body`."""
        body, swellings = estimation.body, {}
        information = np.eye(6) / (PATCH_RADIUS if best.texture > 0 else _FREE) ** 2
        for sight in estimation.sights:
            own, swellings[sight.view_index, sight.placement.link] = self._information(sight, best.pose)
            information += sight.placement.jacobian.T @ own @ sight.placement.jacobian
        trailing = inverse(best.pose) @ shown
        lag = np.hstack([to_vector(trailing[:3, :3]), trailing[:3, 3] / body.radius])
        of_twist = np.linalg.inv(information) + np.outer(lag, lag)
        seen = estimation.images[best.view].camera_from_world @ best.pose
        ray = unit_rows(seen[:3, 3] @ seen[:3, :3])
        of_twist[3:, 3:] += _ALONG_SIGHT * swellings[best.view, 0] * np.outer(ray, ray)
        to_users = self._jacobian(estimation.images[0].camera_from_world[:3, :3] @ shown[:3, :3])
        covariance = to_users @ of_twist @ to_users.T
        return np.asarray((covariance + covariance.T) / 2)

    def _information(self, sight: Sight, pose: Floats) -> tuple[Floats, float]:
        """(6, 6), and b^2."""
        system, count = new_system(), sight.parts.viewpoints.surface.shape[1]
        key = sight.view_index, sight.placement.link
        pixel = max(run(match_depth, sight, pose, system), 1e-3) / sight.image.depth.camera.fx
        residuals, weights = sight.workspace.constraints[RESIDUAL], sight.workspace.constraints[WEIGHT]
        noise = max(_mean(residuals[:count] ** 2, weights[:count]), (_LEAST_NOISE * pixel) ** 2)
        outward, frames = self._outward.get(key, (0.0, 0))
        outward += (_mean(residuals[count:], weights[count:]) / pixel - outward) / min(frames + 1, _FRAMES_AVERAGED)
        self._outward[key], swelling = (outward, frames + 1), (pixel * max(outward + _WORN_EDGE, 0.0)) ** 2
        return system[:, :6] / (count * (_OF_NOISE * noise + _OF_SWELLING * swelling)), swelling

    def _jacobian(self, rotation: Floats) -> Floats:
        """From a twist of the body, to the shift of the mesh's origin and the rotation in the camera's frame."""
        jacobian = np.zeros((6, 6))
        jacobian[:3, :3] = rotation @ self._lever
        jacobian[:3, 3:], jacobian[3:, :3] = self._model.radius * rotation, rotation
        return jacobian


@kernel
def match_depth(sight: Sight, world_from_body: Floats, system: Floats) -> float:
    """Returns the link's distance, in radii."""
    image, pose = to_unit_frame(sight, from_matrix(world_from_body))
    depth.constrain(sight, image, pose, _MATCHING, system)
    return abs(pose.origin[2])


def _mean(values: Array, weights: Array) -> float:
    return float(values @ weights / (weights.sum() + 1e-3))
