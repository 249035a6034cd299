"""Checked reading of a model file's fields. A wrong one raises ValueError."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from dotrack.core.arrays import Array, Floats32

Content = tuple[dict[str, Any], dict[str, Array]]
"""A header and arrays."""


def checked(arrays: Mapping[str, Array], name: str, *shape: int | None) -> Floats32:
    """Kernels check no bounds, so every shape is checked here. None stands for any length."""
    array = np.array(arrays[name], np.float32, order="C")
    fits = array.ndim == len(shape) and all(want in (None, got) for want, got in zip(shape, array.shape, strict=True))
    if not fits or array.size == 0:
        raise ValueError(f"{name} has the shape {array.shape}")
    if not np.isfinite(array).all():
        raise ValueError(f"{name} holds NaN or infinity")
    return array


def positive(header: Mapping[str, Any], name: str) -> float:
    value = float(header[name])
    if not 0 < value < math.inf:
        raise ValueError(f"its {name} is {value}")
    return value


def whole_number(header: Mapping[str, Any], name: str, least: int, most: int) -> int:
    value = int(header[name])
    if not least <= value <= most:
        raise ValueError(f"its {name} is {value}")
    return value
