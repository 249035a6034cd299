"""How far a pose may be off, along each axis.

A term's normal equations H, per point, say how firmly the view fixes each motion. On depth, a pose errs by noise, which
shows in the residuals r, and by a stereo camera's swelling b of the object, which shows at its outline. On colour it
errs by a share of a pixel p:

    C = (k1 r^2 + k2 b^2) H^-1  on depth,   k4 p^2 H^-1  on colour

The inverses add up over terms and views. k3 b^2 along the line of sight and the smoothing's lag, squared, come on top.
A mesh's facets seem to hold even a slide along the surface, so H counts only above what they give.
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
from dotrack.core.tracking.terms import contour, texture
from dotrack.core.tracking.terms.depth import term as depth
from dotrack.core.tracking.terms.patches import PATCH_RADIUS
from dotrack.core.tracking.terms.registry import survey
from dotrack.core.tracking.terms.term import RESIDUAL, WEIGHT, Iteration, Sight, has_colour, run, to_unit_frame
from dotrack.core.tracking.tracks import Candidate

_OF_NOISE, _OF_SWELLING, _ALONG_SIGHT, _OF_PIXEL = 0.011, 0.075, 1.5, 0.5
"""k1 to k4. The first three were fitted on simulated sensors."""
_BY_FACETS, _BY_PERSPECTIVE = 0.006, 0.1
"""The mean squared cosine between a motion and the normals, up to which it is a slide. A stored outline adds the second
at a range of one radius, as it was seen from farther off."""
_WORN_EDGE, _LEAST_NOISE = 0.47, 0.2
"""In pixels. Depth drops out at edges, so an outline that is not swollen lies inside the model's."""
_FRAMES_AVERAGED = 10
_FREE = 1.0
"""Radians and radii: the deviation along an axis that nothing fixes."""
_ON_DEPTH, _ON_COLOUR = Iteration(1.5, 0.0), Iteration(1.5, PATCH_RADIUS)
"""As in the solver's last steps."""


class Covariance:
    def __init__(self, model: TrackingModel) -> None:
        self._model, self._lever = model, np.cross(np.eye(3), model.centre)
        arms = np.cross(model.parts.fine.anchors[:, None, :3], np.eye(3))
        motions = np.concatenate([arms, np.broadcast_to(np.eye(3), arms.shape)], axis=2).reshape(-1, 6)
        self._metric = np.linalg.cholesky(3 * motions.T @ motions / len(motions))
        """L, where L L' is the H that points would give if each were held in all three directions."""
        self._outward: dict[tuple[int, int], tuple[float, int]] = {}
        """By view and link: the outline's recent mean residual in pixels, and the count of frames."""

    def update(self, estimation: Estimation, best: Candidate, shown: Floats) -> Floats:
        """(6, 6), as in `TrackResult`, in the first camera's frame. `shown` is the smoothed `world_from_body`."""
        body, swellings = estimation.body, {}
        information = np.eye(6) / _FREE**2
        for sight in estimation.sights:
            own, swellings[sight.view_index, sight.placement.link] = self._information(sight, best)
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

    def _information(self, sight: Sight, best: Candidate) -> tuple[Floats, float]:
        """(6, 6), and b^2."""
        on_depth, on_colour, (_, surface, outline) = new_system(), new_system(), sight.parts.viewpoints
        distance, smear = run(match_terms, sight, best.pose, best.is_by_colour, on_depth, on_colour)
        key, count, pixel = (
            (sight.view_index, sight.placement.link),
            surface.shape[1],
            distance / sight.image.depth.camera.fx,
        )
        residuals, weights = sight.workspace.constraints[RESIDUAL], sight.workspace.constraints[WEIGHT]
        noise = max(_mean(residuals[:count] ** 2, weights[:count]), (_LEAST_NOISE * pixel) ** 2)
        outward, frames = self._outward.get(key, (0.0, 0))
        outward += (_mean(residuals[count:], weights[count:]) / pixel - outward) / min(frames + 1, _FRAMES_AVERAGED)
        self._outward[key] = outward, frames + 1
        swelling = (pixel * max(outward + _WORN_EDGE, 0.0)) ** 2 + (depth.OF_SMEAR * smear) ** 2
        of_depth = 1 / (count * (_OF_NOISE * noise + _OF_SWELLING * swelling))
        of_colour = 1 / (outline.shape[1] * _OF_PIXEL * pixel**2)
        least = of_depth * _BY_FACETS * float(weights[:count].sum())
        least += of_colour * _BY_PERSPECTIVE * outline.shape[1] / distance**2 * on_colour.any()
        return self._firm(of_depth * on_depth[:, :6] + of_colour * on_colour[:, :6], least), swelling

    def _firm(self, information: Floats, least: float) -> Floats:
        """Less what even a slide seems to have."""
        values, axes = np.linalg.eigh(np.linalg.solve(self._metric, np.linalg.solve(self._metric, information).T))
        axes = self._metric @ axes
        return np.asarray(axes * np.maximum(values - least, 0.0) @ axes.T)

    def _jacobian(self, rotation: Floats) -> Floats:
        """From a twist of the body, to the shift of the mesh's origin and the rotation in the camera's frame."""
        jacobian = np.zeros((6, 6))
        jacobian[:3, :3] = rotation @ self._lever
        jacobian[:3, 3:], jacobian[3:, :3] = self._model.radius * rotation, rotation
        return jacobian


@kernel
def match_terms(
    sight: Sight, world_from_body: Floats, by_colour: bool, on_depth: Floats, on_colour: Floats
) -> tuple[float, float]:
    """Returns the link's distance and the depth's smear, in radii. Depth's constraints stay in the workspace."""
    survey(sight, from_matrix(world_from_body), by_colour)
    image, pose = to_unit_frame(sight, from_matrix(world_from_body))
    if has_colour(sight):
        contour.constrain(sight, image, pose, _ON_COLOUR, on_colour)
        texture.constrain(sight, image, pose, _ON_COLOUR, on_colour)
    depth.constrain(sight, image, pose, _ON_DEPTH, on_depth)
    return max(abs(pose.origin[2]), 1e-3), image.smear


def _mean(values: Array, weights: Array) -> float:
    return float(values @ weights / (weights.sum() + 1e-3))
