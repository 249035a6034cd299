"""When a link's colours are learned, and how far they are trusted."""

from collections.abc import Sequence

import numpy as np

from dotrack.core.arrays import Floats, Floats32
from dotrack.core.compiled import Several
from dotrack.core.geometry.poses import unit_rows
from dotrack.core.tracking.adapt.learning import learn_texture
from dotrack.core.tracking.appearance import Appearance
from dotrack.core.tracking.colour_image import NO_COLOUR, chroma, to_tones
from dotrack.core.tracking.colour_model import TONE, WEIGHT, ColourModel, is_acquainted
from dotrack.core.tracking.evaluate import Proposal, evaluate, evaluate_to_tables
from dotrack.core.tracking.odds import SURE
from dotrack.core.tracking.refine.refinement import VERIFY
from dotrack.core.tracking.terms.counting import learn_histograms
from dotrack.core.tracking.terms.cues import (
    CONTRAST,
    CORRELATION,
    FACING_GAPS,
    IN_HOLE,
    READ,
    SWELLING,
    TEXTURE_CONTRAST,
    UNHIDDEN,
)
from dotrack.core.tracking.terms.histograms import blank_histograms, with_cast
from dotrack.core.tracking.terms.term import Sight, run
from dotrack.core.tracking.tracks import Candidate

_MOST_DOUBT = 0.03
_IN_SIGHT = -2.0
"""Log-odds from the image alone. Below them a pose rests on its past, and may be on the table or a hand."""
_HISTOGRAM_IMAGES, _REMEMBERED = 6, 10
"""The histograms are the mean of about so many images, and the usual agreement of so many frames."""
_MOST_SWELLING = 2.0
"""Pixels. More is an error of the pose."""


def colours_of(appearance: Appearance) -> ColourModel:
    normals, is_known = appearance.patches[:, 3:], appearance.known_share > 0
    across = unit_rows(np.cross(normals, np.eye(3)[np.abs(normals).argmin(axis=1)]))
    columns = appearance.patches, across, np.cross(normals, across), to_tones(appearance.colours), appearance.weights
    patches = np.column_stack(columns).astype(np.float32, order="C")
    return ColourModel(patches, blank_histograms(), is_known, is_known, appearance.seen_share > 0)


def relit(colours: ColourModel, change: Floats) -> ColourModel:
    """As they would look under a light that adds (3,) to every tone."""
    patches = colours.patches.copy()
    patches[:, TONE:WEIGHT] += change - change.mean()
    return colours._replace(patches=patches, histograms=with_cast(colours.histograms, *chroma(tuple(change))))


def from_given_pose(sight: Sight, pose: Floats) -> ColourModel:
    """It may be rough. That only blurs histograms, but misplaces a texture. So that waits, if depth can do better."""
    (seen,) = evaluate(Several([sight]), Proposal(pose[None], VERIFY))
    run(learn_histograms, sight, pose, 1.0, seen.is_by_colour)
    cues = _contour_cues(sight, pose)
    if not cues[FACING_GAPS, :IN_HOLE].any():
        run(learn_texture, sight, pose)
    return _noted(_with_swelling(sight.colours, cues, 1.0), cues, 0)


def from_tracked_pose(sights: Sequence[Sight], candidate: Candidate, cues: Floats32, doubt: float) -> ColourModel:
    """For one link's sights, and their cues at a pose that is `tracking`."""
    clearest, pose, cues = sights[candidate.view], candidate.pose, cues[candidate.view]
    colours = clearest.colours
    if clearest.image.colour is NO_COLOUR or candidate.detection < _IN_SIGHT:
        return colours
    if not is_acquainted(colours) and doubt > _MOST_DOUBT:  # without them it may never be surer
        return from_given_pose(clearest, pose)
    if candidate.by_depth >= SURE and colours.updates:  # or else it was the outline that gave the range
        colours = _with_swelling(colours, cues, 1 / _REMEMBERED)
    in_camera = sights[0].image.camera_from_world @ pose
    if doubt <= _MOST_DOUBT and colours.is_due(in_camera, clearest.parts.radius):
        updates = colours.updates
        for sight in (each for each in sights if each.image.colour is not NO_COLOUR):
            updates += 1
            run(
                learn_histograms,
                sight,
                pose,
                1 / min(updates + (colours.frames > 0), _HISTOGRAM_IMAGES),
                candidate.is_by_colour,
            )
            run(learn_texture, sight, pose)
        cues = cues if colours.updates else _contour_cues(clearest, pose)
        return _noted(colours._replace(updates=updates, pose_at_update=in_camera), cues, 1)
    return _noted(colours, cues, colours.frames_since_update + 1) if colours.updates else colours


def _contour_cues(sight: Sight, pose: Floats) -> Floats32:
    """A texture matches the image that it was learned from, and that says nothing."""
    known = sight._replace(colours=sight.colours._replace(is_known=True))
    cues: Floats32 = evaluate_to_tables(Several([known]), Proposal(pose[None], VERIFY)).cues[0, 0]
    cues[READ] = 0.0
    return cues


def _with_swelling(colours: ColourModel, cues: Floats32, rate: float) -> ColourModel:
    swelling = colours.swelling + rate * cues.item(SWELLING)
    return colours._replace(swelling=min(max(swelling, -_MOST_SWELLING), _MOST_SWELLING))


def _noted(colours: ColourModel, cues: Floats32, frames_since_update: int) -> ColourModel:
    """With one more frame's agreement in the usual."""
    correlation, contrast, frames = colours.usual_correlation, colours.usual_contrast, colours.frames + 1
    correlation += cues.item(READ) * (cues.item(CORRELATION) - correlation) / _REMEMBERED
    contrast += (cues.item(UNHIDDEN) > 0.2) * (cues.item(CONTRAST) - contrast) / min(frames, _REMEMBERED)
    return colours._replace(
        is_known=True,
        has_texture=colours.has_texture or cues.item(TEXTURE_CONTRAST) > 0,
        usual_correlation=correlation,
        usual_contrast=contrast,
        frames=frames,
        frames_since_update=frames_since_update or colours.frames_since_update,
    )
