"""The interface of a term, and what all terms share.

A term is a module with two compiled functions, which `registry.py` calls for one pose of one link in one view:

    constrain(sight, image, pose, iteration, system)   adds J'WJ and J'Wr to (6, 8) normal equations
    read_cues(sight, image, pose, cues)                fills the term's own rows of the table in `cues.py`

`pose` is `camera_from_link` in the link's radii, and J is for a twist in the link's own frame. So the equations of all
terms and views simply add up.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, TypeVar

import numpy as np

from dotrack.core.arrays import Floats, Floats32
from dotrack.core.compiled import Several, entry_point, inlined, jitted
from dotrack.core.geometry.camera import project
from dotrack.core.geometry.depth import DepthImage, depth_at
from dotrack.core.geometry.least_squares import add_system, clear, marginalise
from dotrack.core.geometry.rigid import Rigid, compose, from_matrix, rescaled, rotate_back
from dotrack.core.geometry.vectors import (
    Vector,
    add,
    cross,
    dot,
    load_vectors,
    scaled,
    store_vectors,
    subtract,
    vector_at,
)
from dotrack.core.lanes import LANES, Lanes, Mask, filled, load, store, total
from dotrack.core.tracking.body import Body, Placement
from dotrack.core.tracking.colour_image import NO_COLOUR, ColourImage
from dotrack.core.tracking.colour_model import ColourModel
from dotrack.core.tracking.model import Parts
from dotrack.core.tracking.observation import PosedImage
from dotrack.core.tracking.sensor import depth_tolerance
from dotrack.core.tracking.terms.workspace import Workspace, workspace_for

DIRECTION, RESIDUAL, WEIGHT = 3, 6, 7
"""Rows of a table of constraints. The first six are the Jacobian."""
NOISE, SMEAR, DOUBT = range(3)
"""The depth's quality, in radii: its noise, how far blur has moved it, and how far off it is taken to be at least."""

Result = TypeVar("Result")
_COMPILED: dict[object, Callable[..., Any]] = {}


class Sight(NamedTuple):
    """One link in one view: all that a kernel reads. It belongs to the thread that made it."""

    parts: Parts
    placement: Placement
    colours: ColourModel
    view_index: int
    image: PosedImage
    workspace: Workspace
    quality: Floats
    """Of the depth, around the start that is being refined. See `depth/quality.py`."""


Sights = Several[Sight]
"""Each link in the first view, then each in the second, and so on."""


def sights_of(body: Body, colours: Sequence[ColourModel], images: Sequence[PosedImage]) -> Sights:
    """`colours` are the links'."""
    sights = []
    for view, image in enumerate(images):
        for link, own in enumerate(colours):
            workspace = workspace_for(body.sizes[link], len(own.patches))
            parts, placement = body.links[link].parts, body.placements[link]
            sights.append(Sight(parts, placement, own, view, image, workspace, np.zeros(3)))
    return Several(sights)


def run(kernel: Callable[..., Result], sights: Sight | Sights, *arguments: object) -> Result:
    """kernel(sights, *arguments), as an `entry_point`. All arrays but the colour image must be contiguous."""
    if (compiled := _COMPILED.get(kernel)) is None:
        one = sights if isinstance(sights, Sight) else sights[0]
        example = one._replace(image=one.image._replace(colour=NO_COLOUR))
        compiled = _COMPILED[kernel] = entry_point(kernel, example if one is sights else Several([example]), *arguments)
    return compiled(sights, *arguments)


class Iteration(NamedTuple):
    """How far one step of the solver looks for matches."""

    gate: float
    """In depth, in tolerances of the sensor."""
    reach: float
    """In colour, in radii. At 0, colour is left out."""


class UnitImage(NamedTuple):
    """A view around one pose, in the link's radii."""

    depth: DepthImage
    colour: ColourImage
    tolerance: float
    """How far a measured depth may lie from the model's."""
    smear: float
    """How much farther off poor depth may be."""


@jitted
def to_unit_frame(sight: Sight, world_from_body: Rigid) -> tuple[UnitImage, Rigid]:
    """The image and `camera_from_link`, from metres to the link's radii."""
    counts, floats, scale, camera, limit = sight.image.depth
    radius, world_from_link = sight.parts.radius, compose(world_from_body, from_matrix(sight.placement.root_from_link))
    pose = rescaled(compose(from_matrix(sight.image.camera_from_world), world_from_link), 1.0 / radius)
    depth = DepthImage(counts, floats, scale / radius, camera, limit)
    smear = max(sight.quality[SMEAR], sight.quality[DOUBT])
    return UnitImage(depth, sight.image.colour, depth_tolerance(pose.origin[2], radius), smear), pose


@inlined
def has_colour(sight: Sight) -> bool:
    """Whether the image has colour, and something is known of the link's."""
    return sight.colours.is_known and sight.image.colour.brightness > 0.0


@inlined
def is_unhidden(image: UnitImage, point: Vector) -> Mask:
    """Whether the colour camera sees it, for all that depth can tell."""
    column, row = project(image.depth.camera, point)
    depth = depth_at(image.depth, column, row)
    return (depth <= 0.0) | (abs(depth - point[2]) < 1.5 * image.tolerance + 4.0 * image.smear)


@inlined
def is_occluded(image: UnitImage, point: Vector) -> Mask:
    column, row = project(image.depth.camera, point)
    depth = depth_at(image.depth, column, row)
    return (depth > 0.0) & (depth < point[2] - 2.0 * (image.tolerance + image.smear) - 0.1)


@inlined
def across_the_ray(pose: Rigid, point: Vector, direction: Vector, normal: Vector) -> Vector:
    """`direction`, with as much of `normal` as makes it square to the point's line of sight. All are the link's.

    An image shows no motion along that line, so a constraint from colour must not either.
    """
    ray = add(point, rotate_back(pose, pose.origin))
    return subtract(direction, scaled(normal, dot(direction, ray) / dot(normal, ray)))


@inlined
def write_constraints(
    table: Floats32, first: int, point: Vector, normal: Vector, residual: Lanes, weight: Lanes
) -> None:
    """Ask for (point x normal) . rotation + normal . shift = residual, in a column for each lane."""
    store_vectors(table, 0, first, cross(point, normal))
    store_vectors(table, DIRECTION, first, normal)
    store(table, RESIDUAL, first, residual)
    store(table, WEIGHT, first, weight)


@jitted
def normal_equations(table: Floats32, count: int, system: Floats) -> None:
    """Fill `system` with [J' W J | J' W r] of the first `count` constraints."""
    clear(system)
    for row in range(6):
        rotation = shift = (filled(0.0), filled(0.0), filled(0.0))
        pull = filled(0.0)
        for first in range(0, count, LANES):
            weighted = load(table, WEIGHT, first) * load(table, row, first)
            rotation = add(rotation, scaled(load_vectors(table, 0, first), weighted))
            shift = add(shift, scaled(load_vectors(table, DIRECTION, first), weighted))
            pull += load(table, RESIDUAL, first) * weighted
        for axis in range(3):
            system[row, axis], system[row, 3 + axis] = total(rotation[axis]), total(shift[axis])
        system[row, 6] = total(pull)


@jitted
def add_shape_constraints(sight: Sight, count: int, worth: float, system: Floats) -> None:
    """The workspace's first `count`. A shape says nothing of a spin about its axis, though its facets seem to."""
    own, spins = sight.workspace.system, sight.parts.symmetry.spins
    normal_equations(sight.workspace.constraints, count, own)
    for index in range(len(spins)):
        pivot, axis = vector_at(spins, index, 0), vector_at(spins, index, 3)
        marginalise(own, axis + cross(pivot, axis), 1e-9)
    add_system(own, worth, system)
