"""Colour for an object whose colours are not known: a rough pose takes those that it covers for its own."""

from collections.abc import Iterator

import numpy as np

from dotrack.core.arrays import Floats
from dotrack.core.compiled import Several
from dotrack.core.tracking.colour_image import NO_COLOUR
from dotrack.core.tracking.estimation import Estimation
from dotrack.core.tracking.evaluate import Proposal, evaluate_to_tables
from dotrack.core.tracking.refine.refinement import SOLVE, SOLVE_BY_COLOUR, VERIFY
from dotrack.core.tracking.terms.counting import learn_histograms
from dotrack.core.tracking.terms.histograms import blank_histograms
from dotrack.core.tracking.terms.term import Sight, run

FROM_COLOUR = VERIFY._replace(by_colour=True)
"""For a pose that colour has placed. It is inspected even where the depth says much against it."""


def snaps(estimation: Estimation, pose: Floats, prior: float | None = None) -> Iterator[Proposal]:
    """In each view with colour, while the object's are unknown: one that trusts the depth, and one that does not."""
    for sight in estimation.root_sights if estimation.is_unacquainted else ():
        for by_colour in (False, True) if sight.image.colour is not NO_COLOUR else ():
            yield Proposal(snapped(sight, pose[None], by_colour), FROM_COLOUR, priors=[prior])


def snapped(sight: Sight, starts: Floats, by_colour: bool) -> Floats:
    """(N, 4, 4) `world_from_body` in one place, each moved to where the colours that the first covers end."""
    colours = sight.colours._replace(histograms=blank_histograms(), is_known=True, usual_contrast=1.0)
    sight, poses = sight._replace(colours=colours), np.ascontiguousarray(starts)
    run(learn_histograms, sight, poses[0], 1.0, by_colour)
    for how in (SOLVE_BY_COLOUR, SOLVE_BY_COLOUR) if by_colour else (SOLVE,):
        poses = evaluate_to_tables(Several([sight]), Proposal(poses, how)).poses
    return poses
