"""From a rough start to an exact pose: DO's maps and the solver on the term that leads, then the solver on all."""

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
    by_colour: bool = False
    """Whether colour leads, and depth adds little but the range."""


VERIFY = Refinement(Maps(), solves=False)
SOLVE = Refinement(Maps())
CALM = Refinement(Maps(fine=True, early_end=FROM_REST, fineness=0.5), is_calm=True)
FINE = Refinement(Maps(fine=True))
COARSE = Refinement(Maps(coarse=True, fine=True))
SOLVE_BY_COLOUR, FINE_BY_COLOUR, COARSE_BY_COLOUR = (each._replace(by_colour=True) for each in (SOLVE, FINE, COARSE))


@jitted
def refine(sights: Sights, for_maps: Sight, pose: Rigid, how: Refinement, reference: Rigid) -> Rigid:
    """Poses are `world_from_body`. DO's maps read one sight, and the solver all."""
    root, any_colour = sights[0].parts, False
    for index in range(len(sights)):
        any_colour |= has_colour(sights[index])
    by_colour = how.by_colour and any_colour
    if how.maps.fine:
        pose = apply_maps(for_maps, pose, how.maps, by_colour and has_colour(for_maps), reference)
    for _ in range(2 * (how.solves and not by_colour)):
        before, pose = pose, solve(sights, pose, ON_DEPTH, _CONVERGED * how.is_calm)
        if radii_between(before, pose, root.radius) < _SETTLED:
            break
    if how.solves and any_colour:
        if not how.is_calm:
            pose = solve(sights, pose, ON_ALL[:1], 0.0)
        pose = solve(sights, pose, ON_ALL[1:], _CONVERGED if by_colour or len(root.symmetry.spins) else _SETTLED)
    return pose
