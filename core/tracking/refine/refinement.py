"""From a rough start to an exact pose: DO's maps, then the solver on depth, then the solver on all terms."""

from typing import NamedTuple

from dotrack.core.compiled import jitted
from dotrack.core.geometry.rigid import Rigid, radii_between
from dotrack.core.tracking.refine.maps import FROM_REST, Maps, apply_maps
from dotrack.core.tracking.refine.solver import ON_ALL, ON_DEPTH, solve
from dotrack.core.tracking.terms.term import Sight, Sights, has_colour

_SETTLED, _CONVERGED = 0.03, 0.0015
"""Radii. After a move of less than the first, a pose needs no new round, and after a step of less than the second, no
new step. What is left of a spin would be learned and add up, so with colour that must converge too."""


class Refinement(NamedTuple):
    """How much work a start gets: the farther it may be from the object, the more."""

    maps: Maps
    solves: bool = True
    is_calm: bool = False
    """Whether it is so close that the solver may end early, and leaves out its widest step in colour."""


VERIFY = Refinement(Maps(), solves=False)
SOLVE = Refinement(Maps())
CALM = Refinement(Maps(fine=True, early_end=FROM_REST, fineness=0.5), is_calm=True)
FINE = Refinement(Maps(fine=True))
COARSE = Refinement(Maps(coarse=True, fine=True))


@jitted
def refine(sights: Sights, for_maps: Sight, pose: Rigid, how: Refinement, reference: Rigid) -> Rigid:
    """Poses are `world_from_body`. DO's maps read one sight, and the solver all."""
    root, any_colour = sights[0].parts, False
    if how.maps.fine:
        pose = apply_maps(for_maps, pose, how.maps, reference)
    for _ in range(2 * how.solves):
        before, pose = pose, solve(sights, pose, ON_DEPTH, _CONVERGED * how.is_calm)
        if radii_between(before, pose, root.radius) < _SETTLED:
            break
    for index in range(len(sights)):
        any_colour |= has_colour(sights[index])
    if how.solves and any_colour:
        if not how.is_calm:
            pose = solve(sights, pose, ON_ALL[:1], 0.0)
        pose = solve(sights, pose, ON_ALL[1:], _CONVERGED if len(root.symmetry.spins) else _SETTLED)
    return pose
