"""All the terms. A new one is a module as in `term.py`, with its own rows in `cues.py` and a line in each of these."""

from dotrack.core.arrays import Floats, Floats32
from dotrack.core.compiled import jitted
from dotrack.core.geometry.rigid import Rigid
from dotrack.core.tracking.terms import contour, texture
from dotrack.core.tracking.terms.depth import term as depth
from dotrack.core.tracking.terms.term import Iteration, Sight, has_colour, to_unit_frame


@jitted
def constrain(sight: Sight, world_from_body: Rigid, iteration: Iteration, system: Floats) -> None:
    image, pose = to_unit_frame(sight, world_from_body)
    depth.constrain(sight, image, pose, iteration, system)
    if has_colour(sight) and iteration.reach > 0.0:
        contour.constrain(sight, image, pose, iteration, system)
        texture.constrain(sight, image, pose, iteration, system)


@jitted
def read_cues(sight: Sight, world_from_body: Rigid, cues: Floats32) -> None:
    image, pose = to_unit_frame(sight, world_from_body)
    cues[:] = 0.0
    depth.read_cues(sight, image, pose, cues)
    if has_colour(sight):
        contour.read_cues(sight, image, pose, cues)
        texture.read_cues(sight, image, pose, cues)
