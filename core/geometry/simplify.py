"""Lighter copies of a mesh, each checked against what a camera sees of the original."""

import importlib.util
import math
from collections.abc import Iterator, Sequence

import cv2
import numpy as np

from dotrack.core.arrays import Array
from dotrack.core.geometry.mesh import Mesh, cell_means
from dotrack.core.geometry.render import views_around

_MOST_TO_COLLAPSE = 300_000
_CLUSTER_CELLS = 220
_VIEWS, _VIEW_SIZE = 14, 128
_TOLERANCE = 1.5
"""Over the root of the number of triangles, in radii: 7% for 500 triangles, and 1.4% for 12,000."""
_MOST_AMISS = 0.01
"""The share of the pixels that may be off by more."""
_ALLOWANCES = 1, 2, 4, 8
_EMPTY = 100.0


def levels_of_detail(mesh: Mesh, counts: Sequence[int]) -> list[Mesh]:
    """A copy of about each of these falling counts of triangles. It has more where no fewer keep the shape."""
    if len(mesh.triangles) <= min(counts):
        return [mesh] * len(counts)
    likeness, levels = _Likeness(mesh), [manageable(mesh) if len(mesh.triangles) > counts[0] else mesh]
    for count in counts:
        levels.append(levels[-1] if len(levels[-1].triangles) <= count else _reduced(levels[-1], count, likeness))
    return levels[1:]


def manageable(mesh: Mesh) -> Mesh:
    """A huge mesh is first merged on a grid: far quicker and smaller than collapsing, and as good this fine."""
    return _gridded_to(mesh, _MOST_TO_COLLAPSE, mesh.extent.max() / _CLUSTER_CELLS)


class _Likeness:
    """The original's depth images from all sides."""

    def __init__(self, original: Mesh) -> None:
        self._centre, self._radius = original.centre, original.radius
        self._depths = self._depths_of(original)

    def share_amiss(self, copy: Mesh, tolerance: float) -> float:
        """Of the pixels that show either mesh, those that show no like depth in the other, even one pixel aside."""
        amiss = shown = 0
        for pair in zip(self._depths, self._depths_of(copy), strict=True):
            for depth, other in (pair, pair[::-1]):
                nearest, deepest = cv2.erode(other, np.ones((3, 3))), cv2.dilate(other, np.ones((3, 3)))
                amiss += int(np.sum((depth < nearest - tolerance) | (depth > deepest + tolerance)))
            shown += int(np.sum(np.minimum(*pair) < _EMPTY))
        return amiss / max(shown, 1)

    def _depths_of(self, mesh: Mesh) -> list[Array]:
        views = views_around(mesh.rescaled(1 / self._radius, self._centre), _VIEWS, _VIEW_SIZE)
        return [np.minimum(view.depth, np.float32(_EMPTY)) for view in views]


def _reduced(mesh: Mesh, count: int, likeness: _Likeness) -> Mesh:
    tolerance = _TOLERANCE / math.sqrt(count)
    alike = (copy for copy in _attempts(mesh, count) if likeness.share_amiss(copy, tolerance) <= _MOST_AMISS)
    return next(alike, mesh)


def _attempts(mesh: Mesh, count: int) -> Iterator[Mesh]:
    """Slender triangles, as a rod has, do not collapse, and the rest is collapsed in their place. A grid ends them."""
    gridded = None
    for allowed in (count * each for each in _ALLOWANCES if count * each < len(mesh.triangles)):
        yield from _collapsed(mesh, allowed)
        gridded = gridded or _clustered(mesh, _TOLERANCE / math.sqrt(count) * mesh.radius)
        yield from _collapsed(gridded, allowed)


def _collapsed(mesh: Mesh, count: int) -> Iterator[Mesh]:
    """By quadric edge collapse. Some machines lack its library, and get a grid. It may yield nothing."""
    if len(mesh.triangles) <= count or not importlib.util.find_spec("fast_simplification"):
        yield _gridded_to(mesh, count, math.sqrt(mesh.area() / count))
        return
    import fast_simplification

    vertices, triangles = mesh.welded()
    # The library's error thresholds are absolute, so it gets a mesh of one size.
    centre, radius = mesh.centre, mesh.radius
    vertices, triangles = fast_simplification.simplify((vertices - centre) / radius, triangles, target_count=count)
    if len(triangles) and np.isfinite(vertices).all():
        yield Mesh(vertices * radius + centre, triangles)


def _gridded_to(mesh: Mesh, count: int, cell: float) -> Mesh:
    """On the finest grid, from this `cell` up, that leaves at most `count` triangles."""
    lighter = mesh
    while len(lighter.triangles) > count and 0 < cell < 2 * mesh.extent.max():
        lighter, cell = _clustered(mesh, cell), 1.3 * cell
    return lighter


def _clustered(mesh: Mesh, cell: float) -> Mesh:
    """Merge the vertices in each cell of a grid."""
    vertices, cells = cell_means(mesh.vertices, cell)
    triangles = cells.astype(np.int32)[mesh.triangles]
    triangles = triangles[(triangles != np.roll(triangles, 1, axis=1)).all(axis=1)]
    triangles = triangles[np.unique(np.sort(triangles, axis=1), axis=0, return_index=True)[1]]
    return Mesh(vertices, triangles) if len(triangles) else mesh
