"""A frame's order of work, for any number of objects."""

import time
from collections.abc import Iterator, Sequence
from typing import Protocol

from numpy.typing import ArrayLike

from dotrack.core.arrays import Array
from dotrack.core.geometry.camera import Intrinsics, warn_if_turned
from dotrack.core.geometry.depth import (
    DepthImage,
    check_depth,
    depth_image,
    measured_limit,
    metres_per_unit,
)
from dotrack.core.geometry.poses import as_rigid
from dotrack.core.tracking.associate import Member, settle_clashes
from dotrack.core.tracking.clock import Clock
from dotrack.core.tracking.colour_image import ColourImage, check_colour, colour_image
from dotrack.core.tracking.output.result import TrackResult
from dotrack.core.tracking.propose.workers import WORKERS
from dotrack.core.tracking.pursuit import Pursuit


class Family(Protocol):
    """Pursuits that share a search, which may add to them. See `InstanceTracker`."""

    @property
    def pursuits(self) -> list[Pursuit]: ...
    def take_up(self, image: DepthImage, colour: ColourImage | None, members: list[Member]) -> Iterator[Pursuit]: ...
    def note(self, results: dict[Pursuit, TrackResult]) -> None: ...


def track_alone(
    pursuit: Pursuit,
    depth: Array,
    intrinsics: Intrinsics | ArrayLike,
    depth_scale: float | None,
    colour: ArrayLike | None,
    camera_pose: ArrayLike | None,
) -> TrackResult:
    """`track_frame` for one object. With the caches cold from reading an image, each call that it saves is 2%."""
    start, depth = time.perf_counter(), check_depth(depth)
    if pursuit.recovery.live:
        WORKERS.make_way()
    image = _image_for(pursuit, depth, intrinsics, metres_per_unit(depth, depth_scale), pursuit.is_tracking)
    picture = None if colour is None else colour_image(check_colour(colour, depth.shape))
    if not pursuit.follow(image, picture, None if camera_pose is None else as_rigid(camera_pose)):
        pursuit.search(image, [pursuit.member])
    state, score, pose, confidence, number, covariance = pursuit.conclude(image)
    return TrackResult(state, score, pose, 1000 * (time.perf_counter() - start), confidence, number, covariance)


def track_frame(
    pursuits: Sequence[Pursuit],
    depth: Array,
    intrinsics: Intrinsics | ArrayLike,
    depth_scale: float | None,
    colour: ArrayLike | None,
    camera_pose: ArrayLike | None,
    families: Sequence[Family] = (),
) -> dict[Pursuit, TrackResult]:
    """All follow before any searches, so that a search knows what the others hold."""
    clock, depth = Clock(len(pursuits)), check_depth(depth)
    WORKERS.make_way()
    images = _images_for(pursuits, depth, intrinsics, metres_per_unit(depth, depth_scale))
    picture = None if colour is None else colour_image(check_colour(colour, depth.shape))
    world_from_camera, members = None if camera_pose is None else as_rigid(camera_pose), []
    clock.restart()
    for index, (pursuit, image) in enumerate(images.items()):
        pursuit.follow(image, picture, world_from_camera)
        members.append(pursuit.member)
        clock.charge(index)
    if len(members) > 1:
        settle_clashes(members)
        clock.restart()
    for index, (pursuit, image) in enumerate(images.items()):
        if not pursuit.is_sure:
            pursuit.search(image, members)
            clock.charge(index)
    for family in families:
        image = images[family.pursuits[0]]
        for pursuit in family.take_up(image, picture, members):
            pursuit.move_with(world_from_camera)
            images[pursuit] = image
            members.append(pursuit.member)
            clock.add()
    outcomes = [pursuit.conclude(image) for pursuit, image in images.items()]
    results = {
        pursuit: TrackResult(*outcome[:3], ms, *outcome[3:])
        for pursuit, outcome, ms in zip(images, outcomes, clock.milliseconds(), strict=True)
    }
    for family in families:
        family.note(results)
    return results


def _images_for(
    pursuits: Sequence[Pursuit], depth: Array, intrinsics: Intrinsics | ArrayLike, scale: float
) -> dict[Pursuit, DepthImage]:
    """The image in each object's own units."""
    if not pursuits:
        return {}
    first, are_tracking = pursuits[0], all(each.is_tracking for each in pursuits)
    images = {first: _image_for(first, depth, intrinsics, scale, are_tracking)}
    counts, floats, _, pinhole, limit = images[first]
    for other in pursuits[1:]:
        images[other] = DepthImage(counts, floats, scale / other.radius, pinhole, limit)
    return images


def _image_for(
    pursuit: Pursuit, depth: Array, intrinsics: Intrinsics | ArrayLike, scale: float, is_healthy: bool
) -> DepthImage:
    camera = intrinsics if isinstance(intrinsics, Intrinsics) else Intrinsics.from_matrix(intrinsics)
    if pursuit.limit is None:
        warn_if_turned(camera, depth.shape)
    # The survey for a far plane would take a fifth of a healthy frame, and its result seldom changes.
    if pursuit.limit is None or not is_healthy:
        pursuit.limit = measured_limit(depth, scale)
    return depth_image(depth, scale / pursuit.radius, camera.pinhole, pursuit.limit)
