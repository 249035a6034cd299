"""Where a surface ends in a depth image."""

from dotrack.core.compiled import inlined
from dotrack.core.geometry.camera import project
from dotrack.core.geometry.depth import HOLE, OUTSIDE, DepthImage, depth_at
from dotrack.core.geometry.vectors import Vector, add, scaled
from dotrack.core.lanes import where

HOLE_WEIGHT = 0.3
"""An edge against a hole may be only where the sensor gave up."""
EDGE_SAMPLES = 4
"""How many samples to each side of the outline are searched for an edge."""


@inlined
def find_edge(image: DepthImage, point: Vector, outward: Vector, gate: float) -> tuple[float, float]:
    """Walk outward across the outline to where the depth leaves the object. Returns the offset and its trust."""
    column, row = project(image.camera, point)
    next_column, next_row = project(image.camera, add(point, scaled(outward, gate / EDGE_SAMPLES)))
    across, down = next_column - column, next_row - row
    last_depth = depth_at(image, column - EDGE_SAMPLES * across, row - EDGE_SAMPLES * down)
    is_walking, offset, trust = last_depth != OUTSIDE, 0.0 * last_depth, 0.0 * last_depth
    for sample in range(1 - EDGE_SAMPLES, EDGE_SAMPLES + 1):
        depth = depth_at(image, column + sample * across, row + sample * down)
        was_on_object = (last_depth > 0.0) & (abs(last_depth - point[2]) < 2.0 * gate)
        is_edge = is_walking & was_on_object & ((depth == HOLE) | (depth > last_depth + gate))
        offset = where(is_edge, (sample - 0.5) * gate / EDGE_SAMPLES, offset)
        trust = where(is_edge, where(depth == HOLE, HOLE_WEIGHT, 1.0), trust)
        is_walking, last_depth = is_walking & (depth != OUTSIDE) & (trust == 0.0), depth
    return offset, trust
