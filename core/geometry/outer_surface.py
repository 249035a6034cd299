"""The part of a mesh that a depth camera can see. CAD assemblies also hold screws, wires and inner shells."""

import numpy as np

from dotrack.core.arrays import Array
from dotrack.core.geometry.graphs import components
from dotrack.core.geometry.mesh import Mesh
from dotrack.core.geometry.render import NO_TRIANGLE, views_around
from dotrack.core.geometry.simplify import manageable

_VIEWS, _VIEW_SIZE = 80, 256
_WHOLE = 0.9
"""A part with this share of its area in sight is kept whole."""
_MOST_BENT = 2.5
"""A wire's length, over the diagonal of its box."""
_MOST_IN_WIRES = 0.1
"""Of the area. With more, the wires are the object, as in a basket."""


def outer_surface(mesh: Mesh, thinnest: float = 0.0) -> Mesh:
    """The triangles that show from some direction, without separate parts that are thinner than `thinnest`."""
    mesh = manageable(mesh)
    if thinnest and (wires := _are_wires(mesh, thinnest)).any():
        mesh = Mesh(mesh.vertices, mesh.triangles[~wires])
    seen = np.zeros(len(mesh.triangles), bool)
    for view in views_around(mesh.rescaled(1 / mesh.radius, mesh.centre), _VIEWS, _VIEW_SIZE):
        seen[view.triangle[view.triangle != NO_TRIANGLE]] = True
    if seen.all() or not seen.any():
        return mesh
    # A triangle that is smaller than a pixel can be missed, but hardly with all of its neighbours.
    vertices, triangles = mesh.welded()
    is_touched = np.zeros(len(vertices), bool)
    is_touched[triangles[seen]] = True
    seen = np.asarray(is_touched[triangles].any(axis=1))
    parts, areas = _parts_of(triangles), np.linalg.norm(mesh.area_vectors(), axis=1)
    is_whole = np.bincount(parts, areas * seen) > _WHOLE * np.bincount(parts, areas)
    return Mesh(mesh.vertices, mesh.triangles[seen | is_whole[parts]])


def _parts_of(triangles: Array) -> Array:
    """(T,): a number for each set of triangles that hang together."""
    edges = np.column_stack([triangles[:, :2].ravel(), triangles[:, 1:].ravel()])
    return np.asarray(components(edges, triangles.max() + 1)[triangles[:, 0]])


def _are_wires(mesh: Mesh, thinnest: float) -> Array:
    """(T,) bool. A wire is a closed part that is thin and slender."""
    parts, area_vectors = _parts_of(mesh.welded()[1]), mesh.area_vectors()
    areas = np.bincount(parts, np.linalg.norm(area_vectors, axis=1))
    # The area vectors of a closed part cancel, and those of a strip of some larger surface do not.
    openings = np.linalg.norm([np.bincount(parts, each) for each in area_vectors.T], axis=0)
    corners = mesh.vertices[mesh.triangles]
    low, high = np.full((len(areas), 3), np.inf), np.full((len(areas), 3), -np.inf)
    np.minimum.at(low, parts, corners.min(axis=1))
    np.maximum.at(high, parts, corners.max(axis=1))
    volumes = np.abs(np.bincount(parts, np.sum((corners[:, 0] - low[parts]) * area_vectors, axis=1))) / 3
    # A rod's diameter is 4 volume / area. A sheet is thin by that measure too, but has more area than a bent rod.
    is_slender = areas < np.pi * thinnest * _MOST_BENT * np.linalg.norm(high - low, axis=1)
    is_wire = (4 * volumes < thinnest * areas) & is_slender & (openings < 0.1 * areas)
    return np.asarray(is_wire[parts] & (areas[is_wire].sum() < _MOST_IN_WIRES * areas.sum()))
