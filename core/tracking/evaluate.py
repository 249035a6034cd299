"""Moving poses onto the object and verifying them, as one compiled call. Poses are in the unit frame."""

from collections.abc import Callable

import numpy as np

from dotrack.core.arrays import Floats, Floats32
from dotrack.core.compiled import entry_point, kernel
from dotrack.core.geometry.depth import NO_IMAGE, DepthImage, distance_inside
from dotrack.core.geometry.rigid import from_matrix, separation, write_matrix
from dotrack.core.tracking.hypothesis import Hypothesis
from dotrack.core.tracking.model import Parts, nearest_viewpoint
from dotrack.core.tracking.odds import ramp
from dotrack.core.tracking.refine.maps import FROM_AFAR, FROM_CLOSE, FROM_REST, register
from dotrack.core.tracking.score.verifier import verify
from dotrack.core.tracking.sensor import depth_tolerance
from dotrack.core.tracking.symmetry import nearest_equivalent
from dotrack.core.tracking.terms.depth.agreement import gather_evidence
from dotrack.core.tracking.terms.depth.constraints import polish
from dotrack.core.tracking.workspace import Workspace, workspace_for

VERIFY, SOLVE, CALM, FINE, COARSE = range(5)
"""Where a pose enters the chain: coarse maps, fine maps, polish, verifier. The earlier, the farther it can be from
the object. CALM enters at the fine maps too, and they end sooner."""
_POLISHED, _MOST_POLISHES = 0.03, 2
"""A polish that moves a pose by more radii than this has not ended yet."""
_CALM_FINENESS = 0.7
"""The share of the window's rows and columns that a calm track samples."""
_NO_VERDICTS = np.zeros((0, 3))


@kernel
def settle(
    parts: Parts,
    image: DepthImage,
    reference: Floats,
    poses: Floats,
    verdicts: Floats,
    workspace: Workspace,
    entry: int,
) -> None:
    """Move (N, 4, 4) poses in place, and fill (N, 3) `verdicts` from `verify`, unless that is empty.

    Of equivalent poses, it gives the one nearest the (4, 4) `reference`.
    """
    for index in range(len(poses)):
        pose = from_matrix(poses[index])
        if entry >= COARSE:
            pose = register(parts.coarse, image, pose, FROM_AFAR, workspace)
        if entry >= CALM:
            pose = register(parts.fine, image, pose, FROM_REST if entry == CALM else FROM_CLOSE, workspace)
        for _ in range(_MOST_POLISHES if entry >= SOLVE else 0):
            rough = pose
            pose = polish(parts.viewpoints, image, rough, depth_tolerance(rough.origin[2], parts.radius), workspace)
            if separation(pose, rough) < _POLISHED:
                break
        pose = nearest_equivalent(parts.symmetry, pose, from_matrix(reference))
        if len(verdicts):
            verdicts[index, 0], verdicts[index, 1], verdicts[index, 2] = verify(parts, image, pose, workspace)
        write_matrix(pose, poses[index])


@kernel
def _free_space(parts: Parts, image: DepthImage, place: Floats, workspace: Workspace) -> float:
    pose, tolerance = from_matrix(place), depth_tolerance(place[2, 3], parts.radius)
    surface, outline = nearest_viewpoint(parts.viewpoints, pose, 1.0)
    seen_through = gather_evidence(surface, outline, image, pose, tolerance, workspace.ring).seen_through
    return ramp(seen_through, 0.2, 0.5) * ramp(distance_inside(image, pose.origin), 0.5, 1.5)


Follow = Callable[[DepthImage, Floats, int, Floats | None], Hypothesis]
"""Such as `Follower.follow`."""


class Follower:
    """`settle` for one pose at a time, on one thread."""

    def __init__(self, parts: Parts) -> None:
        self._parts, self._workspace, self._verdicts = parts, workspace_for(parts), np.zeros((1, 3))
        self._calm_parts = parts._replace(fine=parts.fine.thinned(_CALM_FINENESS))
        example = parts, NO_IMAGE, np.eye(4), np.zeros((1, 4, 4)), self._verdicts, self._workspace, FINE
        self._settle = entry_point(settle, *example)

    @property
    def cues(self) -> Floats32:
        """What the verifier read for the last pose."""
        return self._workspace.cues

    def follow(self, image: DepthImage, start: Floats, entry: int, like: Floats | None = None) -> Hypothesis:
        """Poses are contiguous (4, 4) arrays of float64. Of equivalents, it gives the nearest to `like`, or `start`."""
        pose, parts = start.copy(), self._calm_parts if entry == CALM else self._parts
        self._settle(parts, image, start if like is None else like, pose[None], self._verdicts, self._workspace, entry)
        [(score, detection, followed)] = self._verdicts.tolist()
        return Hypothesis(pose, score, detection, followed)

    def move(self, image: DepthImage, start: Floats, entry: int, like: Floats | None = None) -> Floats:
        """As `follow`, without the verifier."""
        pose, parts = start.copy(), self._calm_parts if entry == CALM else self._parts
        self._settle(parts, image, start if like is None else like, pose[None], _NO_VERDICTS, self._workspace, entry)
        return pose

    def free_space(self, image: DepthImage, pose: Floats) -> float:
        """How plainly, from 0 to 1, the object has left a (4, 4) pose: a fifth to a half of it is seen through.

        Within about a radius of the image's border nothing is plain, as a small step takes it out of view.
        """
        arguments = self._parts, image, pose, self._workspace
        return entry_point(_free_space, *arguments)(*arguments)
