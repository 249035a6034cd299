"""Following the object from frame to frame, and choosing the frames to keep."""

from collections.abc import Iterator

import numpy as np

from dotrack.core.arrays import Floats
from dotrack.core.geometry.poses import inverse, transform_points, unit_rows
from dotrack.core.scanning.atlas import Atlas
from dotrack.core.scanning.odometry import Odometry, Placing, Way, placings
from dotrack.core.scanning.picture import MOST_PIXELS, Picture
from dotrack.core.scanning.relocating import Relocator
from dotrack.core.scanning.samples import IS_OUTLINE, NORMAL, Target

_SURROUNDINGS, _LEAST_SURROUNDINGS = 3.0, 0.2
_SPACING = 0.11
"""The `remoteness` from all views at which a frame is kept..."""
_EVERY, _EVERY_AT_FIRST, _FIRST = 15, 5, 12
"""...and after how many frames one is kept anyway, as a hand or the border may have uncovered something."""
_FADED = 0.8
"""So is one in which only this share of the known surface is left in sight."""
_MOST_BLURRED = 5
"""In a jerk, colour is blurred or late. Depth alone then carries the pose for so many frames, and none is kept."""


class Mapper:
    def __init__(self, atlas: Atlas) -> None:
        self.atlas, self._odometry, self._relocator = atlas, Odometry(), Relocator(atlas)
        self.pose, self.last_number = atlas.views[0].pose, atlas.views[0].number
        """(4, 4) `camera_from_object`, and the frame in which it was last known."""
        self.step: Floats = np.eye(4)
        """(4, 4): how it moved in that frame, in the camera's frame."""
        self.is_lost = False
        self._since_view, self._best_match, self._blurred = 0, 0.0, 0
        self._is_guess = False
        """Whether the pose stems from a guess, and no view has borne that out yet."""

    def follow(self, number: int, picture: Picture) -> None:
        target = Target.of(self._window(picture))
        followed = None if self.is_lost else self._carry_on(target)
        placing = followed or self._guess(target)
        pose, self._since_view = placing.pose if placing else None, self._since_view + 1
        self.step = followed.pose @ inverse(self.pose) if followed else np.eye(4)
        if followed and self._is_due(followed):
            view = self.atlas.add(number, target, followed.pose, followed.way, self._is_guess)
            pose, self._since_view, self._best_match, self._is_guess = view.pose if view else None, 0, 0.0, False
        self.is_lost = pose is None
        if pose is not None:
            self.pose, self.last_number = pose, number

    @property
    def is_paused(self) -> bool:
        return self.is_lost or self._is_guess

    def refine(self) -> Iterator[float]:
        """As `Atlas.refine`. The present pose moves with the view nearest it."""
        (view,) = self.atlas.nearest(self.pose, 1)
        from_view = self.pose @ inverse(view.pose)
        yield from self.atlas.refine()
        self.pose = from_view @ view.pose

    def pixels_on_object(self, picture: Picture) -> Floats:
        samples = self.atlas.samples_for(self.pose).of_object
        points = transform_points(self.pose, samples[:, :NORMAL])
        facing = np.sum(samples[:, NORMAL:IS_OUTLINE] @ self.pose[:3, :3].T * unit_rows(points), axis=1) < 0
        return picture.camera.project(points[facing & (points[:, 2] > 0)])

    def _window(self, picture: Picture) -> Picture:
        if picture.depth.size <= MOST_PIXELS or self.is_lost:
            return picture.thinned(MOST_PIXELS)
        ball = self.atlas.ball.moved(self.pose)
        return picture.around(ball._replace(radius=max(_SURROUNDINGS * ball.radius, _LEAST_SURROUNDINGS)), MOST_PIXELS)

    def _carry_on(self, target: Target) -> Placing | None:
        """From where its speed leads, or else from where it was."""
        tried = []
        for start in [self.pose] if np.array_equal(self.step, np.eye(4)) else [self.step @ self.pose, self.pose]:
            tried.append(self._odometry.place(self.atlas.samples_for(start), target, start))
            if tried[-1].is_sound:
                self._blurred = 0
                return tried[-1]
        self._blurred += 1
        return next((each for each in tried if each.fits_depth and self._blurred <= _MOST_BLURRED), None)

    def _guess(self, target: Target) -> Placing | None:
        for start in self._relocator.guesses(target.picture, self.pose):
            for placing in placings(self.atlas.samples_for(start), target, start, Way.AROUND):
                if placing.is_convincing:
                    self._is_guess = True
                    return placing
        return None

    def _is_due(self, placing: Placing) -> bool:
        if not placing.shows_object:
            return False
        self._best_match = max(self._best_match, placing.of_object.matched)
        every = _EVERY if len(self.atlas.views) > _FIRST else _EVERY_AT_FIRST
        return (
            self._is_guess
            or self._since_view >= every
            or placing.of_object.matched < _FADED * self._best_match
            or bool(self.atlas.remoteness(placing.pose).min() > _SPACING)
        )
