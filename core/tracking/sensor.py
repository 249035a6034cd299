"""What the tracker assumes about depth cameras. The figures cover structured light, stereo and time of flight."""

from dotrack.core.compiled import inlined


@inlined
def depth_tolerance(distance: float, radius: float) -> float:
    """How far a measured surface may lie from the true one, in radii, for an object `distance` radii away.

    Noise grows with the square of the range. The share of the radius stands for errors of the mesh and of calibration.
    """
    metres = distance * radius
    return 0.02 + (0.003 + 0.004 * metres * metres) / radius
