"""A frame's order of work, for any number of objects."""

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
from dotrack.core.tracking.association import Member, settle_clashes
from dotrack.core.tracking.belief import State
from dotrack.core.tracking.clock import Clock
from dotrack.core.tracking.colour.image import ColourImage, check_colour, colour_image
from dotrack.core.tracking.pursuit import Pursuit
from dotrack.core.tracking.result import TrackResult


class Family(Protocol):
    """Pursuits that share a search, which may add to them. See `InstanceTracker`."""

    @property
    def pursuits(self) -> list[Pursuit]: ...
    def take_up(self, image: DepthImage, colour: ColourImage | None, members: list[Member]) -> Iterator[Pursuit]: ...
    def note(self, results: dict[Pursuit, TrackResult]) -> None: ...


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
    images = _images_for(pursuits, depth, intrinsics, metres_per_unit(depth, depth_scale))
    picture = None if colour is None else colour_image(check_colour(colour, depth.shape))
    world_from_camera, members = None if camera_pose is None else as_rigid(camera_pose), []
    clock.restart()
    for index, (pursuit, image) in enumerate(images.items()):
        pursuit.move_with(world_from_camera)
        pursuit.show(image, picture)
        pursuit.follow(image)
        members.append(pursuit.member)
        clock.charge(index)
    if len(members) > 1:
        settle_clashes(members)
        clock.restart()
    for index, (pursuit, image) in enumerate(images.items()):
        if not pursuit.belief.is_sure:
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
        pursuit: TrackResult(state, score, pose, ms, pursuit.belief.confidence, pursuit.belief.number, covariance)
        for pursuit, (state, score, pose, covariance), ms in zip(images, outcomes, clock.milliseconds(), strict=True)
    }
    for family in families:
        family.note(results)
    return results


def _images_for(
    pursuits: Sequence[Pursuit], depth: Array, intrinsics: Intrinsics | ArrayLike, scale: float
) -> dict[Pursuit, DepthImage]:
    """The image in each object's own units."""
    camera = intrinsics if isinstance(intrinsics, Intrinsics) else Intrinsics.from_matrix(intrinsics)
    if not pursuits:
        return {}
    first = pursuits[0]
    if first.limit is None:
        warn_if_turned(camera, depth.shape)
    # The survey for a far plane would take a fifth of a healthy frame, and its result seldom changes.
    if first.limit is None or any(each.belief.state is not State.TRACKING for each in pursuits):
        first.limit = measured_limit(depth, scale)
    images = {first: depth_image(depth, scale / first.model.parts.radius, camera.pinhole, first.limit)}
    counts, floats, _, pinhole, limit = images[first]
    for other in pursuits[1:]:
        images[other] = DepthImage(counts, floats, scale / other.model.parts.radius, pinhole, limit)
    return images
