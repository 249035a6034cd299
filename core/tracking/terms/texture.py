"""The polish with colour: the texture and the outline's colour edge fix what depth leaves free.

Each becomes a point, a direction across an edge, and how far along that the image has the edge.
"""

import math
from typing import NamedTuple

from dotrack.core.arrays import Floats, Floats32
from dotrack.core.compiled import inlined, jitted
from dotrack.core.geometry.camera import project
from dotrack.core.geometry.depth import depth_at
from dotrack.core.geometry.least_squares import clear, solve_twist
from dotrack.core.geometry.rigid import (
    Rigid,
    Twist,
    advanced,
    rotate,
    rotate_back,
    separation,
    transform,
    twist_between,
)
from dotrack.core.geometry.vectors import (
    Vector,
    add,
    cross,
    dot,
    load_vectors,
    normalised,
    oriented_points,
    pick_vectors,
    scaled,
    squared,
    subtract,
    vector_at,
)
from dotrack.core.lanes import LANES, Lanes, Mask, filled, load, pick, where
from dotrack.core.tracking.colour_image import in_pixels, luminance, tone_at
from dotrack.core.tracking.colour_model import (
    ACROSS,
    ALONG,
    IS_KNOWN,
    NORMAL,
    OWN_TEXTURE,
    POINT,
    SEEN_TEXTURE,
    SLOPE_ACROSS,
    SLOPE_ALONG,
    WEIGHT,
    Memory,
)
from dotrack.core.tracking.terms.depth.constraints import (
    GATES,
    add_normal_equations,
    constrain,
    constrain_by_depth,
    lay_out,
    polish_tolerance,
)
from dotrack.core.tracking.terms.histograms import object_chance
from dotrack.core.tracking.terms.patches import (
    PATCH_RADIUS,
    View,
    match_texture,
    sample_patches,
    sampled_patches,
    texture_contrast,
)
from dotrack.core.tracking.workspace import Workspace

REACHES = (3.0, 1.7, 1.0, 1.0, 1.0, 1.0, 1.0)
"""Per step, how far it looks, in patch radii."""
_DAMPING = 0.1
_SETTLED, _SETTLED_SPIN = 0.03, 0.0015
"""A step of fewer radii is the last. What is left of a spin would be learned, and add up from view to view."""
_SAMPLED, _SAMPLED_SPIN = 128, 480
_TEXTURE_WEIGHT, _EDGE_WEIGHT = 2.0, 0.6
"""Against one point of depth."""
_OVERSHOOT = 1.3
"""An edge that lies beyond a patch's samples does not count, so a plain step falls short."""
_HALF_SURE = 0.3
"""The weight of a patch whose stored colour counts half."""
_BOLD, _FAINT = 1.2, 0.6
"""An edge counts half if it changes the tone by so many of the texture's deviations, and not at all under this share
of that. Shading and highlights are fainter, and stay behind when the object turns."""
_GREY_IGNORED = 0.9
"""The share of an edge's change in luminance that is left out in placing it. The rest still places a grey edge."""
_LINED_UP = 10.0
"""How firmly the colour image is taken to be lined up with depth, in points of depth."""
_EDGE_SAMPLES = 5
"""To each side of the outline."""


class Effort(NamedTuple):
    texture_trust: float
    histograms_trust: float
    """Both from 0 to 1."""
    first_step: int
    """Of REACHES."""


NO_EFFORT = Effort(0.0, 0.0, 0)


@jitted
def align(
    surface: Floats32, outline: Floats32, memory: Memory, view: View, pose: Rigid, effort: Effort, workspace: Workspace
) -> Rigid:
    """`surface` and `outline` are of the view that is nearest the pose."""
    lay_out(surface, workspace)
    gate, start, system = GATES[-1] * polish_tolerance(view.tolerance), pose, workspace.spare_system
    constrain_by_depth(len(surface), outline, view.depth, pose, gate, workspace)
    edges = workspace.constraints
    for step in range(effort.first_step, len(REACHES)):
        reach, rough = REACHES[step] * PATCH_RADIUS, pose
        _carry_over(workspace.system, twist_between(start, pose), system)
        if effort.histograms_trust > 0.0:
            _constrain_by_edges(memory.histograms, outline, view, pose, 0.7 * reach, effort.histograms_trust, edges)
            add_normal_equations(edges, len(outline), system)
        for index in range(len(memory.spins)):
            pivot, axis = vector_at(memory.spins, index, 0), vector_at(memory.spins, index, 3)
            # The shape says nothing of a spin, and errors of the normals would hold it back.
            _marginalise(system, axis + cross(pivot, axis), 1e-9)
        if effort.texture_trust > 0.0:
            _constrain_by_texture(memory, view, pose, reach, effort.texture_trust, system)
        pose = advanced(pose, solve_twist(system, _DAMPING), 1.0)
        if step > 0 and separation(pose, rough) < (_SETTLED_SPIN if len(memory.spins) else _SETTLED):
            break
    return pose


@jitted
def _marginalise(system: Floats, motion: Twist, prior: float) -> None:
    """Let these equations' own pose be off by any amount of a motion, against a stiffness of `prior`."""
    stiffness, pull = prior, 0.0
    for row in range(6):
        system[row, 7] = 0.0
        for column in range(6):
            system[row, 7] += system[row, column] * motion[column]
        stiffness, pull = stiffness + motion[row] * system[row, 7], pull + motion[row] * system[row, 6]
    for row in range(6):
        for column in range(7):
            system[row, column] -= system[row, 7] * (system[column, 7] if column < 6 else pull) / stiffness


@jitted
def _carry_over(by_depth: Floats, moved: Twist, system: Floats) -> None:
    """Depth's normal equations for a pose that has since moved a little: H stays, and b loses H times the move."""
    for row in range(6):
        system[row, 6] = by_depth[row, 6]
        for column in range(6):
            system[row, column] = by_depth[row, column]
            system[row, 6] -= system[row, column] * moved[column]


@jitted
def _constrain_by_texture(memory: Memory, view: View, pose: Rigid, reach: float, trust: float, system: Floats) -> None:
    count = sample_patches(memory, view, pose, reach, _SAMPLED_SPIN if len(memory.spins) else _SAMPLED)
    deviation = match_texture(memory, count).deviation
    weight, bold_slope = _TEXTURE_WEIGHT * trust * texture_contrast(deviation), _BOLD * deviation / reach
    if weight == 0.0:
        return
    patches, samples, sight = memory.patches, memory.samples, rotate_back(pose, normalised(pose.origin))
    for first in range(0, count, LANES):
        chosen, (across, along, lacking) = sampled_patches(memory, first), _steepest(samples, first)
        slope = math.sqrt(across * across + along * along) + 1e-6
        uphill = scaled(pick_vectors(patches, chosen, ACROSS), across / slope)
        uphill = add(uphill, scaled(pick_vectors(patches, chosen, ALONG), along / slope))
        offset = lacking / slope
        clarity = 1.0 / ((1.0 + squared(bold_slope / slope)) * (1.0 + squared(squared(offset / (2.0 * reach)))))
        facing = squared(dot(pick_vectors(patches, chosen, NORMAL), sight))
        if len(memory.spins):  # at a slant, an error in depth's pose reads as a turn, and adds up from view to view
            facing *= facing
        sureness = facing / (1.0 + _HALF_SURE / pick(patches, (chosen, WEIGHT)))
        counts = (load(samples, IS_KNOWN, first) > 0.0) & (slope > _FAINT * bold_slope)
        point, worth = pick_vectors(patches, chosen, POINT), where(counts, weight * clarity * sureness, 0.0)
        constrain(memory.constraints, first, point, uphill, _OVERSHOOT * offset, worth)
    if len(memory.spins):
        _add_loosely(memory, count, system)
    else:
        add_normal_equations(memory.constraints, count, system)


@jitted
def _add_loosely(memory: Memory, count: int, system: Floats) -> None:
    """The texture's equations, less a shift: colour is never quite lined up, and a pixel reads as degrees."""
    own = memory.system
    clear(own)
    add_normal_equations(memory.constraints, count, own)
    for direction in ((1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0)):
        _marginalise(own, (0.0, 0.0, 0.0, *direction), _LINED_UP)
    for row in range(6):
        for column in range(7):
            system[row, column] += own[row, column]


@inlined
def _steepest(samples: Floats32, first: int) -> Vector:
    """Of the channel that changes most across a sampled patch: its two slopes, and what it lacks of the stored tone.

    That is read off all three channels, and by the hue where that changes too, as shading does not move it.
    """
    by_across, by_along = load_vectors(samples, SLOPE_ACROSS, first), load_vectors(samples, SLOPE_ALONG, first)
    across = along = filled(0.0)
    for channel in range(3):
        is_steeper = squared(by_across[channel]) + squared(by_along[channel]) > squared(across) + squared(along)
        across, along = where(is_steeper, by_across[channel], across), where(is_steeper, by_along[channel], along)
    change = add(scaled(by_across, across), scaled(by_along, along))
    grey = _GREY_IGNORED * luminance(change)
    probe = subtract(change, (grey, grey, grey))
    lacking = subtract(load_vectors(samples, OWN_TEXTURE, first), load_vectors(samples, SEEN_TEXTURE, first))
    return across, along, dot(probe, lacking) * (squared(across) + squared(along)) / (dot(probe, change) + 1e-9)


@jitted
def _constrain_by_edges(
    histograms: Floats32,
    outline: Floats32,
    view: View,
    pose: Rigid,
    spacing: float,
    trust: float,
    constraints: Floats32,
) -> None:
    for first in range(0, len(outline), LANES):
        own_point, own_outward = oriented_points(outline, first)
        point, step = transform(pose, own_point), scaled(rotate(pose, own_outward), spacing)
        samples, clarity = _find_edge(histograms, view, point, step)
        weight = where(is_behind_something(view, add(point, scaled(step, samples + 1.5))), 0.0, _EDGE_WEIGHT * trust)
        constrain(constraints, first, own_point, own_outward, samples * spacing, weight * clarity)


@inlined
def _find_edge(histograms: Floats32, view: View, point: Vector, step: Vector) -> tuple[Lanes, Lanes]:
    """Walking outward, where the object's colours end: in steps, and how clearly from 0 to 1."""
    balance = most = inside = filled(0.0)
    darkest = filled(1.0)
    (column, row), (across, down) = project(view.depth.camera, point), in_pixels(view.depth.camera, point, step)
    for sample in range(2 * _EDGE_SAMPLES):
        steps = sample - _EDGE_SAMPLES + 0.5
        tone = tone_at(view.colour, column + steps * across, row + steps * down)
        balance += 2.0 * object_chance(histograms, tone, view.colour.brightness) - 1.0
        inside, most, darkest = where(balance > most, sample + 1, inside), max(balance, most), min(darkest, tone[0])
    return inside - _EDGE_SAMPLES, where(darkest > 0.0, squared(0.5 * min(min(most, most - balance), 2.0)), 0.0)


@inlined
def is_behind_something(view: View, point: Vector) -> Mask:
    """Where an occluder's colours begin, the object does not end."""
    column, row = project(view.depth.camera, point)
    depth = depth_at(view.depth, column, row)
    return (depth > 0.0) & (depth < point[2] - 2.0 * view.tolerance - 0.1)
