"""Guesses at the pose in a frame that does not follow from the last one."""

from collections.abc import Iterator
from weakref import WeakKeyDictionary

import cv2
import numpy as np

from dotrack.core.arrays import Array, Floats
from dotrack.core.geometry.poses import inverse, transform_points
from dotrack.core.geometry.tolerance import tolerance_at
from dotrack.core.scanning.atlas import Atlas
from dotrack.core.scanning.library import open3d
from dotrack.core.scanning.picture import Picture
from dotrack.core.scanning.views import View

_CORNERS, _FEWEST = 700, 8
_NEAREST, _IN_TURN = 1, 3
"""In each frame it tries the views nearest the last pose, and the next few of all."""
_DISTINCT = 0.85

Corners = tuple[Floats, Array]
"""(N, 3) points in the camera's frame, and their ORB descriptors."""


class Relocator:
    def __init__(self, atlas: Atlas) -> None:
        self._atlas, self._turn = atlas, 0
        self._orb, self._matcher = cv2.ORB.create(_CORNERS, fastThreshold=10), cv2.BFMatcher(cv2.NORM_HAMMING)
        self._corners: WeakKeyDictionary[View, Corners] = WeakKeyDictionary()

    def guesses(self, picture: Picture, last: Floats) -> Iterator[Floats]:
        """Each is a (4, 4) `camera_from_object`: from corners that match a view's, or just as that view was."""
        views, corners = self._atlas.views, self._corners_of(picture)
        stride = max(len(views) // 12, 1)
        in_turn = [views[(self._turn + stride * step) % len(views)] for step in range(_IN_TURN)]
        self._turn += stride * _IN_TURN + 1
        tried = list(dict.fromkeys(self._atlas.nearest(last, _NEAREST) + in_turn))
        for view in tried:
            yield from self._by_corners(view, corners)
        yield last
        yield from (view.pose for view in tried)

    def _by_corners(self, view: View, present: Corners) -> Iterator[Floats]:
        """By those on the object, and then by all."""
        if view not in self._corners:
            self._corners[view] = self._corners_of(view.picture)
        (points, descriptors), (seen, seen_descriptors) = self._corners[view], present
        if min(len(points), len(seen)) < _FEWEST:
            return
        two_best = self._matcher.knnMatch(descriptors, seen_descriptors, 2)
        pairs = np.array(
            [(best.queryIdx, best.trainIdx) for best, other in two_best if best.distance < _DISTINCT * other.distance]
        )
        if len(pairs) < _FEWEST:
            return
        placed = transform_points(inverse(view.pose), points)
        on_object = self._atlas.ball.holds(placed[pairs[:, 0]])
        for chosen in (pairs[on_object], pairs)[: 1 if on_object.all() else 2]:
            if len(chosen) >= _FEWEST and (pose := _consensus(placed, seen, chosen)) is not None:
                yield pose

    def _corners_of(self, picture: Picture) -> Corners:
        grey = None if picture.colour is None else cv2.cvtColor(picture.colour, cv2.COLOR_RGB2GRAY)
        measured = (picture.depth > 0).astype(np.uint8)
        found, descriptors = ((), None) if grey is None else self._orb.detectAndCompute(grey, measured)
        if descriptors is None:
            return np.empty((0, 3)), np.empty((0, 32), np.uint8)
        columns, rows = np.array([each.pt for each in found]).T
        depths = picture.depth[np.rint(rows).astype(int), np.rint(columns).astype(int)]
        return picture.camera.back_project(columns, rows, depths)[depths > 0], descriptors[depths > 0]


def _consensus(points: Floats, seen: Floats, pairs: Array) -> Floats | None:
    """By RANSAC: the motion that takes the most of the points to those that the (M, 2) pairs of rows name."""
    library = open3d()
    registration, reach = library.pipelines.registration, 2 * tolerance_at(float(np.median(seen[pairs[:, 1], 2])))
    source, target = (
        library.geometry.PointCloud(library.utility.Vector3dVector(each))
        for each in (points[pairs[:, 0]], seen[pairs[:, 1]])
    )
    library.utility.random.seed(0)
    result = registration.registration_ransac_based_on_correspondence(
        source,
        target,
        library.utility.Vector2iVector(np.repeat(np.arange(len(pairs), dtype=np.int32)[:, None], 2, axis=1)),
        reach,
        checkers=[registration.CorrespondenceCheckerBasedOnDistance(reach)],
        criteria=registration.RANSACConvergenceCriteria(1500, 0.99),
    )
    pose = np.array(result.transformation)
    gaps = np.linalg.norm(transform_points(pose, points[pairs[:, 0]]) - seen[pairs[:, 1]], axis=1)
    return pose if np.count_nonzero(gaps < reach) >= _FEWEST else None
