"""Spreading drift out over the views, with Open3D's pose graph."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from dotrack.core.arrays import Floats
from dotrack.core.geometry.poses import inverse
from dotrack.core.scanning.align import COARSEST, FINE
from dotrack.core.scanning.library import open3d
from dotrack.core.scanning.odometry import placings
from dotrack.core.scanning.samples import Target
from dotrack.core.scanning.views import View

OLD = 12
"""A link over more views than this closes a loop."""
_NOISE = 0.015
"""Of the information that a link has."""
_OUTLIER = 0.004
"""A link that the others contradict by much more than this is switched off."""
_WEAK = np.diag([1.0, 1, 1, 100, 100, 100])
"""The information that holds one view to the next where nothing else does."""


class Link(NamedTuple):
    source: View
    target: View
    target_from_source: Floats
    """(4, 4), between the two cameras."""
    information: Floats
    """(6, 6), in the object's frame."""

    def discrepancy(self) -> Floats:
        """(4, 4), in the object's frame: the identity if the two poses are as it has measured."""
        return inverse(self.target.pose) @ self.target_from_source @ self.source.pose

    def gap(self, radius: float) -> float:
        """About how far that moves the object's surface."""
        moved = self.discrepancy() - np.eye(4)
        return float(np.linalg.norm(moved[:3, 3]) + 0.5 * radius * np.linalg.norm(moved[:3, :3]))


def measure_link(source: View, view: View, target: Target, radius: float) -> Link | None:
    """`target` is the view's own picture. Only views that are far apart in time can have drifted far."""
    from_level = COARSEST if abs(view.serial - source.serial) > OLD else FINE
    placing = next(placings(source.placed_samples(), target, view.pose, max(view.way, source.way), from_level))
    if not placing.shows_object:
        return None
    information = _without_noise(placing.of_all.information, radius)
    return Link(source, view, placing.pose @ inverse(source.pose), information)


def _without_noise(information: Floats, radius: float) -> Floats:
    """Noisy normals seem to fix what a shape leaves free, such as the slide along a flat face."""
    in_lengths = np.outer(scales := np.repeat([radius, 1.0], 3), scales)
    strengths, axes = np.linalg.eigh(information / in_lengths)
    noise = _NOISE * np.trace(information[3:, 3:])
    return np.asarray((axes * strengths**3 / (strengths**2 + noise**2)) @ axes.T * in_lengths)


def close_loops(views: Sequence[View], links: Sequence[Link]) -> None:
    """Move every view but the first to where the links agree best. Each node is the correction of one pose."""
    registration = open3d().pipelines.registration
    graph, index = registration.PoseGraph(), {view: number for number, view in enumerate(views)}
    graph.nodes.extend([registration.PoseGraphNode(np.eye(4)) for _ in views])
    graph.edges.extend([registration.PoseGraphEdge(*pair, np.eye(4), _WEAK) for pair in pairwise(range(len(views)))])
    for each in links:
        ends = index[each.source], index[each.target]
        graph.edges.append(registration.PoseGraphEdge(*ends, each.discrepancy(), each.information, uncertain=True))
    criteria = registration.GlobalOptimizationConvergenceCriteria()
    criteria.max_iteration = 12
    options = registration.GlobalOptimizationOption(_OUTLIER, edge_prune_threshold=0.1, reference_node=0)
    registration.global_optimization(graph, registration.GlobalOptimizationLevenbergMarquardt(), criteria, options)
    for view, node in zip(views, graph.nodes, strict=True):
        view.pose = view.pose @ inverse(np.array(node.pose))
