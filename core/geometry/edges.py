"""Where a surface ends in a depth image."""

from dotrack.core.compiled import inlined
from dotrack.core.geometry.camera import project
from dotrack.core.geometry.depth import HOLE, OUTSIDE, DepthImage, depth_at
from dotrack.core.geometry.vectors import Vector, add, scaled

HOLE_WEIGHT = 0.3
"""An edge against a hole may be only where the sensor gave up."""
EDGE_SAMPLES = 4
"""How many samples to each side of the outline are searched for an edge."""


@inlined
def find_edge(image: DepthImage, point: Vector, outward: Vector, gate: float) -> tuple[float, float]:
    """Walk outward across the outline to where the depth leaves the object. Returns the offset and its trust."""
    column, row = project(image.camera, point)
    next_column, next_row = project(image.camera, add(point, scaled(outward, gate / EDGE_SAMPLES)))
    on_object, last_depth = False, 0.0
    for sample in range(-EDGE_SAMPLES, EDGE_SAMPLES + 1):
        depth = depth_at(image, column + sample * (next_column - column), row + sample * (next_row - row))
        if depth == OUTSIDE:
            break
        if on_object and (depth == HOLE or depth > last_depth + gate):
            return (sample - 0.5) * gate / EDGE_SAMPLES, HOLE_WEIGHT if depth == HOLE else 1.0
        on_object, last_depth = depth > 0.0 and abs(depth - point[2]) < 2.0 * gate, depth
    return 0.0, 0.0
