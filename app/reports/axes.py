"""Axes of a mesh's frame, in words."""

import numpy as np

from dotrack.core.arrays import Floats

SAME_AXIS = np.cos(np.radians(8))


def axis_name(axis: Floats) -> str:
    nearest = int(np.abs(axis).argmax())
    if abs(axis[nearest]) > SAME_AXIS:
        return f"the {'xyz'[nearest]} axis"
    return "the axis ({:.2f}, {:.2f}, {:.2f})".format(*axis * np.sign(axis[nearest]))
