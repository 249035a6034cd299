"""Starts in the place of a candidate, with another orientation: those that depth can hardly tell from its own."""

import math
from collections.abc import Iterator

import numpy as np

from dotrack.core.arrays import Floats
from dotrack.core.compiled import Several
from dotrack.core.geometry.poses import make_pose, scaled_poses, turns_to_every_side
from dotrack.core.tracking.estimation import Estimation
from dotrack.core.tracking.evaluate import Proposal, evaluate
from dotrack.core.tracking.model import TrackingModel
from dotrack.core.tracking.odds import SETTLING, SURE
from dotrack.core.tracking.refine.refinement import FINE, SOLVE, VERIFY
from dotrack.core.tracking.symmetry import equivalent_near
from dotrack.core.tracking.terms.term import has_colour
from dotrack.core.tracking.tracks import Candidate

_CONTRADICTED = -1.0
"""Log-odds of the texture."""
_TRIED, _CLOSE = 4, 2.0
"""So many are refined at most, if their texture is within these log-odds of the candidate's."""
_NUDGES = turns_to_every_side(math.radians(25))
"""As far as DO's fine maps reach."""


def other_orientations(estimation: Estimation) -> Iterator[Proposal]:
    """For the best candidate: the one nearest the user's `like`, and those that the texture speaks for.

    The texture is asked while the orientation is unsettled or contradicted, and before a poor match is learned.
    """
    model = estimation.model
    if (best := estimation.posterior.best) and (like := estimation.belief.like) is not None:
        yield Proposal(_nearest_orientation(model, best.candidate.pose, like)[None], SOLVE, is_symmetric=True)
    colours, best = estimation.memory.colours[0], estimation.posterior.best
    if not (best and colours.has_texture):
        return
    candidate, is_settled = best.candidate, estimation.posterior.orientation_lead >= SURE
    if is_settled and candidate.texture >= _CONTRADICTED:
        in_camera = estimation.images[0].camera_from_world @ candidate.pose
        if candidate.texture >= SURE or not colours.is_due(in_camera, model.radius):
            return
    if likely := by_texture(estimation, candidate, SETTLING if is_settled else -math.inf):
        yield Proposal.of(likely[: 1 if is_settled else _TRIED], SOLVE)._replace(is_symmetric=True)


def by_texture(estimation: Estimation, candidate: Candidate, least: float) -> list[Candidate]:
    """Its symmetric poses, unrefined and best first, whose texture has log-odds above `least` and may match as well."""
    if not (has_colour(sight := estimation.root_sights[candidate.view]) and sight.colours.has_texture):
        return []
    starts = candidate.pose @ scaled_poses(estimation.model.symmetric_motions, estimation.model.radius)
    least = max(candidate.texture - _CLOSE, least)
    glanced = evaluate(Several([sight]), Proposal(starts, VERIFY, priors=[candidate.prior] * len(starts)))
    return sorted((each for each in glanced if each.texture > least and each.texture), key=lambda each: -each.texture)


def _nearest_orientation(model: TrackingModel, pose: Floats, wanted: Floats) -> Floats:
    """Of a (4, 4) pose and its near-symmetric ones, that which is rotated least from `wanted`."""
    radius, symmetry = model.radius, model.parts.symmetry
    motions = np.array([np.eye(4), *(model.symmetric_motions if len(symmetry.near) else ())])
    poses = scaled_poses(pose, 1 / radius) @ motions
    poses = equivalent_near(symmetry, poses, np.broadcast_to(wanted, poses.shape))
    return scaled_poses(poses[np.einsum("nij,ij->n", poses[:, :3, :3], wanted[:3, :3]).argmax()], radius)


def with_old_orientation(estimation: Estimation, found: Candidate) -> Iterator[Proposal]:
    """A cube fits in so many ways that a search's few results may lack the one that the track would choose."""
    prior, last = found.prior or 0.0, estimation.belief.tracks[0].motion.pose
    yield Proposal(_nearest_orientation(estimation.model, found.pose, last)[None], SOLVE, priors=[prior])
    starts = make_pose(_NUDGES @ last[:3, :3], np.tile(found.pose[:3, 3], (len(_NUDGES), 1)))
    yield Proposal(starts, FINE, last, [prior] * len(starts))
