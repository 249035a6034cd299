"""From a fused surface to a clean mesh: without what was seen through, and with its holes and its underside closed."""

from collections.abc import Sequence

import cv2
import numpy as np
from scipy import ndimage
from scipy.spatial import KDTree

from dotrack.core.arrays import Array, Floats
from dotrack.core.errors import InputError
from dotrack.core.geometry.planes import Plane
from dotrack.core.geometry.poses import unit_rows
from dotrack.core.geometry.tolerance import tolerance_at
from dotrack.core.scanning.background import Backdrop, lumps
from dotrack.core.scanning.library import open3d
from dotrack.core.scanning.surface import Surface
from dotrack.core.scanning.upright import likeliest_underside
from dotrack.core.scanning.views import View, votes

_OCTREE_DEPTH, _MOST_POINTS, _FEWEST_POINTS = 7, 50_000, 100
_CRUMB, _APART = 0.03, 8
"""A piece with less than this share of the surface is dropped, if it is so many voxels from the rest."""
_GUESSED = 3.0
"""Surface that is so many voxels from any that was seen is a guess."""
_MOST_GUESSED, _MOST_CAPPED = 0.3, 0.08
"""Of the area that was seen: the largest hole that is closed smoothly, and the largest that else gets a flat lid."""
_LOW = 0.3
"""Of the height. An object stands within the outline of its lowest part."""
_DEFLATIONS, _FADING = 25, 8


def confirmed(surface: Surface, views: Sequence[View], voxel: float, fewest: int = 2) -> Surface:
    """What several views have seen and few have seen through. A finger that has since moved is not."""
    verdict = votes(views, surface.vertices, surface.normals)
    surface = surface.only((verdict.on_object >= fewest) & ~verdict.is_empty)
    pieces = lumps(surface.vertices, _APART * voxel)
    return surface.only((np.bincount(pieces) > _CRUMB * len(pieces))[pieces])


def closed(surface: Surface, views: Sequence[View], support: Backdrop | None, voxel: float) -> Surface:
    """By Poisson's reconstruction. A side that was never seen stays open, as a guess would mislead the tracker."""
    if len(surface.vertices) < _FEWEST_POINTS:
        raise InputError("too little of the object was seen to make a mesh; come closer, and show it for longer")
    points, normals, seen_area = surface.vertices, surface.normals, float(surface.vertex_areas().sum())
    support = support or _missing_base(surface, seen_area, voxel)
    if support and np.linalg.norm(np.cross(surface.opening(), support.plane.normal)) < _MOST_GUESSED * seen_area:
        sole = _footprint(surface, views, support, voxel)
        points = np.vstack([points, sole])
        normals = np.vstack([normals, np.tile(-support.plane.normal, (len(sole), 1))])
    skin = _poisson(points, normals)
    skin = skin.only(~_wild_guesses(skin, _are_beyond(_GUESSED * voxel, skin.vertices, points), seen_area))
    pieces = skin.pieces()
    skin = skin.only((np.bincount(pieces) > _CRUMB / 3 * len(pieces))[pieces]).capped(_MOST_CAPPED * seen_area)
    skin = _deflated(skin, _are_beyond(voxel, skin.vertices, surface.vertices), views, voxel)
    skin = skin.smoothed()
    if support:
        below = np.minimum(support.plane.heights(skin.vertices), 0)
        skin = skin._replace(vertices=skin.vertices - below[:, None] * support.plane.normal)
    return _painted(skin, surface, voxel)


def _missing_base(surface: Surface, seen_area: float, voxel: float) -> Backdrop | None:
    """Where the depth shows no table, a wide opening at the bottom still shows where that was."""
    down = likeliest_underside(surface.vertices)
    if -surface.opening() @ down < 0.08 * seen_area:
        return None
    return Backdrop(Plane(-down, float(np.quantile(surface.vertices @ -down, 0.001))), voxel)


def _footprint(surface: Surface, views: Sequence[View], support: Backdrop, voxel: float) -> Floats:
    """(N, 3) on the table: under the object, where no camera has seen beneath it and its underside is not known."""
    up = support.plane.normal
    level = np.linalg.svd(up[None])[2][1:]
    flat = surface.vertices @ level.T
    corner = flat.min(axis=0) - 4 * voxel
    cells = ((flat - corner) / voxel).astype(int)
    covered = np.zeros(cells.max(axis=0) + 5, bool)
    covered[tuple(cells.T)] = True
    covered = ndimage.binary_fill_holes(ndimage.binary_closing(covered, iterations=2))
    heights, base = support.plane.heights(surface.vertices), np.zeros(covered.shape, np.uint8)
    low = cells[heights <= heights.min() + _LOW * np.ptp(heights), ::-1].astype(np.int32)
    covered = ndimage.binary_erosion(covered & (cv2.fillConvexPoly(base, cv2.convexHull(low), (1,)) > 0), iterations=2)
    sole = (corner + voxel * (np.argwhere(covered) + 0.5)) @ level + support.plane.offset * up
    lift = min(1.75 * tolerance_at(float(views[0].pose[2, 3])), 0.5 * heights.max())
    covered[covered] = votes(views, sole + lift * up).seen_through < 2
    sole = (corner + voxel * (np.argwhere(ndimage.binary_opening(covered, iterations=2)) + 0.5)) @ level
    sole += support.plane.offset * up
    return np.asarray(sole[_are_beyond(2 * support.band, sole, surface.vertices[surface.normals @ up < -0.7])])


def _are_beyond(distance: float, places: Floats, points: Floats) -> Array:
    return np.asarray(np.isinf(KDTree(points).query(places, distance_upper_bound=distance)[0]))


def _poisson(points: Floats, normals: Floats) -> Surface:
    library, step = open3d(), 1 + len(points) // _MOST_POINTS
    cloud = library.geometry.PointCloud(library.utility.Vector3dVector(points[::step]))
    cloud.normals = library.utility.Vector3dVector(normals[::step])
    reconstruct = library.geometry.TriangleMesh.create_from_point_cloud_poisson
    mesh = reconstruct(cloud, _OCTREE_DEPTH, scale=1.2, n_threads=1)[0]  # with one thread, it repeats
    return Surface.of(mesh.paint_uniform_color((0, 0, 0)))


def _wild_guesses(skin: Surface, guessed: Array, seen_area: float) -> Array:
    """(V,): the guessed patches that are too large, or run off into the open."""
    patches = skin.pieces(guessed)
    is_wild = np.bincount(patches, skin.vertex_areas()) > _MOST_GUESSED * seen_area
    is_wild[patches[skin.rim()]] = True
    return np.asarray(guessed & is_wild[patches])


def _deflated(skin: Surface, guessed: Array, views: Sequence[View], voxel: float) -> Surface:
    """Over a hole the skin bulges. Push it back, step by step, from wherever a camera has seen through it."""
    vertices, mean_around = skin.vertices.copy(), skin.averaging()
    inward, active = -unit_rows(mean_around @ (mean_around @ skin.normals)), np.arange(len(vertices))
    for _ in range(_DEFLATIONS):
        pushed = np.zeros(len(vertices))
        for strictly in (False, True):
            tested = active[guessed[active] == strictly]
            pushed[tested] = votes(views, vertices[tested], skin.normals[tested], strictly=strictly).is_empty
        active = np.flatnonzero(nearness := mean_around @ (mean_around @ pushed))
        vertices += 0.5 * voxel * nearness[:, None] * inward
        vertices[active] = (vertices + mean_around @ vertices)[active] / 2
    return skin._replace(vertices=vertices)


def _painted(skin: Surface, seen: Surface, voxel: float) -> Surface:
    """With the nearest colour that was seen. Far from any, that fades to the usual one."""
    gaps, nearest = KDTree(seen.vertices).query(skin.vertices, eps=0.5, distance_upper_bound=_FADING * voxel)
    usual, faded = np.median(seen.colours, axis=0), np.clip((gaps / voxel - 1) / (_FADING - 1), 0, 1)[:, None]
    return skin._replace(colours=(1 - faded) * np.vstack([seen.colours, usual])[nearest] + faded * usual)
