"""The scanner that users hold: depth images in, a mesh out."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from dotrack.core.arrays import Array, Floats
from dotrack.core.errors import InputError
from dotrack.core.geometry.camera import Intrinsics
from dotrack.core.geometry.depth import check_depth, metres_per_unit, only_measured
from dotrack.core.geometry.poses import inverse
from dotrack.core.scanning.atlas import Atlas
from dotrack.core.scanning.closing import closed, confirmed
from dotrack.core.scanning.fusion import Fusion
from dotrack.core.scanning.hints import LOST, hint_for
from dotrack.core.scanning.library import open3d
from dotrack.core.scanning.mapping import Mapper
from dotrack.core.scanning.picture import Picture
from dotrack.core.scanning.scan import Scan
from dotrack.core.scanning.surface import Surface
from dotrack.core.scanning.upright import unseen_sides, upright_from_object
from dotrack.core.scanning.warm_up import warm_up
from dotrack.core.tracking.colour_image import check_colour
from dotrack.core.tracking.propose.hints import Hint

FEWEST_VIEWS = 3
_VOXELS, _PREVIEW_VOXELS = 70, 30
"""To a radius."""
_FINEST = 0.0006
_ROUNDS = 2


@dataclass(frozen=True, eq=False)
class ScanStatus:
    state: str
    """`waiting` for an object, `scanning`, or `paused` until a known view returns."""
    hint: str
    """What the user should do now, as a sentence."""
    views: int = 0
    """How many frames are kept."""
    unseen_sides: tuple[str, ...] = ()
    pixels: Floats | None = None
    """(N, 2) columns and rows on the known surface that faces the camera."""


class Scanner:
    """Scans the object at a `pixel` (column, row) of the first image, or else the one nearest its middle."""

    def __init__(self, pixel: ArrayLike | None = None) -> None:
        open3d()
        warm_up()
        self._hint = None if pixel is None else Hint.of_pixel(pixel)
        self._count = 0
        self._mapper: Mapper | None = None
        self._cause = "no frame was given"
        self._growing: _Growing | None = None

    def add(
        self,
        depth: Array,
        intrinsics: Intrinsics | ArrayLike,
        depth_scale: float | None = None,
        *,
        colour: ArrayLike | None = None,
        number: int | None = None,
    ) -> ScanStatus:
        """Take the next image, as `Tracker.track` does. Frames are counted from 0, unless they have a `number`."""
        picture, number = _picture(depth, intrinsics, depth_scale, colour), self._count if number is None else number
        self._count += 1
        if mapper := self._mapper:
            mapper.follow(number, picture)
        elif not (mapper := self._begin(number, picture)):
            return ScanStatus("waiting", f"{self._cause[0].upper()}{self._cause[1:]}.")
        views, unseen = len(mapper.atlas.views), mapper.atlas.unseen_sides
        if mapper.is_paused:
            return ScanStatus("paused", LOST, views, unseen)
        pixels = mapper.pixels_on_object(picture)
        return ScanStatus("scanning", hint_for(mapper, picture, pixels), views, unseen, pixels)

    def preview(self) -> Scan | None:
        """A quick and coarse mesh of what has been seen so far. None if that is nothing."""
        if not self._mapper:
            return None
        atlas = self._mapper.atlas
        if not (self._growing and self._growing.suits(atlas)):
            self._growing = _Growing(atlas)
        surface = self._growing.surface()
        return _as_scan(surface, self._mapper) if len(surface.triangles) > 10 else None

    def finish(self, on_progress: Callable[[float], None] | None = None) -> Scan:
        """Close the loops, and make the mesh. More frames may be added afterwards.

        `on_progress` gets the share that is done, and may raise `CancelledError` to stop.
        """
        if not self._mapper:
            raise InputError(self._cause)
        atlas, report = self._mapper.atlas, on_progress or (lambda _: None)
        if len(atlas.views) < FEWEST_VIEWS:
            raise InputError(
                f"too few views: {len(atlas.views)} from {self._count} frames, and a scan needs {FEWEST_VIEWS}; "
                "show the object slowly from several sides"
            )
        for round_ in range(_ROUNDS):
            for done in self._mapper.refine():
                report(0.6 * (round_ + done) / _ROUNDS)
        fusion, views = Fusion(max(atlas.ball.radius / _VOXELS, _FINEST)), atlas.consistent_views()
        if len(views) < FEWEST_VIEWS:
            raise InputError("too few views agree with one another; scan again, slower and closer")
        for index, view in enumerate(views):
            fusion.add(view)
            report(0.6 + 0.15 * index / len(views))
        surface = confirmed(fusion.surface(), views, fusion.voxel)
        return _as_scan(closed(surface, views, atlas.base, fusion.voxel), self._mapper)

    def _begin(self, number: int, picture: Picture) -> Mapper | None:
        """A click is for the first image. With none, it waits until something stands out."""
        try:
            if self._hint:
                self._hint.check(picture.depth.shape)
            self._mapper = Mapper(Atlas(number, picture, self._hint.pixel if self._hint else None))
        except InputError as error:
            self._cause = str(error)
            if self._hint:
                raise
        return self._mapper


class _Growing:
    """A fusion that takes views as they come, until a loop is closed or the object turns out to be larger."""

    def __init__(self, atlas: Atlas) -> None:
        self._atlas, self._revision, self._radius = atlas, atlas.revision, atlas.ball.radius
        self._fusion, self._last = Fusion(max(self._radius / _PREVIEW_VOXELS, _FINEST)), -1

    def suits(self, atlas: Atlas) -> bool:
        return atlas.revision == self._revision and atlas.ball.radius < 1.5 * self._radius

    def surface(self) -> Surface:
        views = self._atlas.views
        for view in views:
            if view.serial > self._last:
                self._fusion.add(view)
        self._last = views[-1].serial
        return confirmed(self._fusion.surface(), views[:: 1 + len(views) // 30], self._fusion.voxel, fewest=0)


def _as_scan(surface: Surface, mapper: Mapper) -> Scan:
    atlas = mapper.atlas
    upright = upright_from_object(surface.vertices, atlas.base)
    poses = {view.number: view.pose for view in atlas.views} | {mapper.last_number: mapper.pose}
    return Scan(
        surface.moved(upright),
        any(view.picture.colour is not None for view in atlas.views),
        {number: pose @ inverse(upright) for number, pose in poses.items()},
        unseen_sides(atlas.poses, atlas.ball.centre, upright, atlas.base is not None),
    )


def _picture(
    depth: Array, intrinsics: Intrinsics | ArrayLike, depth_scale: float | None, colour: ArrayLike | None
) -> Picture:
    depth = check_depth(depth)
    scale = metres_per_unit(depth, depth_scale)
    return Picture(
        np.multiply(only_measured(depth, scale), scale, dtype=np.float32),
        None if colour is None else check_colour(colour, depth.shape),
        intrinsics if isinstance(intrinsics, Intrinsics) else Intrinsics.from_matrix(intrinsics),
    )
