"""Cutting the object out of a frame, to make a view of it."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from dotrack.core.arrays import Array, Floats
from dotrack.core.geometry.tolerance import tolerance_at
from dotrack.core.scanning.background import Backdrop, large_planes, lumps, width_of
from dotrack.core.scanning.hands import Hands
from dotrack.core.scanning.picture import Ball, Cloud, grown
from dotrack.core.scanning.samples import NO_SAMPLES, Samples, Target, draw_outline, draw_samples, without_tones
from dotrack.core.scanning.views import Cutout, Votes

_PIXELS, _SCENE_PIXELS = 60_000, 20_000
_GROWTH, _REACH = 1.4, 0.02
"""New surface is looked for within so many times the radius of what is known, and this much more."""
_OF_OBJECT, _OF_OUTLINE, _OF_TABLE, _OF_SCENE = 600, 300, 200, 600
_FEWEST = 80
"""Pixels."""
_SCENE_RANGE = 3.0
_FRINGE = 0.003
"""Around a hand, where its colour and its depth do not line up."""


class Known(NamedTuple):
    """Of the object so far, in the camera's frame."""

    points: Floats
    """(N, 3)."""
    ask: Callable[[Array, Array], Votes]
    """What earlier views say of (N, 3) points with these normals."""
    support: Backdrop | None
    """What it stood on at first. No part of it is ever on the other side."""
    grounds: Sequence[Backdrop] = ()
    """Planes in this frame that are surely not its own."""


class Cut(NamedTuple):
    cutout: Cutout
    samples: Samples
    table: Backdrop | None
    """The nearest plane under or behind it."""
    rests_on_it: bool
    contradiction: float
    """The area that lies where earlier views saw nothing, and is neither hand nor sliver, over the object's."""


def ball_around(points: Array) -> Ball:
    centre = np.quantile(points, (0.005, 0.995), axis=0).mean(axis=0)
    return Ball(centre, float(np.quantile(np.linalg.norm(points - centre, axis=1), 0.995)))


def cut_out(target: Target, known: Known, hands: Hands, rng: np.random.Generator) -> Cut | None:
    """The object is what hangs together with its known surface, and is neither background nor hand."""
    ball = ball_around(known.points)
    reach = Ball(ball.centre, _GROWTH * ball.radius + _REACH)
    cloud = Cloud.of(target.picture.around(Ball(ball.centre, 1.15 * reach.radius), _PIXELS))
    around = cloud.usable & Ball(ball.centre, 2 * reach.radius).holds(cloud.points)
    own, foreign = np.zeros((2, *around.shape), bool)
    verdict = known.ask(cloud.points[around], cloud.normals[around])
    own[around], foreign[around] = (verdict.on_object > 0) & ~verdict.is_empty, verdict.is_empty
    backdrops = _backdrops(cloud, around & ~own, known, ball, rng)
    things = around.copy()
    for backdrop in backdrops:
        things &= backdrop.is_before(cloud.points) & ~backdrop.shows_in(cloud)
    seen_through, foreign = foreign, foreign | _is_below(cloud.points, known.support)
    outside, attached = ~reach.holds(cloud.points), _joined_to(cloud, things, own, ball)
    hand = hands.find(cloud.picture.colour, attached, own, foreign, outside | _at_border(cloud, target))
    fringe = cloud.picture.pixels_for(_FRINGE, ball.centre[2])
    mask = attached & ~foreign & ~outside & ~grown(hand, fringe)
    if np.count_nonzero(attached & ~mask) > _FEWEST:
        mask = _joined_to(cloud, mask, own, ball)
    if np.count_nonzero(mask) < _FEWEST:
        return None
    table = min(backdrops, key=lambda each: each.plane.heights(known.points).min(), default=None)
    of_table = draw_samples(cloud, around & table.holds(cloud.points), target, _OF_TABLE, rng) if table else NO_SAMPLES
    of_object = draw_samples(cloud, mask, target, _OF_OBJECT, rng)
    of_object = np.concatenate([of_object, draw_outline(cloud, mask, target, _OF_OUTLINE, rng)])
    samples = Samples(of_object, without_tones(of_table), _of_scene(target, ball, rng))
    is_held = bool((grown(hand, fringe + 2) & mask).any())
    # Seen from straight above, a box shows nothing that touches the table.
    is_near = table is not None and table.plane.heights(known.points).min() < 1.5 * ball.radius
    misplaced = ~grown(~(attached & seen_through) | outside | grown(hand, fringe), 2)
    contradiction = float(np.count_nonzero(misplaced) / np.count_nonzero(mask))
    return Cut(Cutout.of(cloud.picture, mask), samples, table, is_near and not is_held, contradiction)


def _backdrops(cloud: Cloud, unknown: Array, known: Known, ball: Ball, rng: np.random.Generator) -> list[Backdrop]:
    """Planes that have all the known surface before them, and reach well beyond it. A new face seldom does both."""
    outside = unknown & ~ball.holds(cloud.points)
    points, least_width = cloud.points[outside], 2 * (_GROWTH * ball.radius + _REACH)
    found = large_planes(points, cloud.normals[outside], 3, rng)
    wide = [each for each in found if width_of(points[::8][each.holds(points[::8])]) > least_width]
    others = [each for each in known.grounds if not any(each.is_like(other, ball.centre) for other in wide)]
    return [each for each in wide + others if np.quantile(each.plane.heights(known.points), 0.03) > -each.band]


def _is_below(points: Array, support: Backdrop | None) -> Array:
    """Seen from above, what lies in the support's plane is the table. From below, it is the underside."""
    if support is None:
        return np.zeros(points.shape[:-1], bool)
    return np.asarray(support.plane.heights(points) < (support.band if support.plane.offset < 0 else -support.band))


def _at_border(cloud: Cloud, target: Target) -> Array:
    height, width = target.picture.depth.shape
    columns, rows = target.picture.camera.project(cloud.points.reshape(-1, 3) + np.array([0, 0, 1e-6], np.float32)).T
    inside = np.minimum(np.minimum(columns, width - columns), np.minimum(rows, height - rows))
    return np.asarray(inside < 0.02 * width).reshape(cloud.usable.shape)


def _joined_to(cloud: Cloud, things: Array, own: Array, ball: Ball) -> Array:
    distance = max(float(ball.centre[2]), 0.1)
    numbers = lumps(cloud.points[things], max(2 * tolerance_at(distance), 4 * distance / cloud.picture.camera.fx))
    mask = np.zeros_like(things)
    mask[things] = (np.bincount(numbers, own[things]) > 0.1 * np.bincount(numbers).clip(0, 500))[numbers]
    return mask


def _of_scene(target: Target, ball: Ball, rng: np.random.Generator) -> Array:
    cloud = Cloud.of(target.picture.thinned(_SCENE_PIXELS))
    chosen = cloud.usable & ~ball.holds(cloud.points) & (cloud.points[..., 2] < _SCENE_RANGE)
    return draw_samples(cloud, chosen, target, _OF_SCENE, rng)
