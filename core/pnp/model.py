"""The learned maps of camera pose. They know no particular scene or camera."""

from dataclasses import dataclass

from dotrack.core.arrays import Floats, Floats32

UNKNOWNS = 12
"""The entries of a 3x4 camera matrix."""


@dataclass(frozen=True, eq=False)
class PnpModel:
    maps: Floats32
    """(T, 12, 12 bins^2)."""
    spans: Floats
    """(T,): each map's bins cover residuals up to this, in image widths, to each side."""
    bins: int
    """Along each axis of the image."""
    max_steps: int
    whitened: bool
    """Whether the 3D points are given the same spread in every direction, and not only scaled."""
    settings: dict[str, object]
    """How it was trained, for the record."""
