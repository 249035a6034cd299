"""The frame that a scan is given in, and the sides of it that have not been seen."""

import cv2
import numpy as np
from scipy.spatial import ConvexHull

from dotrack.core.arrays import Floats
from dotrack.core.geometry.poses import inverse, make_pose, transform_points, unit_rows
from dotrack.core.scanning.background import Backdrop

SIDES = {
    "front": (0, -1, 0),
    "right": (1, 0, 0),
    "back": (0, 1, 0),
    "left": (-1, 0, 0),
    "top": (0, 0, 1),
    "underside": (0, 0, -1),
}
"""The front is what faced the camera at first."""
_DOWN, _BACKWARD = np.array([0.0, 1, 0]), np.array([0.0, 0, -1])
"""Of the first camera, whose axes are the object's."""
_IN_SIGHT, _BEFORE = np.cos(np.radians(70)), np.cos(np.radians(30))
"""From a side's normal to the camera: in all, and around the vertical."""
_SAME_FACE = np.cos(np.radians(6))
_BOXY = 0.86
"""The share of its rectangle that an outline fills. A circle fills 0.79."""
_HULL_POINTS = 1500


def upright_from_object(points: Floats, support: Backdrop | None) -> Floats:
    """(4, 4), to the frame in which the (N, 3) points stand on z = 0, around the z axis and square to x and y."""
    up = support.plane.normal if support else -likeliest_underside(points)
    level = np.linalg.svd(up[None])[2][1:]
    angle = _bearing(points @ level.T) + np.arange(4) * np.pi / 2
    fronts = np.column_stack([np.cos(angle), np.sin(angle)]) @ level
    front = fronts[np.argmax(fronts @ (_BACKWARD + _DOWN))]
    rotation = np.array([np.cross(-front, up), -front, up])
    low, high = (extreme(points @ rotation.T, axis=0) for extreme in (np.min, np.max))
    return make_pose(rotation, -np.append((low + high)[:2] / 2, support.plane.offset if support else low[2]))


def _bearing(flat: Floats) -> float:
    """Radians, of (N, 2) points: along a side if their outline is boxy, and else along its length."""
    outline = cv2.convexHull(flat.astype(np.float32))
    _, (width, height), degrees = cv2.minAreaRect(outline)
    if cv2.contourArea(outline) > _BOXY * width * height:
        return float(np.radians(degrees))
    moments = cv2.moments(outline)
    return float(np.arctan2(2 * moments["mu11"], moments["mu20"] - moments["mu02"]) / 2)


def unseen_sides(cameras: Floats, centre: Floats, upright: Floats, stands: bool) -> tuple[str, ...]:
    """For the (N, 4, 4) poses of the views. The table closes the underside of what `stands` on one."""
    eyes = transform_points(upright, inverse(cameras)[:, :3, 3]) - transform_points(upright, centre[None])
    sights = unit_rows(eyes)
    bearings = unit_rows(sights * (1, 1, 0))

    def is_seen(side: tuple[int, int, int]) -> bool:
        return bool(np.any((sights @ side > _IN_SIGHT) & (bool(side[2]) | (bearings @ side > _BEFORE))))

    unseen = (name for name, side in SIDES.items() if not is_seen(side))
    return tuple(name for name in unseen if not (stands and name == "underside"))


def likeliest_underside(points: Floats) -> Floats:
    """The outward normal of a large face of the convex hull, which was rather down in the first picture."""
    hull = ConvexHull(points[:: 1 + len(points) // _HULL_POINTS], qhull_options="QJ")
    first, second, third = hull.points[hull.simplices.T]
    areas, normals = np.linalg.norm(np.cross(second - first, third - first), axis=1), hull.equations[:, :3]
    faces = (normals @ normals.T > _SAME_FACE) * areas
    best = np.argmax(faces.sum(axis=1) * (1.2 + normals @ unit_rows(2 * _DOWN - _BACKWARD)) ** 2)
    return unit_rows(faces[best] @ normals)
