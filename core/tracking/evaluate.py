"""From proposed starts to candidates, in one compiled call: refine each, let the terms read their cues, and verify."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dotrack.core.arrays import Floats, Floats32
from dotrack.core.compiled import inlined, kernel
from dotrack.core.geometry.depth import DepthImage
from dotrack.core.geometry.poses import scaled_poses
from dotrack.core.geometry.rigid import Rigid, from_matrix, rotate_back, write_matrix
from dotrack.core.geometry.vectors import normalised
from dotrack.core.tracking.body import Body
from dotrack.core.tracking.colour_image import NO_COLOUR
from dotrack.core.tracking.colour_model import NO_COLOURS
from dotrack.core.tracking.observation import PosedImage
from dotrack.core.tracking.refine.refinement import Refinement, refine
from dotrack.core.tracking.score.verifier import verify
from dotrack.core.tracking.terms.cues import COLUMNS, ROWS
from dotrack.core.tracking.terms.registry import read_cues, survey
from dotrack.core.tracking.terms.term import Sights, run, sights_of, to_unit_frame
from dotrack.core.tracking.tracks import Candidate

SCORE, DETECTION, TRACKING, _VIEW, _VIEWPOINT, _START = 0, 1, 2, 5, 6, 7
"""Columns of a table of results: a `Verdict`, the viewpoint, and then the row of the start that it came from."""


class Proposal(NamedTuple):
    starts: Floats
    """(N, 4, 4) `world_from_body`, contiguous."""
    refinement: Refinement
    reference: Floats | None = None
    """Of equivalent poses, DO's maps give the one nearest this (4, 4) pose. By default, that nearest its start."""
    priors: Sequence[float | None] | None = None
    is_symmetric: bool = False
    """These two are as in `Candidate`."""

    @classmethod
    def of(cls, candidates: Sequence[Candidate], refinement: Refinement) -> "Proposal":
        starts = np.array([each.pose for each in candidates]).reshape(-1, 4, 4)
        return cls(starts, refinement, priors=[each.prior for each in candidates])


class Evaluated(NamedTuple):
    poses: Floats
    """(M, 4, 4)."""
    verdicts: Floats
    cues: Floats32
    """(M, S, ROWS, COLUMNS), for S sights."""


def evaluate(sights: Sights, proposal: Proposal) -> list[Candidate]:
    if not sights:
        return []
    (poses, verdicts, cues), priors, candidates = evaluate_to_tables(sights, proposal), proposal.priors, []
    for index, row in enumerate(verdicts.tolist()):
        prior, seen = priors[int(row[_START])] if priors else None, (int(row[_VIEW]), int(row[_VIEWPOINT]))
        candidates.append(Candidate(poses[index], *row[:_VIEW], *seen, cues[index], prior, proposal.is_symmetric))  # type: ignore[call-arg]
    return candidates


def evaluate_to_tables(sights: Sights, proposal: Proposal) -> Evaluated:
    """Any view may have the object hidden, so if DO's maps run, each view gives each start a result of its own."""
    starts, how, reference, _, _ = proposal
    views = sights[-1].view_index + 1 if how.maps.fine else 1
    count = len(starts) * views
    cues = np.empty((count, len(sights), ROWS, COLUMNS), np.float32)
    results = Evaluated(np.empty((count, 4, 4)), np.empty((count, _START + 1)), cues)
    run(_evaluate, sights, starts, how, starts if reference is None else reference[None], views, results)
    return results


def evaluate_in_radii(
    body: Body, image: DepthImage, starts: Floats, how: Refinement, reference: Floats | None = None
) -> Evaluated:
    """For searches and for training: a rigid body in one depth image, in its camera's frame and in radii."""
    posed = PosedImage(image._replace(scale=image.scale * body.radius), NO_COLOUR, np.eye(4))
    reference = None if reference is None else scaled_poses(reference, body.radius)
    proposal = Proposal(scaled_poses(starts, body.radius), how, reference)
    results = evaluate_to_tables(sights_of(body, [NO_COLOURS], [posed]), proposal)
    return results._replace(poses=scaled_poses(results.poses, 1 / body.radius))


@kernel
def _evaluate(sights: Sights, starts: Floats, how: Refinement, references: Floats, views: int, out: Evaluated) -> None:
    for row in range(len(out.poses)):
        start, root = row // views, sights[row % views * (len(sights) // views)]
        reference = from_matrix(references[min(start, len(references) - 1)])
        for index in range(len(sights)):
            survey(sights[index], from_matrix(starts[start]), how.by_colour)
        pose = refine(sights, root, from_matrix(starts[start]), how, reference)
        write_matrix(pose, out.poses[row])
        for index in range(len(sights)):
            read_cues(sights[index], pose, out.cues[row, index])
        for column, value in enumerate(verify(sights, out.cues[row])):
            out.verdicts[row, column] = value
        clearest = sights[int(out.verdicts[row, _VIEW]) * len(sights) // (sights[len(sights) - 1].view_index + 1)]
        out.verdicts[row, _VIEWPOINT], out.verdicts[row, _START] = _viewpoint(to_unit_frame(clearest, pose)[1]), start


@inlined
def _viewpoint(pose: Rigid) -> int:
    """The cell of a 7 x 7 x 7 grid that the line of sight ends in."""
    x, y, z = rotate_back(pose, normalised(pose.origin))
    return int(3.0 * x + 3.5) + 7 * int(3.0 * y + 3.5) + 49 * int(3.0 * z + 3.5) if abs(x + y + z) < 2.0 else 0
