"""What the tracker assumes about depth cameras."""

from typing import NamedTuple

from dotrack.core.compiled import inlined
from dotrack.core.geometry.camera import Pinhole
from dotrack.core.geometry.tolerance import Distance, tolerance_at


@inlined
def depth_error(distance: Distance, radius: float) -> Distance:
    """How far a measurement may be off, at a range of `distance`. Both are in radii, and `radius` is in metres."""
    return tolerance_at(distance * radius) / radius


@inlined
def depth_tolerance(distance: float, radius: float) -> float:
    """How far the measured surface may lie from the model's and still match it, in radii.

    It stops growing at 1 m, or at a small share of a large object: beyond that, anything would match.
    The constant stands for errors of the mesh and of calibration.
    """
    return 0.02 + min(depth_error(distance, radius), max(depth_error(1.0 / radius, radius), 0.05))


class Resolution(NamedTuple):
    """How finely the image shows an object, in its radii."""

    sigma: float
    """The deviation of depth on a typical sensor, with that of the mesh."""
    pixel: float


@inlined
def resolution_at(distance: float, radius: float, camera: Pinhole) -> Resolution:
    """Sigma stops growing at a radius. Beyond that, whatever stands in front of the object would match it."""
    sigma = min(0.008 + 0.5 * depth_error(distance, radius), 1.0)
    return Resolution(sigma, 2.0 * abs(distance) / (camera.fx + camera.fy))
