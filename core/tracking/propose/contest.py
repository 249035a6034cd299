"""After a search: the poses that fit one place about alike are compared where they differ."""

from collections.abc import Iterator

import numpy as np

from dotrack.core.geometry.poses import scaled_poses
from dotrack.core.tracking.estimation import Estimation
from dotrack.core.tracking.evaluate import Proposal
from dotrack.core.tracking.inspection.comparison import lead
from dotrack.core.tracking.inspection.portrait import Portrait, portrait_of
from dotrack.core.tracking.odds import UNCERTAIN
from dotrack.core.tracking.refine.refinement import SOLVE
from dotrack.core.tracking.tracks import SAME_PLACE, Candidate

_WITHIN, _MOST_TURNS, _CLEARLY = 5.0, 12, 2.0
"""Log-odds from the best; near-symmetric poses that are drawn; and the lead with which one of those is refined."""


def contest(estimation: Estimation, best: Candidate) -> Iterator[Proposal]:
    """The winner gets the best detection score in `best`'s place, and the others lie as far below as they lost by."""
    if best.fresh_odds < UNCERTAIN:
        return
    model, image = estimation.model, estimation.images[best.view]
    own, radius, mesh = portrait_of(model, image, best.pose), model.radius, model.unit_mesh
    motions = model.parts.symmetry.near[:: 1 + len(model.parts.symmetry.near) // _MOST_TURNS]
    leads = [lead(Portrait(own.backdrop, mesh, own.pose @ each), own) for each in motions]
    if max(leads, default=0.0) > _CLEARLY:
        yield Proposal(best.pose @ scaled_poses(motions[None, np.argmax(leads)], radius), SOLVE, priors=[best.prior])
    rivals = [
        each
        for each in estimation.candidates
        if each.detection > best.detection - _WITHIN and not each.is_symmetric
        if np.linalg.norm(each.pose[:3, 3] - best.pose[:3, 3]) < SAME_PLACE * radius
    ]
    if len(rivals) > 1:
        portraits = (Portrait(own.backdrop, mesh, image.to_unit_frame(each.pose, radius)) for each in rivals)
        merits = np.array(
            [each.detection + lead(portrait, own) for each, portrait in zip(rivals, portraits, strict=True)]
        )
        scores = merits - merits.max() + max(each.detection for each in rivals)
        estimation.revise(
            {id(each): each._replace(detection=score) for each, score in zip(rivals, scores.tolist(), strict=True)}
        )
