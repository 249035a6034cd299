"""What a model knows of its colours, and which look-alike poses they tell apart, in plain words."""

import numpy as np

from dotrack.app.reports.axes import axis_name
from dotrack.core.arrays import Array, Floats
from dotrack.core.geometry.poses import transform_points, unit_rows
from dotrack.core.geometry.rotations import to_vector
from dotrack.core.tracking.appearance import Appearance
from dotrack.core.tracking.colour_image import to_tones
from dotrack.core.tracking.model import TrackingModel
from dotrack.core.tracking.terms.patches import texture_contrast

_ALIKE, _FEWEST_SHARED = 0.8, 50
"""Two prints are alike at this correlation, over at least so many patches."""
_MOST_NAMED = 3


def describe_colours(model: TrackingModel) -> str:
    appearance, symmetry = model.appearance, model.parts.symmetry
    turns = model.symmetric_motions
    if appearance is None:
        can_help = len(turns) or len(symmetry.spins)
        return "none stored, so they are learned in tracking" + (
            ", and a print then holds the turn" if can_help else ""
        )
    origin = f"{appearance.seen_share:.0%} seen in tracking" if appearance.seen_share else "from the mesh's file"
    known = f"{appearance.known_share:.0%} of the surface, {origin}"
    if not len(turns):
        return known
    alike = turns[~_told_apart(appearance, turns)]
    if len(symmetry.spins):
        return f"{known}; they {'do not fix' if len(alike) > len(turns) / 4 else 'fix'} its spin"
    if len(alike) in (0, len(turns)):
        return f"{known}; they tell {'none' if len(alike) else 'all'} of its {len(turns) + 1} look-alike poses apart"
    names = ", ".join(map(_turn_name, alike[:_MOST_NAMED])) + (", and more" if len(alike) > _MOST_NAMED else "")
    return f"{known}; they tell its look-alike poses apart, but for {len(alike)} of {len(turns)} turns: {names}"


def _told_apart(appearance: Appearance, turns: Floats) -> Array:
    """For each of (K, 4, 4) turns. A print that lands on unknown surface tells, as it matches only unturned."""
    from scipy.spatial import KDTree  # slow to import

    known = appearance.weights > 0
    points, normals = np.hsplit(appearance.patches[known].astype(float), 2)
    tones, light = to_tones(appearance.colours[known]).astype(float), np.column_stack([normals, np.ones(len(normals))])
    tones -= light @ np.linalg.lstsq(light, tones.mean(axis=1, keepdims=True), rcond=None)[0]
    tones -= tones.mean(axis=0)
    told = np.full(len(turns), texture_contrast(float(tones.std())) > 0.5)
    tree = KDTree(np.hstack([points, 0.1 * normals]))
    for index, turn in enumerate(turns):
        turned = np.hstack([transform_points(turn, points), 0.1 * normals @ turn[:3, :3].T])
        distances, nearest = map(np.asarray, tree.query(turned))
        if (shared := distances < 0.08).sum() >= _FEWEST_SHARED and told[index]:
            told[index] = np.corrcoef(tones[shared].ravel(), tones[nearest[shared]].ravel())[0, 1] < _ALIKE
    return told


def _turn_name(turn: Floats) -> str:
    vector = np.degrees(to_vector(turn[:3, :3]))
    return f"{np.linalg.norm(vector):.0f} degrees about {axis_name(unit_rows(vector))}"
