"""One frame of tracking, as one compiled call."""

from dotrack.core.arrays import Floats
from dotrack.core.compiled import jitted, kernel
from dotrack.core.depth import DepthImage
from dotrack.core.rigid import Rigid, from_matrix, write_matrix
from dotrack.core.tracking.evidence import Evidence, gather_evidence
from dotrack.core.tracking.model import Parts
from dotrack.core.tracking.polish import polish
from dotrack.core.tracking.register import register
from dotrack.core.tracking.score import merit, score
from dotrack.core.tracking.sensor import depth_tolerance
from dotrack.core.tracking.workspace import Workspace


@kernel
def follow(parts: Parts, image: DepthImage, pose: Floats, good_enough: float, workspace: Workspace) -> float:
    """Move a (4, 4) unit-frame pose to the object, in place, and return its score.

    Most frames need only the fine maps. The coarse ones run when that result scores under `good_enough`.
    """
    start = from_matrix(pose)
    found, evidence = settle(parts, image, start, workspace)
    if score(evidence) < good_enough:
        other, other_evidence = settle(parts, image, register(parts.coarse, image, start, workspace), workspace)
        if merit(other_evidence) > merit(evidence):
            found, evidence = other, other_evidence
    write_matrix(found, pose)
    return score(evidence)


@jitted
def settle(parts: Parts, image: DepthImage, pose: Rigid, workspace: Workspace) -> tuple[Rigid, Evidence]:
    """The fine maps, then the polish."""
    pose = register(parts.fine, image, pose, workspace)
    tolerance = depth_tolerance(pose.origin[2], parts.radius)
    pose = polish(parts.views, image, pose, tolerance, workspace)
    return pose, gather_evidence(parts.views, image, pose, tolerance, workspace)
