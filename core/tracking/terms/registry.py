"""All the terms. A new one is a module as in `term.py`, with its own rows in `cues.py` and a line in each of these."""

from dotrack.core.arrays import Floats, Floats32
from dotrack.core.compiled import jitted
from dotrack.core.geometry.rigid import Rigid
from dotrack.core.tracking.terms import contour, texture
from dotrack.core.tracking.terms.depth import term as depth
from dotrack.core.tracking.terms.depth.quality import measure_quality, read_quality
from dotrack.core.tracking.terms.term import DOUBT, Iteration, Sight, has_colour, to_unit_frame


@jitted
def survey(sight: Sight, world_from_body: Rigid, by_colour: bool) -> None:
    """Once for each start, before the others. Depth's quality counts only against colour."""
    if has_colour(sight):
        measure_quality(sight, world_from_body, by_colour)


@jitted
def constrain(sight: Sight, world_from_body: Rigid, iteration: Iteration, system: Floats) -> None:
    image, pose = to_unit_frame(sight, world_from_body)
    depth.constrain(sight, image, pose, iteration, system)
    if has_colour(sight) and iteration.reach > 0.0:
        contour.constrain(sight, image, pose, iteration, system)
        texture.constrain(sight, image, pose, iteration, system)


@jitted
def read_cues(sight: Sight, world_from_body: Rigid, cues: Floats32) -> None:
    sight.quality[DOUBT] = 0.0  # a pose's cues must not depend on how it was reached
    image, pose = to_unit_frame(sight, world_from_body)
    cues[:] = 0.0
    depth.read_cues(sight, image, pose, cues)
    if has_colour(sight):
        read_quality(sight, cues)
        contour.read_cues(sight, image, pose, cues)
        texture.read_cues(sight, image, pose, cues)
