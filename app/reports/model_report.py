"""A tracking model's symmetries and self-test in plain words."""

import math
from collections import Counter

import numpy as np

from dotrack.app.reports.axes import SAME_AXIS, axis_name
from dotrack.app.reports.colour_report import describe_colours
from dotrack.core.arrays import Floats
from dotrack.core.geometry.poses import unit_rows
from dotrack.core.geometry.rotations import to_vector
from dotrack.core.tracking.model import TrackingModel
from dotrack.core.tracking.symmetry import Symmetry

_WEAK_SUCCESS = 0.7


def describe_model(model: TrackingModel) -> str:
    test = model.self_test
    lines = [
        f"Symmetry: {describe_symmetry(model.parts.symmetry)}.",
        f"Colours: {describe_colours(model)}.",
        f"Self-test: found in {test.success:.0%} of {test.scenes} unseen cluttered scenes, from starts up to "
        f"{math.degrees(test.max_angle):.0f} degrees and {1000 * test.max_shift:.0f} mm off; "
        f"median error {1000 * test.median_error:.1f} mm.",
    ]
    if test.success < _WEAK_SUCCESS:
        lines.append("That is low: very small, thin or featureless objects are hard to follow in depth.")
    return "\n".join(lines)


def describe_symmetry(symmetry: Symmetry) -> str:
    """Axes are those of the mesh file."""
    if len(symmetry.spins) > 1:
        return "a ball, so depth gives only its position"
    if len(symmetry.spins) == 1:
        flip = ", and end over end" if len(symmetry.turns) > 1 else ""
        return f"continuous about {axis_name(symmetry.spins[0, 3:])}{flip}; without a print, that turn is held still"
    exact = f"{len(symmetry.turns)} poses look alike ({_folds(symmetry.turns[1:])})" if len(symmetry.turns) > 1 else ""
    near = f"nearly symmetric under {_count(len(symmetry.near), 'turn')}" if len(symmetry.near) else ""
    if not (exact or near):
        return "none"
    return f"{', and '.join(filter(None, (exact, near)))}; the pose nearest the last is kept"


def _folds(turns: Floats) -> str:
    """An n-fold axis has n - 1 turns about it."""
    axes = unit_rows(to_vector(turns[:, :3, :3]))
    on_first_axis = (np.abs(axes @ axes.T) > SAME_AXIS).argmax(axis=1)
    folds = {first: count + 1 for first, count in Counter(on_first_axis.tolist()).items()}
    parts = []
    for fold, count in sorted(Counter(folds.values()).items(), reverse=True):
        only = next(first for first in folds if folds[first] == fold)
        parts.append(f"{fold}-fold about {axis_name(axes[only]) if count == 1 else f'{count} axes'}")
    return ", ".join(parts)


def _count(number: int, noun: str) -> str:
    return f"{number} {noun}{'s' * (number != 1)}"
